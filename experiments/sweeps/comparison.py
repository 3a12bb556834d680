"""Comparing the jobs of a sweep: the table `equiroute-sweep/1`, its summary and its page."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
import pyarrow as pa

from equiroute.experiments.reporting.indicators import Points, indicators
from equiroute.experiments.reporting.pages.page import Figure, Section, box_plot, figure, number, page, plain
from equiroute.experiments.reporting.tracking import Tracker, metric_name
from equiroute.experiments.rows import Row, grouped, percent_change, rows_by
from equiroute.experiments.run.front import points_of
from equiroute.experiments.storage.tables import build_table, label, write_table
from equiroute.experiments.sweeps.launcher import Outcome
from equiroute.problems.files import write_whole
from equiroute.problems.model.measures import EVERY_MEASURE

COLUMNS = {"job": int, "instance": str, "settings": str, "seed": int, "objectives": str, "feasible": bool, "error": str}
FIGURES = {"best": bool, "gap_percent": float, "search_seconds": float, "iterations": int}
INDICATORS = {"points": int, "hypervolume": float, "epsilon": float, "r3": float}
MOST_FIGURES = 24


class Comparison:
    """Jobs are compared with each other if they have the same instance and objectives."""

    def __init__(self, rows: Sequence[Row], inert: Mapping[str, str]) -> None:
        """`inert` has the swept keys that can affect no job, each with the reason."""
        self._rows, self._inert = sorted(rows, key=lambda row: row["job"]), inert
        self._is_of_fronts = any(row["is_front"] for row in rows)
        valid = (row for row in self._rows if row["feasible"])
        self._rivals = grouped(valid, lambda row: (row["instance"], row["objectives"]))
        for rivals in self._rivals.values():
            (_rank_fronts if self._is_of_fronts else _rank_plans)(rivals)
        self._scores = list(INDICATORS) if self._is_of_fronts else ["gap_percent"]

    def table(self) -> pa.Table:
        known = dict.fromkeys(name for row in self._rows for name in row)
        others = (name for row in self._rows for name in row["measures"])
        measures = dict.fromkeys((*(name for name in EVERY_MEASURE if name in known), *others), float)
        columns = COLUMNS | FIGURES | (INDICATORS if self._is_of_fronts else {}) | measures | {"folder": str}
        return build_table("equiroute-sweep/1", columns, (dict.fromkeys(columns) | row for row in self._rows))

    def summary(self) -> Section:
        decimals = dict.fromkeys(("runs", "valid", "best"), 0) | dict.fromkeys(self._scores, 4)
        rows = [
            (settings or "all", *(number(means.get(name), digits) for name, digits in decimals.items()))
            for settings, means in self._means().items()
        ]
        judged = "the front of all their points" if self._is_of_fronts else "their least first objective"
        note = (
            f"Means over instances and seeds. Jobs with the same instance and objectives are measured against {judged}."
        )
        for key, reason in self._inert.items():
            note += f" The setting {key} has no effect, since {reason}: its differences are chance."
        return Section("Settings", note, ("settings", *decimals), rows)

    def publish(self, folder: Path, tracker: Tracker, status: str) -> None:
        table, report = self.table(), page("Sweep", f"{len(self._rows)} jobs", list(self._sections()))
        tracker.log((f"sweep/{metric_name(name or 'all')}", means, 0) for name, means in self._means().items())
        for row in (row for row in self._rows if row["run"]):
            tracker.annotate(row["run"], {name: row[name] for name in self._scores if row.get(name) is not None})

        def write(place: Path) -> None:
            write_table(table, place / "sweep.parquet")
            write_whole(place / "report.html", report)

        write(folder)
        tracker.finish(status, write)

    def _means(self) -> dict[str, dict[str, float]]:
        means = {}
        for settings, rows in rows_by(self._rows, "settings").items():
            valid, best = (sum(row[name] for row in rows) for name in ("feasible", "best"))
            scores = {name: [row[name] for row in rows if row.get(name) is not None] for name in self._scores}
            averages = {name: fmean(values) for name, values in scores.items() if values}
            means[settings] = {"runs": len(rows), "valid": valid, "best": best, **averages}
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
        names, title = rivals[0]["objectives"].split("-"), plain(rivals[0]["instance"])
        groups = {settings or "all": rows for settings, rows in rows_by(rivals, "settings").items()}
        if not self._is_of_fronts:
            points = {name: [(f"seed {row['seed']}", row[names[0]]) for row in rows] for name, rows in groups.items()}
            return box_plot(points, names[0], title)
        traces = []
        for name, rows in groups.items():
            x, y = ([point[axis] for row in rows for point in row["front"]] for axis in (0, 1))
            traces.append({"name": plain(name), "x": x, "y": y, "mode": "markers", "marker": {"size": 5}})
        return figure(traces, names[0], names[1], title, showlegend=True, legend={"x": 1, "xanchor": "right"})


def job_row(outcome: Outcome, parent: Tracker, folder: Path) -> Row:
    """It is plain data, since a job in another process hands it over as JSON."""
    variant, result = outcome.variant, outcome.result
    job, settings = variant.job, " ".join(line for line in variant.swept if not line.startswith("seed="))
    row: Row = {"job": variant.number, "instance": variant.instance, "settings": settings, "seed": job.settings.seed}
    row |= {"objectives": label(job.orderings[0]), "feasible": False, "best": False, "error": outcome.error}
    out = Path(str(job.settings.out))
    row |= {"is_front": job.is_front, "run": parent.children.get(out), "folder": os.path.relpath(out, folder)}
    row["measures"] = list(result.plan.measures) if result else []
    if result is not None:
        row |= {**result.plan.measures, "feasible": result.feasible, "search_seconds": result.search_seconds}
        row["iterations"] = sum(result.workers["iterations"].to_pylist())
        row["front"] = points_of(result.front.plans if result.front else (), job.orderings[0]).tolist()
    return row


def _rank_plans(rivals: list[Row]) -> None:
    keys = [tuple(row[name] for name in row["objectives"].split("-")) for row in rivals]
    least = min(keys)
    for row, key in zip(rivals, keys, strict=True):
        row |= {"best": key == least, "gap_percent": percent_change(key[0], least[0])}


def _rank_fronts(rivals: list[Row]) -> None:
    fronts: list[Points] = [np.array(row["front"]) for row in rivals]
    for row, front in zip(rivals, fronts, strict=True):
        row |= indicators(front, fronts)
    for row in rivals:
        row["best"] = row["hypervolume"] == max(other["hypervolume"] for other in rivals)
