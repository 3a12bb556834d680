"""Optuna's trials, several at a time. Each solves the training cases in turn, unless it is pruned."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, Trial, TrialState
from sqlalchemy import URL
from sqlalchemy.exc import SQLAlchemyError

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Search
from equiroute.experiments.pool import Pool
from equiroute.experiments.tuning.solving import Case

FORMAT = "equiroute-tuning/1"
STORE = "optuna.db"
FAILURE_GAP = 100.0  # percent, for a solve without a valid plan
PRUNING_P, PRUNING_AFTER = 0.1, 3  # the level of the test against the best trial, and the cases before the first
ENDED = (TrialState.COMPLETE, TrialState.PRUNED)

Space = Mapping[str, BaseDistribution]


def gap_to(value: float, baseline: float) -> float:
    """In percent, or in the objective's unit from a baseline of 0. Negative is better."""
    if math.isinf(value) or math.isinf(baseline):
        return FAILURE_GAP * (math.isinf(value) - math.isinf(baseline))
    return 100 * (value - baseline) / (abs(baseline) or 100)


def open_study(folder: Path, key: str, seed: int, prunes: bool) -> optuna.Study:
    """`key` stands for all that a trial's result depends on."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    path = folder / STORE
    try:
        storage = optuna.storages.RDBStorage(URL.create("sqlite", database=str(path.absolute())).render_as_string())
        study = optuna.create_study(storage=storage, study_name="equiroute", load_if_exists=True)
    except (SQLAlchemyError, RuntimeError, AssertionError):
        raise InputError(f"{path}: this is no store of a tuning; resume=false sets it aside") from None
    if not study.user_attrs:
        study.set_user_attr("key", f"{FORMAT} {key}")
    if study.user_attrs.get("key") != f"{FORMAT} {key}":
        raise InputError(f"{path}: it has the trials of other instances or settings; resume=false sets it aside")
    for left in study.get_trials(states=(TrialState.RUNNING,)):  # by a tuning that was stopped
        study.tell(left.number, state=TrialState.FAIL)
        study.enqueue_trial(left.params)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        # A resumed sampler must not draw its first settings again.
        study.sampler = optuna.samplers.TPESampler(seed=(seed + len(study.trials)) % 2**32, constant_liar=True)
        wilcoxon = optuna.pruners.WilcoxonPruner(p_threshold=PRUNING_P, n_startup_steps=PRUNING_AFTER)
    study.pruner = wilcoxon if prunes else optuna.pruners.NopPruner()
    return study


@dataclass
class _Running:
    trial: Trial
    search: Search
    gaps: list[float] = field(default_factory=list)


class Trials:
    def __init__(self, study: optuna.Study, pool: Pool, cases: Sequence[Case], start: Search) -> None:
        self._study, self._pool, self._cases, self._start = study, pool, cases, start

    def run(
        self, count: int, at_once: int, space: Space, search_with: Callable[[Mapping[str, Any]], Search]
    ) -> Iterator[FrozenTrial]:
        """Yield each trial as it ends, until the study has so many or the pool is stopped.

        All running trials take one case each, and then wait for each other. So under an iteration budget they repeat.
        """
        study, running = self._study, list[_Running]()
        if (baseline := self._baseline()) is None:
            return
        if not study.get_trials(states=ENDED):  # the starting settings, which need no further solve
            steps = dict.fromkeys(range(len(self._cases)), 0.0)
            study.add_trial(optuna.trial.create_trial(value=0.0, intermediate_values=steps))
            yield study.trials[-1]
        num_begun = len(study.get_trials(states=ENDED))
        while running or num_begun < count:
            while len(running) < at_once and num_begun < count:
                trial, num_begun = study.ask(dict(space)), num_begun + 1
                running.append(_Running(trial, search_with(trial.params)))
            values = self.solve([(self._cases[len(each.gaps)], each.search) for each in running])
            if values is None:
                return
            for each, value in zip(running.copy(), values, strict=True):
                if ended := self._take(each, gap_to(value, baseline[len(each.gaps)])):
                    running.remove(each)
                    yield ended

    def solve(self, tasks: Sequence[tuple[Case, Search]]) -> list[float] | None:
        """None if the pool has been stopped."""
        values = dict(self._pool.solve(tasks))
        return [values[index] for index in range(len(tasks))] if len(values) == len(tasks) else None

    def _baseline(self) -> list[float] | None:
        if "baseline" not in self._study.user_attrs:
            if (values := self.solve([(case, self._start) for case in self._cases])) is None:
                return None
            self._study.set_user_attr("baseline", list(map(str, values)))  # as texts, since JSON has no infinity
        return list(map(float, self._study.user_attrs["baseline"]))

    def _take(self, running: _Running, gap: float) -> FrozenTrial | None:
        """The trial, if it has ended."""
        running.trial.report(gap, len(running.gaps))
        running.gaps.append(gap)
        if len(running.gaps) == len(self._cases):
            return self._study.tell(running.trial, fmean(running.gaps))
        with warnings.catch_warnings(action="ignore"):  # scipy warns of a test on ties alone
            is_hopeless = running.trial.should_prune()
        if not is_hopeless:
            return None
        # The sampler ranks pruned trials by their last value, which should be the mean and not one case's gap.
        running.trial.report(fmean(running.gaps), len(self._cases))
        return self._study.tell(running.trial, state=TrialState.PRUNED)


def mean_gap(trial: FrozenTrial) -> float:
    return trial.value if trial.value is not None else trial.intermediate_values[max(trial.intermediate_values)]


def num_solves(trial: FrozenTrial) -> int:
    return len(trial.intermediate_values) - (trial.state == TrialState.PRUNED)
