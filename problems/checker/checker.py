"""The independent judge of a plan: every rule and measure, recomputed from the plan's start times.

It shares no code with the kernels, and is written to be read rather than to be fast.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.extensions import DEFINED
from equiroute.problems.checker.calls import (
    TOLERANCE,
    Call,
    Calls,
    Violation,
    distance,
    duration,
    legs,
    pause_on,
    visits_in,
    way_to,
)
from equiroute.problems.checker.features import feature_checks
from equiroute.problems.checker.measures import measures_of, workloads
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.daily import vehicle_on, visit_on
from equiroute.problems.model.measures import (
    CARE_MEASURES,
    DISPERSIONS,
    MEASURES,
    OVER_DAYS,
    default_objectives,
    measure_named,
)
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem, Visit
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
    timed, limits = TimedPlan(problem, calls_of(problem, plan, source)), limits or {}
    measures = measures_of(timed, _reported(problem, [*plan.objectives, *limits]))
    violations = (*_coverage_faults(timed, plan), *rule_faults(timed), *excesses(measures, limits))
    return Verdict(measures, violations, workloads(timed) if "lmw" in measures else {})


def rule_faults(plan: TimedPlan) -> Iterator[Violation]:
    """Each day is judged as a single day is. Then follow the rules that span the whole plan."""
    for number, day in plan.days.items():
        yield from (_on_day(fault, number) for fault in day_faults(day))
    for plan_faults in feature_checks("plan_faults"):
        yield from plan_faults(plan)


def day_faults(day: TimedPlan) -> Iterator[Violation]:
    for route in day.routes:
        yield from route_faults(day.problem, route)
    for faults in feature_checks("day_faults"):
        yield from faults(day)


def _on_day(fault: Violation, day: int) -> Violation:
    return replace(fault, message=f"day {day}: {fault.message}", day=day) if day else fault


def excesses(measures: Mapping[str, float], limits: Mapping[str, float]) -> Iterator[Violation]:
    for name, limit in limits.items():
        if measures[name] > limit + TOLERANCE:
            yield Violation("limit", f"{name} is {measures[name]:.10g}, over its limit of {limit:.10g}")


def route_faults(problem: Problem, route: Calls) -> list[Violation]:
    """The core's rules, which depend on no other route. A visit that is done can no longer break its rules."""
    ahead = [call for call in visits_in(route) if call.visit.id not in problem.done]
    return [*_timing_faults(problem, route), *_visit_faults(problem, ahead), *_limit_faults(problem, route)]


def _reported(problem: Problem, asked: list[str]) -> list[str]:
    """The usual measures of such a problem, and those that are asked for."""
    asked = [name for name in (*asked, *default_objectives(problem)) if measure_named(name)]
    if problem.days:
        with_data = (name for name, measure in MEASURES.items() if measure.needs)
        return [*(name for name in (*OVER_DAYS, *with_data) if name != "lmw"), *DISPERSIONS, *asked]
    rare = {"lmw"} if problem.has_ties else {"lmw", "twr", "swr"}
    wanted = {*(CARE_MEASURES if problem.is_plain else MEASURES.keys() - rare), *DISPERSIONS}
    wanted = wanted.difference(DEFINED["measure"], DEFINED["constraint"]).union(asked)  # a user's only on request
    return [*(name for name in MEASURES if name in wanted), *asked]


def calls_of(problem: Problem, plan: Plan, source: str = "plan") -> list[Calls]:
    """The calls of each route that has stops, with its pauses."""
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
            client, vehicle = problem.client_by_id[visit.client], vehicles[route.vehicle]
            calls.append(Call(visit, client, vehicle, stop.start, place, attended=route.attended))
        if calls and problem.days:
            calls = _on_its_day(problem, calls, route, f"{source}: routes[{index}]")
        if calls:
            routes.append(_with_pauses(problem, calls, route.pauses))
    for index, entry in enumerate(plan.unserved):
        require("visit", entry.visit, visits, f"unserved[{index}]")
    return routes


def _on_its_day(problem: Problem, calls: Calls, route: Route, where: str) -> Calls:
    day, team = route.day or 0, route.team if problem.teams else ()
    if not 1 <= day <= (problem.days or 0):
        found = "none" if route.day is None else shown(route.day)
        raise InputError(f"{where}.day: expected a day from 1 to {problem.days}, found {found}")
    for name in team:
        if name not in problem.technician_by_id:
            raise InputError(f"{where}.team: {unknown('technician', name, problem.technician_by_id)}")
    vehicle = vehicle_on(calls[0].vehicle, day, [problem.technician_by_id[name] for name in team])
    return [call._replace(visit=visit_on(call.visit, day), vehicle=vehicle, day=day, team=team) for call in calls]


def _with_pauses(problem: Problem, calls: Calls, pauses: tuple[Pause, ...]) -> Calls:
    """A pause that the problem does not provide for takes no time and no travel."""
    route, vehicle, handover = list(calls), calls[0].vehicle, problem.crew and problem.crew.handover
    for count, pause in enumerate(sorted(pauses, key=lambda pause: (pause.after, pause.start))):
        position = min(max(0, pause.after), len(calls)) + count
        here = route[position - 1].place if position else vehicle.start
        minutes = vehicle.rest.duration if vehicle.rest and pause.kind == BREAK else 0
        place = handover.place if handover and pause.kind != BREAK else here
        route.insert(position, pause_on(calls, Visit(pause.kind, "", minutes), pause.start, place))
    return route


def _coverage_faults(timed: TimedPlan, plan: Plan) -> Iterator[Violation]:
    problem = timed.problem
    for (day, vehicle), count in Counter((route[0].day, route[0].vehicle.id) for route in timed.routes).items():
        if count > 1:
            yield _on_day(Violation("vehicle_repeated", f"{shown(vehicle)} has {count} routes", vehicle), day)
    reasons = {entry.visit: entry.reason for entry in plan.unserved}
    for visit in problem.visits:
        name, count = shown(visit.id), len(timed.served.get(visit.id, ()))
        if count == 0 and problem.is_required(visit):
            reason = reasons.get(visit.id)
            yield Violation("unserved", f"{name} is not served" + (f": {reason}" if reason else ""), visit=visit.id)
        elif count > visit.people and not problem.days:  # over several days, its calendar says how often
            yield Violation("visit_repeated", f"{name} is made {count} times", visit=visit.id)
        elif count > 0 and visit.id in reasons:
            yield Violation("listed_unserved", f"{name} is on a route but listed as unserved", visit=visit.id)


def _timing_faults(problem: Problem, route: Calls) -> Iterator[Violation]:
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


def _visit_faults(problem: Problem, route: Calls) -> Iterator[Violation]:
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
        opens, closes = visit.place_windows.get(place, (start, start))
        if not opens - TOLERANCE <= start <= closes + TOLERANCE:
            outside = f"outside {when(opens)} to {when(closes)}, its window at {shown(place)}"
            yield Violation("window", f"{maker} starts {name} at {when(start)}, {outside}", vehicle.id, visit.id)
        if lacking := [shown(skill) for skill in visit.skills if skill not in vehicle.skills]:
            yield Violation("skills", f"{maker} makes {name} but lacks {', '.join(lacking)}", vehicle.id, visit.id)
        if visit.vehicles is not None and vehicle.id not in visit.vehicles:
            yield Violation("not_allowed", f"{maker} is not allowed to make {name}", vehicle.id, visit.id)


def _limit_faults(problem: Problem, route: Calls) -> Iterator[Violation]:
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
