"""Internal: settings from Hydra's groups and a list of overrides, without changing Hydra's global state."""

import functools
import itertools
import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from equiroute import conf
from equiroute.conf.addresses import public_argument, without_password
from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import Search, Settings, validate
from equiroute.problems.model.measures import can_be_negative

CONF_FOLDER = Path(conf.__file__).parent
# These values bypass Hydra's grammar, which would split, reject or interpolate paths and names.
TEXT_KEYS: tuple[str, ...] = ("out", "name", "base", "format", "rounding", "reference")
TEXT_KEYS += ("cluster.address", "tracking.uri", "tracking.experiment", "travel.osrm")
TEXT_KEYS += ("start", "now", "pin", "sick", "cancel", "urgent")
BY_MEASURE = ("limits", "tolerance")  # their keys are the names of measures
BY_FAMILY = ("options", "moves")  # only the problem's family knows their keys
OPEN_KEYS = (*BY_MEASURE, *BY_FAMILY)
MAX_JOBS = 10_000
_HYDRA_LOCK = threading.Lock()
_KEY_OF_MEASURE = re.compile(rf"\+{{0,2}}(({'|'.join(BY_MEASURE)})\.[^=]+)=")

Schema = TypeVar("Schema")


def groups() -> dict[str, list[str]]:
    """The options of each group."""
    found: dict[str, list[str]] = {}
    for file in sorted(CONF_FOLDER.glob("*/**/*.yaml")):
        found.setdefault(file.parent.relative_to(CONF_FOLDER).as_posix(), []).append(file.stem)
    return found


def load_settings(command: str, schema: type[Schema], overrides: Sequence[str] = ()) -> Schema:
    texts = dict(override.split("=", 1) for override in overrides if _is_text(override))
    parsed = [_parse(override) for override in overrides if not _is_text(override)]
    for override in parsed:
        if override.is_sweep_override():
            raise InputError(
                f"setting {_shown(override.input_line)}: several values need -m; a list is written in brackets, [a,b]"
            )
    keys = _leaves(_composed(command, ()))
    open_ended = [override for override in parsed if override.key_or_group.split(".")[0] in set(OPEN_KEYS) & set(keys)]
    parsed = [override for override in parsed if override not in open_ended]
    for key in [*texts, *(override.key_or_group for override in parsed if not _is_group(override))]:
        _require_known(key, keys)
    lines = tuple(_checked_override(override, keys) for override in parsed)
    try:
        merged = OmegaConf.merge(OmegaConf.structured(schema), _composed(command, lines))
        settings = cast(Schema, OmegaConf.to_object(merged))
    except (HydraException, OmegaConfBaseException, TypeError, OverflowError) as error:
        key = getattr(error, "full_key", None) or " ".join(lines)
        raise InputError(without_password(f"setting {key}: {str(error).splitlines()[0]}")) from None
    for key, text in texts.items():
        _set_text(settings, key, text)
    for override in open_ended:
        (_set_by_measure if override.key_or_group.startswith(BY_MEASURE) else _set_by_family)(settings, override)
    validate(settings)
    return settings


@functools.cache
def default_search() -> Search:
    return load_settings("solve", Settings).search


def mixed_searches(names: Sequence[str], overrides: Sequence[str]) -> list[Search]:
    """The settings of each preset, with the overrides of single search settings applied to all."""
    for name in names:
        if name not in groups()["search"]:
            raise InputError(f"setting searches: {unknown('option', name, groups()['search'])}")
    shared = [line for line in overrides if line.lstrip("+").startswith(("search.", "search/"))]
    return [load_settings("solve", Settings, [f"search={name}", *shared]).search for name in names]


def expand_sweep(overrides: Sequence[str]) -> list[list[str]]:
    """The overrides of each job of a multirun."""
    choices = [_choices(override) for override in overrides]
    jobs = [list(job) for job in itertools.islice(itertools.product(*choices), MAX_JOBS + 1)]
    if not 0 < len(jobs) <= MAX_JOBS:
        raise InputError(f"settings: a multirun must have 1 to {MAX_JOBS:,} jobs")
    return jobs


@functools.lru_cache(maxsize=64)
def _composed(command: str, lines: tuple[str, ...]) -> DictConfig:
    """Cached, since composing takes longer than a small solve."""
    with _HYDRA_LOCK, _private_hydra():
        return compose(command, list(lines))


def _choices(line: str) -> list[str]:
    if _is_text(line) or not (override := _parse(line)).is_sweep_override():
        return [line]
    try:
        values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    except HydraException:
        raise InputError(f"setting {_shown(line)}: sweep over a list of values, or over range(from,to)") from None
    return [f"{override.get_key_element()}={value}" for value in values]


def _shown(text: str | None) -> str:
    """Quote a setting for a message. Secrets are hidden first, since truncation could make them unrecognisable."""
    return shown(public_argument(str(text)))


def _is_text(line: str) -> bool:
    key, equals, _ = line.partition("=")
    return key in TEXT_KEYS and bool(equals)


def _is_group(override: Override) -> bool:
    return override.key_or_group.replace(".", "/") in groups()


