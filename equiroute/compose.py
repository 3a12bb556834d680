"""Internal: settings from Hydra's configs and a list of overrides."""

import functools
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from importlib import import_module
from typing import Any, TypeVar, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import Search, Settings, validate
from equiroute.configs import (
    CONF_FOLDER,
    Configs,
    composed,
    config_folders,
    escaped,
    groups,
    is_for_hydra,
    options_of,
    private_hydra,
    reporting_faults,
    split_configs,
)
from equiroute.overrides import BY_MEASURE, TEXT_TABLES, is_text, lines_for, parse, shown_setting
from equiroute.problems.model.measures import can_be_negative

BY_FAMILY = ("options", "moves")  # only the problem's family knows their keys
OPEN_KEYS = (*BY_MEASURE, *BY_FAMILY)
OPERATORS = ("search.destroy.operators.", "search.repair.operators.")  # users add to these
MAX_JOBS = 10_000

Schema = TypeVar("Schema")


class Composer:
    """The configs of one command, which say what an override's key is: a group, a setting, or neither."""

    def __init__(self, command: str, overrides: Sequence[str]) -> None:
        self.configs, self.lines = split_configs(command, overrides)
        base = composed(self.configs)
        self._folders, self._chosen = config_folders(base), set(base.hydra.runtime.choices)
        self._keys = _leaves(_without_hydra(composed(Configs(command)) if self.configs.name != command else base))

    def options(self, key: str) -> list[str]:
        """Empty unless the key is a group that this command has, or to which the user adds options."""
        group = key.replace(".", "/")
        applies = group in {choice.partition("@")[0] for choice in self._chosen}
        return options_of(group, self._folders if applies else [each for each in self._folders if each != CONF_FOLDER])

    def hydra_key(self, key: str) -> str:
        """As Hydra needs it, whichever plus signs the user has written."""
        group = key.replace(".", "/")
        is_chosen = group in {choice.partition("@")[0] for choice in self._chosen}
        return f"++{key}" if not self.options(key) else group if is_chosen else f"+{group}"

    def config(self) -> DictConfig:
        """Without the overrides that bypass Hydra."""
        parsed = [parse(line) for line in self.lines if not is_text(line)]
        for override in (override for override in parsed if override.is_sweep_override()):
            cause = "several values need -m; a list is written in brackets, [a,b]"
            raise InputError(f"setting {shown_setting(override.input_line)}: {cause}")
        keys = [line.lstrip("+").partition("=")[0] for line in self.lines if is_text(line)]
        for key in [*keys, *(override.key_or_group for override in parsed)]:
            self._require_known(key)
        return composed(self.configs, [self._for_hydra(override) for override in parsed if self._is_hydras(override)])

    def settings(self, schema: type[Schema]) -> Schema:
        config = self.config()
        with reporting_faults(f"setting {' '.join(map(public_argument, self.lines))}" if self.lines else "settings"):
            settings = _as_object(schema, config, self)
        if extensions := getattr(settings, "extensions", None):
            import_module("equiroute.engine.extensions.files").load_files(extensions)
            cast(Any, settings).extensions = list(map(os.path.abspath, extensions))
        for key in (key for key in BY_MEASURE if hasattr(settings, key)):
            getattr(settings, key).update(_by_measure(key, getattr(settings, key)))
        _name_preset(settings, config.hydra.runtime.choices.get("search"))
        validate(settings)
        return settings

    def apply_rest(self, settings: Any) -> None:
        """The overrides that bypass Hydra, in their order."""
        for line in self.lines:
            override = None if is_text(line) else parse(line)
            if override is None:
                _set_text(settings, line)
            elif override.is_delete() and not self._is_hydras(override):
                _remove(settings, override)
            elif not self._is_hydras(override):
                (_set_by_measure if override.key_or_group.startswith(BY_MEASURE) else _set_by_family)(
                    settings, override
                )

    def _is_hydras(self, override: Override) -> bool:
        key = override.key_or_group
        return bool(self.options(key)) or not (override.is_delete() or key.split(".")[0] in OPEN_KEYS)

    def _require_known(self, key: str) -> None:
        top = key.split(".")[0]
        is_open = top in (*OPEN_KEYS, *TEXT_TABLES) and top in self._keys
        if (
            key in self._keys
            or is_open
            or self.options(key)
            or (key.startswith(OPERATORS) and "search.name" in self._keys)
        ):
            return
        # For `seconds=5`, budget.seconds is a better suggestion than any key with a similar spelling.
        for known in (known for known in self._keys if known.endswith("." + key)):
            raise InputError(f"settings: unknown key {shown(key)}; did you mean {shown(known)}?")
        raise InputError(f"settings: {unknown('key', key, [*self._keys, *filter(self.options, groups())])}")

    def _for_hydra(self, override: Override) -> str:
        key, value = override.key_or_group, override.value()
        if options := self.options(key):
            if override.is_delete():
                return f"~{key.replace('.', '/')}"
            for option in value if isinstance(value, list) and not options_of(key, [CONF_FOLDER]) else [value]:
                if option not in options:
                    raise InputError(f"setting {key}: {unknown('option', public_argument(str(option)), options)}")
            return f"{self.hydra_key(key)}={override.get_value_element_as_str()}"
        text = override.get_value_element_as_str()
        wants_list = key == "objectives" or isinstance(self._keys.get(key), list)
        if isinstance(value, dict) != (key in TEXT_TABLES) or (isinstance(value, list) and not wants_list):
            wanted = f"{key}.NAME=VALUE" if key in TEXT_TABLES else "a single value"
            raise InputError(f"setting {key}: expected {wanted}, found {shown_setting(text)}")
        is_single = wants_list and value is not None and not isinstance(value, list)
        return f"++{key}=[{text}]" if is_single else f"++{key}={text}"


