"""Days whose every plan is known, for tests of fronts, limits and proofs."""

import functools

from tests.instances.days import problem_of, random_day
from tests.oracles.brute_force import BruteForce

TINY = {
    "roomy": {"seed": 11, "num_visits": 6, "num_vehicles": 3, "shift": 260},
    "tight": {"seed": 5, "num_visits": 7, "num_vehicles": 2, "matrix": "asymmetric", "shift": 230},
    "wild": {"seed": 3, "num_visits": 6, "num_vehicles": 3, "matrix": "wild", "shift": 160},
}


@functools.cache
def enumerated(day):
    return BruteForce(problem_of(random_day(**TINY[day])))


def all_measures(day):
    return [measures for _, measures in enumerated(day).plans]


def true_front(outcomes, names, decimals=3):
    points = sorted({tuple(round(measures[name], decimals) for name in names) for measures in outcomes})
    front = []
    for point in points:
        if not any(all(map(float.__le__, kept, point)) for kept in front):
            front.append(point)
    return front


def points_of(front):
    return [tuple(round(value, 3) for value in plan.objectives.values()) for plan in front.plans]
