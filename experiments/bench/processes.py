"""Running a solver in a separate process, so that the measured time and memory are those that a user sees."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from threading import Event
from typing import NamedTuple

import psutil

from equiroute.conf.addresses import concealed

POLL_SECONDS = 0.25
MEMORY_SAMPLE_SECONDS = 3  # each sample takes time from the search


class Usage(NamedTuple):
    seconds: float
    total_memory_mb: float  # the peak of all its processes together
    cpu_seconds: float  # of all its processes, as last seen


class SolverError(RuntimeError):
    """The solver crashed, hung or was stopped."""


def run_module(
    module: str,
    arguments: Sequence[str],
    stop: Event | None = None,
    timeout: float = float("inf"),
    variables: Mapping[str, str] | None = None,
) -> Usage:
    arguments, secrets = concealed(arguments)
    command = [sys.executable, "-P", "-m", module, *arguments]
    environment = {**os.environ, **secrets, **(variables or {})}
    began, sampled, memory, errors = time.monotonic(), time.monotonic() - MEMORY_SAMPLE_SECONDS + 1, 0.0, None
    family: set[int] = set()  # the ids of its processes
    cpu_seconds: dict[int, float] = {}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            while errors is None and not (stop and stop.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    errors = process.communicate(timeout=POLL_SECONDS)[1].decode(errors="replace").strip()
                if time.monotonic() - began > timeout:
                    process.kill()
                    raise SolverError(f"it was still running after {timeout:.0f} s")
                if errors is None and time.monotonic() - sampled > MEMORY_SAMPLE_SECONDS:
                    sampled, family = time.monotonic(), _with_children(process.pid)
                    memory = max(memory, _memory_mb(family))
                cpu_seconds |= _cpu_seconds(family | {process.pid}) if errors is None else {}
        finally:
            if process.poll() is None:
                process.send_signal(signal.SIGTERM)
                process.communicate()
    if errors is None or process.returncode not in (0, 3):
        raise SolverError(errors.splitlines()[-1] if errors else f"it ended with code {process.returncode}")
    return Usage(time.monotonic() - began, memory, sum(cpu_seconds.values()))


def _with_children(pid: int) -> set[int]:
    with suppress(psutil.Error):
        return {pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))}
    return set()


def _memory_mb(pids: Iterable[int]) -> float:
    """Shared pages count once, on systems that report them."""
    total = 0
    for pid in pids:
        with suppress(psutil.Error):
            memory = psutil.Process(pid).memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 2**20


def _cpu_seconds(pids: Iterable[int]) -> dict[int, float]:
    seconds = {}
    for pid in pids:
        with suppress(psutil.Error):
            times = psutil.Process(pid).cpu_times()
            seconds[pid] = times.user + times.system
    return seconds
