"""Internal: rebuilding a job from its checkpoint, with the few settings that may change when it is resumed."""

import logging
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

from equiroute.compose import default_search, load_settings
from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import ELITES, SCHEMAS, Pareto, Settings, validate
from equiroute.experiments.reporting.tracking import require_password
from equiroute.experiments.run.job import Job, job_for
from equiroute.experiments.storage.checkpoint import CHECKPOINT, Checkpoint, read_checkpoint, stored_problem
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.model.plan import read_plan
from equiroute.problems.model.plan_settings import key_of

CHANGEABLE = ("cluster", "tracking", "workers", "jobs", "report")

Schema = TypeVar("Schema")

log = logging.getLogger("equiroute")


def open_checkpoint(folder: Path, overrides: Sequence[str]) -> Checkpoint:
    for line in overrides:
        if key_of(line).split(".")[0] not in CHANGEABLE:
            raise InputError(
                f"setting {shown(public_argument(line))}: a resumed run keeps its settings but {', '.join(CHANGEABLE)}"
            )
    if not folder.is_dir():
        raise InputError(f"{folder}: expected the folder of a run")
    if not (folder / CHECKPOINT).exists():
        raise InputError(
            f"{folder}: it holds no {CHECKPOINT}; the run has ended, or had not begun to search. "
            "A study or a benchmark goes on when its command is repeated"
        )
    return read_checkpoint(folder)


def resumed_job(checkpoint: Checkpoint, overrides: Sequence[str], given: Path | None = None) -> Job:
    with checkpoint.reading():
        facts = checkpoint.facts
        defaults = load_settings(facts["command"], SCHEMAS[facts["command"]])
        defaults.search.cooperation.policy = ELITES  # that of the releases whose checkpoints name none
        settings = _from_record(defaults, facts["settings"], checkpoint.path)
        mixed = [_from_record(defaults.search, record, checkpoint.path, "search.") for record in facts["searches"]]
        for group in (settings, *mixed):
            validate(group)
        problem = stored_problem(checkpoint, facts["instance"], settings.format, given)
        if facts["sizes_itself"] and settings.budget.iterations is None:
            settings.workers = None
    _require_matching_plan(checkpoint, problem)
    _apply_changes(settings, load_settings(facts["command"], type(settings), overrides), overrides)
    settings.out = str(checkpoint.path.parent)
    if isinstance(settings, Pareto) and settings.reference and not Path(settings.reference).exists():
        log.warning("The reference front %s is gone; the indicators do without it.", settings.reference)
        settings.reference = None
    require_password(settings.tracking)
    return job_for(problem, settings, default_search(), mixed)


def _from_record(defaults: Schema, record: Mapping[str, Any], source: Path, group: str = "") -> Schema:
    """Settings that are missing from the record keep their defaults. One that this release does not know is refused."""
    settings: Any = deepcopy(defaults)
    known = {spec.name for spec in fields(settings)}
    for name, value in record.items():
        if name not in known:
            setting = shown(f"{group}{name}")
            raise InputError(f"{source}: this Equiroute has no setting {setting}; resume with the one that wrote it")
        default = getattr(settings, name)
        if is_dataclass(default):
            value = _from_record(default, value, source, f"{group}{name}.")
        setattr(settings, name, value)
    return settings


def _apply_changes(settings: Settings, given: Settings, overrides: Sequence[str]) -> None:
    keys = set(map(key_of, overrides))
    if "workers" in keys and settings.budget.iterations is not None and given.workers != settings.workers:
        raise InputError(f"setting workers: under an iteration budget the run keeps its {settings.workers}")
    if "cluster" in keys and given.cluster.kind != settings.cluster.kind:
        settings.cluster.address = None
    for group, _, name in (key.partition(".") for key in keys):
        if group in ("cluster", "tracking"):
            setattr(getattr(settings, group), name or "kind", getattr(getattr(given, group), name or "kind"))
        else:
            setattr(settings, group, getattr(given, group))


def _require_matching_plan(checkpoint: Checkpoint, problem: AnyProblem) -> None:
    """A checkpoint that was copied into another run's folder would overwrite that run's results."""
    path = checkpoint.path.with_name("plan.json")
    if not path.exists():
        return
    plan = read_plan(path)
    try:
        fits = plan.instance == problem.name and all(
            violation.rule == "unserved" for violation in adapter(problem).check(plan).violations
        )
    except InputError:
        fits = False
    if not fits:
        raise InputError(f"{checkpoint.path}: it is for another instance than {path}: {shown(problem.name)}")
