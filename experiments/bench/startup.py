"""What a run costs beyond its budget."""

import tempfile
from collections.abc import Mapping

from equiroute.experiments.bench.processes import run_module
from equiroute.experiments.bench.trials import Trial
from equiroute.operators.jit.cache import CACHE_VARIABLE

INLINE = ("cluster=inline", "tracking=none")
BRIEFEST = (*INLINE, "workers=1", "budget.iterations=1")


def warm_cache(trial: Trial) -> None:
    _seconds(trial, *BRIEFEST)


def first_run_seconds(trial: Trial) -> float:
    """A run of one iteration with an empty cache: all but two seconds or so are compilation."""
    with tempfile.TemporaryDirectory() as cache:
        return _seconds(trial, *BRIEFEST, variables={CACHE_VARIABLE: cache})


def inline_overhead_seconds(trial: Trial, seconds: float = 2) -> float:
    aims = [line for line in trial.overrides if line.startswith(("objectives=", "orderings="))]
    return _seconds(trial, *aims, *INLINE, f"budget.seconds={seconds}") - seconds


def _seconds(trial: Trial, *overrides: str, variables: Mapping[str, str] | None = None) -> float:
    with tempfile.TemporaryDirectory() as out:
        arguments = ["solve", str(trial.path.absolute()), *overrides, f"out={out}"]
        return run_module("equiroute", arguments, variables=variables).seconds
