"""Compiled kernels on disk."""

import atexit
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, _CacheLocator
from platformdirs import user_cache_dir

from equiroute.operators.jit.bounds_checks import CHECKS_BOUNDS
from equiroute.operators.jit.fingerprint import Function, fingerprint

CACHE_VARIABLE = "EQUIROUTE_CACHE_DIR"
LONGEST_WAIT_SECONDS = 300  # for another process that compiles the same kernel


@functools.cache
def cache_root() -> Path:
    chosen = os.environ.get(CACHE_VARIABLE) or os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("equiroute")
    root = Path(chosen).absolute()
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="equiroute-kernels-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@functools.cache
def _cache_folder() -> Path:
    """It is named after the compiler: Python, numba, and our extensions to numba in this package."""
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {numba.__version__}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return cache_root() / f"{'checked-' * CHECKS_BOUNDS}kernels-{digest.hexdigest()[:16]}"


class _Locator(_CacheLocator):
    """A kernel's fingerprint is in its file name, so neither the path nor the date of its source counts."""

    @classmethod
    def from_function(cls, function: Function, source: str) -> "_Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(_cache_folder())

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return ""


class _Files(CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(FunctionCache):
    """Loads without first importing all of numba's compiler, which costs every worker half a second.

    Of the processes that miss a kernel, one compiles it and the others wait for that. Each signature has files of its
    own: numba's index names every class that it has met, and another process may not be able to import them all.
    """

    _impl_class = _Files

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self._locks: dict[tuple[int, str], FileLock] = {}  # by process, since a lock cannot be used after a fork

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba holds its compiler's lock from here until it has saved the result."""
        arguments = getattr(signature, "args", signature)
        name = f"{self._py_func.__name__}.{fingerprint(self._py_func, arguments)}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._impl.locator.get_source_stamp())
        if (loaded := self._load(signature, context)) is not None:
            return loaded
        lock = self._locks.setdefault((os.getpid(), name), FileLock(Path(self.cache_path, f"{name}.lock")))
        with suppress(OSError, NotImplementedError):  # a time-out too, or a file system without locks
            lock.acquire(LONGEST_WAIT_SECONDS)
        return self._load(signature, context)

    def releasing_locks(self, load_or_compile: Function) -> Function:
        def wrapped(signature: Any) -> Any:
            try:
                return load_or_compile(signature)
            finally:
                for (process, _), lock in list(self._locks.items()):
                    if process == os.getpid():
                        lock.release(force=True)

        return wrapped

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # a damaged cache is compiled again
            self.flush()
            return None


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, compilation: Any) -> None:
            if not self.notified and compilation.data["dispatcher"].py_func.__module__.startswith("equiroute."):
                self.notified = True
                notify()

        def on_end(self, compilation: Any) -> None:
            """Nothing to say."""

    with event.install_listener("numba:compile", Listener()):
        yield
