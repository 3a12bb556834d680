"""How much of this machine a run may use."""

import math
import os
from pathlib import Path

import psutil

CGROUP = Path("/sys/fs/cgroup")  # a container sees the host's cores and memory; its own limits are here
RAY_WORKER_BYTES = 150e6  # what a worker's process takes beyond what it shares


def num_cores() -> int:
    process = psutil.Process()
    visible = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    quota = _limit("cpu.max")
    return min(visible, math.ceil(quota[0] / quota[1])) if len(quota) == 2 else visible


def most_ray_workers() -> int:
    """As many as fit in three quarters of the memory."""
    return max(1, int(0.75 * min([psutil.virtual_memory().total, *_limit("memory.max")]) / RAY_WORKER_BYTES))


def _limit(name: str) -> list[int]:
    try:
        return [int(word) for word in (CGROUP / name).read_text().split()]
    except (OSError, ValueError):  # no cgroup, or "max"
        return []
