"""The independent checker of plans of attended deliveries."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.attended.problem import model
from equiroute.engine.families.attended.problem.model import SECOND_ATTEMPT, AttendedProblem, Client, Point
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.coverage import coverage_violations, fleet_violations
from equiroute.problems.kit.parsing import by_id, lookup, members_of, routes_in

Causes = Iterator[tuple[str, str | None, str]]  # each a broken rule, the visit if there is one, and the cause


class Stop(NamedTuple):
    site: Client | Point
    arrival: float
    start: float
    slot: int  # from 0; -1 at a collection point


class Route(NamedTuple):
    vehicle: str
    stops: list[Stop]
    end: float  # the return to the depot


def parse_routes(problem: AttendedProblem, plan: Node) -> list[Route]:
    sites, routes = by_id((*problem.points, *problem.clients)), []
    for route in routes_in(plan):
        stops, here, departure = [], 0, 0.0
        for node in route["stops"].items():
            stop = members_of(node, "visit", "start")
            site, start = lookup(stop["visit"], "client or point", sites), float(stop["start"].value)
            slot = members_of(node, "slot")["slot"].integer(1, len(problem.slots)) if isinstance(site, Client) else 0
            stops.append(Stop(site, departure + float(problem.minutes[here, problem.index[site.id]]), start, slot - 1))
            here, departure = problem.index[site.id], start + site.service
        if stops:
            routes.append(Route(route["vehicle"].text(), stops, departure + float(problem.minutes[here, 0])))
    return routes


def check_routes(problem: AttendedProblem, routes: list[Route]) -> Verdict:
    served, clients = [stop.site.id for route in routes for stop in route.stops], problem.clients
    violations = [
        *coverage_violations((client.id for client in clients if client.option != SECOND_ATTEMPT), served),
        *coverage_violations((client.id for client in clients if client.option == SECOND_ATTEMPT), served, times=2),
        *fleet_violations((route.vehicle for route in routes), problem.vehicles),
    ]
    for route in routes:
        for rule, visit, cause in (*_timing_violations(problem, route), *_option_violations(problem, route)):
            violations.append(Violation(rule, f"{shown(route.vehicle)}: {cause}", route.vehicle, visit))
    return Verdict(_measures(problem, routes), tuple(violations))


def _timing_violations(problem: AttendedProblem, route: Route) -> Causes:
    for position, (site, arrival, start, slot) in enumerate(route.stops):
        starts = f"{shown(site.id)} starts at {start:.10g}"
        if start < arrival - TOLERANCE:
            yield "travel", site.id, f"{starts}, before the vehicle arrives at {arrival:.10g}"
        may_wait = problem.waiting == model.ANYWHERE or (problem.waiting == model.AFTER_FIRST and position > 0)
        if start > arrival + TOLERANCE and not may_wait:
            yield "waiting", site.id, f"{starts}, but the vehicle arrives at {arrival:.10g} and may not wait"
        opens, closes = problem.slots[slot]
        if isinstance(site, Client) and not opens - TOLERANCE <= start <= closes + TOLERANCE:
            yield "slot", site.id, f"{starts}, outside slot {slot + 1}, which is from {opens:g} to {closes:g}"
    if route.end > problem.shift + TOLERANCE:
        yield "shift", None, f"it is back at {route.end:.10g}, after {problem.shift:g}"


def _option_violations(problem: AttendedProblem, route: Route) -> Causes:
    slots, points = defaultdict[Client, set[int]](set), list[str]()
    for site, _, _, slot in route.stops:
        if points and (isinstance(site, Client) or site.id in points):
            yield "collection_point", site.id, f"{shown(site.id)} comes after the collection point {shown(points[-1])}"
        if isinstance(site, Client):
            slots[site].add(slot)
        else:
            points.append(site.id)
    for client in slots:
        name = shown(client.id)
        if client.option == SECOND_ATTEMPT and len(slots[client]) < 2:
            yield "second_attempt", client.id, f"{name} needs two visits of this vehicle, in different slots"
        if client.point is not None and client.point not in points:
            yield "collection_point", client.id, f"it does not call at {shown(client.point)} for {name}"
    load = sum(client.demand for client in slots)
    if problem.capacity is not None and load > problem.capacity + TOLERANCE:
        yield "capacity", None, f"it carries {load:.10g}, over {problem.capacity:g}"


def _measures(problem: AttendedProblem, routes: list[Route]) -> dict[str, float]:
    stops = [stop for route in routes for stop in route.stops]
    penalties, shares = dict.fromkeys(model.OPTIONS, 0.0), defaultdict(list)
    for client, slot in ((stop.site, stop.slot) for stop in stops if isinstance(stop.site, Client)):
        chance = client.availability[slot]
        penalties[client.option] += problem.cost_of_miss(client) * (1 - chance)
        shares["hit_percent"].append(chance)
        shares[f"hit_percent_{client.option}"].append(chance)
        shares["slot_score"].append(sum(other <= chance for other in client.availability) / len(problem.slots))
    time, penalty = sum(route.end for route in routes), sum(penalties.values())
    return {
        "cost": time + penalty,
        "working_time": time,
        "penalty": penalty,
        **penalties,
        **{name: 100 * fmean(values) for name, values in sorted(shares.items())},
        "waiting": sum(max(0, stop.start - stop.arrival) for stop in stops),
        "vehicles": len(routes),
    }
