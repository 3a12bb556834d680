"""PyVRP (Wouda, Lan and Kool 2024), with its default settings."""

from typing import Any

import numpy as np
import pyvrp
from numpy.typing import NDArray
from pyvrp.stop import MaxRuntime

from equiroute.experiments.bench.peers.scaled_problem import ScaledProblem, Task, Tours, VehicleType


def solve(problem: ScaledProblem, seconds: float, seed: int) -> Tours:
    profiles = list(dict.fromkeys(tuple(kind.barred) for kind in problem.vehicle_types))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in problem.distance],  # its search reads only the matrices
        clients=[_client(node, task) for node, task in enumerate(problem.tasks, problem.num_depots)],
        depots=[pyvrp.Depot(node) for node in range(problem.num_depots)],
        vehicle_types=[_vehicle_type(kind, profiles.index(tuple(kind.barred))) for kind in problem.vehicle_types],
        distance_matrices=[_with_barred_legs(problem, problem.distance, barred) for barred in profiles],
        duration_matrices=[_with_barred_legs(problem, problem.minutes, barred) for barred in profiles],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed % 2**32, collect_stats=False).best
    return [(route.vehicle_type(), [stop.idx for stop in route if stop.is_client()]) for route in best.routes()]


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _client(node: int, task: Task) -> Any:
    optional = _given(tw_early=task.window[0], tw_late=task.window[1], prize=task.prize)
    return pyvrp.Client(node, task.demand, service_duration=task.duration, required=task.prize is None, **optional)


def _vehicle_type(kind: VehicleType, profile: int) -> Any:
    limits = _given(tw_late=kind.shift[1], shift_duration=kind.max_duration, max_distance=kind.max_distance)
    costs = {"unit_distance_cost": kind.distance_cost, "unit_duration_cost": kind.time_cost}
    common = kind.size, kind.capacity, kind.start, kind.end, kind.fixed_cost, kind.shift[0]
    return pyvrp.VehicleType(*common, profile=profile, **limits, **costs)


def _with_barred_legs(problem: ScaledProblem, matrix: NDArray[np.int64], barred: tuple[int, ...]) -> NDArray[np.int64]:
    """Make barred legs very long. With 2**44, which PyVRP's file reader uses, its search may never end."""
    if not barred and not problem.forbidden:
        return matrix
    matrix, nodes = matrix.copy(), [problem.num_depots + visit for visit in barred]
    matrix[:, nodes] = matrix[nodes, :] = problem.out_of_reach
    for leg in problem.forbidden:
        matrix[leg] = problem.out_of_reach
    np.fill_diagonal(matrix, 0)
    return matrix
