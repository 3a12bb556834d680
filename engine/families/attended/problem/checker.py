"""The independent judge of a plan of attended deliveries."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.attended.problem.model import (
    AFTER_FIRST,
    NEVER,
    OPTIONS,
    SECOND_ATTEMPT,
    Client,
    Day,
    Point,
)
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.coverage import coverage_faults, fleet_faults
from equiroute.problems.kit.sites import by_id, members_of, named


class Call(NamedTuple):
    site: Client | Point
    arrival: float
    start: float
    slot: int  # from 0; of a client


class Round(NamedTuple):
    vehicle: str
    calls: list[Call]
    back: float


def rounds_of(day: Day, plan: Node) -> list[Round]:
    sites, rounds = by_id((*day.points, *day.clients)), []
    for route in (members_of(node, "vehicle", "stops") for node in members_of(plan, "routes")["routes"].items()):
        calls, here, ready = [], 0, 0.0
        for node in route["stops"].items():
            stop = members_of(node, "visit", "start")
            site, start = named(stop["visit"], "client or point", sites), float(stop["start"].value)
            slot = members_of(node, "slot")["slot"].integer(1, len(day.slots)) if isinstance(site, Client) else 0
            calls.append(Call(site, ready + float(day.minutes[here, day.index[site.id]]), start, slot - 1))
            here, ready = day.index[site.id], start + site.service
        rounds += [Round(route["vehicle"].text(), calls, ready + float(day.minutes[here, 0]))] * bool(calls)
    return rounds


def check_rounds(day: Day, rounds: list[Round]) -> Verdict:
    served = [call.site.id for own in rounds for call in own.calls]
    faults = [*coverage_faults((client.id for client in day.clients if client.option != SECOND_ATTEMPT), served)]
    faults += coverage_faults((client.id for client in day.clients if client.option == SECOND_ATTEMPT), served, times=2)
    faults += fleet_faults((own.vehicle for own in rounds), day.vehicles)
    for own in rounds:
        found = (*_timing_faults(day, own), *_recovery_faults(day, own))
        faults += (
            Violation(rule, f"{shown(own.vehicle)}: {cause}", own.vehicle, visit) for rule, visit, cause in found
        )
    return Verdict(_measures(day, rounds), tuple(faults))


def _timing_faults(day: Day, route: Round) -> Iterator[tuple[str, str | None, str]]:
    for position, (site, arrival, start, slot) in enumerate(route.calls):
        starts = f"{shown(site.id)} starts at {start:.10g}"
        if start < arrival - TOLERANCE:
            yield "travel", site.id, f"{starts}, before the vehicle arrives at {arrival:.10g}"
        if start > arrival + TOLERANCE and (day.waiting == NEVER or (day.waiting == AFTER_FIRST and not position)):
            yield "waiting", site.id, f"{starts}, but the vehicle arrives at {arrival:.10g} and may not wait"
        opens, closes = day.slots[slot]
        if isinstance(site, Client) and not opens - TOLERANCE <= start <= closes + TOLERANCE:
            yield "slot", site.id, f"{starts}, outside slot {slot + 1}, which is from {opens:g} to {closes:g}"
    if route.back > day.shift + TOLERANCE:
        yield "shift", None, f"it is back at {route.back:.10g}, after {day.shift:g}"


def _recovery_faults(day: Day, route: Round) -> Iterator[tuple[str, str | None, str]]:
    slots: dict[Client, list[int]] = defaultdict(list)
    points: list[str] = []
    for site, _, _, slot in route.calls:
        if isinstance(site, Client):
            slots[site].append(slot)
        if points and (isinstance(site, Client) or site.id in points):
            yield "collection_point", site.id, f"{shown(site.id)} comes after the collection point {shown(points[-1])}"
        points += [site.id] * isinstance(site, Point)
    for client, own in slots.items():
        if client.option == SECOND_ATTEMPT and len(set(own)) < 2:
            yield (
                "second_attempt",
                client.id,
                f"{shown(client.id)} needs two visits of this vehicle, in different slots",
            )
        if client.point is not None and client.point not in points:
            yield "collection_point", client.id, f"it does not call at {shown(client.point)} for {shown(client.id)}"
    if day.capacity is not None and (load := sum(own.demand for own in slots)) > day.capacity + TOLERANCE:
        yield "capacity", None, f"it carries {load:.10g}, over {day.capacity:g}"


def _measures(day: Day, rounds: list[Round]) -> dict[str, float]:
    visits = [(call.site, call.slot) for own in rounds for call in own.calls if isinstance(call.site, Client)]
    penalties, chances = dict.fromkeys(OPTIONS, 0.0), defaultdict(list)
    for client, slot in visits:
        penalties[client.option] += day.cost_of_miss(client) * (1 - client.availability[slot])
        for name in ("hit_percent", f"hit_percent_{client.option}"):
            chances[name].append(client.availability[slot])
        ranks = sum(own <= client.availability[slot] for own in client.availability)
        chances["slot_score"].append(ranks / len(day.slots))
    time, penalty = sum(own.back for own in rounds), sum(penalties.values())
    return {
        "cost": time + penalty,
        "working_time": time,
        "penalty": penalty,
        **penalties,
        **{name: 100 * fmean(own) for name, own in sorted(chances.items())},
        "waiting": sum(max(0, call.start - call.arrival) for own in rounds for call in own.calls),
        "vehicles": len(rounds),
    }
