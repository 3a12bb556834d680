"""A whole tuning: its trials, the preset of the best, and the test on instances that no trial has seen."""

import hashlib
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from equiroute.conf.extensions import digests
from equiroute.conf.settings import Search, Tune
from equiroute.engine.search.ordering import Names
from equiroute.experiments.comparison import statistics
from equiroute.experiments.comparison.analysis import FEWEST_PAIRS
from equiroute.experiments.pool import Pool
from equiroute.experiments.reporting.tracking import Tracker, new_tracker
from equiroute.experiments.run.result import recorded_settings, write_settings
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.folders import back_up_earlier_results, claimed
from equiroute.experiments.storage.tables import build_table, write_table
from equiroute.experiments.tuning.solving import Case, TuningActor, cases_of
from equiroute.experiments.tuning.trials import ENDED, STORE, Space, Trials, gap_to, mean_gap, num_solves, open_study
from equiroute.manager.cluster.machine import num_cores
from equiroute.problems.catalogue import AnyProblem, adapter
from equiroute.problems.files import write_whole

CONFIDENCE = 0.95
TABLES = ("trials.parquet", "test.parquet", "settings.yaml")

log = logging.getLogger("equiroute")


@dataclass(frozen=True)
class Tuning:
    settings: Tune
    problems: Mapping[str, tuple[AnyProblem, Names]]  # with their objectives
    test: Sequence[str]  # the names of some of them
    space: Space
    search_with: Callable[[Mapping[str, Any]], Search]  # given the values of a trial
    preset_text: Callable[[Search], str]
    rescue: Search

    @property
    def training(self) -> list[str]:
        return [name for name in self.problems if name not in self.test]

    @property
    def key(self) -> str:
        problems = [(name, adapter(self.problems[name][0]).digest(), self.problems[name][1]) for name in self.training]
        facts = problems, self.space, asdict(self.settings.search), self.settings.budget, self.settings.seeds, digests()
        return hashlib.sha256(repr(facts).encode()).hexdigest()


class Verdict(NamedTuple):
    """Of the best trial's settings, against the starting ones."""

    params: Mapping[str, Any]  # empty if no trial was better
    training_gain: float  # this and `gain` are in percent
    gain: statistics.Estimate
    p: float
    num_pairs: int
    pairs: str


def tune(tuning: Tuning, folder: Path, runtime: Runtime) -> Verdict | None:
    """None if it was interrupted."""
    settings, preset = tuning.settings, Path("search", f"{tuning.settings.name}.yaml")
    workers = settings.workers or num_cores()
    with claimed(folder):
        if not settings.resume or not (folder / STORE).exists():
            back_up_earlier_results(folder, [STORE, *TABLES])
        study = open_study(folder, tuning.key, settings.seed, settings.prune)
        write_settings(settings, folder)
        arguments = TuningActor, tuning.problems, settings.budget, tuning.rescue
        longest = settings.budget.seconds or (settings.budget.iterations or 0) / 100
        with runtime.interruptible():
            pool = runtime.enter_context(closing(Pool(runtime, settings.cluster, workers, longest, *arguments)))
        earlier = study.user_attrs.get("run")
        with closing(new_tracker(settings.tracking, "tuning", recorded_settings(settings), folder, earlier)) as tracker:
            study.set_user_attr("run", tracker.run)
            trials = Trials(study, pool, cases_of(tuning.training, settings.seeds), settings.search)
            for trial in trials.run(settings.trials, workers, tuning.space, tuning.search_with):
                _record(trial, study, tracker, folder, settings.trials)
            write_table(_trials_table(study, tuning.space), folder / "trials.parquet")
            if runtime.stop.is_set():
                tracker.finish("KILLED")
                return None
            tuned = replace(tuning.search_with(study.best_params), name=settings.name)
            _write_preset(tuning.preset_text(tuned), folder / preset)
            verdict = _test(tuning, trials, study, tuned, folder)
            if verdict is not None:
                figures = {"training_gain_percent": verdict.training_gain, "gain_percent": verdict.gain.mean}
                tracker.log([("test", figures | {"p": verdict.p}, 0)])
            tracker.finish(
                "FINISHED" if verdict else "KILLED",
                lambda place: write_whole(place / preset, tuning.preset_text(tuned)),
            )
    return verdict


def _write_preset(text: str, path: Path) -> None:
    """A preset of that name may be the user's own, or edited."""
    if path.exists() and path.read_bytes() != text.encode():
        back_up_earlier_results(path.parent, [path.name])
    write_whole(path, text)


def _record(trial: FrozenTrial, study: optuna.Study, tracker: Tracker, folder: Path, count: int) -> None:
    gap, is_pruned, number = mean_gap(trial), trial.state == TrialState.PRUNED, len(study.get_trials(states=ENDED))
    state = f"pruned after {num_solves(trial)} solves" if is_pruned else f"best so far {study.best_value:+.3f}%"
    log.info("Trial %d of %d: %+.3f%%, %s", number, count, gap, state)
    with closing(tracker.child(f"trial {trial.number}", trial.params, folder, None)) as child:
        child.tag({"state": trial.state.name.lower()})
        child.log([("", {"gap_percent": gap, "solves": num_solves(trial)}, 0)])
        child.finish("FINISHED")


def _trials_table(study: optuna.Study, space: Space) -> Any:
    rows = (
        {"trial": trial.number, "state": trial.state.name.lower(), "gap_percent": mean_gap(trial)}
        | {"solves": num_solves(trial)}
        | {key: _cell(trial.params.get(key), kind) for key, kind in space.items()}
        for trial in study.get_trials(states=ENDED)
    )
    columns = {"trial": int, "state": str, "gap_percent": float, "solves": int}
    return build_table("equiroute-trials/1", columns | {key: _kind(kind) for key, kind in space.items()}, rows)


def _kind(distribution: Any) -> type:
    return str if isinstance(distribution, optuna.distributions.CategoricalDistribution) else float


def _cell(value: Any, distribution: Any) -> Any:
    return None if value is None else _kind(distribution)(value)


def _test(tuning: Tuning, trials: Trials, study: optuna.Study, tuned: Search, folder: Path) -> Verdict | None:
    """Both settings solve each case side by side, so that they see the same load on the machine."""
    cases, searches = cases_of(tuning.test, tuning.settings.test_seeds), (tuning.settings.search, tuned)
    if (values := trials.solve([(case, search) for case in cases for search in searches])) is None:
        return None
    pairs: dict[Case, tuple[float, float]] = dict(zip(cases, zip(values[::2], values[1::2], strict=True), strict=True))
    gains = {case: -gap_to(after, before) + 0.0 for case, (before, after) in pairs.items()}
    rows = (
        {**case._asdict(), "gain_percent": gains[case]}
        | {name: value if np.isfinite(value) else None for name, value in zip(("start", "tuned"), pair, strict=True)}
        for case, pair in pairs.items()
    )
    columns = {"instance": str, "seed": int, "start": float, "tuned": float, "gain_percent": float}
    write_table(build_table("equiroute-test/1", columns, rows), folder / "test.parquet")
    by_instance = len(tuning.test) >= FEWEST_PAIRS
    means = [fmean(gain for case, gain in gains.items() if case.instance == name) for name in tuning.test]
    sample = means if by_instance else list(gains.values())
    p = statistics.wilcoxon_p(statistics.differences(sample, np.zeros(len(sample))))
    kind = "instances" if by_instance else "pairs of instance and seed"
    estimate = statistics.estimate(sample, CONFIDENCE)
    return Verdict(study.best_params, 0 - study.best_value, estimate, p, len(sample), kind)
