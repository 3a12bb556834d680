"""The summary tables of a benchmark."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

from equiroute.experiments.bench.rows import Row
from equiroute.experiments.rows import grouped

Line = dict[str, str]


def compare(values: Sequence[float], others: Sequence[float], tie: float) -> int:
    """-1 if `values` is lexicographically better, 1 if worse, else 0."""
    for value, other in zip(values, others, strict=True):
        if abs(value - other) > tie:
            return -1 if value < other else 1
    return 0


def by_set_and_solver(rows: Iterable[Row]) -> dict[tuple[str, str], list[Row]]:
    return grouped(rows, lambda row: (row.set, row.solver))


def gaps(rows: Sequence[Row]) -> dict[str, float]:
    """The mean, median and worst gap of the first objective, in percent. Empty if no row has a gap."""
    each = [row.gap_percent() for row in rows if not row.has_no_plan]
    return {"mean": fmean(each), "median": median(each), "worst": max(each)} if each else {}


def mean_gap(rows: Sequence[Row]) -> str:
    """The mean gap as text."""
    if found := gaps(rows):
        return _percent(found["mean"])
    return "a plan, though listed infeasible" if any(row.feasible for row in rows) else "infeasible, as listed"


def _is_matched(row: Row) -> bool:
    return not row.feasible if row.has_no_plan else row.feasible and compare(row.values, row.reference, row.tie) <= 0


def summary(rows: Sequence[Row]) -> list[Line]:
    """A line for each set of instances and solver."""
    lines = []
    for (group, solver), group_rows in by_set_and_solver(rows).items():
        line = {"set": group, "solver": solver, "matched or beaten": _share([_is_matched(row) for row in group_rows])}
        firsts = dict.fromkeys(row.ordering[0] for row in group_rows)
        for first in firsts if len(firsts) > 1 else ():
            line[f"gap {first}"] = mean_gap([row for row in group_rows if row.ordering[0] == first])
        line |= {f"{name} gap": _percent(gap) for name, gap in gaps(group_rows).items()}
        if proven := [row for row in group_rows if row.is_proven]:
            line["proven matched"] = _share([_is_matched(row) for row in proven])
        if bounded := [row for row in group_rows if row.bound_gap_percent is not None and row.feasible]:
            line["proved"] = _share([row.bound_gap_percent == 0 for row in bounded])
            line["worst gap to bound"] = _figure(max, [row.bound_gap_percent for row in bounded], ".2f") + "%"
        line["valid"] = _share([row.feasible for row in group_rows if not row.has_no_plan])
        line["iterations/s/core"] = _figure(fmean, [row.iterations_per_core_second for row in group_rows], ",.0f")
        line["peak MB"] = _figure(max, [row.memory_mb for row in group_rows], ".0f")
        line["MB in all"] = _figure(max, [row.total_memory_mb for row in group_rows], ".0f")
        line["worst extra s"] = _figure(max, [row.overhead_seconds for row in group_rows], ".1f")
        lines.append(line)
    return lines


def instances(rows: Sequence[Row]) -> list[Line]:
    """Each solver's gap on each instance that has one ordering, as the mean over the seeds."""
    return [
        {"set": instance_rows[0].set, "instance": name}
        | {solver: mean_gap(runs) for (_, solver), runs in by_set_and_solver(instance_rows).items()}
        for name, instance_rows in grouped(rows, lambda row: row.instance).items()
        if len({row.ordering for row in instance_rows}) == 1
    ]


def head_to_head(rows: Sequence[Row], ours: str) -> list[Line]:
    """How often our objective vector is better than, equal to or worse than each rival's."""
    our_row = {(row.instance, row.ordering, row.seed): row for row in rows if row.solver == ours}
    outcomes: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    for row in rows:
        if row.solver != ours:
            our = our_row[row.instance, row.ordering, row.seed]
            ranks = [(not each.feasible, *each.values) for each in (our, row)]
            are_both_infeasible = row.has_no_plan and not (our.feasible or row.feasible)
            outcome = 0 if are_both_infeasible else compare(ranks[0], ranks[1], row.tie)
            outcomes[row.set, row.solver][outcome] += 1
    return [
        {"set": group, "against": rival, "better": str(counts[-1]), "equal": str(counts[0]), "worse": str(counts[1])}
        for (group, rival), counts in outcomes.items()
    ]


def _share(flags: Sequence[bool]) -> str:
    return f"{sum(flags)}/{len(flags)}"


def _percent(gap: float) -> str:
    return f"{gap:+.2f}%"


def _figure(combine: Callable[[list[float]], float], values: list[float | None], layout: str) -> str:
    known = [value for value in values if value is not None]
    return format(combine(known), layout) if known else "-"
