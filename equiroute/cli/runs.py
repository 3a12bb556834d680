"""What `solve`, `pareto` and `resume` share: one run or a sweep, from the arguments to the exit code."""

import logging
import shlex
import signal
from collections.abc import Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

import yaml

from equiroute.cli import remote
from equiroute.cli.arguments import FAILED, NO_VALID_PLAN, VALID, distinct_names, split_arguments
from equiroute.cli.progress import progress_display
from equiroute.cli.routing_printer import printer_for
from equiroute.cli.summary import summarise
from equiroute.cli.text import print_plain, printable, show_section
from equiroute.compose import MAX_JOBS, default_search, expand_sweep, load_settings, mixed_searches
from equiroute.conf.errors import InputError
from equiroute.conf.settings import SCHEMAS, Settings
from equiroute.experiments.remote.staging import STAGED, staged_problem
from equiroute.experiments.reporting.tracking import new_tracker, require_password
from equiroute.experiments.run.driver import SearchError, fit_to_cluster, run
from equiroute.experiments.run.job import Job, prepare
from equiroute.experiments.run.result import recorded_settings
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import CHECKPOINT, Checkpoint, read_checkpoint
from equiroute.experiments.storage.folders import claimed, reserved_folder
from equiroute.experiments.storage.stored_runs import recorded_at
from equiroute.experiments.sweeps.checkpoint import Sweep, close_sweep, store_sweep
from equiroute.experiments.sweeps.comparison import Comparison
from equiroute.experiments.sweeps.launcher import Outcome, Variant, launch, with_core_shares
from equiroute.problems.catalogue import AnyProblem, adapter, read_problem
from equiroute.problems.formats.applied_settings import READING_KEYS, given_settings
from equiroute.problems.model.plan_settings import FACTOR

MULTIRUN = {"-m", "--multirun"}

log = logging.getLogger("equiroute")


def main(command: str, arguments: list[str]) -> int:
    is_multirun, schema = not MULTIRUN.isdisjoint(arguments), SCHEMAS[command]
    rest = [argument for argument in arguments if argument not in {*MULTIRUN, "--cfg"}]
    if "--cfg" in arguments:
        overrides = [argument for argument in rest if "=" in argument and not Path(argument).exists()]
        print(yaml.safe_dump(recorded_settings(load_settings(command, schema, overrides)), sort_keys=False), end="")
        return VALID
    paths, overrides = split_arguments(command, rest, ("FILE",), takes_more=is_multirun)
    # The settings for reading files are those of the first job: a sweep cannot vary the format.
    settings = load_settings(command, schema, expand_sweep(overrides)[0] if is_multirun else overrides)
    problems = {name: _read(path, settings, overrides) for name, path in distinct_names(paths).items()}
    first = next(iter(problems.values()))
    name = first.name if len(problems) == 1 else "sweep"
    with nullcontext(Path(settings.out)) if settings.out else reserved_folder(name) as folder:
        if is_multirun:
            return run_sweep(Sweep(command, problems, overrides, folder))
        job = _prepare(first, replace(settings, out=str(folder)), overrides)
        if settings.cluster.kind == "job":
            return remote.submit([command], [first], job.settings, folder, overrides)
        return run_job(job)


def _read(path: Path, settings: Settings, overrides: list[str]) -> AnyProblem:
    """Read the problem without rounding or scaling it. Each job does that itself, since a sweep may vary them."""
    if path.name.endswith(STAGED):
        return staged_problem(path)
    given = given_settings(settings, overrides)
    reading = {key: given.get(key) for key in READING_KEYS} | {FACTOR: 1 if FACTOR in given else None}
    return read_problem(path, reading, settings.travel, recorded_at(settings.start))


def _prepare(problem: AnyProblem, settings: Settings, overrides: list[str]) -> Job:
    job = prepare(problem, settings, default_search(), mixed_searches(settings.searches, overrides))
    if settings.workers is not None and settings.workers < len(job.assignments):
        each = "end of the front" if job.is_front else "ordering and search" if settings.searches else "ordering"
        log.warning("Using %d workers, one for each %s.", len(job.assignments), each)
    return job


