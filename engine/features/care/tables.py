"""How well each kind of vehicle suits each visit, as read-only arrays."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.tables.ticks import ticks_up, whole_scale
from equiroute.problems.model.problem import BEST_QUALIFICATION, Problem, Vehicle

LARGEST_PREFERENCE = 2**52  # of a solution, in ticks, so that a float holds it exactly

FIT = record_type(zone_rank=np.int32, qualification_gap=np.int32)


class CareTables(NamedTuple):
    fit: Records  # [kind, choice of place]
    preferences: NDArray[np.int64]  # [kind, visit]; without rows if no visit has any
    least_preferences: NDArray[np.int64]  # by visit: over all kinds, and at most 0
    preference_scale: float


def tabulate(problem: Problem, tables: Tables) -> CareTables:
    models = [problem.vehicles[kind[0]] for kind in problem.fleet]
    preferences, scale = _preferences(problem, models)
    return CareTables(
        _fit(problem, models, tables.ties.choices), preferences, preferences.min(axis=0, initial=0), scale
    )


def _fit(problem: Problem, models: list[Vehicle], choices: Records) -> Records:
    """Absent data reads as a perfect fit; a measure that needs it was refused earlier."""
    zones = [problem.places[place].zone or "" for place in choices["place"].tolist()]
    services = [problem.visits[visit].service or "" for visit in choices["visit"].tolist()]
    fit = np.zeros((len(models), len(choices)), FIT)
    for row, model in zip(fit, models, strict=True):
        row["zone_rank"] = [model.zone_rank.get(zone, 1) for zone in zones]
        grades = np.array([model.qualification.get(service, BEST_QUALIFICATION) for service in services])
        row["qualification_gap"] = BEST_QUALIFICATION - grades
    return fit


def _preferences(problem: Problem, models: list[Vehicle]) -> tuple[NDArray[np.int64], float]:
    counted = models if any(visit.preferences for visit in problem.visits) else []
    rows = [[visit.preferences.get(model.id, 0) for visit in problem.visits] for model in counted]
    costs = np.array(rows, float).reshape(len(counted), len(problem.visits))
    widest = 1 + 2 * np.abs(costs).max(axis=0, initial=0).sum()
    scale = float(min(whole_scale(costs, 1), 10 ** math.floor(math.log10(LARGEST_PREFERENCE / widest))))
    return ticks_up(costs, scale), scale
