"""Where results go. An earlier run's results are never overwritten."""

import itertools
import logging
import re
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from equiroute.conf.errors import InputError

RESULT_NAMES = (
    "plan.json",
    "solution.sol",
    "plans",
    "history.parquet",
    "workers.parquet",
    "operators.parquet",
    "settings.yaml",
    "bench.parquet",
    "front.parquet",
    "front",
    "indicators.parquet",
    "bounds.parquet",
    "sweep.parquet",
    "report.html",
)

log = logging.getLogger("equiroute")


def safe_name(text: str) -> str:
    """A user's text as one plain file name."""
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:50] or "run"


def default_folder(name: str) -> Path:
    stem = f"{safe_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    return _first_free(Path("runs"), stem)


def require_writable(folder: str | Path) -> None:
    """Fail before the search rather than after it. Creates nothing."""
    try:
        path = Path(folder).absolute()
        existing = next(parent for parent in (path, *path.parents) if parent.exists() or parent.is_symlink())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"setting out: cannot write to {folder}: {error.strerror}") from None


def set_earlier_results_aside(folder: Path, names: Sequence[str] = RESULT_NAMES) -> None:
    earlier = [folder / name for name in names if (folder / name).exists()]
    if earlier:
        shelf = _first_free(folder, "earlier")
        shelf.mkdir()
        for path in earlier:
            path.rename(shelf / path.name)
        log.warning("%s held earlier results; they are now in %s", folder, shelf)


def _first_free(parent: Path, stem: str) -> Path:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(parent / name for name in names if not (parent / name).exists())
