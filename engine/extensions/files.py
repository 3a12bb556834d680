"""Running the files that the setting `extensions` names."""

from collections.abc import Iterable
from pathlib import Path

from equiroute.conf import extensions
from equiroute.conf.errors import InputError
from equiroute.engine.extensions.faults import located
from equiroute.problems.files import read_bytes

MOST_BYTES = 10**7

_loaded: dict[Path, tuple[bytes, dict[str, str]]] = {}  # the source of each file, and the extensions known after it


def load_files(paths: Iterable[str]) -> None:
    """A file runs again only after a change. It is no module that can be imported, so it is pickled by value."""
    for path in (Path(path).absolute() for path in paths):
        source = read_bytes(path, MOST_BYTES)
        if path in _loaded and _loaded[path][0] == source and _loaded[path][1].items() <= extensions.digests().items():
            continue
        try:
            exec(compile(source, path, "exec"), {"__name__": f"extension_{path.stem}", "__file__": str(path)})
        except (Exception, SystemExit) as error:
            raise located(error, str(path)) from None
        if not extensions.digests():
            raise InputError(f"{path}: it defines nothing with a decorator of equiroute.extend")
        _loaded[path] = source, extensions.digests()
