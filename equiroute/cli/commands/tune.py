"""`equiroute tune`."""

import logging
import math
import re
import shlex
import signal
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, RangeSweep
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from equiroute.cli.arguments import FAILED, VALID, distinct_names, instance_files, split_arguments
from equiroute.cli.text import print_plain
from equiroute.compose import changed_lines, default_search, load_settings
from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import Budget, Search, Settings, Tune
from equiroute.configs import groups
from equiroute.experiments.pool import check_pool
from equiroute.experiments.reporting.tracking import require_password, resolved_tracking
from equiroute.experiments.run.driver import start_and_compile
from equiroute.experiments.run.inert import inert_settings
from equiroute.experiments.run.job import Job, prepare
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.folders import default_folder, require_writable
from equiroute.experiments.tuning.tuning import Tuning, Verdict, tune
from equiroute.overrides import lines_for, parse
from equiroute.problems.catalogue import read_problem

DEFAULT_SPACE = {
    "search.destroy.size": "tag(log,range(4,41))",
    "search.destroy.max_string": "tag(log,range(3,41))",
    "search.repair.blink_rate": "tag(log,interval(0.001,0.2))",
    "search.accept.start_temperature": "tag(log,interval(0.02,3))",
    "search.accept.end_temperature": "tag(log,interval(0.001,0.1))",
}
# A tuning's solves use none of these.
OF_RUNS = ("search.mip", "search.exact", "search.exchange", "search.cooperation", "search.front")
DEFAULT_SECONDS = 1.0
SIGNIFICANT = 0.05

log = logging.getLogger("equiroute")


def main(arguments: list[str]) -> int:
    paths, overrides = split_arguments("tune", arguments, ("FILE|FOLDER",), takes_more=True)
    settings = _completed(load_settings("tune", Tune, overrides))
    files = distinct_names([file for path in paths for file in instance_files(path, ["*"])])
    test, jobs = _test_names(list(files), settings.test), {name: _job(path, settings) for name, path in files.items()}
    search_with = partial(_search_with, changed_lines({"search": settings.search}, {"search": default_search()}))
    space = _space(settings, list(jobs.values()), search_with)
    problems = {name: (job.problem, job.orderings[0]) for name, job in jobs.items()}
    tuning, out = (
        Tuning(settings, problems, test, space, search_with, _preset_text, default_search()),
        str(settings.out),
    )
    print_plain(f"Training on {', '.join(tuning.training)}; testing on {', '.join(test)}.")
    print_plain(f"If this stops, run it again with out={shlex.quote(out)}.")
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        start_and_compile(next(iter(jobs.values())), runtime)
        verdict = tune(tuning, Path(out), runtime)
    if verdict is None:
        print_plain(f"Interrupted. The trials so far are kept; to go on, run it again with out={shlex.quote(out)}.")
        return FAILED
    _show(verdict)
    print_plain(f"To use the preset: equiroute solve FILE --config-dir {shlex.quote(out)} search={settings.name}")
    return VALID


def _completed(settings: Tune) -> Tune:
    check_pool(settings)
    if not re.fullmatch(r"[A-Za-z]\w{0,39}", settings.name, re.ASCII) or settings.name in groups()["search"]:
        raise InputError(f"setting name: expected letters and digits that name no preset, found {shown(settings.name)}")
    for key in (key for key in ("seeds", "test_seeds") if not getattr(settings, key)):
        raise InputError(f"setting {key}: give at least one")
    budget = settings.budget if settings.budget != Budget(None, None) else Budget(DEFAULT_SECONDS, None)
    out, tracking = settings.out or str(default_folder("tuning")), resolved_tracking(settings.tracking)
    require_writable(out)
    require_password(tracking)
    return replace(settings, budget=budget, out=out, tracking=tracking)


