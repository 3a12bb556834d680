"""The results of a benchmark, and their table `equiroute-bench/1`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from equiroute.engine.search.ordering import Names
from equiroute.experiments.storage.tables import build_table, label

TIE = 0.005 + 1e-9  # for a reference that is rounded to two decimals
FINE_TIE = 0.001 + 1e-9  # for one with more, whose last digit depends on how its solver rounded the legs
NO_PLAN = math.inf  # the reference of an instance that has no valid plan
LATER_COLUMNS = ("cpu_seconds", "bound_gap_percent", "search_seconds")  # that release 0.1 lacks
COLUMNS = {
    **{"instance": str, "solver": str, "ordering": str, "feasible": bool, "level": int},
    **dict.fromkeys(("value", "reference", "iterations_per_core_second", "memory_mb", "overhead_seconds"), float),
    **{"gap_percent": float, "total_memory_mb": float, "set": str, "seed": int, "seconds": float, "trial": str},
    **dict.fromkeys(LATER_COLUMNS, float),
}


@dataclass(frozen=True)
class Row:
    """The result for one ordering of one trial. Speed, memory and time are those of the whole trial."""

    instance: str
    set: str
    solver: str
    ordering: Names
    feasible: bool
    values: tuple[float, ...]
    reference: tuple[float, ...]
    seed: int = 1
    seconds: float | None = None
    iterations_per_core_second: float | None = None
    memory_mb: float | None = None  # of the largest worker
    total_memory_mb: float | None = None
    overhead_seconds: float | None = None  # wall time beyond a time budget
    cpu_seconds: float | None = None  # of all its processes, with their start-up
    bound_gap_percent: float | None = None  # between the first objective and its proved bound
    search_seconds: float | None = None  # of a run with bounds, which ends once all is proved
    trial: str = ""  # `Trial.key`
    tie: float = TIE  # this and `is_proven` are not stored, but come from bks.csv on each run
    is_proven: bool = False

    @property
    def has_no_plan(self) -> bool:
        """Whether the instance is listed as infeasible. The row then has no gap, and matches if its plan is invalid."""
        return NO_PLAN in self.reference

    def gap_percent(self, level: int = 0) -> float:
        """An invalid plan has an infinite gap."""
        value, reference = self.values[level], self.reference[level]
        if self.has_no_plan:
            return math.nan
        if not self.feasible or (reference == 0 and value > self.tie):
            return math.inf
        if reference == 0 or abs(value - reference) <= self.tie:
            return 0
        return 100 * (value / reference - 1 if reference > 0 else 1 - value / reference)


def bench_table(rows: Sequence[Row]) -> pa.Table:
    """A row for each level of each ordering."""
    records = (
        vars(row)
        | {"ordering": label(row.ordering), "level": level + 1}
        | {"gap_percent": None if row.has_no_plan else row.gap_percent(level)}
        | {"value": row.values[level], "reference": row.reference[level]}
        for row in rows
        for level in range(len(row.ordering))
    )
    return build_table("equiroute-bench/1", COLUMNS, records)


def stored_rows(path: Path) -> list[Row] | None:
    """None if the table cannot be continued, because it is damaged or too old to have the keys of its trials."""
    try:
        table = pq.ParquetFile(path).read()
        names = [name for name in COLUMNS if name not in LATER_COLUMNS or name in table.column_names]
        records = table.select(names).to_pylist()
    except (OSError, KeyError, pa.ArrowException):
        return None
    levels = defaultdict(list)
    for record in sorted(records, key=lambda record: record["level"]):
        levels[record["trial"], record["ordering"]].append(record)
    rows = []
    for by_level in levels.values():
        shared = {name: value for name, value in by_level[0].items() if name not in ("level", "value", "gap_percent")}
        values, reference = (tuple(record[name] for record in by_level) for name in ("value", "reference"))
        shared.update(ordering=tuple(shared["ordering"].split("-")), values=values, reference=reference)
        rows.append(Row(**shared))
    return rows
