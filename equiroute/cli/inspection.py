"""Hydra's flags `--cfg` and `--info`, which show a command's settings and where they come from."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from equiroute.cli.arguments import MULTIRUN, VALID, split_arguments
from equiroute.compose import Composer, expand_sweep
from equiroute.conf.addresses import public_address, public_argument, public_osrm
from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import COMMAND_SCHEMAS, SCHEMAS
from equiroute.configs import private_hydra, reporting_faults

VIEWS = {
    "--cfg": ("job", "hydra", "all"),
    "--info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}
SHORT = {"-c": "--cfg", "-i": "--info", "-p": "--package"}


def is_asked(arguments: Sequence[str]) -> bool:
    return any(SHORT.get(word, word.partition("=")[0]) in VIEWS for word in arguments)


def main(command: str, arguments: Sequence[str]) -> int:
    if command not in COMMAND_SCHEMAS:
        raise InputError(f"--cfg and --info: {command} has no settings of its own")
    flags, rest = _flags(arguments)
    is_multirun = command in SCHEMAS and not MULTIRUN.isdisjoint(rest)
    rest = [word for word in rest if not (is_multirun and word in MULTIRUN)]
    _, overrides = split_arguments(command, rest, (), takes_more=is_multirun or command not in SCHEMAS, optional=1)
    jobs = [Composer(command, job) for job in (expand_sweep(overrides, command) if is_multirun else [overrides])]
    if "--info" in flags:
        _show_info(jobs[0], flags["--info"])
    else:
        views = (_view(command, job, flags) for job in jobs)
        print(yaml.safe_dump_all(views, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")
    return VALID


def _flags(arguments: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    flags, rest, words = {}, [], list(arguments)
    while words:
        flag, equals, value = (word := words.pop(0)).partition("=")
        flag, following = SHORT.get(flag, flag), next(iter(words), "-")
        takes_word = not equals and not following.startswith(("-", "~")) and "=" not in following
        if flag in VIEWS:
            is_file = following not in VIEWS[flag] and (os.path.exists(following) or "." in following)
            flags[flag] = value or (words.pop(0) if takes_word and not is_file else VIEWS[flag][0])
            if flags[flag] not in VIEWS[flag]:
                raise InputError(f"{flag}: {unknown('view', public_argument(flags[flag]), VIEWS[flag])}")
        elif flag in ("--package", "--resolve"):
            flags[flag] = value or (words.pop(0) if takes_word and flag == "--package" else "")
        else:
            rest.append(word)
    if "--info" in flags and len(flags) > 1:
        raise InputError("--info: it goes with none of --cfg, --package and --resolve")
    return flags, rest


def _view(command: str, composer: Composer, flags: dict[str, str]) -> Any:
    """The settings are always resolved, since they are shown as they have been checked."""
    view = {} if flags["--cfg"] == "hydra" else _public(asdict(composer.settings(COMMAND_SCHEMAS[command])))
    if flags["--cfg"] != "job":
        config = composer.config()
        with private_hydra(composer.configs), reporting_faults():
            HydraConfig.instance().set_config(config)
            hydra: Any = OmegaConf.masked_copy(config.hydra, [key for key in config.hydra if "help" not in key])
            hydra._set_parent(config)
            view["hydra"] = OmegaConf.to_container(hydra, resolve="--resolve" in flags, enum_to_str=True)
    for key in filter(None, flags.get("--package", "").removeprefix("_global_").split(".")):
        if not isinstance(view, dict) or key not in view:
            raise InputError(f"--package: the settings have no {shown(flags['--package'])}")
        view = view[key]
    return view


def _public(record: dict[str, Any]) -> dict[str, Any]:
    addresses = {"tracking.uri": public_address, "cluster.address": public_address, "travel.osrm": public_osrm}
    for group, name in (key.split(".") for key in addresses):
        if record.get(group, {}).get(name):
            record[group][name] = addresses[f"{group}.{name}"](record[group][name])
    return record


def _show_info(composer: Composer, view: str) -> None:
    lines: Any = OmegaConf.to_container(composer.config().hydra.overrides)
    with private_hydra(composer.configs) as hydra, reporting_faults():
        hydra.show_info(view, composer.configs.name, [*lines["hydra"], *lines["task"]])
