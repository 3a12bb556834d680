"""Which visits nobody can serve, whatever the rest of the plan is, and why."""

import math
from dataclasses import replace

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.completion.planner_reach import in_planner_words
from equiroute.problems.completion.ride_reach import why_not_ridden
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.problem import Problem, Ride, Vehicle, Visit
from equiroute.problems.replanning.commitments import remaining
from equiroute.problems.travel.shortest_paths import ShortestPaths


def may_serve(vehicle: Vehicle, visit: Visit) -> bool:
    is_allowed = not vehicle.absent and (visit.vehicles is None or vehicle.id in visit.vehicles)
    return is_allowed and all(skill in vehicle.skills for skill in visit.skills)


def impossible_visits(problem: Problem) -> dict[int, str]:
    """The reason for each such visit, by its index."""
    if problem.crew and problem.crew.drivers == 0:
        return dict.fromkeys(range(len(problem.visits)), "the crew has no driver")
    problem, fixed = remaining(problem), problem.earlier.fixed if problem.earlier else {}
    direct, shortest = ShortestPaths(problem, through_others=False), ShortestPaths(problem, through_others=True)
    reasons = {}
    for index, visit in enumerate(problem.visits):
        # A matrix may have shortcuts: the way through other visits can beat the direct one.
        if (
            visit.id not in fixed
            and _reason(problem, visit, direct)
            and (reason := _worded_reason(problem, visit, shortest))
        ):
            reasons[index] = reason
    for ride in (ride for ride in problem.rides if ride.pickup not in fixed):
        if _ride_reason(problem, ride, direct) and (reason := _ride_reason(problem, ride, shortest)):
            reasons |= {problem.visit_index[end]: reason for end in (ride.pickup, ride.delivery)}
    reasons = with_inseparable(problem, reasons)
    return {index: reason for index, reason in reasons.items() if problem.visits[index].id not in fixed}


def with_inseparable(problem: Problem, reasons: dict[int, str]) -> dict[int, str]:
    """Also the visits that are served only together with one of these."""
    reasons = dict(reasons)
    for group in inseparable(problem, whole_clients=bool(problem.days)):
        if blamed := [problem.visits[index].id for index in group if index in reasons]:
            for index in group:
                reasons.setdefault(index, f"it is made only together with {shown(blamed[0])}, which nobody can serve")
    return reasons


def _ride_reason(problem: Problem, ride: Ride, paths: ShortestPaths) -> str | None:
    ends, models = problem.ends_of(ride), [problem.vehicles[kind[0]] for kind in problem.fleet]
    able = [model for model in models if not any(_obstacle(problem, end, model, paths) for end in ends)]
    for role, end in zip(("pickup", "delivery"), () if able else ends, strict=False):
        if reason := _worded_reason(problem, end, paths):
            return f"its {role} cannot be made: {reason}"
    return why_not_ridden(problem, ride, able, paths)


def _worded_reason(problem: Problem, visit: Visit, paths: ShortestPaths) -> str | None:
    reason = _reason(problem, visit, paths)
    is_planners = reason and problem.clock and len(visit.places) < 2
    return (in_planner_words(problem, visit, paths) if is_planners else None) or reason


def _reason(problem: Problem, visit: Visit, paths: ShortestPaths) -> str | None:
    """The obstacle of the vehicle that comes closest, or None if enough of them can serve the visit."""
    closest, most_able = (math.inf, math.inf, "there is no vehicle"), 0
    for at_one_place in [replace(visit, places={name: 0}) for name in visit.places] or [visit]:
        able = 0
        for kind in problem.fleet:
            obstacle = _obstacle(problem, at_one_place, problem.vehicles[kind[0]], paths)
            if obstacle is not None:
                closest = min(closest, obstacle, key=lambda each: each[:2])
            elif (able := able + len(kind)) >= visit.people:
                return None
        most_able = max(most_able, able)
    qualified = sum(may_serve(vehicle, visit) for vehicle in problem.vehicles) if visit.people > 1 else 1
    if qualified < visit.people:
        return f"it needs {visit.people} qualified people, and there {'is' if qualified == 1 else 'are'} {qualified}"
    if most_able:
        return f"it needs {visit.people} people, and only {most_able} of those qualified can make it"
    return closest[2]


def _obstacle(problem: Problem, visit: Visit, vehicle: Vehicle, paths: ShortestPaths) -> tuple[int, float, str] | None:
    """The first rule that fails, as the number of rules after it, the excess, and the reason."""
    name = shown(vehicle.id)
    if visit.vehicles is not None and vehicle.id not in visit.vehicles:
        return 8, 0, "it allows no vehicle"
    if vehicle.absent and may_serve(replace(vehicle, absent=False), visit):
        return 6, 0, "every vehicle that could make it is absent"
    if not may_serve(vehicle, visit):
        return 7, 0, f"no vehicle that it allows has the skills {', '.join(map(shown, visit.skills))}"
    for dimension, (demand, capacity) in enumerate(zip(visit.demand, vehicle.capacity, strict=False)):
        if demand > capacity + TOLERANCE and (limit_name := problem.load_name(dimension)):
            return 5, demand - capacity, f"it fits in no vehicle: {name} has a {limit_name} of {capacity:.10g}"
        if demand > capacity + TOLERANCE:
            return 5, demand - capacity, f"its demand of {demand:.10g} fits in no vehicle: {name} holds {capacity:.10g}"
    there, back = paths.minutes(vehicle, visit)
    if math.isinf(there + back):
        return 4, 0, "every way to it or back is forbidden"
    needed, (leaves, returns) = there + visit.duration + back, vehicle.shift
    closest = f"even alone: {name} comes closest, needing"
    for kind, limit in (("shift", returns - leaves), ("route", vehicle.max_duration)):
        if limit is not None and needed > limit + TOLERANCE:
            time = f"{needed:.10g} {problem.time_unit} with travel"
            return 3, needed - limit, f"it fits in no {kind}, {closest} {time} in a {kind} of {limit:.10g}"
    first, last = leaves + there, returns - back - visit.duration
    missed = min(max(first - closes, opens - last) for opens, closes in visit.start_windows)
    if missed > TOLERANCE:
        span = f"from {problem.when(first)}" + f" to {problem.when(last)}" * math.isfinite(last)
        return 2, missed, f"no vehicle can meet its window: {name} can start it {span}"
    if (
        vehicle.max_distance is not None
        and (length := paths.distance(vehicle, visit)) > vehicle.max_distance + TOLERANCE
    ):
        way = f"a {problem.distance_name} of {length:.10g}"
        words = f"it is too far, {closest} {way} with a limit of {vehicle.max_distance:.10g}"
        return 1, length - vehicle.max_distance, words
    return None
