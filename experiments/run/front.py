"""The Pareto front of a run: its checked plans, and the table `equiroute-front/1`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from equiroute.conf.errors import InputError
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.indicators import Points, indicators, knee, non_dominated, raw_epsilon
from equiroute.experiments.reporting.plots import plot_front
from equiroute.experiments.storage.tables import build_table, read_table
from equiroute.problems.model.plan import Plan

FORMAT = "equiroute-front/1"


@dataclass(frozen=True)
class Front:
    """Non-dominated plans, in lexicographic order."""

    plans: tuple[Plan, ...] = field(repr=False)
    table: pa.Table = field(repr=False)
    knee: Plan | None = field(repr=False)  # None if there are no plans
    indicators: dict[str, float]
    exact: bool  # the MIP has proved that no point is missing

    def plot(self, ax: Any = None) -> Any:
        """Draw the first two objectives with matplotlib, a third as the colour, and return the axes."""
        return plot_front(self.plans, self.knee, ax)


def points_of(plans: Sequence[Plan], objectives: Names) -> Points:
    values = [[plan.objectives[name] for name in objectives] for plan in plans]
    return np.array(values, float).reshape(-1, len(objectives))


def build_front(plans: Sequence[Plan], objectives: Names, reference: Points | None, exact: bool) -> Front:
    """The checker's figures can differ from the kernels' in the last digit, so dominance is tested again."""
    ordered = sorted(plans, key=lambda plan: tuple(plan.objectives.values()))
    kept = [plan for plan, stays in zip(ordered, non_dominated(points_of(ordered, objectives)), strict=True) if stays]
    points = points_of(kept, objectives)
    knee_plan = kept[knee(points)] if kept else None
    rows = (
        {**plan.objectives, "plan": f"front/{number:04}.json", "knee": plan is knee_plan, "feasible": plan.feasible}
        for number, plan in enumerate(kept, 1)
    )
    table = build_table(FORMAT, dict.fromkeys(objectives, float) | {"plan": str, "knee": bool, "feasible": bool}, rows)
    figures: dict[str, float] = indicators(points, [] if reference is None else [reference]) if kept else {"points": 0}
    figures |= raw_epsilon(points, reference) if kept and reference is not None else {}
    return Front(tuple(kept), table, knee_plan, figures, exact)


def read_points(path: Path, objectives: Names) -> Points:
    """From a table with a column for each objective, or from a folder that holds `front.parquet`."""
    path = path / "front.parquet" if path.is_dir() else path
    columns = read_table(path).to_pydict()
    for name in objectives:
        if name not in columns:
            raise InputError(f"{path}: it has no column {name!r}")
        for row, value in enumerate(columns[name], 1):
            if isinstance(value, bool) or not isinstance(value, int | float) or not np.isfinite(value):
                raise InputError(f"{path}: row {row}, column {name!r}: expected a number")
    if not columns[objectives[0]]:
        raise InputError(f"{path}: it has no rows")
    return np.array([columns[name] for name in objectives], float).T
