"""The figures of a benchmark, from its rows."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

import pyarrow as pa

from equiroute.experiments.bench.trials import Row
from equiroute.experiments.tables import build_table, label

TIE = 0.005  # references have two decimals


def group_of(instance: str) -> str:
    return instance.split("-")[0]


def compare(values: Sequence[float], others: Sequence[float]) -> int:
    """-1 if `values` is lexicographically better, 1 if worse, else 0."""
    for value, other in zip(values, others, strict=True):
        if abs(value - other) > TIE:
            return -1 if value < other else 1
    return 0


def gap_percent(row: Row) -> float:
    """Of the first objective. A plan that is not valid counts as infinitely far off."""
    value, reference = row.values[0], row.reference[0]
    if not row.feasible or (reference == 0 and value > TIE):
        return math.inf
    return 100 * (value / reference - 1) if reference else 0


def summary(rows: Sequence[Row]) -> list[dict[str, str]]:
    """A line for each group of instances and solver."""
    groups = defaultdict(list)
    for row in rows:
        groups[group_of(row.instance), row.solver].append(row)
    lines = []
    for (group, solver), own in groups.items():
        matched = sum(row.feasible and compare(row.values, row.reference) <= 0 for row in own)
        line = {"set": group, "solver": solver, "matched or beaten": f"{matched}/{len(own)}"}
        for first in dict.fromkeys(row.ordering[0] for row in own):
            line[f"gap {first}"] = f"{fmean(gap_percent(row) for row in own if row.ordering[0] == first):+.2f}%"
        line["iterations/s/core"] = f"{fmean(row.iterations_per_core_second for row in own):,.0f}"
        line["peak MB"] = f"{max(row.memory_mb for row in own):.0f}"
        overheads = [row.overhead_seconds for row in own if row.overhead_seconds is not None]
        line["worst extra s"] = f"{max(overheads):.1f}" if overheads else "-"
        lines.append(line)
    return lines


def duels(rows: Sequence[Row], ours: str) -> list[dict[str, str]]:
    """How often our whole vector is better than each rival's on the same row."""
    our_row = {(row.instance, row.ordering): row for row in rows if row.solver == ours}
    tallies: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    for row in rows:
        if row.solver != ours:
            own = our_row[row.instance, row.ordering]
            outcome = compare((not own.feasible, *own.values), (not row.feasible, *row.values))
            tallies[group_of(row.instance), row.solver][outcome] += 1
    return [
        {"set": group, "against": rival, "better": str(tally[-1]), "equal": str(tally[0]), "worse": str(tally[1])}
        for (group, rival), tally in tallies.items()
    ]


def bench_table(rows: Sequence[Row]) -> pa.Table:
    """A row for each level of each ordering."""
    columns = {"instance": str, "solver": str, "ordering": str, "feasible": bool, "level": int}
    figures = ("value", "reference", "iterations_per_core_second", "memory_mb", "overhead_seconds")
    records = (
        vars(row) | {"ordering": label(row.ordering), "level": level, "value": value, "reference": reference}
        for row in rows
        for level, (value, reference) in enumerate(zip(row.values, row.reference, strict=True), 1)
    )
    return build_table("equiroute-bench/1", columns | dict.fromkeys(figures, float), records)
