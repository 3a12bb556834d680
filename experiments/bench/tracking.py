"""Recording a benchmark in MLflow. Equiroute's trials record themselves, as any run does."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from equiroute.conf.settings import Bench, Tracking
from equiroute.experiments.bench.rows import Row, bench_table
from equiroute.experiments.bench.summary import by_set_and_solver, gaps
from equiroute.experiments.reporting.tracking import metric_name, new_tracker
from equiroute.experiments.run.result import recorded_settings
from equiroute.experiments.storage.tables import write_table


def record_peer(tracking: Tracking, row: Row, out: Path) -> None:
    params = {"solver": row.solver, "version": version(row.solver), "seed": row.seed, "budget.seconds": row.seconds}
    final = {row.ordering[0]: row.values[0], "gap_percent": row.gap_percent(), "feasible": row.feasible}
    _record(tracking, f"{row.instance} ({row.solver})", params, {"final": final}, [row], out)


def record_summary(settings: Bench, name: str, rows: Sequence[Row], out: Path) -> None:
    metrics = {
        "/".join(map(metric_name, group)): {f"{kind}_gap_percent": gap for kind, gap in gaps(group_rows).items()}
        for group, group_rows in by_set_and_solver(rows).items()
    }
    _record(settings.tracking, f"bench {name}", recorded_settings(settings), metrics, rows, out)


def _record(
    tracking: Tracking,
    name: str,
    params: Mapping[str, Any],
    metrics: Mapping[str, Mapping[str, float]],
    rows: Sequence[Row],
    out: Path,
) -> None:
    with closing(new_tracker(tracking, name, params, out)) as tracker:
        for prefix, values in metrics.items():
            tracker.log([(prefix, {key: float(value) for key, value in values.items() if math.isfinite(value)}, 0)])
        tracker.finish("FINISHED", lambda folder: write_table(bench_table(rows), folder / "bench.parquet"))
