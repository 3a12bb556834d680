"""Internal: Hydra on the packaged configs and the user's, without changing Hydra's global state.

The flags `--config-dir` and `--config-name` travel among the overrides, so all that passes those on passes them too.
"""

import functools
import logging
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathElement
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from equiroute import conf
from equiroute.conf.addresses import without_password
from equiroute.conf.errors import InputError

CONF_FOLDER = Path(conf.__file__).parent
CONFIG_DIR, CONFIG_NAME = "--config-dir=", "--config-name="
# What reading and composing a user's files can raise. Hydra asserts some of its demands.
CONFIG_ERRORS = (
    *(HydraException, OmegaConfBaseException, YAMLError, OSError, ValueError, TypeError, AssertionError),
    *(RecursionError, OverflowError, KeyError, AttributeError),
)

_LOCK = threading.RLock()


class Configs(NamedTuple):
    """Where a command's configs come from."""

    name: str  # of the primary config
    folders: tuple[str, ...] = ()  # of the user's
    hydra_lines: tuple[str, ...] = ()  # the overrides of Hydra itself

    @property
    def is_packaged(self) -> bool:
        return not (self.folders or self.hydra_lines)


def is_for_hydra(line: str) -> bool:
    return re.match(r"[+~]{0,2}hydra[./]", line) is not None


def split_configs(command: str, overrides: Sequence[str]) -> tuple[Configs, list[str]]:
    """With the overrides that are left, which are those of the command's settings."""
    folders = tuple(line.removeprefix(CONFIG_DIR) for line in overrides if line.startswith(CONFIG_DIR))
    names = [line.removeprefix(CONFIG_NAME) for line in overrides if line.startswith(CONFIG_NAME)]
    for folder in (folder for folder in folders if not Path(folder).is_dir()):
        raise InputError(f"--config-dir: {folder} is no folder")
    if names and not folders and names[-1] != command:
        raise InputError(f"--config-name: name the folder of {names[-1]} with --config-dir")
    configs = Configs([command, *names][-1], folders, tuple(filter(is_for_hydra, overrides)))
    return configs, [line for line in overrides if not (line.startswith("--") or is_for_hydra(line))]


@contextmanager
def private_hydra(configs: Configs) -> Iterator[Hydra]:
    """Set Hydra's singletons aside for a while, since the caller may itself be a Hydra application."""
    with _LOCK:
        callers, root = Singleton._instances.copy(), logging.getLogger()
        level, handlers = root.level, root.handlers.copy()  # which Hydra replaces for --info and for its jobs
        for singleton in (GlobalHydra, JobRuntime, VersionBase, HydraConfig):
            Singleton._instances.pop(singleton, None)
        try:
            version.setbase("1.3")
            path = create_config_search_path(str(CONF_FOLDER))
            for folder in configs.folders:  # before the last entry, which holds the plugins' schemas
                path.get_path().insert(-1, SearchPathElement("command-line", f"file://{Path(folder).absolute()}"))
            yield Hydra.create_main_hydra2("equiroute", path)
        finally:
            Singleton._instances.update(callers)
            root.handlers[:] = handlers
            root.setLevel(level)


@contextmanager
def reporting_faults(place: str = "settings") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except CONFIG_ERRORS as error:
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else error
        key = getattr(cause, "full_key", None)
        text = re.split(r"\n\s*(?:full_key|Config search path|Search path)", str(cause))[0]
        words = " ".join(text.split())[:400] or type(cause).__name__
        raise InputError(without_password(f"{f'setting {key}' if key else place}: {words}")) from None


def composed(configs: Configs, lines: Sequence[str] = ()) -> DictConfig:
    """With Hydra's own config under `hydra`. It is not resolved, and the caller may change it."""
    return deepcopy(_packaged(configs, tuple(lines))) if configs.is_packaged else _composed(configs, tuple(lines))


def _composed(configs: Configs, lines: tuple[str, ...]) -> DictConfig:
    with private_hydra(configs) as hydra, reporting_faults(", ".join(configs.folders) or "settings"):
        return hydra.compose_config(configs.name, [*configs.hydra_lines, *lines], RunMode.RUN)


_packaged = functools.lru_cache(maxsize=64)(_composed)  # composing takes longer than a small solve


def config_folders(config: DictConfig) -> list[Path]:
    """Those of its search path, the packaged one first."""
    folders = []
    for source in config.hydra.runtime.config_sources:
        if source.schema == "file":
            folders.append(Path(source.path))
        elif source.schema == "pkg" and source.provider.startswith("hydra.searchpath"):
            with reporting_faults("hydra.searchpath"):
                folders += map(Path, getattr(find_spec(source.path), "submodule_search_locations", None) or ())
    return folders


def options_of(group: str, folders: Sequence[Path]) -> list[str]:
    """Empty if it is no group."""
    is_name = re.fullmatch(r"[\w-]{1,100}(/[\w-]{1,100}){0,9}", group)
    return sorted({file.stem for folder in folders for file in (folder / group).glob("*.yaml")}) if is_name else []


def groups() -> dict[str, list[str]]:
    """The options of each packaged group of settings."""
    found: dict[str, list[str]] = {}
    for file in sorted(CONF_FOLDER.glob("*/**/*.yaml")):
        found.setdefault(file.parent.relative_to(CONF_FOLDER).as_posix(), []).append(file.stem)
    return {group: options for group, options in found.items() if not group.startswith("hydra")}


def escaped(text: str) -> str:
    """A text that OmegaConf resolves to this one."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