def _test_names(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    for pattern in (pattern for pattern in patterns if not any(fnmatchcase(name, pattern) for name in names)):
        raise InputError(f"setting test: {unknown('instance', pattern, names)}")
    test = [name for name in names if any(fnmatchcase(name, pattern) for pattern in patterns)] or list(names[1::3])
    if not 0 < len(test) < len(names):
        raise InputError("a tuning needs at least one instance to train on, and another to test on")
    return test


def _job(path: Path, settings: Tune) -> Job:
    """What one solve of the instance amounts to, which checks the settings against it."""
    problem = read_problem(path, {"format": settings.format, "rounding": settings.rounding})
    one_solve = load_settings("solve", Settings, ["cluster=inline", "tracking=none", "workers=1"])
    one_solve = replace(one_solve, objectives=settings.objectives, search=settings.search, budget=settings.budget)
    return prepare(problem, one_solve, default_search())


def _search_with(start: Sequence[str], values: Mapping[str, Any]) -> Search:
    return load_settings("solve", Settings, [*start, *lines_for(values)]).search


def _space(settings: Tune, jobs: Sequence[Job], search_with: Any) -> dict[str, BaseDistribution]:
    """Both ends of each range, and each choice, are checked before the first trial."""
    space = {key: _distribution(key, text) for key, text in (settings.space or DEFAULT_SPACE).items()}
    for key, distribution in space.items():
        if not key.startswith("search.") or key.startswith(OF_RUNS) or key.replace(".", "/") in groups():
            groups_of_runs = "mip, exact, exchange, cooperation and front"
            cause = f"a tuning takes single settings under search, except those of {groups_of_runs}"
            raise InputError(f"setting space.{key}: {cause}")
        for value in _extremes(distribution):
            tried = search_with({key: value})
            jobs = [*jobs, prepare(jobs[0].problem, replace(jobs[0].settings, search=tried), default_search())]
    for key, reason in inert_settings(jobs, space).items():
        del space[key]
        if settings.space:
            log.warning("The setting %s has no effect, and is left out: %s.", key, reason)
    if not space:
        raise InputError("setting space: none of its settings has an effect")
    return space


def _extremes(distribution: Any) -> Sequence[Any]:
    return getattr(distribution, "choices", None) or (distribution.low, distribution.high)


def _distribution(key: str, text: str) -> BaseDistribution:
    """Hydra's sweeps, read as its sweeper for Optuna does. A range leaves out its end."""
    try:
        sweep: Any = parse(f"values={text}").value()
        is_log = "log" in getattr(sweep, "tags", ())
        if isinstance(sweep, IntervalSweep):
            return FloatDistribution(sweep.start or 0, sweep.end or 0, log=is_log)
        if isinstance(sweep, RangeSweep) and isinstance(values := sweep.range(), range):
            return IntDistribution(min(values[0], values[-1]), max(values[0], values[-1]), is_log, abs(values.step))
        if isinstance(sweep, ChoiceSweep):
            return CategoricalDistribution([getattr(choice, "text", choice) for choice in sweep.list])
    except (ValueError, IndexError) as error:
        raise InputError(f"setting space.{key}: {shown(text)} is no range of values ({error})") from None
    raise InputError(f"setting space.{key}: expected a,b,c or range(from,to) or interval(from,to), found {shown(text)}")


def _preset_text(search: Search) -> str:
    """It starts from the default, so that it stays whole when a later release adds a setting."""
    content = {"defaults": ["default", "_self_"], **asdict(search)}
    for role in ("destroy", "repair"):  # one that has been removed must not come back from the default
        unused = dict.fromkeys(getattr(default_search(), role).operators, 0)
        content[role]["operators"] = unused | content[role]["operators"]
    return "# equiroute-preset/1\n" + yaml.safe_dump(content, sort_keys=False)


def _show(verdict: Verdict) -> None:
    if not verdict.params:
        print("No trial beat the starting settings, so the preset holds those.")
        return
    print("The best settings:")
    for key, value in verdict.params.items():
        print_plain(f"  {key}={f'{value:.4g}' if isinstance(value, float) else value}")
    gain = verdict.gain
    interval = "" if math.isnan(gain.low) else f" (95% interval {gain.low:.3f}% to {gain.high:.3f}%)"
    print(f"They gain {verdict.training_gain:.3f}% in training, and {gain.mean:.3f}% on the test instances{interval}.")
    judgement = "significant" if verdict.p < SIGNIFICANT else "not significant"
    print(f"Wilcoxon's test over {verdict.num_pairs} {verdict.pairs} gives p = {verdict.p:.2g}: {judgement} at 5%.")
