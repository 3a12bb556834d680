"""Internal: the settings that a run has stored, with the few that may change when it is resumed or repeated."""

import logging
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from equiroute.compose import default_search, load_settings, mixed_searches
from equiroute.conf.addresses import public_argument, require_secret
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import ELITES, SCHEMAS, Pareto, Search, Settings, validate
from equiroute.experiments.reporting.tracking import require_password
from equiroute.experiments.run.job import Job, job_for
from equiroute.experiments.storage.checkpoint import CHECKPOINT, Checkpoint, read_checkpoint, stored_problem
from equiroute.experiments.storage.provenance import Provenance
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.model.plan import read_plan
from equiroute.problems.model.plan_settings import key_of

CHANGEABLE = ("cluster", "tracking", "workers", "jobs", "report", "extensions")

Schema = TypeVar("Schema")

log = logging.getLogger("equiroute")


def _require_changeable(overrides: Sequence[str], keys: Sequence[str], kind: str) -> None:
    for line in overrides:
        if key_of(line).split(".")[0] not in keys:
            raise InputError(
                f"setting {shown(public_argument(line))}: a {kind} run keeps its settings but {', '.join(keys)}"
            )


def require_extensions_again(folder: Path, has_extensions: bool, overrides: Sequence[str]) -> None:
    """A stored file, which may be a stranger's, never causes code to run."""
    if has_extensions and "extensions" not in map(key_of, overrides):
        raise InputError(f"{folder}: this run has extensions, which run only if you name them: add extensions=[FILE]")


def open_checkpoint(folder: Path, overrides: Sequence[str]) -> Checkpoint:
    _require_changeable(overrides, CHANGEABLE, "resumed")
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
        require_extensions_again(checkpoint.path.parent, bool(facts["settings"].get("extensions")), overrides)
        changes = load_settings(facts["command"], SCHEMAS[facts["command"]], overrides)
        settings, mixed = _stored(facts["command"], facts["settings"], facts["searches"], checkpoint.path)
        problem = stored_problem(checkpoint, facts["instance"], settings.format, given)
        if facts["sizes_itself"] and settings.budget.iterations is None:
            settings.workers = None
    _require_matching_plan(checkpoint, problem)
    _apply_changes(settings, changes, overrides)
    settings.out = str(checkpoint.path.parent)
    if isinstance(settings, Pareto) and settings.reference and not Path(settings.reference).exists():
        log.warning("The reference front %s is gone; the indicators do without it.", settings.reference)
        settings.reference = None
    require_password(settings.tracking)
    label = facts.get("label")
    return replace(job_for(problem, settings, default_search(), mixed), label=label if isinstance(label, str) else None)


def repeated_settings(
    path: Path, record: Mapping[str, Any], provenance: Provenance | None, overrides: Sequence[str]
) -> tuple[Settings, list[Search]]:
    """From a run's `settings.yaml`, with those of each preset in `searches`."""
    _require_changeable(overrides, (*CHANGEABLE, "out", "name", "tags", "travel"), "repeated")
    require_extensions_again(path.parent, bool(record.get("extensions")), overrides)
    command = provenance.command if provenance else "pareto" if "reference" in record else "solve"
    changes = load_settings(command, SCHEMAS[command], overrides)
    settings, mixed = _stored(command, record, provenance.searches if provenance else [], path)
    settings.out = None
    _apply_changes(settings, changes, overrides)
    require_password(settings.tracking)
    require_secret("travel.osrm", settings.travel.osrm or "")
    return settings, mixed or mixed_searches(settings.searches, [])


def _stored(command: str, record: Any, searches: Sequence[Any], source: Path) -> tuple[Settings, list[Search]]:
    defaults = load_settings(command, SCHEMAS[command])
    defaults.search.cooperation.policy = ELITES  # that of the releases whose records name none
    settings = _from_record(defaults, record, source)
    mixed = [_from_record(defaults.search, search, source, "search.") for search in searches]
    for group in (settings, *mixed):
        validate(group)
    return settings, mixed


def _from_record(defaults: Schema, record: Mapping[str, Any], source: Path, group: str = "") -> Schema:
    """Settings that are missing from the record keep their defaults. One that this release does not know is refused."""
    settings: Any = deepcopy(defaults)
    known = {spec.name: spec.type for spec in fields(settings)}
    if not isinstance(record, Mapping):
        raise InputError(f"{source}: {group.rstrip('.')}: expected settings, found {shown(record)}")
    for name, value in record.items():
        if name not in known:
            setting = shown(f"{group}{name}")
            raise InputError(f"{source}: this Equiroute has no setting {setting}; resume with the one that wrote it")
        default = getattr(settings, name)
        if is_dataclass(default):
            value = _from_record(default, value, source, f"{group}{name}.")
        elif not _is_a(value, known[name]):
            raise InputError(f"{source}: {group}{name}: {shown(value)} is no value for this setting")
        setattr(settings, name, value)
    return settings


def _is_a(value: Any, kind: Any) -> bool:
    origin, members = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return any(_is_a(value, member) for member in members)
    if origin is dict:
        return isinstance(value, dict) and all(_is_a(k, members[0]) and _is_a(v, members[1]) for k, v in value.items())
    if origin is list:
        return isinstance(value, list) and all(_is_a(item, members[0]) for item in value)
    return type(value) is kind or (kind is float and type(value) is int)


def _apply_changes(settings: Settings, given: Settings, overrides: Sequence[str]) -> None:
    keys = set(map(key_of, overrides))
    if "workers" in keys and settings.budget.iterations is not None and given.workers != settings.workers:
        raise InputError(f"setting workers: under an iteration budget the run keeps its {settings.workers}")
    if "cluster" in keys and given.cluster.kind != settings.cluster.kind:
        settings.cluster.address = None
    for group, _, name in (key.partition(".") for key in keys):
        if group == "tags":
            settings.tags |= given.tags
        elif group in ("cluster", "tracking", "travel"):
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
