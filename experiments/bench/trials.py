"""Runs of the real command, so that wall times are the user's. Their plans are read back and checked again."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq

from equiroute.engine.family import Ordering
from equiroute.experiments.tables import label
from equiroute.operators.jit import CACHE_VARIABLE
from equiroute.problems.routing.checker import check_plan
from equiroute.problems.routing.formats.reading import read_instance
from equiroute.problems.routing.plan import read_plan

BRIEFEST = ("cluster=inline", "tracking=none", "workers=1", "budget.iterations=1")


@dataclass(frozen=True)
class Row:
    """One ordering of one run. The last three figures are the whole run's."""

    instance: str
    solver: str
    ordering: Ordering
    feasible: bool
    values: tuple[float, ...]
    reference: tuple[float, ...]
    iterations_per_core_second: float
    memory_mb: float
    overhead_seconds: float | None  # wall time beyond a time budget


def timed_solve(path: Path, overrides: Sequence[str], out: Path, variables: Mapping[str, str] | None = None) -> float:
    command = [sys.executable, "-P", "-m", "equiroute", "solve", str(path.absolute()), *overrides, f"out={out}"]
    began = time.monotonic()
    environment = {**os.environ, **(variables or {})}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            errors = process.communicate()[1].decode(errors="replace").strip()
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            process.communicate()
            raise
    if process.returncode not in (0, 3):
        raise RuntimeError(f"solving {path} failed: {errors.splitlines()[-1] if errors else process.returncode}")
    return time.monotonic() - began


def overrides_of(solver: str, ours: Sequence[str]) -> list[str]:
    if solver == "bonomi":
        return [*(line for line in ours if not line.lstrip("+").startswith("search")), "search=bonomi"]
    return [*ours, "search.exchange.enabled=false"] if solver == "independent" else list(ours)


def warm_cache(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        timed_solve(path, BRIEFEST, Path(folder))


def first_run_seconds(path: Path) -> float:
    """A run of one iteration with an empty cache: all but two seconds or so are compilation."""
    with tempfile.TemporaryDirectory() as folder:
        return timed_solve(path, BRIEFEST, Path(folder, "out"), {CACHE_VARIABLE: folder})


def inline_overhead_seconds(path: Path, overrides: Sequence[str], seconds: float = 2) -> float:
    inline = ("cluster=inline", "tracking=none", f"budget.seconds={seconds}")
    with tempfile.TemporaryDirectory() as folder:
        return timed_solve(path, [*overrides, *inline], Path(folder)) - seconds


def read_rows(
    path: Path, solver: str, references: Mapping[Ordering, tuple[float, ...]], out: Path, overhead: float | None
) -> list[Row]:
    problem, workers = read_instance(path), pq.read_table(out / "workers.parquet").to_pydict()
    rate = sum(workers["iterations"]) / max(1e-9, sum(workers["cpu_seconds"]))
    rows = []
    for ordering, reference in references.items():
        verdict = check_plan(problem, read_plan(out / "plans" / f"{label(ordering)}.json"))
        values = tuple(verdict.measures[name] for name in ordering)
        run = rate, max(workers["memory_mb"]), overhead
        rows.append(Row(path.stem, solver, ordering, verdict.feasible, values, reference, *run))
    return rows
