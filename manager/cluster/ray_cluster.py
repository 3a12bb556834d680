"""Actors on the nodes of a Ray. We choose the node, since Ray would fill one before it turns to the next."""

import asyncio
import itertools
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from equiroute.manager.cluster.actors import Actor

CPU_UNIT = 1e-4  # in which Ray counts
KNOCK_SECONDS = 1
DOUBT_SECONDS = 60
MOST_OPEN_CALLS = 100_000  # of a manager; far more than all workers can have


@dataclass
class Node:
    id: str
    cores: int  # that other jobs leave free
    address: tuple[str, int] | None = None  # of its raylet
    workers: int = 0
    reserved: float = 0  # cores; those of a killed actor still count, since Ray may take long to free them
    is_alive: bool = True
    doubted_until: float = 0

    @property
    def is_usable(self) -> bool:
        return self.is_alive and self.cores > 0 and time.monotonic() > self.doubted_until

    def knock(self) -> None:
        """Ray takes many seconds to find a node dead, and an actor that is sent there would wait as long."""
        if self.address is not None and self.is_usable:
            try:
                socket.create_connection(self.address, KNOCK_SECONDS).close()
            except OSError:
                self.doubted_until = time.monotonic() + DOUBT_SECONDS


def _built(build: Callable[..., Any], arguments: tuple[Any, ...]) -> Future[Any]:
    held = Future[Any]()
    try:
        held.set_result(build(*arguments))
    except Exception as error:  # for the next call to raise, since nobody waits for this one
        held.set_exception(error)
    return held


class EquirouteWorker:
    """A Ray actor that holds any object, so that no other module needs Ray. Process lists show its name."""

    def hold(self, turn: int, build: Callable[..., Any], *arguments: Any) -> None:
        self._turn, self._held = turn, _built(build, arguments)

    def call(self, turn: int, method: str, *arguments: Any) -> Any:
        if getattr(self, "_turn", None) != turn:
            raise ConnectionError("its arguments did not reach it")
        return getattr(self._held.result(), method)(*arguments)


class EquirouteManager:
    """Likewise, but it takes further calls while some wait for a future. Ray may then start calls in any order."""

    def __init__(self) -> None:
        self._turn, self._open = 0, set[asyncio.Future[Any]]()

    async def hold(self, turn: int, build: Callable[..., Any], *arguments: Any) -> None:
        self._turn, self._held = turn, _built(build, arguments)
        for answer in self._open:
            if not answer.done():
                answer.set_exception(ConnectionError("it has been given up"))

    async def call(self, turn: int, method: str, *arguments: Any) -> Any:
        while turn > self._turn:
            await asyncio.sleep(0.01)
        if turn < self._turn:
            raise ConnectionError("it has been given up")
        value = getattr(self._held.result(), method)(*arguments)
        if not isinstance(value, Future):
            return value
        if value.done():
            return value.result()
        self._open.add(answer := asyncio.wrap_future(value))
        answer.add_done_callback(self._open.discard)
        return await answer


@dataclass(frozen=True)
class RayActor:
    handle: Any
    node: str
    is_worker: bool
    turn: int = 0  # tells apart the objects that one process holds one after another

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        return self.handle.call.remote(self.turn, method, *arguments).future()


class RayCluster:
    can_replace = True

    def __init__(self, ray: Any) -> None:
        self.nodes: dict[str, Node] = {}
        self._ray, self._worker, self._turns = ray, ray.remote(EquirouteWorker), itertools.count(1)
        self._manager = ray.remote(max_concurrency=MOST_OPEN_CALLS)(EquirouteManager)
        self.home: str = ray.get_runtime_context().get_node_id()  # the driver's, whose fate a manager may share
        self._idle: list[RayActor] = []  # a new process takes seconds to import Ray and the kernels
        self._lock = threading.Lock()

    @property
    def cores(self) -> int:
        return sum(node.cores for node in self._living())

    def share(self, value: Any) -> Any:
        return self._ray.put(value)

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float, node: str | None = None) -> Actor:
        with self._lock:
            host = self._emptiest() if cores else self.nodes[node or self.home]
            host.workers += bool(cores)
            actor = next((idle for idle in self._idle if (idle.node, idle.is_worker) == (host.id, bool(cores))), None)
            self._idle = [idle for idle in self._idle if idle is not actor]
            # Without a reservation an actor starts on a full node too.
            reserved = (
                cores // CPU_UNIT * CPU_UNIT if not actor and host.reserved + cores <= host.cores + CPU_UNIT else 0
            )
            host.reserved += reserved
        if actor is None:
            kind = (self._worker if cores else self._manager).options(
                num_cpus=round(reserved, 4), scheduling_strategy=self.on(host.id)
            )
            actor = RayActor(kind.remote(), host.id, bool(cores))
        actor = replace(actor, turn=next(self._turns))
        actor.handle.hold.remote(actor.turn, build, *arguments)
        return actor

    def remote_node(self, actor: Actor) -> str | None:
        assert isinstance(actor, RayActor)
        return None if actor.node == self.home else actor.node

    def on(self, node: str) -> Any:
        return self._ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node, soft=False)

    def release(self, actor: Actor) -> None:
        assert isinstance(actor, RayActor)
        with self._lock:
            self.nodes[actor.node].workers -= actor.is_worker
            self._idle.append(actor)

    def kill(self, actor: Actor) -> None:
        assert isinstance(actor, RayActor)
        with self._lock:
            self.nodes[actor.node].workers -= actor.is_worker
        self._ray.kill(actor.handle)
        self.nodes[actor.node].knock()

    def close(self) -> None:
        """Idle actors end with their last handle."""
        self._idle.clear()

    def has_free_core(self) -> bool:
        return any(node.workers < node.cores for node in self._living())

    def is_crowded(self, actor: Actor) -> bool:
        assert isinstance(actor, RayActor)
        return self.nodes[actor.node].workers > self.nodes[actor.node].cores

    def is_loss(self, error: BaseException) -> bool:
        faults = self._ray.exceptions
        cause = error.cause if isinstance(error, faults.RayTaskError) else error
        return isinstance(cause, faults.RayError | MemoryError | ConnectionError)

    def _living(self) -> list[Node]:
        return [node for node in list(self.nodes.values()) if node.is_usable]

    def _emptiest(self) -> Node:
        """If every node with cores is lost, the driver's own must do."""
        return min(self._living(), key=lambda node: (node.workers + 1) / node.cores, default=self.nodes[self.home])
