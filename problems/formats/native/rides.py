"""The parts of `equiroute/1` for rides, seats, breaks and the crew."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER, Node, Parsers
from equiroute.problems.model.problem import MAX_VISITS, SEATS, Break, Crew, Handover, Ride, Visit

MAX_SEATS = 10_000


def parse_seats(node: Node) -> dict[str, int]:
    if not isinstance(node.value, dict):
        node.expected('seats by kind, as in {"patient": 1}')
    return {kind: count.integer(0, MAX_SEATS) for kind, count in node.fields((), SEATS).items()}


def parse_break(node: Node) -> Break:
    optional: Parsers = {"window": Node.interval, "after": Node.amount, "longer_than": Node.amount, "empty": Node.flag}
    return Break(**node.parsed({"duration": Node.amount}, optional))


def parse_crew(node: Node, places: Collection[str], num_vehicles: int) -> Crew:
    def handover(node: Node) -> Handover:
        return Handover(
            **node.parsed({"place": lambda node: node.choice("place", places), "window": Node.interval}, {})
        )

    optional: Parsers = dict.fromkeys(("drivers", "attendants"), lambda node: node.integer(0, MAX_NUMBER))
    return replace(Crew(num_vehicles), **node.parsed({}, optional | {"handover": handover}))


def parse_rides(
    node: Node, visits: Mapping[str, Visit], crew: Crew | None, load: Callable[[Node], tuple[float, ...]]
) -> tuple[Ride, ...]:
    required: Parsers = dict.fromkeys(("pickup", "delivery"), lambda node: node.choice("visit", visits))
    optional: Parsers = {
        "load": load,
        "seats": parse_seats,
        **dict.fromkeys(("max_ride", "max_excess"), Node.amount),
        "max_factor": lambda node: node.number(1),
        "attendant": Node.flag,
    }
    rides, used = [], dict[str, str]()
    for item in node.items(MAX_VISITS // 2):
        ride = Ride(**item.parsed(required, optional))
        for key, name in (("pickup", ride.pickup), ("delivery", ride.delivery)):
            end = item.entries()[key]
            if name in used:
                end.fail(f"{shown(name)} is already {used[name]}; each end of a ride is a visit of its own")
            if visits[name].people > 1 or len(visits[name].places) > 1:
                end.fail(f"{shown(name)} is an end of a ride, so it takes one vehicle at one place")
            used[name] = end.path
        if (visits[ride.pickup].prize is None) != (visits[ride.delivery].prize is None):
            item.fail(f"only one of {shown(ride.pickup)} and {shown(ride.delivery)} is optional; give both a 'prize'")
        if ride.attendant and not (crew and crew.handover):
            item.fail("it needs an attendant, so the file needs a 'crew' with a 'handover'")
        rides.append(ride)
    return tuple(rides)
