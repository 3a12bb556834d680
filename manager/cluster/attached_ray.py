"""Joining a Ray that is already running, and following its nodes as they come and go."""

import logging
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from equiroute.conf.addresses import public_address
from equiroute.conf.errors import InputError, shown
from equiroute.manager.cluster.actors import in_background
from equiroute.manager.cluster.guards import client_guards, environment, token_advice
from equiroute.manager.cluster.local_ray import guarded_ray, join, leave
from equiroute.manager.cluster.machine import RAY_WORKER_BYTES
from equiroute.manager.cluster.ray_cluster import Node, RayCluster
from equiroute.manager.identity import identity

CONNECT_SECONDS = 5
PREFLIGHT_SECONDS = 15
ADMISSION_SECONDS = 15
WATCH_SECONDS = 0.5

log = logging.getLogger("equiroute")


@contextmanager
def attached_ray(address: str | None) -> Iterator[RayCluster]:
    """Without an address, the Ray to which this process is connected, or else that of `RAY_ADDRESS`."""
    with ExitStack() as stack:
        ray = sys.modules.get("ray")
        if address is not None or ray is None or not ray.is_initialized():
            stack.enter_context(environment(client_guards()))
            address = _reachable(address or os.environ.get("RAY_ADDRESS"))
            ray = guarded_ray()
            stack.callback(leave, ray)
            join(ray, address=address)
        cluster, done = RayCluster(ray), threading.Event()
        stack.callback(cluster.close)
        watch = _Watch(ray, cluster)
        watch.admit_present()
        stack.callback(wait, [in_background(lambda: watch.follow(done))], 2 * WATCH_SECONDS)
        stack.callback(done.set)
        yield cluster


def require_listener(address: str, host: str, port: int) -> None:
    try:
        in_background(lambda: socket.create_connection((host, port)).close()).result(CONNECT_SECONDS)
    except (OSError, UnicodeError) as error:  # the time-out is one, and it covers the lookup of the name too
        cause = getattr(error, "strerror", None) or "no answer"
        raise InputError(f"setting cluster.address: cannot reach {shown(address)}: {cause}") from None


def _reachable(address: str | None) -> str:
    if address is None:
        raise InputError("setting cluster.address: cluster=attach needs the head's HOST:PORT, here or in RAY_ADDRESS")
    host, port = None, None
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port if parts.netloc == address and "@" not in address else None
    if not host or not port:
        hint = "; the address of Ray's dashboard is for cluster=job" * address.startswith("http")
        raise InputError(f"setting cluster.address: expected HOST:PORT, found {shown(public_address(address))}{hint}")
    require_listener(address, host, port)
    command, objection = [sys.executable, "-P", "-m", "equiroute.manager.cluster.preflight", address], None
    with suppress(subprocess.SubprocessError):
        done = subprocess.run(command, capture_output=True, text=True, timeout=PREFLIGHT_SECONDS, check=True)
        objection = done.stdout.splitlines()[-1]
    if objection is None:
        objection = "it does not answer as a Ray head does; the usual port is 6379"
    if objection:
        raise InputError(f"setting cluster.address: {address}: {token_advice() if objection == 'token' else objection}")
    return address


def _probe() -> Callable[[], str]:
    """An inner function is sent whole, so it also runs on a node that lacks Equiroute."""

    def installed() -> str:
        try:
            from equiroute.manager.identity import identity as theirs
        except ImportError:
            return "no Equiroute, or an older one"
        return f"Equiroute {theirs()}"

    return installed


class _Watch:
    """A node is used only once it has shown that it has the same Equiroute. Ray itself refuses another Ray."""

    def __init__(self, ray: Any, cluster: RayCluster) -> None:
        self._ray, self._cluster, self._probe = ray, cluster, ray.remote(_probe())
        self._probes: dict[str, Future[str]] = {}
        self._refused: set[str] = set()
        self._is_running = False

    def admit_present(self) -> None:
        cluster, deadline = self._cluster, time.monotonic() + ADMISSION_SECONDS
        while True:
            if refusals := self._look():
                raise InputError(f"setting cluster: {refusals[0]}")
            is_usable, is_late = cluster.cores and cluster.home in cluster.nodes, time.monotonic() > deadline
            if is_usable and (is_late or all(probe.done() for probe in self._probes.values())):
                self._is_running = True
                return
            if is_late:
                raise InputError("setting cluster: no node that answers has a free core; wait for its other jobs")
            time.sleep(0.1)

    def follow(self, done: threading.Event) -> None:
        while not done.wait(WATCH_SECONDS):
            with suppress(Exception):  # a head that does not answer now may do so later
                for refusal in self._look():
                    log.warning("A node is left out: %s.", refusal)

    def _look(self) -> list[str]:
        """Bring the cluster's nodes up to date. Returns why new ones were refused."""
        free, refusals = self._ray._private.state.available_resources_per_node(), []
        for facts in self._ray.nodes():
            key, name = facts["NodeID"], f"node {facts['NodeManagerAddress']} ({facts['NodeID'][:6]})"
            if (node := self._cluster.nodes.get(key)) is not None:
                if node.is_alive and not facts["Alive"]:
                    log.warning("The cluster has lost %s.", name)
                node.is_alive = facts["Alive"]
                if not node.reserved:
                    node.cores = max(node.cores, _usable_cores(facts, free.get(key, {})))
            elif not facts["Alive"] or key in self._refused:
                self._probes.pop(key, None)
            elif (theirs := self._installed_on(key)) == f"Equiroute {identity()}":
                address = facts["NodeManagerAddress"], facts["NodeManagerPort"]
                self._cluster.nodes[key] = Node(key, _usable_cores(facts, free.get(key, {})), address)
                if self._is_running:
                    log.info("The cluster has gained %s.", name)
            elif theirs is not None:
                self._refused.add(key)
                refusals.append(f"{name} has {theirs}, but this is {identity()}; install the same on all nodes")
        return refusals

    def _installed_on(self, node: str) -> str | None:
        if node not in self._probes:
            probe = self._probe.options(num_cpus=0, scheduling_strategy=self._cluster.on(node))
            self._probes[node] = probe.remote().future()
        if not self._probes[node].done():
            return None
        if (error := self._probes[node].exception()) is None:
            return self._probes[node].result()
        if self._cluster.is_loss(error):
            del self._probes[node]
            return None
        return f"an Equiroute that fails to start ({str(error).strip().splitlines()[-1]})"


def _usable_cores(facts: dict[str, Any], free: dict[str, float]) -> int:
    return int(min(free.get("CPU", 0) + 0.01, max(1, facts["Resources"].get("memory", 0) / RAY_WORKER_BYTES)))
