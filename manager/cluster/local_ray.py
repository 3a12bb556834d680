"""A private Ray on loopback, which leaves no process and no file behind."""

import atexit
import logging
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from equiroute.conf.addresses import without_password
from equiroute.conf.errors import InputError
from equiroute.manager.cluster.actors import in_background
from equiroute.manager.cluster.guards import RAY_GUARDS, environment, private_home
from equiroute.manager.cluster.machine import num_cores
from equiroute.manager.cluster.ray_cluster import Node, RayCluster
from equiroute.manager.cluster.replacing import do_nothing, replaced

OBJECT_STORE_BYTES = 2 * 2**30  # twice the largest problem; only the pages in use cost memory
# Nothing reads these reports, and collecting them slows each process's start.
QUICK_START = {"RAY_enable_metrics_collection": "0", "RAY_task_events_report_interval_ms": "0"}
SHUTDOWN_SECONDS = 5
LONGEST_TEMP_PATH = 15  # Ray's sockets lie some 90 characters deeper, and a socket's path ends at 107


@contextmanager
def local_ray(worker_variables: Mapping[str, str]) -> Iterator[RayCluster]:
    parent = None if len(tempfile.gettempdir()) <= LONGEST_TEMP_PATH or sys.platform == "win32" else "/tmp"
    with (
        environment(RAY_GUARDS),
        tempfile.TemporaryDirectory(prefix="eq", dir=parent, ignore_cleanup_errors=True) as folder,
    ):
        ray = guarded_ray()
        try:
            variables = {**private_home(Path(folder)), **QUICK_START, **worker_variables}
            with environment(variables), _without_unused_services(ray), _blocking_sigterm():
                join(
                    ray,
                    address="local",
                    num_cpus=num_cores(),
                    num_gpus=0,
                    object_store_memory=min(OBJECT_STORE_BYTES, psutil.virtual_memory().available // 4),
                    include_dashboard=False,
                    _temp_dir=folder,
                )
            cluster = RayCluster(ray)
            cluster.nodes[cluster.home] = Node(cluster.home, num_cores())
            yield cluster
        finally:
            _shut_down(ray, folder)


def guarded_ray() -> Any:
    ray = import_module("ray")
    if ray.is_initialized():
        raise InputError(
            "setting cluster: this process is already connected to a Ray; use cluster=attach, without an address"
        )
    if ray._private.ray_constants.ENABLE_RAY_CLUSTER:
        raise InputError(
            "setting cluster: Ray was imported without RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0, and would listen on the "
            "network; set that variable before importing Ray, or use cluster=inline"
        )
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()  # it holds that of the last Ray
    return ray


def join(ray: Any, **options: Any) -> None:
    entrypoint = without_password(ray._private.utils.get_entrypoint_name())
    with (
        # Ray would exit at once on SIGTERM, which loses the plans,
        replaced(ray._private.utils, set_sigterm_handler=do_nothing),
        # print a stack trace for that signal,
        replaced(ray._private.ray_constants, RAY_DISABLE_FAILURE_SIGNAL_HANDLER=True),
        # print a page for each lost worker, on standard output,
        replaced(ray._private.worker, listen_error_messages=do_nothing),
        # and store the whole command line of a Python program.
        replaced(ray._private.utils, get_entrypoint_name=lambda: entrypoint),
    ):
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)


def leave(ray: Any) -> None:
    try:
        in_background(ray.shutdown).result(SHUTDOWN_SECONDS)
    except TimeoutError:  # Ray waits without end for a head or a node that hangs
        atexit.unregister(ray.shutdown)


@contextmanager
def _without_unused_services(ray: Any) -> Iterator[None]:
    """The autoscaler, the log forwarder and the API server do nothing for a private Ray, but take seconds to start.

    `ray.init` has no switch for them. Ray's agent likewise loads all of the dashboard's modules, if it finds them.
    """
    services = dict.fromkeys(("start_monitor", "start_log_monitor", "start_api_server"), do_nothing)
    with (
        replaced(ray._private.node.Node, **services),
        replaced(ray._private.utils, get_dashboard_dependency_error=ImportError),
    ):
        yield


@contextmanager
def _blocking_sigterm() -> Iterator[None]:
    """Ray's processes inherit the block, so they outlast a SIGTERM to the whole group until the plans are written."""
    if sys.platform == "win32":
        yield
        return
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _shut_down(ray: Any, folder: str) -> None:
    """Ray's own shutdown sends SIGTERM, and leaves workers and agents to notice in their own time."""
    ours: set[psutil.Process] = set()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder in argument for argument in child.cmdline()):
                ours |= {child, *child.children(recursive=True)}

    def kill(service: subprocess.Popen[bytes]) -> None:
        with suppress(psutil.Error):
            (process := psutil.Process(service.pid)).suspend()  # or it might start another worker
            ours.update(process.children(recursive=True))
        service.kill()

    try:
        with replaced(ray._private.services.ConsolePopen, terminate=kill):
            leave(ray)
    finally:
        for process in list(ours):
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs([process for process in list(ours) if _is_running(process)], timeout=1)


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
