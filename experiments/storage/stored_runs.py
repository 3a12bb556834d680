"""Reading the settings under which a stored plan was made."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from equiroute.conf.errors import InputError
from equiroute.experiments.storage.folders import RESULT_NAMES
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.documents import Node, parse_json
from equiroute.problems.files import read_text
from equiroute.problems.formats.sol import Sol
from equiroute.problems.model.plan import FORMAT, Plan
from equiroute.problems.model.plan_settings import MEMBER, Values, parse_settings, settings_of_run


def read_yaml(path: Path) -> object:
    try:
        return yaml.safe_load(read_text(path))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {' '.join(str(error).split())[:200]}") from None


def stored_settings(folder: Path) -> dict[str, object]:
    """Empty if the folder has none."""
    path = folder / "settings.yaml"
    settings = read_yaml(path) if path.exists() else {}
    if not isinstance(settings, dict):
        raise InputError(f"{path}: expected the settings of a run")
    return settings


def recorded_at(path: Path | str | None) -> Values | None:
    """The settings of the plan in a file or a run's folder. They are needed before the problem is read.

    Sheets of rounds, solution files and older plans record none. In a run's folder, they get the run's settings.
    """
    if path is None:
        return None
    path = Path(path, "plan.json") if Path(path).is_dir() else Path(path)
    if (recorded := _recorded_in(path)) is not None:
        return recorded
    result = path.parent if path.parent.name in ("plans", "front") else path
    if result.name not in RESULT_NAMES or not path.is_file():
        return None
    if path.name != "plan.json" and (recorded := _recorded_in(result.with_name("plan.json"))) is not None:
        return recorded
    settings = stored_settings(result.parent)
    return settings_of_run(Node(settings, str(result.with_name("settings.yaml")))) if settings else None


def with_recorded(plan: Plan, path: Path) -> Plan:
    """Give a plan that records no settings those of the run at `path`."""
    return plan if plan.settings is not None else replace(plan, settings=recorded_at(path))


def read_with_settings(problem: AnyProblem, path: Path, allows_unknown: bool = False) -> tuple[Any, Sol]:
    """Read a plan, and apply the settings that it records to the problem.

    Where possible they are applied first, since the exact times of a sheet of rounds are computed from the problem.
    """
    if (recorded := recorded_at(path)) is not None:
        problem = adapter(problem).as_recorded(recorded, str(path))
    solution = adapter(problem).read_plan(path, allows_unknown)
    if recorded is None:
        return adapter(problem).as_recorded(solution.plan.settings, str(path)), solution
    return problem, solution._replace(plan=replace(solution.plan, settings=recorded))


def _recorded_in(path: Path) -> Values | None:
    """The settings in a plan file.

    A pipe is skipped, since it can be read only once, and faults are left to the plan's reader.
    """
    member = None
    if path.is_file() and path.suffix.lower() not in (".csv", ".tsv", ".xlsx", ".sol"):
        with suppress(InputError):
            members = parse_json(read_text(path), str(path)).entries()
            member = members.get(MEMBER) if "format" in members and members["format"].value == FORMAT else None
    return parse_settings(member) if member is not None and isinstance(member.value, dict) else None
