"""Writing the files that a command makes, without overwriting any other."""

from collections.abc import Mapping
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.experiments.storage.folders import require_writable
from equiroute.problems.files import write_whole


def write_new(contents: Mapping[Path, bytes]) -> None:
    for path, content in contents.items():
        require_writable(path.parent)
        if path.exists() and not (path.is_file() and path.read_bytes() in (content, b"")):
            raise InputError(f"setting out: {path} exists; choose another file name, or remove it")
    for path, content in contents.items():
        write_whole(path, content)
