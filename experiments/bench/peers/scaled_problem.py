"""A problem scaled to whole numbers, with one matrix over all nodes. The peers would truncate fractions."""

import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables.legs import Lookup, leg_numbers
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale
from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.model.problem import ANY_TIME, Problem, Vehicle, Visit

FINEST = 1_000  # the scale at which PyVRP's own benchmarks run unrounded files

Tours = list[tuple[int, list[int]]]  # the index of a vehicle type, and those of its visits


class Task(NamedTuple):
    duration: int
    window: tuple[int, int | None]
    demand: list[int]
    prize: int | None


class VehicleType(NamedTuple):
    size: int
    start: int  # a node
    end: int
    shift: tuple[int, int | None]
    capacity: list[int]
    max_duration: int | None
    max_distance: int | None
    fixed_cost: int
    distance_cost: int
    time_cost: int
    barred: list[int]  # visits


class ScaledProblem:
    """The nodes are the depots, followed by the visits. Open routes end at a dummy depot. None means no limit."""

    def __init__(self, problem: Problem, counts_costs: bool) -> None:
        vehicles = [problem.vehicles[kind[0]] for kind in problem.fleet]
        self._problem, self._counts_costs = problem, counts_costs
        self._depots = list(dict.fromkeys(place for vehicle in vehicles for place in (vehicle.start, vehicle.end)))
        self.num_depots = len(self._depots)
        self._places = [*self._depots, *(problem.place_of(visit).id for visit in problem.visits)]
        numbers = [
            value for visit in problem.visits for value in (visit.duration, *chain(*visit.windows), *visit.demand)
        ]
        numbers += [visit.prize or 0 for visit in problem.visits]
        numbers += [value for vehicle in vehicles for value in (*vehicle.shift, *vehicle.capacity, vehicle.fixed_cost)]
        self._scale = min(FINEST, whole_scale(chain([numbers], leg_numbers(problem)), 1))
        self._rate_scale = min(
            FINEST, whole_scale([(vehicle.distance_cost, vehicle.time_cost) for vehicle in vehicles], 1)
        )
        self._dimensions = max(len(visit.demand) for visit in problem.visits)
        self.tasks = [self._task(visit) for visit in problem.visits]
        self.vehicle_types = [
            self._vehicle_type(vehicle, len(kind)) for vehicle, kind in zip(vehicles, problem.fleet, strict=True)
        ]
        self.distance = self._matrix(problem.lengths)
        self.minutes = self.distance if problem.distances is None else self._matrix(problem.times)
        named = [
            time or 0
            for span in [*(t.window for t in self.tasks), *(k.shift for k in self.vehicle_types)]
            for time in span
        ]
        self.out_of_reach = 10 * int(max(named) + self.distance.max() + self.minutes.max())  # a length that bars a leg
        nodes = np.array(self._places, object)
        self.forbidden = [
            (int(origin), int(destination))
            for one, other in problem.forbidden
            for origin in np.flatnonzero(nodes == one)
            for destination in np.flatnonzero(nodes == other)
            if origin != destination and max(origin, destination) >= self.num_depots
        ]

    def _up(self, number: float) -> int:
        return int(ticks_up(number, self._scale))

    def _limit(self, number: float | None) -> Any:
        return None if number is None or math.isinf(number) else int(ticks_down(number, self._scale))

    def _cost(self, amount: float) -> int:
        return round(amount * self._scale * self._rate_scale) if self._counts_costs else 0

    def _task(self, visit: Visit) -> Task:
        opens, closes = visit.windows[0] if visit.windows else ANY_TIME
        demand = [self._up(load) for load in visit.demand or (0,) * self._dimensions]
        prize = None if visit.prize is None else self._cost(visit.prize)
        return Task(self._up(visit.duration), (self._up(opens), self._limit(closes)), demand, prize)

    def _vehicle_type(self, vehicle: Vehicle, size: int) -> VehicleType:
        totals = [sum(demands) for demands in zip(*(task.demand for task in self.tasks), strict=True)]
        return VehicleType(
            size=min(size, len(self.tasks)),
            start=self._depots.index(vehicle.start),
            end=self._depots.index(vehicle.end),
            shift=(self._up(vehicle.shift[0]), self._limit(vehicle.shift[1])),
            capacity=[self._limit(load) for load in vehicle.capacity[: self._dimensions]] or totals,
            max_duration=self._limit(vehicle.max_duration),
            max_distance=self._limit(vehicle.max_distance),
            fixed_cost=self._cost(vehicle.fixed_cost),
            distance_cost=round(vehicle.distance_cost * self._rate_scale) if self._counts_costs else 1,
            time_cost=round(vehicle.time_cost * self._rate_scale) if self._counts_costs else 0,
            barred=[index for index, visit in enumerate(self._problem.visits) if not may_serve(vehicle, visit)],
        )

    def _matrix(self, lookup: Lookup) -> NDArray[np.int64]:
        places = np.array([0 if place is None else self._problem.place_index[place] for place in self._places])
        matrix = np.array([ticks_up(lookup(origin, places), self._scale) for origin in places])
        nowhere = [node for node, place in enumerate(self._depots) if place is None]
        matrix[:, nowhere] = matrix[nowhere, :] = matrix[: self.num_depots, : self.num_depots] = 0
        np.fill_diagonal(matrix, 0)
        return matrix
