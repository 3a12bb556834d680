"""A VROOM request's costs and limits on travel.

The model has a time and a distance for each leg, and a limit only on distance. So a matrix of costs, or the times that
`max_travel_time` limits, take the place of the distance. The metres are then only reported.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from equiroute.problems.documents import Node
from equiroute.problems.formats.vroom.keys import Fields, KeyReader
from equiroute.problems.formats.vroom.places import ANYWHERE, Locations, Matrices
from equiroute.problems.model.problem import Place, Problem, Vehicle
from equiroute.problems.travel.roads import with_minutes

HOUR, KILOMETRE = 3600, 1000
DEFAULT_COSTS = {"fixed": 0, "per_hour": HOUR, "per_km": 0}
LIMITED = {"max_travel_time": "durations", "max_distance": "distances"}
BY_METRES = ("per_km", "max_distance")


def with_travel(
    problem: Problem, fleet: list[Fields], locations: Locations, keys: KeyReader, reports_distances: bool
) -> tuple[Problem, bool]:
    """Add the places, legs and costs to the problem. Also returns whether distances in metres are known."""
    terms = [_terms(given, keys) for given in fleet]
    matrices, source = locations.matrices(reports_distances or bool(_uses(terms, *BY_METRES)))
    places, has_open_start = locations.places(), any(vehicle.start == ANYWHERE for vehicle in problem.vehicles)
    matrices = {key: np.pad(matrix, (0, int(has_open_start))) for key, matrix in matrices.items()}
    problem = replace(problem, places=(*places, *[Place(ANYWHERE)] * has_open_start))
    terms = _without_slack_limits(problem, terms, matrices)
    distance_name = _distance_matrix_name(terms, matrices, keys)
    has_metres = "distances" in matrices
    problem = replace(
        problem,
        vehicles=tuple(_priced(*pair, distance_name) for pair in zip(problem.vehicles, terms, strict=True)),
        distances=None if distance_name == "durations" else _finite(matrices[distance_name]),
        reported_distances=_finite(matrices["distances"]) if has_metres and distance_name != "distances" else None,
        objectives=("cost",),
    )
    return with_minutes(problem, matrices["durations"], source), has_metres


def _terms(vehicle: Fields, keys: KeyReader) -> Fields:
    """The vehicle's limits on travel, and those of its costs that differ from the defaults."""
    costs = keys.fields(vehicle["costs"], "costs") if "costs" in vehicle else {}
    terms = {key: costs[key] for key in DEFAULT_COSTS if key in costs and costs[key].amount() != DEFAULT_COSTS[key]}
    return terms | {key: vehicle[key] for key in LIMITED if key in vehicle}


def _uses(terms: list[Fields], *names: str) -> list[tuple[str, Node]]:
    return [(name, given[name]) for name in names for given in terms if name in given]


def _without_slack_limits(problem: Problem, terms: list[Fields], matrices: Matrices) -> list[Fields]:
    """Drop limits that no route can reach: a huge one often means none, and must not conflict with other keys."""
    tasks = [problem.place_index[str(visit.place)] for visit in problem.visits]
    kept = [dict(given) for given in terms]
    for limit, name in LIMITED.items():
        if name not in matrices:
            continue
        longest = _finite(matrices[name]).max(axis=1, initial=0)  # from each place
        from_tasks = longest[tasks].sum()
        for vehicle, given in zip(problem.vehicles, kept, strict=True):
            most = from_tasks + longest[problem.place_index[vehicle.start]]
            if name == "durations":
                most = min(most, vehicle.shift[1] - vehicle.shift[0])
            if limit in given and given[limit].amount() >= most:
                del given[limit]
    return kept


def _distance_matrix_name(terms: list[Fields], matrices: Matrices, keys: KeyReader) -> str:
    """The matrix that serves as the distance."""
    if "costs" in matrices:
        for name, node in _uses(terms, "per_hour", *LIMITED):
            node.fail(f"{name!r} beside a matrix of 'costs' is not modelled")
        for _, node in _uses(terms, "per_km"):
            keys.ignore(node, "beside a matrix of 'costs', 'per_km' is ignored, as in VROOM")
        return "costs"
    limits_time = bool(_uses(terms, "max_travel_time"))
    for name, node in _uses(terms, *BY_METRES):
        if "distances" not in matrices:
            node.fail(f"{name!r} needs a matrix of 'distances', or every location's coordinates and travel.osrm")
        if limits_time:
            node.fail(f"{name!r} beside 'max_travel_time' is not modelled")
    return "distances" if "distances" in matrices and not limits_time else "durations"


def _priced(vehicle: Vehicle, terms: Fields, distance_name: str) -> Vehicle:
    numbers = DEFAULT_COSTS | {key: node.amount() for key, node in terms.items()}
    vehicle, per_second = replace(vehicle, fixed_cost=numbers["fixed"]), numbers["per_hour"] / HOUR
    if distance_name == "distances":
        per_metre, limit = numbers["per_km"] / KILOMETRE, numbers.get("max_distance")
        return replace(vehicle, distance_cost=per_metre, travel_cost=per_second, max_distance=limit)
    if distance_name == "durations":
        return replace(vehicle, distance_cost=per_second, max_distance=numbers.get("max_travel_time"))
    return vehicle


def _finite(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    finite = np.where(np.isinf(matrix), matrix[np.isfinite(matrix)].max(initial=0), matrix)
    finite.flags.writeable = False
    return finite
