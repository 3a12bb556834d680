"""Actors on the nodes of a Ray. We choose the node, since Ray would fill one before it turns to the next."""

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from equiroute.manager.cluster.actors import Actor

CPU_UNIT = 1e-4  # in which Ray counts
KNOCK_SECONDS = 1
DOUBT_SECONDS = 60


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


class _Host:
    """A Ray actor that holds any object, so that no other module needs Ray."""

    def hold(self, build: Callable[..., Any], *arguments: Any) -> None:
        self._held = Future[Any]()
        try:
            self._held.set_result(build(*arguments))
        except Exception as error:  # for the next call to raise, since nobody waits for this one
            self._held.set_exception(error)

    def call(self, method: str, *arguments: Any) -> Any:
        if not hasattr(self, "_held"):
            raise ConnectionError("its arguments did not reach it")
        return getattr(self._held.result(), method)(*arguments)


class EquirouteWorker(_Host):
    """Its name is what process lists and Ray's dashboard show."""


class EquirouteManager(_Host):
    """Likewise."""


@dataclass(frozen=True)
class RayActor:
    handle: Any
    node: str
    is_worker: bool

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        return self.handle.call.remote(method, *arguments).future()


class RayCluster:
    can_replace = True

    def __init__(self, ray: Any) -> None:
        self.nodes: dict[str, Node] = {}
        self._ray, self._worker, self._manager = ray, ray.remote(EquirouteWorker), ray.remote(EquirouteManager)
        self.home: str = ray.get_runtime_context().get_node_id()  # the driver's, whose fate a manager may share
        self._idle: list[RayActor] = []  # a new process takes seconds to import Ray and the kernels
        self._lock = threading.Lock()

    @property
    def cores(self) -> int:
        return sum(node.cores for node in self._living())

    def share(self, value: Any) -> Any:
        return self._ray.put(value)

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float) -> Actor:
        with self._lock:
            node = self._emptiest() if cores else self.nodes[self.home]
            node.workers += bool(cores)
            actor = next((idle for idle in self._idle if (idle.node, idle.is_worker) == (node.id, bool(cores))), None)
            self._idle = [idle for idle in self._idle if idle is not actor]
            # Without a reservation an actor starts on a full node too.
            reserved = (
                cores // CPU_UNIT * CPU_UNIT if not actor and node.reserved + cores <= node.cores + CPU_UNIT else 0
            )
            node.reserved += reserved
        if actor is None:
            host = (self._worker if cores else self._manager).options(
                num_cpus=round(reserved, 4), scheduling_strategy=self.on(node.id)
            )
            actor = RayActor(host.remote(), node.id, bool(cores))
        actor.handle.hold.remote(build, *arguments)
        return actor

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
