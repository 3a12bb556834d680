"""The independent judge of a plan: every rule and measure, recomputed from the plan's own start times.

It shares no code with the kernels, and is written to be read rather than to be fast.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.routing.measures import CARE_MEASURES, MEASURES, missing_data
from equiroute.problems.routing.model import BEST_QUALIFICATION, Client, Problem, Vehicle, Visit
from equiroute.problems.routing.plan import Plan

TOLERANCE = 1e-6  # minutes; absorbs floating-point error only
DECIMALS = 6


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    vehicle: str | None = None
    visit: str | None = None


@dataclass(frozen=True)
class Verdict:
    """Every measure whose data the problem has, and every broken rule."""

    measures: Mapping[str, float]
    violations: tuple[Violation, ...]
    workloads: Mapping[str, float] = field(default_factory=dict)  # with `lmw`: percent of the shift, largest first

    @property
    def feasible(self) -> bool:
        return not self.violations


class _Call(NamedTuple):
    visit: Visit
    client: Client
    vehicle: Vehicle
    start: float

    @property
    def end(self) -> float:
        return self.start + self.visit.duration


def check_plan(
    problem: Problem, plan: Plan, source: str = "plan", limits: Mapping[str, float] | None = None
) -> Verdict:
    """Judge a plan. One that names a vehicle or visit which the problem lacks is bad input."""
    routes = _resolve(problem, plan, source)
    violations = list(_coverage_faults(problem, plan, routes))
    for route in routes:
        violations += [*_timing_faults(problem, route), *_visit_faults(route), *_route_faults(problem, route)]
    usual = CARE_MEASURES if problem.is_plain else MEASURES.keys() - {"lmw"}
    wanted = {*usual, *plan.objectives, *(limits or ())}
    measures = _measures(problem, routes, [name for name in MEASURES if name in wanted])
    for name, limit in (limits or {}).items():
        if measures[name] > limit + TOLERANCE:
            violations.append(Violation("limit", f"{name} is {measures[name]:.10g}, over its limit of {limit:.10g}"))
    return Verdict(measures, tuple(violations), _workloads(problem, routes) if "lmw" in measures else {})


def _resolve(problem: Problem, plan: Plan, source: str) -> list[list[_Call]]:
    vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
    visits = {visit.id: visit for visit in problem.visits}

    def require(kind: str, name: str, known: Mapping[str, object], place: str) -> None:
        if name not in known:
            raise InputError(f"{source}: {place}.{kind}: {unknown(kind, name, known)}")

    routes = []
    for index, route in enumerate(plan.routes):
        require("vehicle", route.vehicle, vehicles, f"routes[{index}]")
        calls = []
        for position, stop in enumerate(route.stops):
            require("visit", stop.visit, visits, f"routes[{index}].stops[{position}]")
            visit = visits[stop.visit]
            calls.append(_Call(visit, problem.client_by_id[visit.client], vehicles[route.vehicle], stop.start))
        if calls:
            routes.append(calls)
    for index, entry in enumerate(plan.unserved):
        require("visit", entry.visit, visits, f"unserved[{index}]")
    return routes


def _coverage_faults(problem: Problem, plan: Plan, routes: list[list[_Call]]) -> Iterator[Violation]:
    for vehicle, count in Counter(route[0].vehicle.id for route in routes).items():
        if count > 1:
            yield Violation("vehicle_repeated", f"{shown(vehicle)} has {count} routes", vehicle)
    times_made = Counter(call.visit.id for route in routes for call in route)
    reasons = {entry.visit: entry.reason for entry in plan.unserved}
    for visit in problem.visits:
        name, count = shown(visit.id), times_made[visit.id]
        if count == 0 and visit.prize is None:
            reason = reasons.get(visit.id)
            yield Violation("unserved", f"{name} is not served" + (f": {reason}" if reason else ""), visit=visit.id)
        elif count > 1:
            yield Violation("visit_repeated", f"{name} is made {count} times", visit=visit.id)
        elif count == 1 and visit.id in reasons:
            yield Violation("listed_unserved", f"{name} is on a route but listed as unserved", visit=visit.id)


def _timing_faults(problem: Problem, route: list[_Call]) -> Iterator[Violation]:
    vehicle = route[0].vehicle
    place, free = vehicle.start, vehicle.shift[0]
    for position, call in enumerate(route):
        arrival = free + problem.minutes(place, call.client.place)
        starts = f"{shown(vehicle.id)} starts {shown(call.visit.id)} at {call.start:.10g}"
        if not call.start >= arrival - TOLERANCE:
            message = f"{starts} but cannot be there before {arrival:.10g}"
            yield Violation("too_early", message, vehicle.id, call.visit.id)
        elif position > 0 and not problem.waits_on_the_way and call.start > arrival + TOLERANCE:
            message = f"{starts} but arrives at {arrival:.10g} and may not wait on the way"
            yield Violation("waiting", message, vehicle.id, call.visit.id)
        place, free = call.client.place, call.end
    back = free + problem.minutes(place, vehicle.end)
    if back > vehicle.shift[1] + TOLERANCE:
        message = f"{shown(vehicle.id)} is back at {back:.10g}, after the shift ends at {vehicle.shift[1]:.10g}"
        yield Violation("shift", message, vehicle.id)


def _visit_faults(route: list[_Call]) -> Iterator[Violation]:
    for visit, _, vehicle, start in route:
        name, maker = shown(visit.id), shown(vehicle.id)
        if visit.windows and not any(
            opens - TOLERANCE <= start <= closes + TOLERANCE for opens, closes in visit.windows
        ):
            windows = " and ".join(f"{opens:.10g} to {closes:.10g}" for opens, closes in visit.windows)
            yield Violation("window", f"{maker} starts {name} at {start:.10g}, outside {windows}", vehicle.id, visit.id)
        if lacking := [shown(skill) for skill in visit.skills if skill not in vehicle.skills]:
            yield Violation("skills", f"{maker} makes {name} but lacks {', '.join(lacking)}", vehicle.id, visit.id)
        if visit.vehicles is not None and vehicle.id not in visit.vehicles:
            yield Violation("not_allowed", f"{maker} is not allowed to make {name}", vehicle.id, visit.id)


def _route_faults(problem: Problem, route: list[_Call]) -> Iterator[Violation]:
    vehicle = route[0].vehicle
    limits = [
        ("max_duration", "a duration", _duration(problem, route), vehicle.max_duration),
        ("max_distance", "a distance", _distance(problem, route), vehicle.max_distance),
    ]
    for dimension, capacity in enumerate(vehicle.capacity):
        load = sum(call.visit.demand[dimension] for call in route if call.visit.demand)
        limits.append(
            ("capacity", f"a load {dimension + 1}" if len(vehicle.capacity) > 1 else "a load", load, capacity)
        )
    for rule, what, value, limit in limits:
        if limit is not None and value > limit + TOLERANCE:
            message = f"{shown(vehicle.id)} has {what} of {value:.10g}, over its limit of {limit:.10g}"
            yield Violation(rule, message, vehicle.id)
    for origin, destination in _legs(route):
        if (origin, destination) in problem.forbidden_legs:
            message = f"{shown(vehicle.id)} takes the forbidden leg from {shown(origin)} to {shown(destination)}"
            yield Violation("forbidden", message, vehicle.id)


def _measures(problem: Problem, routes: list[list[_Call]], names: list[str]) -> dict[str, float]:
    calls = [call for route in routes for call in route]
    served = {call.visit.id for call in calls}
    lost_prizes = sum(visit.prize or 0 for visit in problem.visits if visit.id not in served)
    by_client = defaultdict(list)
    for call in calls:
        by_client[call.client.id].append(call)
    clients = list(by_client.values())
    # Each formula lists the values of which the measure is the largest.
    formulas: dict[str, Callable[[], list[float]]] = {
        "ttt": lambda: [sum(_travel(problem, route) for route in routes)],
        "tta": lambda: [sum(map(_lateness, calls))],
        "tlv": lambda: [call.end for call in calls],
        "ttw": lambda: [_travel(problem, route) + _service(route) for route in routes],
        "stw": lambda: [_service(route) for route in routes],
        "pwz": lambda: [call.vehicle.zone_rank[str(problem.place_of(call.visit).zone)] for call in calls],
        "nql": lambda: [_qualification_gap(call) for call in calls],
        "lst": lambda: [sum(map(_lateness, own)) for own in clients],
        "nac": lambda: [len({call.vehicle.id for call in own}) for own in clients],
        "nal": lambda: [sum(map(_qualification_gap, own)) / len(own) for own in clients],
        "vtw": lambda: [sum(map(_window_deviation, own)) for own in clients],
        "pwt": lambda: [_waiting(own) for own in clients],
        "distance": lambda: [sum(_distance(problem, route) for route in routes)],
        "duration": lambda: [sum(_duration(problem, route) for route in routes)],
        "vehicles": lambda: [len(routes)],
        "lost_prizes": lambda: [lost_prizes],
        "cost": lambda: [sum(_cost(problem, route) for route in routes) + lost_prizes],
        "lmw": lambda: list(_workloads(problem, routes).values()),
    }
    return {
        name: round(float(max(formulas[name](), default=0)), DECIMALS)
        for name in names
        if not missing_data(problem, name)
    }


def _workloads(problem: Problem, routes: list[list[_Call]]) -> dict[str, float]:
    work = {route[0].vehicle.id: _travel(problem, route) + _service(route) for route in routes}
    shares = {
        own.id: round(100 * work.get(own.id, 0) / max(TOLERANCE, own.shift[1] - own.shift[0]), DECIMALS)
        for own in problem.vehicles
    }
    return dict(sorted(shares.items(), key=lambda entry: -entry[1]))


def _legs(route: list[_Call]) -> Iterator[tuple[str, str | None]]:
    vehicle, places = route[0].vehicle, [call.client.place for call in route]
    return zip([vehicle.start, *places], [*places, vehicle.end], strict=True)


def _travel(problem: Problem, route: list[_Call]) -> float:
    return sum(problem.minutes(*leg) for leg in _legs(route))


def _distance(problem: Problem, route: list[_Call]) -> float:
    return sum(problem.distance(*leg) for leg in _legs(route))


def _duration(problem: Problem, route: list[_Call]) -> float:
    vehicle, first, last = route[0].vehicle, route[0], route[-1]
    departure = first.start - problem.minutes(vehicle.start, first.client.place)
    return last.end + problem.minutes(last.client.place, vehicle.end) - departure


def _cost(problem: Problem, route: list[_Call]) -> float:
    vehicle = route[0].vehicle
    running = vehicle.distance_cost * _distance(problem, route) + vehicle.time_cost * _duration(problem, route)
    return vehicle.fixed_cost + running


def _service(calls: list[_Call]) -> float:
    return sum(call.visit.duration for call in calls)


def _lateness(call: _Call) -> float:
    return 0 if call.client.deadline is None else max(0, call.start - call.client.deadline)


def _qualification_gap(call: _Call) -> int:
    return BEST_QUALIFICATION - call.vehicle.qualification[str(call.visit.service)]


def _window_deviation(call: _Call) -> float:
    if call.client.preferred_window is None:
        return 0
    opens, closes = call.client.preferred_window
    return max(0, opens - call.start) + max(0, call.start - closes)


def _waiting(calls: list[_Call]) -> float:
    return max(0, max(call.end for call in calls) - min(call.start for call in calls) - _service(calls))