def load_settings(command: str, schema: type[Schema], overrides: Sequence[str] = ()) -> Schema:
    return Composer(command, overrides).settings(schema)


@functools.cache
def default_search() -> Search:
    return load_settings("solve", Settings).search


def mixed_searches(names: Sequence[str], overrides: Sequence[str], command: str = "solve") -> list[Search]:
    """The settings of each preset, with the overrides of single search settings applied to all."""
    if not names:
        return []
    shared = [line for line in overrides if line.lstrip("+~").startswith(("search.", "search/", "--config-dir="))]
    shared += [line for line in overrides if line.startswith("hydra.searchpath=")]
    options = Composer(command, shared).options("search")
    for name in (name for name in names if name not in options):
        raise InputError(f"setting searches: {unknown('option', name, options)}")
    return [load_settings("solve", Settings, [f"search={name}", *shared]).search for name in names]


def expand_sweep(overrides: Sequence[str], command: str = "solve") -> list[list[str]]:
    """The overrides of each job of a multirun."""
    choices = [_choices(line, overrides, command) for line in overrides]
    jobs = [list(job) for job in itertools.islice(itertools.product(*choices), MAX_JOBS + 1)]
    if not 0 < len(jobs) <= MAX_JOBS:
        raise InputError(f"settings: a multirun must have 1 to {MAX_JOBS:,} jobs")
    return jobs


def changed_lines(settings: Any, defaults: Any) -> list[str]:
    """The plain overrides that turn the defaults into these settings. Either may be groups of settings by key."""
    before, after = (_leaves(_record(each), tables=()) for each in (defaults, settings))
    return list(lines_for({key: after.get(key) for key in before | after if after.get(key) != before.get(key)}))


def _record(settings: Any) -> Any:
    if isinstance(settings, Mapping):
        return {key: asdict(group) for key, group in settings.items()}
    return asdict(settings)


def _choices(line: str, overrides: Sequence[str], command: str) -> list[str]:
    if (
        line.startswith("--")
        or is_for_hydra(line)
        or is_text(line)
        or not (override := parse(line)).is_sweep_override()
    ):
        return [line]
    if isinstance(pattern := override.value(), Glob):
        if not (options := Composer(command, overrides).options(override.key_or_group)):
            raise InputError(
                f"setting {shown_setting(line)}: glob chooses among the options of a group, such as search"
            )
        return [f"{override.get_key_element()}={option}" for option in pattern.filter(options)]
    try:
        values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    except HydraException:
        raise InputError(f"setting {shown_setting(line)}: sweep over a list of values, or range(from,to)") from None
    return [f"{override.get_key_element()}={value}" for value in values]


def _without_hydra(config: DictConfig) -> dict[str, Any]:
    keys = [str(key) for key in config if key != "hydra"]
    return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.masked_copy(config, keys)))


def _as_object(schema: type[Schema], config: DictConfig, composer: Composer) -> Schema:
    """A user's file may refer to any setting, also to a text from the command line, and to Hydra's own."""
    merged = OmegaConf.merge(OmegaConf.structured(schema), _without_hydra(config))
    if composer.configs.is_packaged:
        settings = OmegaConf.to_object(merged)
    else:
        for key, text in (line.lstrip("+").split("=", 1) for line in composer.lines if is_text(line)):
            if key != "extensions" and not key.startswith("space."):
                OmegaConf.update(merged, key, escaped(text), force_add=True)
        with private_hydra(composer.configs):
            HydraConfig.instance().set_config(config)
            if missing := sorted(OmegaConf.missing_keys(merged)):
                hint = "; a config or preset begins with the packaged one, as in `defaults: [solve]` or `[default]`"
                raise InputError(f"setting {missing[0]}: no config gives it a value{hint}")
            settings = OmegaConf.to_object(merged)
    composer.apply_rest(settings)
    return cast(Schema, settings)


