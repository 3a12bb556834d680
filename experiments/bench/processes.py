"""Running a solver as a process of its own, so that times and memory are those that a user sees."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from threading import Event
from typing import NamedTuple

import psutil

from equiroute.conf.addresses import concealed

POLL_SECONDS = 0.25
WEIGH_SECONDS = 3  # weighing all processes takes time from the search


class Usage(NamedTuple):
    seconds: float
    total_memory_mb: float  # the peak of all its processes together


class SolverError(RuntimeError):
    """It crashed, hung or was stopped."""


def run_module(
    module: str,
    arguments: Sequence[str],
    stop: Event | None = None,
    patience: float = float("inf"),
    variables: Mapping[str, str] | None = None,
) -> Usage:
    arguments, secrets = concealed(arguments)
    command, environment = (
        [sys.executable, "-P", "-m", module, *arguments],
        {**os.environ, **secrets, **(variables or {})},
    )
    began, weighed, memory, errors = time.monotonic(), time.monotonic() - WEIGH_SECONDS + 1, 0.0, None
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            while errors is None and not (stop and stop.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    errors = process.communicate(timeout=POLL_SECONDS)[1].decode(errors="replace").strip()
                if time.monotonic() - began > patience:
                    process.kill()
                    raise SolverError(f"it was still running after {patience:.0f} s")
                if errors is None and time.monotonic() - weighed > WEIGH_SECONDS:
                    weighed, memory = time.monotonic(), max(memory, _weigh(process.pid))
        finally:
            if process.poll() is None:
                process.send_signal(signal.SIGTERM)
                process.communicate()
    if errors is None or process.returncode not in (0, 3):
        raise SolverError(errors.splitlines()[-1] if errors else f"it ended with code {process.returncode}")
    return Usage(time.monotonic() - began, memory)


def _weigh(pid: int) -> float:
    """Pages that processes share count once, where the system can tell."""
    total = 0
    with suppress(psutil.Error):
        for process in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
    return total / 2**20
