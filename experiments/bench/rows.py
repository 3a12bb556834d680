"""The results of a benchmark, and their table `equiroute-bench/1`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from equiroute.engine.ordering import Names
from equiroute.experiments.tables import build_table, label

TIE = 0.005  # references have two decimals
COLUMNS = {
    **{"instance": str, "solver": str, "ordering": str, "feasible": bool, "level": int},
    **dict.fromkeys(("value", "reference", "iterations_per_core_second", "memory_mb", "overhead_seconds"), float),
    **{"gap_percent": float, "total_memory_mb": float, "set": str, "seed": int, "seconds": float, "trial": str},
}


@dataclass(frozen=True)
class Row:
    """One ordering of one trial. Speed, memory and time are the whole trial's."""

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
    trial: str = ""  # its key

    def gap_percent(self, level: int = 0) -> float:
        """A plan that is not valid counts as infinitely far off."""
        value, reference = self.values[level], self.reference[level]
        if not self.feasible or (reference == 0 and value > TIE):
            return math.inf
        return 100 * (value / reference - 1) if reference else 0


def bench_table(rows: Sequence[Row]) -> pa.Table:
    """A row for each level of each ordering."""
    records = (
        vars(row)
        | {"ordering": label(row.ordering), "level": level + 1, "gap_percent": row.gap_percent(level)}
        | {"value": row.values[level], "reference": row.reference[level]}
        for row in rows
        for level in range(len(row.ordering))
    )
    return build_table("equiroute-bench/1", COLUMNS, records)


def stored_rows(path: Path) -> list[Row] | None:
    """None for a table that cannot be continued: a damaged one, or one that does not name its trials."""
    try:
        records = pq.ParquetFile(path).read().select(list(COLUMNS)).to_pylist()
    except (OSError, KeyError, pa.ArrowException):
        return None
    levels = defaultdict(list)
    for record in sorted(records, key=lambda record: record["level"]):
        levels[record["trial"], record["ordering"]].append(record)
    rows = []
    for own in levels.values():
        shared = {name: value for name, value in own[0].items() if name not in ("level", "value", "gap_percent")}
        values, reference = (tuple(record[name] for record in own) for name in ("value", "reference"))
        shared.update(ordering=tuple(shared["ordering"].split("-")), values=values, reference=reference)
        rows.append(Row(**shared))
    return rows
