"""Actors, whether in Ray's processes or in threads of this one. The rest of the manager cannot tell which."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, Protocol, TypeVar

from equiroute.manager.cluster.machine import num_cores

Value = TypeVar("Value")


class Actor(Protocol):
    def call(self, method: str, *arguments: Any) -> Future[Any]:
        """Calls run one at a time, and a worker's in the order made. A manager's method may answer with a future."""


class Cluster(Protocol):
    @property
    def cores(self) -> int:
        """That its workers may use, as of now."""

    @property
    def can_replace(self) -> bool:
        """Whether an actor that hangs can be ended."""

    def share(self, value: Any) -> Any:
        """Store a large argument of `spawn` once for all actors."""

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float, node: str | None = None) -> Actor:
        """An actor that holds `build(*arguments)`. It does not wait; others may call it once it has answered a call.

        One without cores is a manager, and runs on `node`, or else on the driver's.
        """

    def remote_node(self, actor: Actor) -> str | None:
        """Where it runs, unless that is the driver's node."""

    def release(self, actor: Actor) -> None:
        """Give up a sound actor. Its process may serve the next."""

    def kill(self, actor: Actor) -> None: ...

    def has_free_core(self) -> bool: ...

    def is_crowded(self, actor: Actor) -> bool:
        """Whether it shares its core with another."""

    def is_loss(self, error: BaseException) -> bool:
        """Whether a call failed with its process or node, and not by a fault of the code."""


def in_background(work: Callable[[], Value]) -> Future[Value]:
    """In a thread that the program's end does not wait for."""
    future = Future[Value]()
    Thread(target=_settle, args=(future, work), daemon=True, name="equiroute").start()
    return future


def _settle(future: Future[Value], work: Callable[[], Value]) -> None:
    try:
        value = work()
    except BaseException as error:
        future.set_exception(error)
        return
    if isinstance(value, Future):
        value.add_done_callback(lambda done: _settle(future, done.result))
    else:
        future.set_result(value)


class ThreadActor:
    """Its thread is a daemon, so that one that hangs cannot keep the program from ending."""

    def __init__(self, build: Callable[..., Any], *arguments: Any) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._held = self._submit(lambda: build(*arguments))
        in_background(self._serve)

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        return self._submit(lambda: getattr(self._held.result(), method)(*arguments))

    def close(self) -> None:
        self._calls.put(None)

    def _submit(self, work: Callable[[], Any]) -> Future[Any]:
        future = Future[Any]()
        self._calls.put((future, work))
        return future

    def _serve(self) -> None:
        for call in iter(self._calls.get, None):
            _settle(*call)


class Inline:
    """Kernels and HiGHS release the interpreter lock, so threads use all cores."""

    can_replace = False

    @property
    def cores(self) -> int:
        return num_cores()

    def share(self, value: Any) -> Any:
        return value

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float, node: str | None = None) -> Actor:
        return ThreadActor(build, *arguments)

    def remote_node(self, actor: Actor) -> str | None:
        return None

    def release(self, actor: Actor) -> None:
        assert isinstance(actor, ThreadActor)
        actor.close()

    kill = release

    def has_free_core(self) -> bool:
        return False

    def is_crowded(self, actor: Actor) -> bool:
        return False

    def is_loss(self, error: BaseException) -> bool:
        return False
