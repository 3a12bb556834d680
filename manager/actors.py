"""Actors, whether in Ray's processes or in threads of this one. The rest of the manager cannot tell which."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol


class Actor(Protocol):
    def call(self, method: str, *arguments: Any) -> Future[Any]:
        """Calls run one at a time, in the order made."""

    def close(self) -> None: ...


class Cluster(Protocol):
    def share(self, value: Any) -> Any:
        """Store a large argument of `spawn` once for all actors."""

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float) -> Actor:
        """An actor that holds `build(*arguments)`. Returns without waiting for a new process."""

    def release(self, actor: Actor) -> None:
        """Close an actor that has nothing left to do. Its process may serve the next."""


class ThreadActor:
    def __init__(self, build: Callable[..., Any], *arguments: Any) -> None:
        self._thread = ThreadPoolExecutor(1, "equiroute")
        self._held = self._thread.submit(build, *arguments)

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        return self._thread.submit(lambda: getattr(self._held.result(), method)(*arguments))

    def close(self) -> None:
        self._thread.shutdown(wait=True)


class Inline:
    """Kernels and HiGHS release the interpreter lock, so threads use all cores."""

    def share(self, value: Any) -> Any:
        return value

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float) -> Actor:
        return ThreadActor(build, *arguments)

    def release(self, actor: Actor) -> None:
        actor.close()
