"""Plain lower bounds on measures, at which a search can stop."""

import math

import numpy as np

from equiroute.operators.routing.features import feature_searches
from equiroute.operators.routing.tables import Tables, servable_required
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem, Visit


def lower_bounds(problem: Problem, tables: Tables) -> dict[str, int]:
    """For a solution that serves every required visit that anybody can serve. A measure that is not listed has 0.

    The problem is the user's: the one that is searched may have more load and fewer vehicles.
    """
    if not (due := servable_required(tables).tolist()):
        return {}
    bounds = {"vehicles": _fewest_vehicles(problem, [problem.visits[index] for index in due])}
    for search in feature_searches():
        bounds |= search.lower_bounds(problem, tables)
    return bounds


def _fewest_vehicles(problem: Problem, visits: list[Visit]) -> int:
    """So many of the largest have the room for the visits' first load, and so many of the longest the time."""
    capacities = [vehicle.capacity[0] if vehicle.capacity else math.inf for vehicle in problem.vehicles]
    hours = [
        min(vehicle.shift[1] - vehicle.shift[0], math.inf if vehicle.max_duration is None else vehicle.max_duration)
        for vehicle in problem.vehicles
    ]
    load, work = sum(visit.demand[0] for visit in visits if visit.demand), sum(visit.duration for visit in visits)
    return max(
        int((np.sort(room)[::-1] + TOLERANCE).cumsum().searchsorted(need)) + 1
        for need, room in ((load, capacities), (work, hours))
    )
