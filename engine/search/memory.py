"""How much memory this process has needed."""

import sys
from pathlib import Path

import psutil


def peak_memory_mb() -> float:
    """The peak resident size on Linux, and the present one elsewhere."""
    if sys.platform == "linux":
        # getrusage would report the peak of the parent process, if that was higher when this one started.
        for line in Path("/proc/self/status").read_bytes().splitlines():
            if line.startswith(b"VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return psutil.Process().memory_info().rss / 1e6
