"""A private Ray on loopback, which leaves no process and no file behind."""

import logging
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import DEFAULT, patch

import psutil

from equiroute.conf.errors import InputError
from equiroute.manager.actors import Actor
from equiroute.manager.guards import RAY_GUARDS, environment, private_home
from equiroute.manager.machine import num_cores

OBJECT_STORE_BYTES = 2 * 2**30  # twice the largest problem; only the pages in use cost memory
# Nothing reads these reports, and collecting them slows each process's start.
QUICK_START = {"RAY_enable_metrics_collection": "0", "RAY_task_events_report_interval_ms": "0"}
LONGEST_TEMP_PATH = 15  # Ray's sockets lie some 90 characters deeper, and a socket's path ends at 107


class _Host:
    """The one Ray actor class: it holds any object, so that no other module needs Ray."""

    def __init__(self, build: Callable[..., Any], *arguments: Any) -> None:
        self.hold(build, *arguments)

    def hold(self, build: Callable[..., Any], *arguments: Any) -> None:
        self._held = build(*arguments)

    def call(self, method: str, *arguments: Any) -> Any:
        return getattr(self._held, method)(*arguments)


class RayActor:
    def __init__(self, handle: Any, cores: float) -> None:
        self.handle, self.cores = handle, cores

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        return self.handle.call.remote(method, *arguments).future()

    def close(self) -> None:
        sys.modules["ray"].kill(self.handle)


class RayCluster:
    def __init__(self, ray: Any) -> None:
        self._ray = ray
        self._host = ray.remote(_Host)
        self._idle: list[RayActor] = []  # a new process takes seconds to import Ray and the kernels
        self._lock = threading.Lock()

    def share(self, value: Any) -> Any:
        return self._ray.put(value)

    def spawn(self, build: Callable[..., Any], *arguments: Any, cores: float) -> Actor:
        with self._lock:
            actor = next((own for own in self._idle if own.cores == cores), None)
            unfit = [own for own in self._idle if actor is None and cores and own.cores]  # they hold on to theirs
            self._idle = [own for own in self._idle if own is not actor and own not in unfit]
        for own in unfit:
            own.close()
        if actor is not None:
            with suppress(self._ray.exceptions.RayActorError):  # it has died since
                self._ray.get(actor.handle.hold.remote(build, *arguments))  # before others can call it
                return actor
        host = self._host.options(num_cpus=int(cores * 10_000) / 10_000)  # Ray counts cores in units of 0.0001
        return RayActor(host.remote(build, *arguments), cores)

    def release(self, actor: Actor) -> None:
        assert isinstance(actor, RayActor)
        with self._lock:
            self._idle.append(actor)


@contextmanager
def local_ray(worker_variables: Mapping[str, str]) -> Iterator[RayCluster]:
    parent = None if len(tempfile.gettempdir()) <= LONGEST_TEMP_PATH or sys.platform == "win32" else "/tmp"
    with (
        environment(RAY_GUARDS),
        tempfile.TemporaryDirectory(prefix="eq", dir=parent, ignore_cleanup_errors=True) as folder,
    ):
        ray = _guarded_ray()
        try:
            variables = {**private_home(Path(folder)), **QUICK_START, **worker_variables}
            with environment(variables), _keeping_sigterm_handler(), _without_unused_services(ray):
                ray.init(
                    address="local",
                    num_cpus=num_cores(),
                    num_gpus=0,
                    object_store_memory=min(OBJECT_STORE_BYTES, psutil.virtual_memory().available // 4),
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    _temp_dir=folder,
                )
            yield RayCluster(ray)
        finally:
            _shut_down(ray, folder)


def _guarded_ray() -> Any:
    import ray

    if ray.is_initialized():
        raise InputError("setting cluster: this process is already connected to a Ray; use cluster=inline")
    if ray._private.ray_constants.ENABLE_RAY_CLUSTER:
        raise InputError(
            "setting cluster: Ray was imported without RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0, and would listen on the "
            "network; set that variable before importing Ray, or use cluster=inline"
        )
    return ray


def _without_unused_services(ray: Any) -> AbstractContextManager[Any]:
    """The autoscaler, the log forwarder and the API server do nothing for a private Ray, but take seconds to start.

    `ray.init` has no switch for them.
    """
    services = dict.fromkeys(("start_monitor", "start_log_monitor", "start_api_server"), DEFAULT)
    return patch.multiple(ray._private.node.Node, **services)


@contextmanager
def _keeping_sigterm_handler() -> Iterator[None]:
    """Ray installs a handler that exits at once, which would lose the plans."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _shut_down(ray: Any, folder: str) -> None:
    """Ray's own shutdown leaves workers and agents to notice in their own time, so they are ended here."""
    ours: set[psutil.Process] = set()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder in argument for argument in child.cmdline()):
                ours |= {child, *child.children(recursive=True)}
    try:
        ray.shutdown()
    finally:
        for process in ours:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs([process for process in ours if _is_running(process)], timeout=1)


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
