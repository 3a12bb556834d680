"""Which visits nobody can serve, whatever the rest of the plan is, and why."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.checker.features import feature_checks
from equiroute.problems.completion.planner_reasons import in_planner_words
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.problem import Problem, Vehicle, Visit
from equiroute.problems.replanning.commitments import remaining
from equiroute.problems.travel.shortest_paths import ShortestPaths


class Obstacle(NamedTuple):
    """The first rule that keeps one vehicle from a visit. The least obstacle is that of the vehicle that is closest."""

    rules_left: int  # that were not tested any more
    excess: float
    reason: str


class Screen:
    """The problem from now on, in which each visit is judged as if it were alone."""

    def __init__(self, problem: Problem) -> None:
        self.problem = remaining(problem)
        self._direct = ShortestPaths(self.problem, through_others=False)
        self._shortest = ShortestPaths(self.problem, through_others=True)

    def certain(self, reason: Callable[[ShortestPaths], str | None]) -> str | None:
        """The reason, if it holds even on the shortest paths: a way through other visits can beat the direct one."""
        return reason(self._direct) and reason(self._shortest)


def may_serve(vehicle: Vehicle, visit: Visit) -> bool:
    is_allowed = not vehicle.absent and (visit.vehicles is None or vehicle.id in visit.vehicles)
    return is_allowed and all(skill in vehicle.skills for skill in visit.skills)


def impossible_visits(problem: Problem) -> dict[int, str]:
    """The reason for each such visit, by its index."""
    screen, fixed = Screen(problem), problem.earlier.fixed if problem.earlier else {}
    reasons = {
        index: reason
        for index, visit in enumerate(problem.visits)
        if visit.id not in fixed and (reason := screen.certain(partial(why_not_served, screen.problem, visit)))
    }
    for find in feature_checks("impossible_visits"):
        reasons |= {problem.visit_index[name]: reason for name, reason in find(screen) if name not in fixed}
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


def why_not_served(problem: Problem, visit: Visit, paths: ShortestPaths) -> str | None:
    reason = _closest_reason(problem, visit, paths)
    is_planners = reason and problem.clock and len(visit.places) < 2 and not visit.place_windows
    return (in_planner_words(problem, visit, paths) if is_planners else None) or reason


def _closest_reason(problem: Problem, visit: Visit, paths: ShortestPaths) -> str | None:
    """The obstacle of the vehicle that comes closest, or None if enough of them can serve the visit."""
    obstacles, most_able = [], 0
    for at_one_place in [_at_place(visit, name) for name in visit.places] or [visit]:
        able = 0
        for kind in problem.fleet:
            if obstacle := obstacle_for(problem, at_one_place, problem.vehicles[kind[0]], paths):
                obstacles.append(obstacle)
            elif (able := able + len(kind)) >= visit.people:
                return None
        most_able = max(most_able, able)
    qualified = sum(may_serve(vehicle, visit) for vehicle in problem.vehicles) if visit.people > 1 else 1
    if qualified < visit.people:
        return f"it needs {visit.people} qualified people, and there {'is' if qualified == 1 else 'are'} {qualified}"
    if most_able:
        return f"it needs {visit.people} people, and only {most_able} of those qualified can make it"
    return min(obstacles, key=lambda obstacle: obstacle[:2]).reason if obstacles else "there is no vehicle"


def _at_place(visit: Visit, place: str) -> Visit:
    windows = visit.windows_at(place) if place in visit.place_windows else ()
    return replace(visit, places={place: 0}, windows=windows or visit.windows)


def obstacle_for(problem: Problem, visit: Visit, vehicle: Vehicle, paths: ShortestPaths) -> Obstacle | None:
    name = shown(vehicle.id)
    if visit.vehicles is not None and vehicle.id not in visit.vehicles:
        return Obstacle(8, 0, "it allows no vehicle")
    if vehicle.absent and may_serve(replace(vehicle, absent=False), visit):
        return Obstacle(6, 0, "every vehicle that could make it is absent")
    if not may_serve(vehicle, visit):
        return Obstacle(7, 0, f"no vehicle that it allows has the skills {', '.join(map(shown, visit.skills))}")
    for dimension, (demand, capacity) in enumerate(zip(visit.demand, vehicle.capacity, strict=False)):
        if demand > capacity + TOLERANCE:
            reason = f"its demand of {demand:.10g} fits in no vehicle: {name} holds {capacity:.10g}"
            if limit_name := problem.load_name(dimension):
                reason = f"it fits in no vehicle: {name} has a {limit_name} of {capacity:.10g}"
            return Obstacle(5, demand - capacity, reason)
    there, back = paths.minutes(vehicle, visit)
    if math.isinf(there + back):
        return Obstacle(4, 0, "every way to it or back is forbidden")
    needed, (leaves, returns) = there + visit.duration + back, vehicle.shift
    closest = f"even alone: {name} comes closest, needing"
    for kind, limit in (("shift", returns - leaves), ("route", vehicle.max_duration)):
        if limit is not None and needed > limit + TOLERANCE:
            time = f"{needed:.10g} {problem.time_unit} with travel"
            return Obstacle(3, needed - limit, f"it fits in no {kind}, {closest} {time} in a {kind} of {limit:.10g}")
    first, last = leaves + there, returns - back - visit.duration
    missed = min(max(first - closes, opens - last) for opens, closes in visit.start_windows)
    if missed > TOLERANCE:
        span = f"from {problem.when(first)}" + f" to {problem.when(last)}" * math.isfinite(last)
        return Obstacle(2, missed, f"no vehicle can meet its window: {name} can start it {span}")
    longest = vehicle.max_distance
    if longest is not None and (length := paths.distance(vehicle, visit)) > longest + TOLERANCE:
        way = f"a {problem.distance_name} of {length:.10g}"
        return Obstacle(1, length - longest, f"it is too far, {closest} {way} with a limit of {longest:.10g}")
    return None
