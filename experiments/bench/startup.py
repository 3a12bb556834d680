"""Measuring the time that a run takes beyond its budget."""

import tempfile
from collections.abc import Mapping

from equiroute.experiments.bench.processes import run_module
from equiroute.experiments.bench.trials import Trial
from equiroute.operators.jit.cache import CACHE_VARIABLE

INLINE = ("cluster=inline", "tracking=none")
SHORTEST_RUN = (*INLINE, "workers=1", "budget.iterations=1")


def warm_cache(trial: Trial) -> None:
    _seconds(trial, *SHORTEST_RUN)


def first_run_seconds(trial: Trial) -> float:
    """Time one iteration with an empty kernel cache. All but about two seconds of that are compilation."""
    with tempfile.TemporaryDirectory() as cache:
        return _seconds(trial, *SHORTEST_RUN, variables={CACHE_VARIABLE: cache})


def inline_overhead_seconds(trial: Trial, seconds: float = 2) -> float:
    objectives = [line for line in trial.overrides if line.startswith(("objectives=", "orderings="))]
    return _seconds(trial, *objectives, *INLINE, f"budget.seconds={seconds}") - seconds


def _seconds(trial: Trial, *overrides: str, variables: Mapping[str, str] | None = None) -> float:
    with tempfile.TemporaryDirectory() as out:
        arguments = ["solve", str(trial.path.absolute()), *overrides, f"out={out}"]
        return run_module("equiroute", arguments, variables=variables).seconds
