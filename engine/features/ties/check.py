"""The rules between routes: visits for several people, links, and what rooms and clients hold at once."""

from collections import defaultdict
from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE, Calls, Violation
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan
from equiroute.problems.model.problem import Link, Problem

FORMULAS: Formulas = {"place_cost": lambda plan: sum(call.visit.places.get(call.place, 0) for call in plan.visits)}


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    if not day.problem.has_ties:
        return
    problem, served = day.problem, day.served
    at_place, of_client = defaultdict(list), defaultdict(list)
    for calls in served.values():
        yield from _joint_visit_faults(problem, calls)
        at_place[calls[0].place].append(calls[0])
        of_client[calls[0].client.id].append(calls[0])
    for link in problem.links:
        if not problem.done.issuperset((link.first, link.second)):
            yield from _link_faults(problem, link, served.get(link.first, []), served.get(link.second, []))
    for place in problem.places:
        if place.capacity is not None:
            yield from _crowding(problem, "room", f"{shown(place.id)} holds", place.capacity, at_place[place.id])
    for client in problem.clients:
        if client.one_at_a_time:
            yield from _crowding(problem, "overlap", f"{shown(client.id)} can have", 1, of_client[client.id])


def _joint_visit_faults(problem: Problem, calls: Calls) -> Iterator[Violation]:
    visit, lead = calls[0].visit, calls[0]
    if visit.people == 1:
        return
    if (people := len({call.vehicle.id for call in calls})) < visit.people:
        yield Violation("people", f"{shown(visit.id)} needs {visit.people} people, but has {people}", visit=visit.id)
    for call in calls[1:]:
        if abs(call.start - lead.start) > TOLERANCE or call.place != lead.place:
            parts = (
                f"{shown(part.vehicle.id)} at {problem.when(part.start)} in {shown(part.place)}"
                for part in (lead, call)
            )
            message = f"{shown(visit.id)} is not made together: {', '.join(parts)}"
            yield Violation("people", message, call.vehicle.id, visit.id)


def _link_faults(problem: Problem, link: Link, firsts: Calls, seconds: Calls) -> Iterator[Violation]:
    one, other = shown(link.first), shown(link.second)
    if not (firsts and seconds):
        if link.all_or_none and (firsts or seconds):
            yield Violation("all_or_none", f"only one of {one} and {other} is served", visit=link.second)
        return
    first, second = firsts[0], seconds[0]
    gap = second.start - first.start
    way = first.visit.duration + problem.minutes(first.place, second.place)
    starts = f"{other} starts {gap:.10g} after {one}"
    for least in (link.min_gap, way if link.follows else None):
        if least is not None and gap < least - TOLERANCE:
            yield Violation("link", f"{starts}, but needs at least {least:.10g}", visit=link.second)
    if link.max_gap is not None and gap > link.max_gap + TOLERANCE:
        yield Violation("link", f"{starts}, but may be at most {link.max_gap:.10g}", visit=link.second)
    is_shared = not {call.vehicle.id for call in firsts}.isdisjoint(call.vehicle.id for call in seconds)
    if link.vehicle is not None and is_shared != (link.vehicle == "same"):
        wanted = "the same vehicle" if link.vehicle == "same" else "different vehicles"
        yield Violation("link_vehicle", f"{one} and {other} need {wanted}", second.vehicle.id, link.second)


def _crowding(problem: Problem, rule: str, holder: str, capacity: int, calls: Calls) -> Iterator[Violation]:
    """One visit may start as another ends, and one without duration takes no room."""
    under_way: Calls = []
    for call in sorted(calls, key=lambda call: call.start):
        under_way = [other for other in (*under_way, call) if other.end > call.start + TOLERANCE]
        if len(under_way) > capacity and under_way[-1] is call:
            names = ", ".join(shown(other.visit.id) for other in under_way[-capacity - 1 :][:10])
            message = f"{holder} {capacity} at once, but has {len(under_way)} at {problem.when(call.start)}: {names}"
            yield Violation(rule, message, call.vehicle.id, call.visit.id)