def _leaves(config: Mapping[str, Any], prefix: str = "", tables: Sequence[str] = (*OPEN_KEYS, *TEXT_TABLES)) -> Any:
    leaves: dict[str, Any] = {}
    for key, value in config.items():
        is_branch = isinstance(value, Mapping) and key not in tables
        leaves |= _leaves(value, f"{prefix}{key}.", tables) if is_branch else {f"{prefix}{key}": value}
    return leaves


def _name_preset(settings: Any, option: str | None) -> None:
    """A user's preset that gives no name would be listed under that of the packaged one from which it starts."""
    packaged = groups()["search"]
    if option is not None and option not in packaged and settings.search.name in packaged:
        settings.search.name = option


def _holder(settings: Any, key: str) -> tuple[Any, str]:
    """The dataclass or dictionary that has the key, and the key's name in it."""
    name, _, rest = key.partition(".")
    while rest and not isinstance(settings, dict):
        settings, key = getattr(settings, name), rest
        name, _, rest = key.partition(".")
    return settings, key


def _set_text(settings: Any, line: str) -> None:
    key, text = line.lstrip("+").split("=", 1)
    if not text or "\0" in text:
        raise InputError(f"setting {key}: expected a text, found {shown_setting(text)}")
    holder, name = _holder(settings, key)
    if isinstance(holder, dict):
        holder[name] = text
    elif key == "extensions":
        is_list = text.startswith("[") and text.endswith("]") and not os.path.exists(text)
        paths = [path.strip() for path in text[1:-1].split(",") if path.strip()] if is_list else [text]
        settings.extensions = settings.extensions * line.startswith("+") + list(map(os.path.expanduser, paths))
    else:  # not every shell expands the tilde in out=~/plans
        setattr(holder, name, os.path.expanduser(text) if key in ("out", "start") else text)


def _remove(settings: Any, override: Override) -> None:
    """`~key` drops an entry of a table, and empties a setting that may be empty."""
    key = override.key_or_group
    holder, name = _holder(settings, key)
    if isinstance(holder, dict):
        if name not in holder:
            raise InputError(f"setting ~{key}: {unknown('entry', name, holder)}")
        del holder[name]
    elif "None" in str(holder.__dataclass_fields__[name].type):
        setattr(holder, name, None)
    elif isinstance(getattr(holder, name), list | dict):
        getattr(holder, name).clear()
    else:
        raise InputError(f"setting ~{key}: it needs a value, so it can be changed but not removed")


def _by_measure(key: str, given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for measure, value in given.items():
        text = str(getattr(value, "text", value))
        is_signed = key == "limits" and can_be_negative(str(measure))
        pattern = "-?" * is_signed + r"(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?" + "%?" * (key == "tolerance")
        if not re.fullmatch(pattern, text):
            wanted = "a number" + " from 0" * (not is_signed) + ", or a percentage such as 5%" * (key == "tolerance")
            raise InputError(f"setting {key}.{measure}: expected {wanted}, found {shown_setting(text)}")
        yield measure, text if key == "tolerance" else float(text)


def _set_by_measure(settings: Any, override: Override) -> None:
    """From `limits.ttw=450`, or `limits={ttw:450}`. The values are checked once the user's measures are known."""
    (key, _, name), value = override.key_or_group.partition("."), override.value()
    if not name and not isinstance(value, dict):
        raise InputError(f"setting {key}: name the measure, as in {key}.ttw={'450' if key == 'limits' else '5%'}")
    for measure, given in value.items() if isinstance(value, dict) and not name else [(name, value)]:
        if given is None:
            getattr(settings, key).pop(measure, None)
        else:
            getattr(settings, key)[measure] = given


def _set_by_family(settings: Any, override: Override) -> None:
    """From `options.loading=lazy`, or `moves.swap=0`."""
    (key, _, name), value = override.key_or_group.partition("."), override.value()
    if not name or value is None or isinstance(value, list | dict):
        cause = f"expected {key}.NAME=VALUE, with a single value"
        raise InputError(f"setting {shown_setting(override.input_line)}: {cause}")
    if key == "moves" and type(value) not in (int, float):
        raise InputError(f"setting {key}.{name}: expected a weight, found {shown(value)}")
    text = str(value).lower() if isinstance(value, bool) else str(getattr(value, "text", value))
    getattr(settings, key)[name] = float(text) if key == "moves" else text
