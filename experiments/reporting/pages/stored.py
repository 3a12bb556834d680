"""The report of a finished run, rebuilt from its files, or of a single plan."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from equiroute.conf.errors import InputError, shown
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.experiments.run.result import TABLES
from equiroute.experiments.storage.stored_runs import stored_settings
from equiroute.experiments.storage.tables import format_of_table, read_table
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.model.plan import Plan


def stored_page(problem: AnyProblem, path: Path) -> str:
    """Every plan is checked again, and the page shows the checker's figures."""
    main = path / "plan.json" if path.is_dir() else path
    if main.suffix.lower() == ".json":
        problem = adapter(problem).as_planned(adapter(problem).read_plan(main).plan)
    if not path.is_dir():
        return plan_page(problem, adapter(problem).read_plan(path).plan, str(path))
    limits = stored_settings(path).get("limits") or {}
    if not isinstance(limits, dict) or not all(isinstance(most, int | float) for most in limits.values()):
        raise InputError(f"{path / 'settings.yaml'}: limits: expected a number for each measure")
    limits = adapter(problem).by_measure(limits, f"{path / 'settings.yaml'}: limits")
    plans = [_checked(problem, file, limits) for file in (path / "plan.json", *sorted(path.glob("plans/*.json")))]
    tables = {name: _table(path / f"{name}.parquet") for name in TABLES if (path / f"{name}.parquet").exists()}
    try:
        names = tables["front"]["plan"].to_pylist() if "front" in tables else []
        front = [_checked(problem, path / "front" / Path(name).name, limits) for name in names]
        return run_page(problem, {"-".join(plan.objectives): plan for plan in plans}, front, tables, limits)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: a table is not as the run left it ({error})") from None


def plan_page(problem: AnyProblem, plan: Plan, source: str = "plan") -> str:
    return run_page(problem, {"": with_figures(problem, plan, source, {})}, (), {}, {})


def _table(path: Path) -> pa.Table:
    table, wanted = read_table(path), f"equiroute-{path.stem}/1"
    if (found := format_of_table(table)) != wanted:
        raise InputError(f"{path}: expected the format {wanted!r}, found {shown(found)}")
    return table


def _checked(problem: AnyProblem, path: Path, limits: Mapping[str, float]) -> Plan:
    return with_figures(problem, adapter(problem).read_plan(path).plan, str(path), limits)


def with_figures(problem: AnyProblem, plan: Plan, source: str, limits: Mapping[str, float]) -> Plan:
    """Those of the checker."""
    plan = replace(plan, objectives=plan.objectives or dict.fromkeys(adapter(problem).default_objectives(), 0))
    verdict = adapter(problem).check(plan, source, limits)
    objectives = {name: verdict.measures[name] for name in plan.objectives if name in verdict.measures}
    return replace(plan, feasible=verdict.feasible, objectives=objectives, measures=verdict.measures)
