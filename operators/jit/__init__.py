"""How kernels are compiled, cached and dispatched."""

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
import numpy as np
from filelock import FileLock
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from platformdirs import user_cache_dir

from equiroute.operators.jit.bounds_checks import CHECKS_BOUNDS
from equiroute.operators.jit.fingerprint import constants_hash, register
from equiroute.operators.jit.linking import link_calls

CACHE_VARIABLE = "EQUIROUTE_CACHE_DIR"
LONGEST_TURN_SECONDS = 300

# Type checkers cannot follow the named fields of a structured array or of one of its rows.
Record = Any
Records = Any
Kernel = Callable[..., Any]


def kernel(function: Kernel) -> Kernel:
    """A function that other kernels call. Python calls only an `entry`. Kernels allocate nothing."""
    link_calls(function, lambda arguments: function, inline=False)
    register(function, lambda state: function)
    return function


def inlined(function: Kernel) -> Kernel:
    """A `kernel` for inner loops, where a call would cost more than its work."""
    link_calls(function, lambda arguments: function, inline=True)
    register(function, lambda state: function)
    return function


def entry(function: Kernel) -> Kernel:
    """Compile a function that Python calls. It is cached on disk and releases the interpreter lock."""
    dispatcher = numba.njit(function, nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
    # numba reads the folder when a cache is made; putting it back leaves the user's own kernels alone.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_root() / _sources_hash())
    try:
        dispatcher._cache = cache = _QuickCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    dispatcher.compile = cache.releasing_turn(dispatcher.compile)
    return dispatcher


class _QuickCache(FunctionCache):
    """Loads without first importing all of numba's compiler, which costs every worker half a second.

    Of the processes that miss a kernel, one compiles it and the others wait for that. Each class of state has files of
    its own: numba's index names every class that it has met, and another process may not be able to import them all.
    """

    def __init__(self, function: Kernel) -> None:
        super().__init__(function)
        self._base = self._impl.filename_base
        self._turns: dict[tuple[int, str], FileLock] = {}

    @property
    def _turn(self) -> FileLock:
        """By process, since a lock cannot be used after a fork."""
        key = os.getpid(), self._base
        if key not in self._turns:
            self._turns[key] = FileLock(Path(self.cache_path, f"{self._base}.lock"))
        return self._turns[key]

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba holds its compiler's lock from here until it has saved the result."""
        state = getattr(next(iter(getattr(signature, "args", signature)), None), "instance_class", None)
        self._base = f"{self._impl.filename_base}.{constants_hash(self._py_func, state)}"
        self._base += f".{_state_hash(state)}" if state else ""
        self._cache_file = IndexDataCacheFile(self.cache_path, self._base, self._impl.locator.get_source_stamp())
        if (loaded := self._load(signature, context)) is not None:
            return loaded
        with suppress(OSError, NotImplementedError):  # a time-out too, or a file system without locks
            self._turn.acquire(LONGEST_TURN_SECONDS)
        return self._load(signature, context)

    def releasing_turn(self, load_or_compile: Kernel) -> Kernel:
        def wrapped(signature: Any) -> Any:
            try:
                return load_or_compile(signature)
            finally:
                for (process, _), turn in list(self._turns.items()):
                    if process == os.getpid():
                        turn.release(force=True)

        return wrapped

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # a damaged cache is compiled again
            self.flush()
            return None


class Hook:
    """A step of the search loop that each family implements, chosen at compile time by the class of its state.

    Unlike a closure over the family's kernels, a loop that calls hooks is found in numba's cache.
    """

    def __init__(self, declaration: Kernel) -> None:
        self._by_state: dict[type, Kernel] = {}
        link_calls(declaration, lambda arguments: self._by_state[arguments[0].instance_class], inline=False)
        register(declaration, lambda state: self._by_state.get(state) if state else None)

    def implement(self, state_class: type) -> Callable[[Kernel], Kernel]:
        return lambda function: self._by_state.setdefault(state_class, function)


def record_type(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def new_record(dtype: np.dtype[np.void]) -> Record:
    """One zeroed row, which kernels change in place."""
    return np.zeros(1, dtype)[0]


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
def _sources_hash() -> str:
    """numba's cache misses an edit to a callee in another file, so the folder is named after all kernel sources."""
    operators = Path(__file__).parents[1]
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted([*operators.rglob("*.py"), *(operators.parent / "engine").rglob("*.py")]):
        digest.update(source.read_bytes())
    return ("checked-kernels-" if CHECKS_BOUNDS else "kernels-") + digest.hexdigest()[:16]


@functools.cache
def _state_hash(state: type) -> str:
    """For a class from outside Equiroute, it covers the sources of that package or module."""
    digest, top = hashlib.sha256(repr(state).encode()), state.__module__.partition(".")[0]
    if top != "equiroute":
        module = sys.modules[top]
        in_package = [source for folder in getattr(module, "__path__", ()) for source in Path(folder).rglob("*.py")]
        for source in sorted(in_package) or [Path(getattr(module, "__file__", None) or "")]:
            digest.update(source.read_bytes() if source.is_file() else os.urandom(16))  # a notebook has no file
    return digest.hexdigest()[:16]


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
