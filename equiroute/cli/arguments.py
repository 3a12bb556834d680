"""Exit codes, and the split of a command's arguments into files and overrides."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from equiroute.conf.addresses import public_argument
from equiroute.conf.errors import InputError, shown

VALID, FAILED, BAD_INPUT, NO_VALID_PLAN = 0, 1, 2, 3

_OVERRIDE = re.compile(r"\+{0,2}([A-Za-z_][\w./]*|(limits|tolerance)\.[^=]*)=")


def split_arguments(
    command: str, arguments: Sequence[str], files: Sequence[str], takes_more: bool = False, optional: int = 0
) -> tuple[list[Path], list[str]]:
    """Split the arguments into paths and overrides.

    `files` names the required paths. An existing path counts as one even if it looks like an override.
    """
    paths: list[Path] = []
    overrides: list[str] = []
    for argument in arguments:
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
