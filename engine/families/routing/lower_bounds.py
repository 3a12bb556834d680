"""Plain lower bounds on measures, at which a search can stop."""

import math

import numpy as np

from equiroute.operators.routing.tables import Tables
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem, Visit


def lower_bounds(problem: Problem, tables: Tables) -> dict[str, int]:
    """For a plan that serves every required visit that anybody can serve. A measure that is not listed has 0.

    The problem is the user's: the one that is searched may have more load and fewer vehicles.
    """
    due = ~tables.visits["is_impossible"] & ~tables.visits["is_optional"]
    if not due.any():
        return {}
    fit, service = tables.fit[:, : len(due)][:, due], tables.visits["duration"][due]
    busiest = max(int(service.max()), int(service.sum()) // len(problem.vehicles))
    return {
        **dict.fromkeys(("stw", "ttw", "tlv"), busiest),
        "nac": 1,
        "pwz": 0 if tables.has.choices else int(fit["zone_rank"].min(axis=0).max()),
        "nql": int(fit["qualification_gap"].min(axis=0).max()),
        "vehicles": _fewest_vehicles(problem, [problem.visits[index] for index in np.flatnonzero(due)]),
    }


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
