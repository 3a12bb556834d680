"""The figures of a benchmark, from its rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

from equiroute.experiments.bench.rows import TIE, Row

Line = dict[str, str]


def compare(values: Sequence[float], others: Sequence[float]) -> int:
    """-1 if `values` is lexicographically better, 1 if worse, else 0."""
    for value, other in zip(values, others, strict=True):
        if abs(value - other) > TIE:
            return -1 if value < other else 1
    return 0


def by_set_and_solver(rows: Iterable[Row]) -> dict[tuple[str, str], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.set, row.solver].append(row)
    return groups


def gaps(rows: Sequence[Row]) -> dict[str, float]:
    """Of the first objective, in percent."""
    each = [row.gap_percent() for row in rows]
    return {"mean": fmean(each), "median": median(each), "worst": max(each)}


def summary(rows: Sequence[Row]) -> list[Line]:
    """A line for each set of instances and solver."""
    lines = []
    for (group, solver), own in by_set_and_solver(rows).items():
        matched = sum(row.feasible and compare(row.values, row.reference) <= 0 for row in own)
        line = {"set": group, "solver": solver, "matched or beaten": f"{matched}/{len(own)}"}
        firsts = dict.fromkeys(row.ordering[0] for row in own)
        for first in firsts if len(firsts) > 1 else ():
            line[f"gap {first}"] = _percent(gaps([row for row in own if row.ordering[0] == first])["mean"])
        line |= {f"{name} gap": _percent(gap) for name, gap in gaps(own).items()}
        line["valid"] = f"{sum(row.feasible for row in own)}/{len(own)}"
        line["iterations/s/core"] = _figure(fmean, [row.iterations_per_core_second for row in own], ",.0f")
        line["peak MB"] = _figure(max, [row.memory_mb for row in own], ".0f")
        line["MB in all"] = _figure(max, [row.total_memory_mb for row in own], ".0f")
        line["worst extra s"] = _figure(max, [row.overhead_seconds for row in own], ".1f")
        lines.append(line)
    return lines


def instances(rows: Sequence[Row]) -> list[Line]:
    """Each solver's gap on each instance that has one ordering, as the mean over the seeds."""
    grouped: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        grouped[row.instance].append(row)
    return [
        {"set": own[0].set, "instance": name}
        | {solver: _percent(gaps(runs)["mean"]) for (_, solver), runs in by_set_and_solver(own).items()}
        for name, own in grouped.items()
        if len({row.ordering for row in own}) == 1
    ]


def duels(rows: Sequence[Row], ours: str) -> list[Line]:
    """How often our whole vector is better than each rival's on the same row."""
    our_row = {(row.instance, row.ordering, row.seed): row for row in rows if row.solver == ours}
    tallies: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    for row in rows:
        if row.solver != ours:
            own = our_row[row.instance, row.ordering, row.seed]
            outcome = compare((not own.feasible, *own.values), (not row.feasible, *row.values))
            tallies[row.set, row.solver][outcome] += 1
    return [
        {"set": group, "against": rival, "better": str(tally[-1]), "equal": str(tally[0]), "worse": str(tally[1])}
        for (group, rival), tally in tallies.items()
    ]


def _percent(gap: float) -> str:
    return f"{gap:+.2f}%"


def _figure(combine: Callable[[list[float]], float], values: list[float | None], layout: str) -> str:
    known = [value for value in values if value is not None]
    return format(combine(known), layout) if known else "-"
