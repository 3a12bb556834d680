"""The independent judge of a plan: every rule and measure, recomputed from the plan's own start times.

It shares no code with the kernels, and is written to be read rather than to be fast.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.checker.calls import TOLERANCE, Call, Violation, distance, duration, legs, visits_in, way_to
from equiroute.engine.features.days.check import calendar_faults
from equiroute.problems.checker.checked_days_measures import measures_over_days, workloads_over_days
from equiroute.engine.features.breaks.check import duty_faults
from equiroute.problems.checker.measures import measures_of, workloads
from equiroute.engine.features.replanning.check import promise_faults
from equiroute.engine.features.rides.check import ride_faults
from equiroute.engine.families.teams.check import team_faults
from equiroute.engine.features.ties.check import tie_faults
from equiroute.problems.model.daily import vehicle_on, visit_on
from equiroute.problems.model.measures import CARE_MEASURES, MEASURES, OVER_DAYS, default_objectives, measure_named
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Client, Problem, Visit
from equiroute.problems.model.routes import BREAK, Pause, Route


@dataclass(frozen=True)
class Verdict:
    """Every measure whose data the problem has, and every broken rule."""

    measures: Mapping[str, float]
    violations: tuple[Violation, ...]
    workloads: Mapping[str, float] = field(default_factory=dict)  # with `lmw`: percent of the shift, largest first

    @property
    def feasible(self) -> bool:
        return not self.violations


def check_plan(
    problem: Problem, plan: Plan, source: str = "plan", limits: Mapping[str, float] | None = None
) -> Verdict:
    """Judge a plan. One that names a vehicle or visit which the problem lacks is bad input."""
    routes = calls_of(problem, plan, source)
    if problem.days:
        return _verdict_over_days(problem, plan, routes, limits or {})
    violations = list(_coverage_faults(problem, plan, routes))
    for route in routes:
        violations += route_faults(problem, route)
    attended = {route.vehicle: route.attended for route in plan.routes if route.stops}
    violations += [*tie_faults(problem, routes), *ride_faults(problem, routes, attended)]
    violations += [*duty_faults(problem, routes, attended), *promise_faults(problem, routes)]
    measures = measures_of(problem, routes, _reported(problem, [*plan.objectives, *(limits or ())]))
    violations += excesses(measures, limits or {})
    return Verdict(measures, tuple(violations), workloads(problem, routes) if "lmw" in measures else {})


def _verdict_over_days(problem: Problem, plan: Plan, routes: list[list[Call]], limits: Mapping[str, float]) -> Verdict:
    violations = [*calendar_faults(problem, plan, routes), *team_faults(problem, routes)]
    for route in routes:
        faults = *route_faults(problem, route), *duty_faults(problem, [route], {route[0].vehicle.id: ()})
        violations += (
            replace(fault, message=f"day {route[0].day}: {fault.message}", day=route[0].day) for fault in faults
        )
    asked = [*plan.objectives, *limits, *default_objectives(problem)]
    names = [*(own for own in OVER_DAYS if own != "lmw"), *(own for own in asked if measure_named(own))]
    measures = measures_over_days(problem, routes, names)
    violations += excesses(measures, limits)
    return Verdict(measures, tuple(violations), workloads_over_days(problem, routes) if "lmw" in measures else {})


def excesses(measures: Mapping[str, float], limits: Mapping[str, float]) -> Iterator[Violation]:
    for name, limit in limits.items():
        if measures[name] > limit + TOLERANCE:
            yield Violation("limit", f"{name} is {measures[name]:.10g}, over its limit of {limit:.10g}")


def route_faults(problem: Problem, route: list[Call]) -> list[Violation]:
    """Those that do not depend on any other route. What is done breaks no rule of its visit any more."""
    ahead = [call for call in visits_in(route) if call.visit.id not in problem.done]
    return [*_timing_faults(problem, route), *_visit_faults(problem, ahead), *_limit_faults(problem, route)]


def _reported(problem: Problem, asked: list[str]) -> list[str]:
    rare = {"lmw"} if problem.has_ties else {"lmw", "twr", "swr"}
    wanted = {*(CARE_MEASURES if problem.is_plain else MEASURES.keys() - rare), *asked}
    weighted_sums = [
        name for name in (*asked, *default_objectives(problem)) if name not in MEASURES and measure_named(name)
    ]
    return [*(name for name in MEASURES if name in wanted), *weighted_sums]


def calls_of(problem: Problem, plan: Plan, source: str = "plan") -> list[list[Call]]:
    """Of each route that has stops, with its pauses."""
    vehicles, visits = problem.vehicle_by_id, problem.visit_index

    def require(kind: str, name: str, known: Mapping[str, object], place: str) -> None:
        if name not in known:
            raise InputError(f"{source}: {place}.{kind}: {unknown(kind, name, known)}")

    routes = []
    for index, route in enumerate(plan.routes):
        require("vehicle", route.vehicle, vehicles, f"routes[{index}]")
        calls = []
        for position, stop in enumerate(route.stops):
            require("visit", stop.visit, visits, f"routes[{index}].stops[{position}]")
            visit = problem.visit(stop.visit)
            if visit.places and stop.place is not None:
                require("place", stop.place, problem.place_index, f"routes[{index}].stops[{position}]")
            place = problem.place_of(visit, stop.place).id
            calls.append(Call(visit, problem.client_by_id[visit.client], vehicles[route.vehicle], stop.start, place))
        if calls and problem.days:
            routes.append(_on_its_day(problem, calls, route, f"{source}: routes[{index}]"))
        elif calls:
            routes.append(_with_pauses(problem, calls, route.pauses))
    for index, entry in enumerate(plan.unserved):
        require("visit", entry.visit, visits, f"unserved[{index}]")
    return routes


def _on_its_day(problem: Problem, calls: list[Call], route: Route, where: str) -> list[Call]:
    day, team = route.day or 0, route.team if problem.teams else ()
    if not 1 <= day <= (problem.days or 0):
        found = "none" if route.day is None else shown(route.day)
        raise InputError(f"{where}.day: expected a day from 1 to {problem.days}, found {found}")
    for name in (own for own in team if own not in problem.technician_by_id):
        raise InputError(f"{where}.team: {unknown('technician', name, problem.technician_by_id)}")
    vehicle = vehicle_on(calls[0].vehicle, day, [problem.technician_by_id[name] for name in team])
    calls = [call._replace(visit=visit_on(call.visit, day), vehicle=vehicle) for call in calls]
    return [call._replace(day=day, team=team) for call in _with_pauses(problem, calls, route.pauses)]


def _with_pauses(problem: Problem, calls: list[Call], pauses: tuple[Pause, ...]) -> list[Call]:
    """One that the problem does not provide for takes no time and no way."""
    route, vehicle, handover = list(calls), calls[0].vehicle, problem.crew and problem.crew.handover
    for count, pause in enumerate(sorted(pauses, key=lambda pause: (pause.after, pause.start))):
        position = min(max(0, pause.after), len(calls)) + count
        here = route[position - 1].place if position else vehicle.start
        minutes = vehicle.rest.duration if vehicle.rest and pause.kind == BREAK else 0
        place = handover.place if handover and pause.kind != BREAK else here
        route.insert(
            position, Call(Visit(pause.kind, "", minutes), Client(""), vehicle, pause.start, place, pause.kind)
        )
    return route


def _coverage_faults(problem: Problem, plan: Plan, routes: list[list[Call]]) -> Iterator[Violation]:
    for vehicle, count in Counter(route[0].vehicle.id for route in routes).items():
        if count > 1:
            yield Violation("vehicle_repeated", f"{shown(vehicle)} has {count} routes", vehicle)
    times_made = Counter(call.visit.id for route in routes for call in visits_in(route))
    reasons = {entry.visit: entry.reason for entry in plan.unserved}
    for visit in problem.visits:
        name, count = shown(visit.id), times_made[visit.id]
        if count == 0 and visit.prize is None:
            reason = reasons.get(visit.id)
            yield Violation("unserved", f"{name} is not served" + (f": {reason}" if reason else ""), visit=visit.id)
        elif count > visit.people:
            yield Violation("visit_repeated", f"{name} is made {count} times", visit=visit.id)
        elif count > 0 and visit.id in reasons:
            yield Violation("listed_unserved", f"{name} is on a route but listed as unserved", visit=visit.id)


def _timing_faults(problem: Problem, route: list[Call]) -> Iterator[Violation]:
    vehicle, when = route[0].vehicle, problem.when
    place, free = vehicle.start, vehicle.shift[0]
    for position, call in enumerate(route):
        arrival, visit = free + way_to(problem, place, call), None if call.pause else call.visit.id
        starts = f"{shown(vehicle.id)} starts {shown(visit) if visit else f'its {call.pause}'} at {when(call.start)}"
        if not call.start >= arrival - TOLERANCE:
            message = f"{starts} but cannot be there before {when(arrival)}"
            yield Violation("too_early", message, vehicle.id, visit)
        elif position > 0 and not problem.waits_on_the_way and call.start > arrival + TOLERANCE:
            message = f"{starts} but arrives at {when(arrival)} and may not wait on the way"
            yield Violation("waiting", message, vehicle.id, visit)
        place, free = call.place, call.end
    back = free + problem.minutes(place, vehicle.end)
    if back > vehicle.shift[1] + TOLERANCE:
        message = f"{shown(vehicle.id)} is back at {when(back)}, after the shift ends at {when(vehicle.shift[1])}"
        yield Violation("shift", message, vehicle.id)


def _visit_faults(problem: Problem, route: list[Call]) -> Iterator[Violation]:
    when = problem.when
    for visit, _, vehicle, start, place, *_ in route:
        name, maker = shown(visit.id), shown(vehicle.id)
        if visit.windows and not any(
            opens - TOLERANCE <= start <= closes + TOLERANCE for opens, closes in visit.windows
        ):
            windows = " and ".join(f"{when(opens)} to {when(closes)}" for opens, closes in visit.windows)
            yield Violation(
                "window", f"{maker} starts {name} at {when(start)}, outside {windows}", vehicle.id, visit.id
            )
        if visit.soft_window and start < visit.soft_window[0] - TOLERANCE:
            message = f"{maker} starts {name} at {when(start)}, before its window opens at {when(visit.soft_window[0])}"
            yield Violation("window", message, vehicle.id, visit.id)
        if visit.places and place not in visit.places:
            yield Violation("place", f"{name} may not be made at {shown(place)}", vehicle.id, visit.id)
        if lacking := [shown(skill) for skill in visit.skills if skill not in vehicle.skills]:
            yield Violation("skills", f"{maker} makes {name} but lacks {', '.join(lacking)}", vehicle.id, visit.id)
        if visit.vehicles is not None and vehicle.id not in visit.vehicles:
            yield Violation("not_allowed", f"{maker} is not allowed to make {name}", vehicle.id, visit.id)


def _limit_faults(problem: Problem, route: list[Call]) -> Iterator[Violation]:
    vehicle = route[0].vehicle
    limits = [
        ("max_duration", "a duration", duration(problem, route), vehicle.max_duration),
        ("max_distance", f"a {problem.distance_name}", distance(problem, route), vehicle.max_distance),
    ]
    for dimension, capacity in enumerate(vehicle.capacity):
        load = sum(call.visit.demand[dimension] for call in route if call.visit.demand)
        what = f"a load {dimension + 1}" if len(vehicle.capacity) > 1 else "a load"
        limits.append(("capacity", "a number of tasks" if problem.load_name(dimension) else what, load, capacity))
    for rule, what, value, limit in limits:
        if limit is not None and value > limit + TOLERANCE:
            message = f"{shown(vehicle.id)} has {what} of {value:.10g}, over its limit of {limit:.10g}"
            yield Violation(rule, message, vehicle.id)
    for origin, destination in legs(route):
        if (origin, destination) in problem.forbidden_legs:
            message = f"{shown(vehicle.id)} takes the forbidden leg from {shown(origin)} to {shown(destination)}"
            yield Violation("forbidden", message, vehicle.id)
