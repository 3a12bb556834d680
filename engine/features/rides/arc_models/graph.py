"""A day of rides as the graph of both models, in which each vehicle has a start and an end of its own."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from equiroute.engine.features.rides.fragments import Fragments
from equiroute.operators.routing.tables import Tables
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.problem import Problem


class RideGraph:
    """Its vertices are the visits, then the starts, then the ends. Times are minutes, and no detour saves any."""

    def __init__(self, problem: Problem, tables: Tables) -> None:
        day, rides, size = Fragments(problem, tables), tables.rides, len(tables.visits)
        self.vehicles = [problem.vehicles[index] for index in tables.vehicles["index"]]
        count, index = len(self.vehicles), problem.place_index
        self.visits, self.starts, self.ends = (
            day.visits,
            range(size, size + count),
            range(size + count, size + 2 * count),
        )
        places = np.array([*tables.visits["place"], *(index[each.start] for each in self.vehicles)])
        places = np.append(places, [index[each.end or each.start] for each in self.vehicles])
        is_charged = np.append(np.ones(size + count), [each.end is not None for each in self.vehicles]) * np.ones(
            (len(places), 1)
        )
        is_charged[self.starts, self.ends] = 0  # an idle vehicle stays
        self.minutes, self.lengths = (
            legs(places[:, None], places) * is_charged for legs in (problem.times, problem.lengths)
        )
        self.steps = np.append(day.stay, np.zeros(2 * count))[:, None] + self.minutes  # from start to start
        last = max(day.closes) + self.steps.max()
        self.opens = np.array([*day.opens, *[each.shift[0] for each in self.vehicles] * 2])
        self.closes = np.array(
            [*day.closes, *[min(each.shift[1], max(last, each.shift[0])) for each in self.vehicles] * 2]
        )
        self.rides = {visit: day.partner[visit] for visit in self.visits if day.boards[visit] > 0}  # by pickup
        self.longest, self.boards = day.longest, np.append(day.boards, np.zeros(2 * count, int))
        self.changes = np.vstack([rides.changes, np.zeros((2 * count, rides.changes.shape[1]), int)])
        self.limits, self.barred = day.limits[tables.vehicles["kind"]], tables.barred[tables.vehicles["kind"]]
        self.arcs = self._arcs(rides.usable if rides.usable.size else ~np.eye(size, dtype=bool))

    def is_feasible(self, path: Sequence[int]) -> bool:
        """False only if no route can have the path. From a start, that vehicle's seats and skills count."""
        vehicle = path[0] - self.starts[0] if path[0] in self.starts else None
        limits = self.limits.max(axis=0) if vehicle is None else self.limits[vehicle]
        time, work, load, boarded = self.opens[path[0]], 0.0, np.zeros(len(limits), int), dict[int, float]()
        for before, visit in pairwise([path[0], *path]):
            step = self.steps[before, visit] * (before != visit)
            time, work = max(time + step, self.opens[visit]), work + step
            if visit in boarded and work - boarded[visit] > self.longest[self._pickup(visit)] + TOLERANCE:
                return False
            if visit in self.rides:
                boarded[self.rides[visit]] = work
            load = load + self.changes[visit] * (visit in self.rides or visit in boarded)
            is_barred = vehicle is not None and visit < self.starts[0] and self.barred[vehicle, visit]
            if time > self.closes[visit] + TOLERANCE or np.any(load > limits) or is_barred:
                return False
        return not any(self.rides.get(later) in path[:position] for position, later in enumerate(path))

    def _pickup(self, delivery: int) -> int:
        return next(pickup for pickup, end in self.rides.items() if end == delivery)

    def _arcs(self, usable: np.ndarray) -> list[tuple[int, int]]:
        inner = [(one, other) for one in self.visits for other in self.visits if one != other and usable[one, other]]
        firsts = [(start, visit) for start in self.starts for visit in self.visits if self.boards[visit] >= 0]
        lasts = [(visit, end) for visit in self.visits for end in self.ends if self.boards[visit] <= 0]
        return [*filter(self.is_feasible, (*inner, *firsts, *lasts)), *zip(self.starts, self.ends, strict=True)]