def run_job(job: Job, saved: Checkpoint | None = None) -> int:
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        job = fit_to_cluster(job, runtime)
        problem, settings = job.problem, job.settings
        title = printable(f"{problem.name}: {adapter(problem).summary()}")
        workers = f"{len(job.assignments)} workers {'inline' if settings.cluster.kind == 'inline' else 'on Ray'}"
        log.info("%s; %s, search=%s", title, workers, printable(",".join(settings.searches) or settings.search.name))
        for line in printer_for(problem).conventions():
            print(line, flush=True)
        try:
            with progress_display(job) as watch:
                result = run(job, runtime, watch, saved)
        except SearchError as error:
            summarise(job, error.result)
            log.error("equiroute: error: %s", error)
            _show_how_to_resume(settings.out)
            return FAILED
        summarise(job, result)
        if result.interrupted:
            _show_how_to_resume(settings.out)
    return VALID if result.feasible else NO_VALID_PLAN


def run_sweep(sweep: Sweep, changes: Sequence[str] = ()) -> int:
    """`changes` are the overrides with which a sweep is resumed."""
    variants, folder = _variants(sweep), sweep.folder
    settings = [variant.job.settings for variant in variants]
    if settings[0].cluster.kind == "job" and sweep.run:
        return remote.submit_resumption(settings[0], folder, changes)
    if settings[0].cluster.kind == "job":
        return remote.submit([sweep.command, "-m"], list(sweep.problems.values()), settings[0], folder, sweep.overrides)
    tracking = next((chosen.tracking for chosen in settings if chosen.tracking.kind != "none"), settings[0].tracking)
    require_password(tracking)
    swept = [
        line for line in sweep.overrides if not line.startswith("tracking") and line not in expand_sweep([line])[0]
    ]
    params, outcomes = {"jobs": len(variants), "instances": list(sweep.problems), "swept": swept}, list[Outcome]()
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        variants = with_core_shares(variants, runtime, settings[0].jobs)
        log.info("%d jobs.", len(variants))
        with claimed(folder), closing(new_tracker(tracking, "sweep", params, folder, sweep.run)) as parent:
            if sweep.run is None:
                store_sweep(sweep, parent.run, len(variants), settings[0].format)
            for outcome in launch(variants, runtime, parent, settings[0].jobs):
                outcomes.append(outcome)
                _show_outcome(outcome, len(variants))
            has_failed, comparison = any(outcome.error for outcome in outcomes), Comparison(outcomes)
            status = "FAILED" if has_failed else "KILLED" if runtime.stop.is_set() else "FINISHED"
            comparison.publish(folder, parent, status)
            if status == "FINISHED":
                close_sweep(folder, len(variants))
    show_section(comparison.summary())
    print_plain(f"Wrote {folder / 'sweep.parquet'} and report.html, for {len(outcomes)} of {len(variants)} jobs.")
    if status != "FINISHED":
        _show_how_to_resume(folder)
    if has_failed or not outcomes:
        return FAILED
    return VALID if all(outcome.result and outcome.result.feasible for outcome in outcomes) else NO_VALID_PLAN


def _variants(sweep: Sweep) -> list[Variant]:
    """The jobs of the sweep. All are checked before the first starts."""
    choices, variants = expand_sweep(sweep.overrides), list[Variant]()
    if len(sweep.problems) * len(choices) > MAX_JOBS:
        raise InputError(f"settings: a multirun must have 1 to {MAX_JOBS:,} jobs")
    chosen = [load_settings(sweep.command, SCHEMAS[sweep.command], lines) for lines in choices]
    if len({settings.jobs for settings in chosen}) > 1:
        raise InputError("setting jobs: it is one number for the whole sweep")
    kinds = {settings.cluster.kind for settings in chosen}
    if len(kinds - {"inline"}) > 1 or {"job", "inline"} <= kinds:
        raise InputError("setting cluster: the jobs of a sweep share one Ray")
    for name, problem in sweep.problems.items():
        for settings, lines in zip(chosen, choices, strict=True):
            folder = sweep.folder / str(len(variants))
            job = _prepare(problem, replace(settings, out=str(folder), report=bool(settings.report)), lines)
            saved = read_checkpoint(folder) if sweep.run and (folder / CHECKPOINT).exists() else None
            swept = tuple(line for line in lines if line not in sweep.overrides)
            variants.append(Variant(len(variants), name, swept, job, saved))
    return variants


def _show_how_to_resume(folder: object) -> None:
    print_plain(f"To go on: equiroute resume {shlex.quote(str(folder))}")


def _show_outcome(outcome: Outcome, count: int) -> None:
    variant = outcome.variant
    print_plain(f"Run {variant.number + 1} of {count}: {variant.label}")
    for line in printer_for(variant.job.problem).conventions():
        print(line)
    if outcome.result is not None:
        summarise(variant.job, outcome.result)
    if outcome.error is not None:
        log.error("equiroute: error: run %d: %s", variant.number + 1, outcome.error)
