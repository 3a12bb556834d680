"""The report's sections on the search: bounds, convergence, cooperation and operators."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from equiroute.experiments.reporting.pages.page import Figure, Section, figure, number, plain, unit_of
from equiroute.experiments.rows import Row, rows_by

STEPS = {"mode": "lines", "line": {"shape": "hv"}}
MOST_ORDERINGS = 24
MOST_POINTS = 1_000  # of one curve
WORKER_COUNTS = {"rounds": "rounds", "adopted": "plans adopted", "mip_calls": "MIP solves", "mip_gains": "MIP gains"}
WORKER_COUNTS |= {"paths": "paths"}
SETTLED_FROM = 0.05  # share of the time that the axis ignores, since the first plans would flatten the curve


def operator_totals(operators: pa.Table) -> dict[tuple[str, str], Counter[str]]:
    """By role and name, over all workers and variants."""
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for row in operators.to_pylist():
        counts = {name: row[name] for name in ("calls", "accepted", "improved", "new_best", "seconds")}
        totals[row["role"], row["operator"].split(":")[0]].update(counts)
    return totals


def sections(tables: Mapping[str, pa.Table]) -> Iterator[Section]:
    if "bounds" in tables:
        yield bounds_section(tables["bounds"])
    if "history" in tables:
        figures = [*_front_growth(tables.get("indicators")), *_convergence(tables["history"].to_pylist())]
        yield Section(
            "Convergence", "The best plan so far of each ordering. Zoom out for the first plans.", figures=figures
        )
    if "workers" in tables:
        figures = [*_spread(tables.get("population")), *_sources(tables.get("history"))]
        yield replace(_cooperation(tables["workers"].to_pylist()), figures=figures)
    if "operators" in tables and len(tables["operators"]):
        yield _operators(operator_totals(tables["operators"]))


def bounds_section(bounds: pa.Table) -> Section:
    def gap(row: Row) -> str:
        if row["proven"]:
            return "optimal"
        return f"{row['gap_percent']:.2f}%" if row["gap_percent"] >= 0.005 else "not proved"

    rows = [(row["measure"], number(row["value"]), number(row["bound"]), gap(row)) for row in bounds.to_pylist()]
    note = "No plan that is as good on the levels above has a value under the bound."
    for row in bounds.to_pylist():
        if row.get("relaxed") and not row["proven"]:
            note += f" The bound on {row['measure']} is weaker for leaving out {row['relaxed']}."
    return Section("Bounds", note, ("level", "value", "bound", "gap"), rows)


def _thinned(rows: list[Row]) -> list[Row]:
    """With the first and the last."""
    return [*rows[: -1 : len(rows) // MOST_POINTS + 1], rows[-1]]


def _front_growth(indicators: pa.Table | None) -> Iterator[Figure]:
    if indicators is not None and len(indicators) > 1:
        columns = indicators.to_pydict()
        trace = {"x": columns["seconds"], "y": columns["hypervolume"], "mode": "lines"}
        yield figure([trace], "seconds", title="hypervolume of the front")


def _convergence(history: list[Row]) -> Iterator[Figure]:
    by_ordering = rows_by(history, "ordering")
    end = max((row["seconds"] for row in history), default=0)
    for name in next(iter(by_ordering), "").split("-") if history else ():
        traces, settled = list[dict[str, Any]](), list[float]()
        for ordering, rows in list(by_ordering.items())[:MOST_ORDERINGS]:
            if len(by_ordering) == 1 or ordering.split("-")[0] == name:
                rows = _thinned(rows)
                seconds, values = [row["seconds"] for row in rows], [row[name] for row in rows]
                traces.append({"x": [*seconds, end], "y": [*values, values[-1]], "name": plain(ordering), **STEPS})
                early = sum(then <= SETTLED_FROM * end for then in seconds) - 1
                settled += values[max(early, min(1, len(values) - 1)) :]  # the first plan is far off
        if traces:
            margin = 0.1 * (max(settled) - min(settled)) or 0.01 * abs(max(settled)) or 1
            axis = {"range": [min(settled) - margin, max(settled) + margin]}
            yield figure(traces, "seconds", unit_of(name), plain(name), yaxis=axis, legend={"x": 1, "xanchor": "right"})


def _spread(population: pa.Table | None) -> Iterator[Figure]:
    if population is not None:
        traces = [
            {"x": [row["seconds"] for row in rows], "y": [round(100 * row["spread"], 1) for row in rows]}
            | {"name": plain(ordering), "mode": "lines+markers", "marker": {"size": 4}}
            for ordering, rows in list(rows_by(population.to_pylist(), "ordering").items())[:MOST_ORDERINGS]
        ]
        y = "arcs that the best solution lacks, %"
        yield figure(traces, "seconds", y, "spread of the population", yaxis={"rangemode": "tozero"})


def _sources(history: pa.Table | None) -> Iterator[Figure]:
    rows = [row for row in history.to_pylist() if row.get("source")] if history is not None else []
    traces = [
        {"x": [row["seconds"] for row in drawn], "y": [plain(source)] * len(drawn), "mode": "markers"}
        | {"name": f"{plain(source)}: {len(found):,}", "text": [plain(row["ordering"]) for row in drawn]}
        for source, found in rows_by(rows, "source").items()
        for drawn in [_thinned(found)]
    ]
    if traces:
        yield figure(traces, "seconds", title="what brought each new best plan", showlegend=True)


def _cooperation(workers: list[Row]) -> Section:
    header = ("worker", "ordering", "iterations", "a second", *WORKER_COUNTS.values())
    rows = [
        (
            str(worker["worker"]),
            worker["ordering"],
            number(worker["iterations"], 0),
            number(worker["iterations"] / worker["cpu_seconds"] if worker["cpu_seconds"] else None, 0),
            *(number(worker.get(name), 0) for name in WORKER_COUNTS),
        )
        for worker in workers
    ]
    adopted, calls, gains = (sum(worker[name] for worker in workers) for name in ("adopted", "mip_calls", "mip_gains"))
    note = (
        f"Workers gained {adopted:,} plans from each other. The MIP improved a plan in {gains:,} of {calls:,} solves."
    )
    return Section("Cooperation", note, header, rows, text_columns=2)


def _operators(totals: Mapping[tuple[str, str], Counter[str]]) -> Section:
    figures = []
    for role in ("destroy", "repair"):
        by_name = {name: counts for (its_role, name), counts in totals.items() if its_role == role}
        names = sorted(by_name, key=lambda name: -by_name[name]["calls"])
        traces = []
        for column, title in (("seconds", "time"), ("improved", "improvements"), ("new_best", "new best plans")):
            total = sum(counts[column] for counts in by_name.values()) or 1
            shares = [round(100 * by_name[name][column] / total, 2) for name in names]
            traces.append({"type": "bar", "name": title, "x": list(map(plain, names)), "y": shares})
        figures.append(figure(traces, y="share, %", title=role, legend={"x": 1, "xanchor": "right"}))
    return Section("Operators", "Each operator's share of the time and of the improvements.", figures=figures)
