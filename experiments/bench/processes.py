"""Running a solver in a separate process, so that the measured time and memory are those that a user sees."""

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
MEMORY_SAMPLE_SECONDS = 3  # each sample takes time from the search


class Usage(NamedTuple):
    seconds: float
    total_memory_mb: float  # the peak of all its processes together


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
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            while errors is None and not (stop and stop.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    errors = process.communicate(timeout=POLL_SECONDS)[1].decode(errors="replace").strip()
                if time.monotonic() - began > timeout:
                    process.kill()
                    raise SolverError(f"it was still running after {timeout:.0f} s")
                if errors is None and time.monotonic() - sampled > MEMORY_SAMPLE_SECONDS:
                    sampled, memory = time.monotonic(), max(memory, _memory_mb(process.pid))
        finally:
            if process.poll() is None:
                process.send_signal(signal.SIGTERM)
                process.communicate()
    if errors is None or process.returncode not in (0, 3):
        raise SolverError(errors.splitlines()[-1] if errors else f"it ended with code {process.returncode}")
    return Usage(time.monotonic() - began, memory)


def _memory_mb(pid: int) -> float:
    """The memory of a process and its children. Shared pages count once, on systems that report them."""
    total = 0
    with suppress(psutil.Error):
        for process in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
    return total / 2**20
