"""Every new best solution of a run, put together from what the workers have noted and the manager has received."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from equiroute.engine.search.cooperation.history import Sample, level_values
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Ordering, least_key, measure_of
from equiroute.engine.search.protocols import DRIVER, SOURCES, Solution
from equiroute.experiments.rows import Row
from equiroute.experiments.storage.tables import build_table, label
from equiroute.manager.manager import Improvement, ReportedBests

# The columns of the array of one ordering. From UNSERVED on come the levels of its key, in the user's units.
SECONDS, ITERATIONS, WORKER, WORKER_ITERATION, SOURCE, UNSERVED = range(6)
UNKNOWN = -1
NUMBER = np.dtype("<f8")

Bests = NDArray[np.float64]


class History:
    """A large run has tens of thousands of new bests, so they stay in arrays until the end.

    Workers report at different times, and each knows only some of the others' solutions. So all that they report is
    kept, and a solution counts if no better one was found before it.
    """

    def __init__(self, objectives: Objectives, orderings: Sequence[Ordering], by_iterations: bool) -> None:
        self._objectives, self._orderings = objectives, list(orderings)
        self._clock = ITERATIONS if by_iterations else SECONDS  # the order of a repeatable run must repeat too
        self._parts = {ordering: [np.zeros((0, UNSERVED + 1 + len(ordering)))] for ordering in orderings}
        self._latest = {ordering: parts[0] for ordering, parts in self._parts.items()}  # the last that `add` returned
        self.earlier: list[Row] = []  # from a checkpoint that holds rows

    def add(self, improvements: Iterable[Improvement], reported: Iterable[ReportedBests]) -> dict[Ordering, Bests]:
        """Returns those that beat all that has been added before."""
        arrived: dict[Ordering, list[Bests]] = {}
        for ordering, worker, iterations, bests in () if self._objectives.tolerances else reported:
            facts = bests.seconds, iterations, worker, bests.iterations, SOURCES.index(bests.source)
            arrived.setdefault(ordering, []).append(self._bests(ordering, facts, bests.values))
        for seconds, count, ordering, solution in improvements:
            source = UNKNOWN if solution.origin == DRIVER else SOURCES.index(solution.source)
            values = np.array([level_values(solution, ordering)])
            row = self._bests(ordering, (seconds, count, solution.origin, UNKNOWN, source), values)
            arrived.setdefault(ordering, []).append(row)
        news = {}
        for ordering, parts in arrived.items():
            self._parts[ordering].append(bests_found := self._improving(ordering, np.concatenate(parts)))
            latest = self._latest[ordering]
            news[ordering] = self._improving(ordering, np.concatenate([latest, bests_found]), False)[len(latest) :]
            self._latest[ordering] = news[ordering][-1:] if len(news[ordering]) else latest
        return news

    @property
    def is_empty(self) -> bool:
        return not self.earlier and not any(map(len, self._latest.values()))

    def figures(self, ordering: Ordering, best: NDArray[np.float64]) -> dict[str, float]:
        """`unserved`, the objectives and the limited measures of one row."""
        values = dict(zip(ordering[::-1], best[:UNSERVED:-1].tolist(), strict=True))
        limited = {measure_of(level): value for level, value in values.items() if level in self._objectives.limits}
        named = {name: values.get(name, limited.get(name, 0.0)) for name in self._objectives.measures}
        return {"unserved": int(best[UNSERVED]), **named}

    def packed(self) -> bytes:
        """For a checkpoint: for each ordering, the shape of its array and then the array."""
        arrays = map(self._merged, self._orderings)
        return b"".join(np.append(bests.shape, bests).astype(NUMBER).tobytes() for bests in arrays)

    def restore(self, packed: bytes, earlier: Iterable[Mapping[str, Any]]) -> None:
        self.earlier, numbers = self._table(earlier).to_pylist(), np.frombuffer(packed, NUMBER)
        for ordering in self._orderings if packed else ():
            num_rows, num_columns = map(int, numbers[:2])
            bests, numbers = np.split(numbers[2:], [num_rows * num_columns])
            self._parts[ordering].append(bests.reshape(num_rows, num_columns))
            self._latest[ordering] = self._merged(ordering)[-1:]

    def table(self, final: Mapping[Ordering, Solution]) -> pa.Table:
        """A solution that was noted, but lost before it could be handed over, is left out."""
        rows = [row for ordering in self._orderings for row in self._rows(ordering, final[ordering])]
        rows.sort(key=lambda row: row["iterations" if self._clock == ITERATIONS else "seconds"])
        seconds = iterations = 0
        for row in rows:  # one of the two is the order, and the other may be a moment off
            row["seconds"] = seconds = max(seconds, row["seconds"])
            row["iterations"] = iterations = max(iterations, row["iterations"])
        return self._table([*self.earlier, *rows])

    def _rows(self, ordering: Ordering, final: Solution) -> Iterator[Row]:
        bests, names, name = self._merged(ordering), self._objectives.names, label(ordering)
        last = self._bests(ordering, (0, 0, 0, 0, 0), np.array([level_values(final, ordering)]))
        ranks = self._ranks(ordering, np.concatenate([bests, last]))
        bests = bests if self._objectives.tolerances else bests[ranks[:-1] >= ranks[-1]]
        values = bests[:, [UNSERVED + 1 + ordering.index(each) for each in names]].tolist()
        counts = bests[:, ITERATIONS : UNSERVED + 1].astype(np.int64).tolist()
        for seconds, count, objectives in zip(bests[:, SECONDS].tolist(), counts, values, strict=True):
            iterations, worker, worker_iteration, source, unserved = count
            yield dict(zip(names, objectives, strict=True)) | {
                "seconds": seconds,
                "iterations": iterations,
                "ordering": name,
                "worker": None if worker == DRIVER else worker,
                "unserved": unserved,
                "source": None if source == UNKNOWN else SOURCES[source],
                "worker_iteration": None if worker_iteration == UNKNOWN else worker_iteration,
            }

    def _table(self, rows: Iterable[Mapping[str, Any]]) -> pa.Table:
        columns = {"seconds": float, "iterations": int, "ordering": str, "worker": int, "unserved": int}
        added = {"source": str, "worker_iteration": int}  # which older checkpoints lack
        columns |= dict.fromkeys(self._objectives.names, float) | added
        return build_table("equiroute-history/1", columns, ({**dict.fromkeys(added), **row} for row in rows))

    def _bests(self, ordering: Ordering, facts: Sequence[Any], values: NDArray[np.int64]) -> Bests:
        columns = (np.broadcast_to(fact, len(values)) for fact in facts)
        return np.column_stack([*columns, self._in_user_units(ordering, values)])

    def _in_user_units(self, ordering: Ordering, values: NDArray[np.int64]) -> Bests:
        measures, objectives = list(map(measure_of, ordering)), self._objectives
        units, zeros = ([table.get(name, 0) for name in measures] for table in (objectives.units, objectives.zeros))
        return np.round(values / np.array([1, *units]) + [0, *zeros], 6)

    def _merged(self, ordering: Ordering) -> Bests:
        self._parts[ordering] = [self._improving(ordering, np.concatenate(self._parts[ordering]))]
        return self._parts[ordering][0]

    def _improving(self, ordering: Ordering, bests: Bests, sorts: bool = True) -> Bests:
        """Under a tolerance, the run's choice can move either way, and each move counts."""
        if self._objectives.tolerances or not len(bests):
            return bests
        bests = bests[np.argsort(bests[:, self._clock], kind="stable")] if sorts else bests
        ranks = self._ranks(ordering, bests)
        return bests[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]

    def _ranks(self, ordering: Ordering, bests: Bests) -> NDArray[np.int64]:
        """Of their keys, in lexicographic order. Equal keys have the same rank."""
        keys = np.maximum(bests[:, UNSERVED:], self._in_user_units(ordering, np.array([least_key(ordering)])))
        order, ranks = np.lexsort(keys.T[::-1]), np.zeros(len(keys), np.int64)
        ranks[order[1:]] = np.diff(keys[order], axis=0).any(axis=1).cumsum()
        return ranks


def trace_table(objectives: Objectives, samples: Sequence[Sample]) -> pa.Table:
    columns = {"worker": int, "seconds": float, "iteration": int, "ordering": str, "level": int}
    columns |= {"score": float, "temperature": float, "unserved": int} | dict.fromkeys(objectives.names, float)
    columns |= {name: float for sample in samples for name in sample.weights}
    rows = (
        dict.fromkeys(columns)
        | sample._asdict()
        | {"ordering": label(sample.ordering)}
        | sample.values
        | sample.weights
        for sample in sorted({sample[:3:2]: sample for sample in samples}.values(), key=lambda sample: sample[:3:2])
    )
    return build_table("equiroute-trace/1", columns, rows)
