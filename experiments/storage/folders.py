"""Where results go. An earlier run's results are never overwritten."""

import itertools
import logging
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.problems.files import PARTIAL

if sys.platform != "win32":
    import fcntl

RUNS = Path("runs")
RESULT_NAMES = (
    "plan.json",
    "solution.sol",
    "solution.json",
    "rounds.csv",
    "rounds.xlsx",
    "rounds.geojson",
    "unserved.csv",
    "changes.csv",
    "plans",
    "history.parquet",
    "workers.parquet",
    "operators.parquet",
    "settings.yaml",
    "bench.parquet",
    "front.parquet",
    "front",
    "indicators.parquet",
    "population.parquet",
    "scaling.parquet",
    "scaling.html",
    "bounds.parquet",
    "sweep.parquet",
    "multirun.yaml",
    "trace.parquet",
    "provenance.yaml",
    "report.html",
    "checkpoint.zip",
    "checkpoint-instance*.json",
    "mlflow-unsent-*.json",
    "ray-job.json",
)

log = logging.getLogger("equiroute")


def safe_name(text: str) -> str:
    """Turn a user's text into a harmless file name."""
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:50] or "run"


def default_folder(name: str) -> Path:
    stem = f"{safe_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    return _first_free(RUNS, stem)


@contextmanager
def reserved_folder(name: str) -> Iterator[Path]:
    """Create a default folder that no other run gets, even in the same second. It is removed if it stays empty."""
    had_runs, folder = RUNS.exists(), default_folder(name)
    while True:
        require_writable(folder)
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
        folder = default_folder(name)
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            if not had_runs:
                RUNS.rmdir()


def require_writable(folder: str | Path) -> None:
    """Fail before the search rather than after it. Creates nothing."""
    try:
        path = Path(folder).absolute()
        existing = next(parent for parent in (path, *path.parents) if parent.exists() or parent.is_symlink())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"setting out: cannot write to {folder}: {error.strerror}") from None


def require_space(folder: Path, size: float) -> None:
    disk = shutil.disk_usage(folder)
    if disk.total and disk.free < size:  # some network drives report no size
        raise InputError(
            f"setting out: no space is left for {folder}: the results need about {size / 1e6:,.1f} MB, "
            f"and {disk.free / 1e6:,.1f} MB are free"
        )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create the folder, and lock it against other runs. The lock is released when the process ends in any way."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder if sys.platform != "win32" else os.devnull, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"setting out: cannot write to {folder}: {error.strerror}") from None
    try:
        if not _try_to_lock(handle):
            raise InputError(f"setting out: another run is writing to {folder}")
        for partial in folder.glob(PARTIAL.format("*")):  # of a run that was killed
            partial.unlink(missing_ok=True)
        yield
    finally:
        os.close(handle)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only succeeds if it is empty


def _try_to_lock(handle: int) -> bool:
    try:
        if sys.platform != "win32":
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error means a file system without locks
        return not isinstance(error, BlockingIOError)
    return True


def back_up_earlier_results(folder: Path, names: Sequence[str] = RESULT_NAMES) -> None:
    patterns = [name for name in names if name in RESULT_NAMES and "*" in name]
    earlier = [folder / name for name in names if (folder / name).exists()]
    earlier += (path for pattern in patterns for path in folder.glob(pattern))
    if earlier:
        backup = _first_free(folder, "earlier")
        backup.mkdir()
        for path in earlier:
            path.rename(backup / path.name)
        log.warning("%s held earlier results; they are now in %s", folder, backup)


def _first_free(parent: Path, stem: str) -> Path:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(parent / name for name in names if not (parent / name).exists())