def _parse(line: str) -> Override:
    if "=" not in line:
        raise InputError(f"setting {_shown(line)}: expected key=value")
    if "${" in line:
        raise InputError(f"setting {_shown(line)}: interpolation with ${{...}} is not supported")
    # Hydra does not allow a weighted sum in a key, so the value is parsed under a dummy key.
    keyed = _KEY_OF_MEASURE.match(line)
    try:
        override = OverridesParser.create().parse_overrides([f"key={line[keyed.end() :]}" if keyed else line])[0]
    except (HydraException, RecursionError):
        raise InputError(f"setting {_shown(line)}: cannot be read; write key=value or key=[a,b]") from None
    if override.is_delete() or override.package is not None:
        raise InputError(f"setting {_shown(line)}: a setting can be changed, but not removed or moved")
    return replace(override, key_or_group=keyed[1], input_line=line) if keyed else override


def _require_known(key: str, keys: dict[str, Any]) -> None:
    if key not in keys:
        applicable = [group for group in groups() if _applies(group, keys)]
        # For `seconds=5`, budget.seconds is a better suggestion than any key with a similar spelling.
        for known in (known for known in keys if known.endswith("." + key)):
            raise InputError(f"settings: unknown key {shown(key)}; did you mean {shown(known)}?")
        raise InputError(f"settings: {unknown('key', key, [*keys, *applicable])}")


def _applies(group: str, keys: dict[str, Any]) -> bool:
    return "against" in keys if group == "experiment" else any(key.startswith(group.split("/")[0]) for key in keys)


def _checked_override(override: Override, keys: dict[str, Any]) -> str:
    key, value = override.key_or_group, override.value()
    if _is_group(override):
        group = key.replace(".", "/")
        if not _applies(group, keys):
            _require_known(key, keys)
        if value not in groups()[group]:
            raise InputError(f"setting {key}: {unknown('option', public_argument(str(value)), groups()[group])}")
        return f"{group}={value}"
    text = override.get_value_element_as_str()
    wants_list = key == "objectives" or isinstance(keys[key], list)
    if isinstance(value, dict) or (isinstance(value, list) and not wants_list):
        raise InputError(f"setting {key}: expected a single value, found {_shown(text)}")
    return f"{key}=[{text}]" if wants_list and value is not None and not isinstance(value, list) else f"{key}={text}"


def _leaves(config: DictConfig, prefix: str = "") -> dict[str, Any]:
    leaves: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, DictConfig) and key not in OPEN_KEYS:
            leaves |= _leaves(value, f"{prefix}{key!s}.")
        else:
            leaves[f"{prefix}{key!s}"] = list(value) if OmegaConf.is_list(value) else value
    return leaves


def _set_text(settings: Any, key: str, text: str) -> None:
    if not text or "\0" in text:
        raise InputError(f"setting {key}: expected a text, found {_shown(text)}")
    *parents, name = key.split(".")
    for parent in parents:
        settings = getattr(settings, parent)
    # Not every shell expands the tilde in out=~/plans.
    setattr(settings, name, os.path.expanduser(text) if key in ("out", "start") else text)


def _set_by_measure(settings: Any, override: Override) -> None:
    """From `limits.ttw=450`, or `limits={ttw:450}`."""
    (key, _, name), value = override.key_or_group.partition("."), override.value()
    if not name and not isinstance(value, dict):
        raise InputError(f"setting {key}: name the measure, as in {key}.ttw={'450' if key == 'limits' else '5%'}")
    for measure, given in value.items() if isinstance(value, dict) and not name else [(name, value)]:
        text = str(getattr(given, "text", given))
        is_signed = key == "limits" and can_be_negative(str(measure))
        pattern = "-?" * is_signed + r"(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?" + "%?" * (key == "tolerance")
        if given is None:
            getattr(settings, key).pop(measure, None)
        elif not re.fullmatch(pattern, text):
            wanted = "a number" + " from 0" * (not is_signed) + ", or a percentage such as 5%" * (key == "tolerance")
            raise InputError(f"setting {key}.{measure}: expected {wanted}, found {_shown(text)}")
        else:
            getattr(settings, key)[measure] = text if key == "tolerance" else float(text)


def _set_by_family(settings: Any, override: Override) -> None:
    """From `options.loading=lazy`, or `moves.swap=0`."""
    (key, _, name), value = override.key_or_group.partition("."), override.value()
    if not name or value is None or isinstance(value, list | dict):
        raise InputError(f"setting {_shown(override.input_line)}: expected {key}.NAME=VALUE, with a single value")
    if key == "moves" and type(value) not in (int, float):
        raise InputError(f"setting {key}.{name}: expected a weight, found {shown(value)}")
    text = str(value).lower() if isinstance(value, bool) else str(getattr(value, "text", value))
    getattr(settings, key)[name] = float(text) if key == "moves" else text


@contextmanager
def _private_hydra() -> Iterator[None]:
    """Set Hydra's singletons aside for a while, since the caller may itself be a Hydra application."""
    callers = Singleton._instances.copy()
    for singleton in (GlobalHydra, JobRuntime, VersionBase):
        Singleton._instances.pop(singleton, None)
    try:
        with initialize_config_dir(str(CONF_FOLDER), version_base="1.3"):
            yield
    finally:
        Singleton._instances.update(callers)
