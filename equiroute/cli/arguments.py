"""Exit codes, and the split of a command's arguments into files and overrides."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError, shown

VALID, FAILED, BAD_INPUT, NO_VALID_PLAN = 0, 1, 2, 3

SUFFIXES = (".json", ".vrp", ".txt", ".dat")  # of the instances in a folder
MULTIRUN = {"-m", "--multirun"}
CONFIG_FLAGS = {
    "--config-dir": "--config-dir",
    "-cd": "--config-dir",
    "--config-name": "--config-name",
    "-cn": "--config-name",
}

_KEY = r"([A-Za-z_][\w./]*|(limits|tolerance|tags|space)\.[^=]*)"
_OVERRIDE = re.compile(rf"\+{{0,2}}{_KEY}=|~{_KEY}(=|$)")


def split_arguments(
    command: str, arguments: Sequence[str], files: Sequence[str], takes_more: bool = False, optional: int = 0
) -> tuple[list[Path], list[str]]:
    """Split the arguments into paths and overrides.

    `files` names the required paths. An existing path counts as one even if it looks like an override. The
    flags for Hydra's configs count as overrides, in the form `--config-dir=FOLDER`.
    """
    paths: list[Path] = []
    overrides: list[str] = []
    words = iter(arguments)
    for argument in words:
        if (flag := CONFIG_FLAGS.get(argument.partition("=")[0])) is not None:
            if not (value := argument.partition("=")[2] if "=" in argument else next(words, "")):
                raise InputError(f"{flag}: its value is missing")
            overrides.append(f"{flag}={os.path.abspath(os.path.expanduser(value)) if 'dir' in flag else value}")
            continue
        has_room = takes_more or len(paths) < len(files) + optional
        public = public_argument(argument)
        if has_room and os.path.exists(argument):
            paths.append(Path(argument))
        elif _OVERRIDE.match(argument):
            overrides.append(argument)
        elif argument.startswith("-"):
            raise InputError(f"unknown option {shown(public)}; settings are key=value, see equiroute {command} --help")
        elif has_room and public == argument:
            paths.append(Path(argument))
        else:
            raise InputError(f"unexpected argument {shown(public)}; settings are key=value, with no spaces")
    if len(paths) < len(files):
        raise InputError(
            f"{files[len(paths)]} is missing; usage: equiroute {command} {' '.join(files)} [key=value ...]"
        )
    return paths, overrides


def distinct_names(paths: Sequence[Path]) -> dict[str, Path]:
    """Files by their stems, or by their whole paths where stems clash."""
    stems = Counter(path.stem for path in set(paths))
    return {os.fsencode(path.stem if stems[path.stem] == 1 else path).decode(errors="replace"): path for path in paths}


def instance_files(path: Path, patterns: list[str]) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [entry for entry in sorted(path.iterdir()) if entry.suffix in SUFFIXES and entry.is_file()]
    if chosen := [file for file in files if any(fnmatchcase(file.stem, pattern) for pattern in patterns)]:
        return chosen
    raise InputError(f"{path}: no {', '.join(SUFFIXES)} file matches instances=[{','.join(patterns)}]")
