"""The jobs of a sweep against each other: the table `equiroute-sweep/1`, and its summary and page."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import pyarrow as pa

from equiroute.experiments.reporting.indicators import Points, indicators
from equiroute.experiments.reporting.pages.page import Figure, Section, figure, number, page, plain
from equiroute.experiments.reporting.tracking import Tracker, metric_name
from equiroute.experiments.run.front import points_of
from equiroute.experiments.storage.tables import build_table, label, write_table
from equiroute.experiments.sweeps.launcher import Outcome
from equiroute.problems.files import write_whole
from equiroute.problems.model.measures import EVERY_MEASURE

Row = dict[str, Any]

COLUMNS = {"job": int, "instance": str, "settings": str, "seed": int, "objectives": str, "feasible": bool, "error": str}
FIGURES = {"best": bool, "gap_percent": float, "search_seconds": float, "iterations": int}
INDICATORS = {"points": int, "hypervolume": float, "epsilon": float, "r3": float}
MOST_FIGURES = 24


class Comparison:
    """Jobs are rivals if they share their instance and objectives."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._outcomes = sorted(outcomes, key=lambda outcome: outcome.variant.number)
        self._is_of_fronts = any(outcome.variant.job.is_front for outcome in outcomes)
        self._rows = [_row(outcome) for outcome in self._outcomes]
        self._rivals = _grouped((row for row in self._rows if row["feasible"]), "instance", "objectives")
        for rivals in self._rivals.values():
            (_rank_fronts if self._is_of_fronts else _rank_plans)(rivals)
        self._scores = list(INDICATORS) if self._is_of_fronts else ["gap_percent"]

    def table(self) -> pa.Table:
        known = dict.fromkeys(name for row in self._rows for name in row)
        others = (name for own in self._outcomes if own.result for name in own.result.plan.measures)
        measures = dict.fromkeys((*(name for name in EVERY_MEASURE if name in known), *others), float)
        columns = COLUMNS | FIGURES | (INDICATORS if self._is_of_fronts else {}) | measures
        return build_table("equiroute-sweep/1", columns, (dict.fromkeys(columns) | row for row in self._rows))

    def summary(self) -> Section:
        rows = [
            (
                settings or "all",
                *(number(own.get(name), 0 if name in ("runs", "valid", "best") else 4) for name in self._columns()),
            )
            for settings, own in self._means().items()
        ]
        judged = "the front of all their points" if self._is_of_fronts else "their least first objective"
        note = (
            f"Means over instances and seeds. Jobs with the same instance and objectives are measured against {judged}."
        )
        return Section("Settings", note, ("settings", *self._columns()), rows)

    def publish(self, folder: Path, tracker: Tracker, status: str) -> None:
        table, report = self.table(), page("Sweep", f"{len(self._rows)} jobs", list(self._sections()))
        tracker.log((f"sweep/{metric_name(name or 'all')}", own, 0) for name, own in self._means().items())
        with tempfile.TemporaryDirectory() as artifacts:
            for place in (folder, Path(artifacts)):
                write_table(table, place / "sweep.parquet")
                write_whole(place / "report.html", report)
            tracker.finish(status, Path(artifacts))

    def _columns(self) -> list[str]:
        return ["runs", "valid", "best", *self._scores]

    def _means(self) -> dict[str, dict[str, float]]:
        means = {}
        for (settings,), rows in _grouped(self._rows, "settings").items():
            counts = {"runs": len(rows), "valid": sum(row["feasible"] for row in rows)}
            scores = {name: [row[name] for row in rows if row.get(name) is not None] for name in self._scores}
            means[settings] = (
                counts | {"best": sum(row["best"] for row in rows)} | {n: fmean(v) for n, v in scores.items() if v}
            )
        return means

    def _sections(self) -> Iterator[Section]:
        yield self.summary()
        figures = [self._figure(rivals) for rivals in list(self._rivals.values())[:MOST_FIGURES]]
        yield Section("Fronts" if self._is_of_fronts else "First objective", figures=figures)
        named = dict.fromkeys(name for row in self._rows for name in row["objectives"].split("-"))
        shown = [*(self._scores if self._is_of_fronts else ()), *named]
        rows = [
            (
                *(str(row[name]) for name in ("job", "instance", "settings", "seed")),
                row["error"] or ("valid" if row["feasible"] else "not valid"),
                *(number(row.get(name), {"points": 0}.get(name, 2 if name in named else 4)) for name in shown),
            )
            for row in self._rows
        ]
        yield Section("Jobs", "", ("job", "instance", "settings", "seed", "plan", *shown), rows, text_columns=5)

    def _figure(self, rivals: list[Row]) -> Figure:
        names, traces = rivals[0]["objectives"].split("-"), []
        for (settings,), rows in _grouped(rivals, "settings").items():
            trace: dict[str, Any] = {"name": plain(settings or "all")}
            if self._is_of_fronts:
                across, up = ([point[axis] for row in rows for point in row["front"].tolist()] for axis in (0, 1))
                traces.append(trace | {"x": across, "y": up, "mode": "markers", "marker": {"size": 5}})
            else:
                traces.append(trace | {"type": "box", "y": [row[names[0]] for row in rows], "boxpoints": "all"})
        axes = names[:2] if self._is_of_fronts else ("", names[0])
        return figure(
            traces,
            axes[0],
            axes[1],
            plain(rivals[0]["instance"]),
            showlegend=self._is_of_fronts,
            legend={"x": 1, "xanchor": "right"},
        )


def _row(outcome: Outcome) -> Row:
    variant, result = outcome.variant, outcome.result
    job, settings = variant.job, " ".join(line for line in variant.swept if not line.startswith("seed="))
    row: Row = {"job": variant.number, "instance": variant.instance, "settings": settings, "seed": job.settings.seed}
    row |= {"objectives": label(job.orderings[0]), "feasible": False, "best": False, "error": outcome.error}
    if result is not None:
        row |= {**result.plan.measures, "feasible": result.feasible, "search_seconds": result.search_seconds}
        row["iterations"] = sum(result.workers["iterations"].to_pylist())
        row["front"] = points_of(result.front.plans if result.front else (), job.orderings[0])
    return row


def _grouped(rows: Iterable[Row], *names: str) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return groups


def _rank_plans(rivals: list[Row]) -> None:
    keys = [tuple(row[name] for name in row["objectives"].split("-")) for row in rivals]
    least = min(keys)
    for row, key in zip(rivals, keys, strict=True):
        gap = 100 * (key[0] - least[0]) / abs(least[0]) if least[0] else None if key[0] else 0
        row |= {"best": key == least, "gap_percent": gap}


def _rank_fronts(rivals: list[Row]) -> None:
    fronts: list[Points] = [row["front"] for row in rivals]
    for row in rivals:
        row |= indicators(row["front"], fronts)
    for row in rivals:
        row["best"] = row["hypervolume"] == max(other["hypervolume"] for other in rivals)
