"""The functions behind `equiroute`'s public names for sweeps, comparisons and reports."""

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from equiroute.api import Overrides, PathLike, require, require_problem, run_lines
from equiroute.compose import MAX_JOBS, load_settings
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Compare
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.experiments.reporting.pages.stored import plan_page, stored_page
from equiroute.experiments.run.job import instance_name
from equiroute.experiments.run.result import Result, tables_of
from equiroute.experiments.storage.stored_runs import recorded_at
from equiroute.experiments.storage.tables import label
from equiroute.experiments.sweeps.checkpoint import Sweep
from equiroute.overrides import is_text_key, lines_for, written
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.files import write_whole
from equiroute.problems.model.plan import Plan
from equiroute.sweeping import SweepRun, all_variants


@dataclass(frozen=True)
class SweepResult:
    """The jobs of a sweep."""

    table: pa.Table = field(repr=False)  # as sweep.parquet
    results: Sequence[Result | None] = field(repr=False)  # by row; None for a job that has failed without a plan
    folder: Path
    _files: Any = field(default=None, repr=False, compare=False)  # without `out`, the folder lasts as long as this


def sweep(
    problems: AnyProblem | Sequence[AnyProblem] | Mapping[str, AnyProblem],
    over: Mapping[str, Iterable[Any]],
    objectives: Sequence[str] | None = None,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    fronts: bool = False,
    cluster: str = "inline",
    tracking: str = "none",
    out: PathLike | None = None,
    overrides: Overrides = (),
    config_dir: PathLike | None = None,
) -> SweepResult:
    """Run a job for each problem and each combination of values, as in `over={"search": [...], "seed": range(5)}`.

    With `fronts`, each job seeks a Pareto front. Without `out`, the files last only as long as the result.
    """
    named, command = _by_name(problems), "pareto" if fronts else "solve"
    fixed = {"cluster": cluster, "tracking": tracking} | ({} if objectives is None else {"objectives": objectives})
    lines = run_lines(list(lines_for(fixed)), seconds, iterations, out, overrides, config_dir)
    require(over, Mapping, "the values to sweep over, by the keys of settings")
    lines += [_sweep_line(key, values) for key, values in over.items()]
    files = None if out else tempfile.TemporaryDirectory(prefix="equiroute-sweep-")
    stored = Sweep(command, named, lines, Path(files.name if files else str(out)))
    with SweepRun(stored, all_variants(stored)) as run:
        outcomes = run.launch(run.variants, lambda outcome: None)
        return SweepResult(run.finish().table(), [outcome.result for outcome in outcomes], stored.folder, files)


def _by_name(problems: Any) -> dict[str, AnyProblem]:
    if isinstance(problems, Mapping):
        named = {str(name): problem for name, problem in problems.items()}
    else:
        listed = list(problems) if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
        for problem in listed:
            require_problem(problem)
        named = {instance_name(problem): problem for problem in listed}
        if len(named) < len(listed):
            raise InputError("two problems have the same name; give them as a dictionary by other names")
    if not named:
        raise InputError("a sweep needs at least one problem")
    for problem in named.values():
        require_problem(problem)
    return named


def _sweep_line(key: str, values: Any) -> str:
    if isinstance(values, str) or not isinstance(values, Iterable) or is_text_key(key):
        raise InputError(f"over: {shown(key)} needs a list of values, and must be no setting for a text or a path")
    if not (texts := list(map(written, islice(values, MAX_JOBS + 1)))):
        raise InputError(f"over: {shown(key)} has no values")
    return f"{key}=choice({','.join(texts)})"


def compare(
    runs: SweepResult | PathLike | Sequence[SweepResult | PathLike],
    out: PathLike | None = None,
    *,
    pair: str | None = None,
    target: float = 1,
    confidence: float = 0.95,
) -> dict[str, pa.Table]:
    """Return the tables `instances`, `summary` and `tests` for sweeps, or for the folders of sweeps and runs.

    With `out`, they are also written as CSV, Markdown and LaTeX, with figures as SVG and PDF.
    """
    from equiroute.experiments.comparison.analysis import Analysis  # scipy and matplotlib take a second to import
    from equiroute.experiments.comparison.output import write_comparison
    from equiroute.experiments.comparison.runs import read_runs

    listed: Sequence[Any] = runs if isinstance(runs, list | tuple) else [runs]
    for each in listed:
        require(each, (SweepResult, str, os.PathLike), "a sweep's result, or the folder of a sweep or run")
    settings = load_settings(
        "compare", Compare, list(lines_for({"pair": pair, "target": target, "confidence": confidence}))
    )
    folders = [each.folder if isinstance(each, SweepResult) else Path(each) for each in listed]
    analysis = Analysis(read_runs(folders), settings)
    if out is not None:
        write_comparison(analysis, Path(out))
    return {name: table.arrow() for name, table in analysis.tables().items()}


def report(problem: AnyProblem, result: Result | Plan | PathLike, out: PathLike | None = None) -> str:
    """Return the page of a result, a plan or a run's folder as HTML. With `out`, also write it to that file."""
    require_problem(problem)
    require(result, (Result, Plan, str, os.PathLike), "a result, a plan, or the folder of a run")
    if isinstance(result, Result):
        plans, recorded = {label(names): plan for names, plan in result.plans.items()}, result.plan.settings or {}
        planned = adapter(adapter(problem).as_recorded(recorded)).as_planned(result.plan)
        front = result.front.plans if result.front else ()
        page = run_page(planned, plans, front, tables_of(result), recorded.get("limits", {}))
    elif isinstance(result, Plan):
        page = plan_page(adapter(adapter(problem).as_recorded(result.settings)).as_planned(result), result)
    else:
        page = stored_page(adapter(problem).as_recorded(recorded_at(Path(result)), str(result)), Path(result))
    if out is not None:
        write_whole(Path(out), page)
    return page
