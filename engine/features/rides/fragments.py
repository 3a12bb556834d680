"""All the ways from one moment at which a vehicle is empty to the next (Rist and Forbes 2021)."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.deadline import check_deadline
from equiroute.engine.exact.routing.reach import last_time
from equiroute.engine.search.protocols import NoModelError
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.tables.ticks import FINEST_SCALE, ticks_up, whole_scale
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.completion.ride_times import greatest_times, least_times
from equiroute.problems.model.problem import Problem

MOST_PATHS = 300_000  # that are tried for all fragments of a day; some seconds
DEADLINE_PERIOD = 256  # paths between two looks at the deadline

Path = tuple[int, ...]
Paths = Iterable[tuple[int, Path]]  # each with a kind of vehicle


class Fragment(NamedTuple):
    kind: int  # of vehicle
    visits: Path
    work: list[float]  # travel and stays before each visit
    early: list[float]  # the least and greatest start of each, less that work
    late: list[float]

    def least_wait(self, first: int, last: int) -> float:
        return max(0, self.early[last] - self.late[first])


def paths_of(tables: Tables, visits: Sequence[int] | NDArray[np.int32]) -> list[Path]:
    """Those of the fragments of a route, or of routes one after another."""
    ends, listed = (
        (np.flatnonzero(tables.rides.ends["boards"][visits].cumsum() == 0) + 1).tolist(),
        np.array(visits).tolist(),
    )
    return [tuple(listed[first:end]) for first, end in pairwise([0, *ends])]


def _horizon(problem: Problem, tables: Tables) -> float:
    """No solution gains from a later start."""
    places = tables.visits["place"]
    longest = ticks_up(problem.times(places[:, None], places).max(axis=1), tables.scale).tolist()
    first_leg = ticks_up(problem.times(np.unique(tables.vehicles["start"])[:, None], places).max(), tables.scale)
    last = last_time(problem, tables, {NONE: int(first_leg), **dict(enumerate(longest))})
    return min(last, int(tables.vehicles["closes"].max())) / tables.scale


def _load_limits(problem: Problem, tables: Tables) -> NDArray[np.int64]:
    """Loads such as thirds are rounded up in the tables, by a unit each. Counts of seats are too small to gain room."""
    limits = tables.rides.limits
    is_rounded = whole_scale((ride.load for ride in problem.rides), 1) == FINEST_SCALE
    return np.minimum(NEVER, limits + is_rounded * np.minimum(len(problem.rides), limits // 1_000))


class Fragments:
    """Times are minutes. A visit that is no end of a ride may be a fragment by itself."""

    def __init__(self, problem: Problem, tables: Tables) -> None:
        visits, rides, scale = tables.visits, tables.rides, tables.scale
        self.visits: list[int] = np.flatnonzero(~visits["is_impossible"]).tolist()
        self.opens: list[float] = (visits["opens"] / scale).tolist()
        self.closes: list[float] = np.minimum(visits["closes"] / scale, _horizon(problem, tables)).tolist()
        self.stay: list[float] = (visits["duration"] / scale).tolist()
        self.longest: list[float] = (rides.ends["longest"] / scale).tolist()
        self.partner: list[int] = rides.ends["partner"].tolist()
        self.boards: list[int] = rides.ends["boards"].tolist()
        legs = problem.times(visits["place"][:, None], visits["place"])
        self.step: list[list[float]] = (np.array(self.stay)[:, None] + legs).tolist()  # from start to start
        self.limits = _load_limits(problem, tables)
        self._tables, self._is_metric, self._paths_left = tables, bool(rides.rules[0]["is_metric"]), MOST_PATHS

    def __iter__(self) -> Iterator[Fragment]:
        for kind, limits in enumerate(self.limits):
            allowed = [
                visit for visit in self.visits if self.boards[visit] >= 0 and not self._tables.barred[kind, visit]
            ]
            for first in allowed:
                for path in self._paths([first], self.opens[first], {}, limits, allowed):
                    yield from filter(None, [self.timed(kind, path)])

    def _paths(
        self, path: list[int], time: float, aboard: dict[int, float], room: NDArray[np.int64], allowed: list[int]
    ) -> Iterator[Path]:
        """The last visit has just been reached. `aboard` has the work since each pickup, by its delivery."""
        visit, self._paths_left = path[-1], self._paths_left - 1
        if self._paths_left < 0:
            raise NoModelError(f"there are more than {MOST_PATHS:,} ways to share rides, and the MIP lists them all")
        if self._paths_left % DEADLINE_PERIOD == 0:
            check_deadline()
        aboard = {delivery: work for delivery, work in aboard.items() if delivery != visit}
        aboard |= {self.partner[visit]: 0} if self.boards[visit] > 0 else {}
        due = aboard.items() if self._is_metric else ()
        if not all(self._is_in_time(visit, time, delivery, work) for delivery, work in due):
            return
        if (room := room - self._tables.rides.changes[visit]).min(initial=0) < 0:
            return
        if not aboard:
            yield tuple(path)
        for following in (*aboard, *allowed) if aboard else ():
            step = self.step[visit][following]
            start = max(time + step, self.opens[following])
            if start <= self.closes[following] + TOLERANCE and following not in path:
                onward = {delivery: work + step for delivery, work in aboard.items()}
                yield from self._paths([*path, following], start, onward, room, allowed)

    def _is_in_time(self, visit: int, time: float, delivery: int, work: float) -> bool:
        step = self.step[visit][delivery]
        return max(time + step - self.closes[delivery], work + step - self.longest[delivery]) <= TOLERANCE

    def rides_in(self, path: Path) -> list[tuple[int, int]]:
        return [(at, path.index(self.partner[visit])) for at, visit in enumerate(path) if self.boards[visit] > 0]

    def timed(self, kind: int, path: Path) -> Fragment | None:
        work = [0, *accumulate(self.step[one][other] for one, other in pairwise(path))]
        windows = [(self.opens[stop] - done, self.closes[stop] - done) for stop, done in zip(path, work, strict=True)]
        spans = [(one, end, self.longest[path[one]] - work[end] + work[one]) for one, end in self.rides_in(path)]
        if any(slack < -TOLERANCE for *_, slack in spans) or self._tables.barred[kind, list(path)].any():
            return None
        if (early := least_times([[window] for window in windows], spans)) is None:
            return None
        closes = [max(time, last) for time, (_, last) in zip(early, windows, strict=True)]
        return Fragment(kind, path, work, early, greatest_times(closes, spans))
