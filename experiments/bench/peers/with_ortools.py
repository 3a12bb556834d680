"""The routing library of OR-Tools: parallel cheapest insertion, then guided local search. It takes no seed."""

from typing import Any

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from equiroute.experiments.bench.peers.scaled_problem import ScaledProblem, Tours, VehicleType

UNLIMITED = 2**50


def solve(problem: ScaledProblem, seconds: float, seed: int) -> Tours:
    numbers = [number for number, kind in enumerate(problem.vehicle_types) for _ in range(kind.size)]
    fleet = [problem.vehicle_types[number] for number in numbers]
    starts, ends = [kind.start for kind in fleet], [kind.end for kind in fleet]
    nodes = pywrapcp.RoutingIndexManager(len(problem.distance), len(fleet), starts, ends)
    model = pywrapcp.RoutingModel(nodes)
    indices = [nodes.NodeToIndex(node) for node in range(problem.num_depots, len(problem.distance))]
    _add_costs(model, problem, fleet)
    _add_limits(model, problem, fleet)
    _add_times(model, problem, fleet, indices)
    _add_choices(model, problem, fleet, indices)

    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    found, tours = model.SolveWithParameters(parameters), []
    for vehicle, number in enumerate(numbers if found else ()):
        index, visits = model.Start(vehicle), []
        while not model.IsEnd(index := found.Value(model.NextVar(index))):
            visits.append(nodes.IndexToNode(index) - problem.num_depots)
        tours.append((number, visits))
    return tours


def _limit(value: int | None) -> int:
    return UNLIMITED if value is None else value


def _add_costs(model: Any, problem: ScaledProblem, fleet: list[VehicleType]) -> None:
    distance = problem.distance.copy()
    for leg in problem.forbidden:
        distance[leg] = problem.out_of_reach
    rates = {kind.distance_cost for kind in fleet}
    costs = {rate: model.RegisterTransitMatrix((rate * distance).tolist()) for rate in rates}
    for vehicle, kind in enumerate(fleet):
        model.SetArcCostEvaluatorOfVehicle(costs[kind.distance_cost], vehicle)
        model.SetFixedCostOfVehicle(kind.fixed_cost, vehicle)


def _add_limits(model: Any, problem: ScaledProblem, fleet: list[VehicleType]) -> None:
    for dimension, demands in enumerate(zip(*(task.demand for task in problem.tasks), strict=True)):
        load = model.RegisterUnaryTransitVector([0] * problem.num_depots + list(demands))
        capacities = [kind.capacity[dimension] for kind in fleet]
        model.AddDimensionWithVehicleCapacity(load, 0, capacities, True, f"load {dimension}")
    if any(kind.max_distance is not None for kind in fleet):
        distance = model.RegisterTransitMatrix(problem.distance.tolist())
        limits = [_limit(kind.max_distance) for kind in fleet]
        model.AddDimensionWithVehicleCapacity(distance, 0, limits, True, "distance")


def _add_times(model: Any, problem: ScaledProblem, fleet: list[VehicleType], indices: list[int]) -> None:
    limits = [
        *(task.window[1] for task in problem.tasks),
        *(bound for k in fleet for bound in (k.shift[1], k.max_duration)),
    ]
    if all(limit is None for limit in limits) and not any(kind.time_cost for kind in fleet):
        return
    minutes = problem.minutes.copy()
    minutes[problem.num_depots :] += [[task.duration] for task in problem.tasks]
    model.AddDimension(model.RegisterTransitMatrix(minutes.tolist()), UNLIMITED, UNLIMITED, False, "time")
    time = model.GetDimensionOrDie("time")
    for index, task in zip(indices, problem.tasks, strict=True):
        time.CumulVar(index).SetRange(task.window[0], _limit(task.window[1]))
    for vehicle, kind in enumerate(fleet):
        for index in (model.Start(vehicle), model.End(vehicle)):
            time.CumulVar(index).SetRange(kind.shift[0], _limit(kind.shift[1]))
        time.SetSpanCostCoefficientForVehicle(kind.time_cost, vehicle)
        if kind.max_duration is not None:
            time.SetSpanUpperBoundForVehicle(kind.max_duration, vehicle)


def _add_choices(model: Any, problem: ScaledProblem, fleet: list[VehicleType], indices: list[int]) -> None:
    for index, task in zip(indices, problem.tasks, strict=True):
        if task.prize is not None:
            model.AddDisjunction([index], task.prize)
    for vehicle, kind in enumerate(fleet):
        for visit in kind.barred:
            model.VehicleVar(indices[visit]).RemoveValue(vehicle)
