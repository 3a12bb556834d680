"""What `solve`, `pareto`, `resume` and `rerun` share: one run or a sweep, from the arguments to the exit code."""

import logging
import shlex
import signal
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import OmegaConf

from equiroute.cli import multirun, remote
from equiroute.cli.arguments import FAILED, MULTIRUN, NO_VALID_PLAN, VALID, distinct_names, split_arguments
from equiroute.cli.progress import progress_display
from equiroute.cli.routing_printer import printer_for
from equiroute.cli.summary import summarise
from equiroute.cli.text import print_plain, printable, show_section
from equiroute.compose import expand_sweep, load_settings
from equiroute.conf.errors import InputError
from equiroute.conf.settings import SCHEMAS, Settings
from equiroute.configs import is_for_hydra, reporting_faults
from equiroute.experiments.remote.staging import STAGED, staged_problem
from equiroute.experiments.run.driver import SearchError, fit_to_cluster, run
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.result import Result
from equiroute.experiments.run.runtime import Runtime
from equiroute.experiments.storage.checkpoint import Checkpoint
from equiroute.experiments.storage.folders import reserved_folder
from equiroute.experiments.storage.stored_runs import recorded_at
from equiroute.experiments.sweeps.checkpoint import Sweep
from equiroute.experiments.sweeps.launcher import Outcome
from equiroute.overrides import is_sweep
from equiroute.problems.catalogue import AnyProblem, adapter, read_problem
from equiroute.problems.formats.applied_settings import READING_KEYS, given_settings
from equiroute.problems.model.plan_settings import FACTOR
from equiroute.sweeping import SweepRun, all_variants, prepared, warn_of_inert

log = logging.getLogger("equiroute")


def main(command: str, arguments: list[str]) -> int:
    rest = [argument for argument in arguments if argument not in MULTIRUN]
    is_flagged = rest != arguments
    may_sweep = is_flagged or any(word.startswith(("-c", "--config", "hydra.")) for word in rest)
    paths, overrides = split_arguments(command, rest, ("FILE",), takes_more=may_sweep)
    hydra = multirun.hydra_config(command, overrides)
    is_multirun = is_flagged or hydra.mode == RunMode.MULTIRUN
    if not is_multirun and len(paths) > 1:
        raise InputError(f"unexpected argument {str(paths[1])!r}; several files need -m")
    overrides = multirun.with_sweeper_params(overrides, hydra) if is_multirun else overrides
    # The settings for reading files are those of the first job: a sweep cannot vary the format.
    settings = load_settings(command, SCHEMAS[command], _first_job(command, overrides, hydra, is_multirun))
    problems = {name: read(path, settings, overrides) for name, path in distinct_names(paths).items()}
    first, out = next(iter(problems.values())), settings.out or _hydras_folder(hydra, is_multirun)
    with nullcontext(Path(out)) if out else reserved_folder(first.name if len(problems) == 1 else "sweep") as folder:
        if is_multirun:
            return _multirun(Sweep(command, problems, overrides, folder), hydra)
        job = prepared(first, replace(settings, out=str(folder)), overrides)
        warn_of_inert([job], overrides)
        if settings.cluster.kind == "job":
            return remote.submit([command], [first], job.settings, folder, overrides)
        if hydra.callbacks or hydra.job.env_set:
            return multirun.run_with_hydra(command, overrides, folder, lambda: run_job(job))
        return run_job(job)


def _first_job(command: str, overrides: list[str], hydra: Any, is_multirun: bool) -> list[str]:
    if not is_multirun:
        return overrides
    if hydra.runtime.choices["hydra/sweeper"] == multirun.BASIC_SWEEPER:
        return expand_sweep(overrides, command)[0]
    return [line for line in overrides if line.startswith("--") or is_for_hydra(line) or not is_sweep(line)]


def _hydras_folder(hydra: Any, is_multirun: bool) -> str | None:
    """`hydra.run.dir` or `hydra.sweep.dir`, if the user has set it."""
    node = hydra.sweep if is_multirun else hydra.run
    given: Any = OmegaConf.to_container(node)
    with reporting_faults():
        return given["dir"] and str(node.dir)


def read(path: Path, settings: Settings, overrides: Sequence[str]) -> AnyProblem:
    """Read the problem without rounding or scaling it. Each job does that itself, since a sweep may vary them."""
    if path.name.endswith(STAGED):
        return staged_problem(path)
    given = given_settings(settings, overrides)
    reading = {key: given.get(key) for key in READING_KEYS} | {FACTOR: 1 if FACTOR in given else None}
    return read_problem(path, reading, settings.travel, recorded_at(settings.start))


def run_job(job: Job, saved: Checkpoint | None = None, then: Callable[[Result], None] = lambda result: None) -> int:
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
        then(result)
        if result.interrupted:
            _show_how_to_resume(settings.out)
    return VALID if result.feasible else NO_VALID_PLAN


def _multirun(sweep: Sweep, hydra: Any) -> int:
    sweep_run = multirun.checked_run(sweep, hydra)
    settings = sweep_run.variants[0].job.settings
    if settings.cluster.kind == "job":
        return remote.submit(
            [sweep.command, "-m"], list(sweep.problems.values()), settings, sweep.folder, sweep.overrides
        )
    return _run_sweep(sweep_run, lambda watch: multirun.sweep_with_hydra(sweep_run, hydra, watch))


def resume_sweep(sweep: Sweep, changes: Sequence[str]) -> int:
    """`changes` are the overrides with which it is resumed."""
    variants = all_variants(sweep)
    if variants[0].job.settings.cluster.kind == "job":
        return remote.submit_resumption(variants[0].job.settings, sweep.folder, changes)
    sweep_run = SweepRun(sweep, variants)
    return _run_sweep(sweep_run, lambda watch: sweep_run.launch(sweep_run.variants, watch))


def _run_sweep(sweep_run: SweepRun, launch: Callable[[Callable[[Outcome], None]], object]) -> int:
    count, folder = len(sweep_run.variants) if sweep_run.is_complete else None, sweep_run.sweep.folder
    with sweep_run:
        if count is not None:
            log.info("%d jobs.", count)
        launch(lambda outcome: _show_outcome(outcome, count))
        comparison, rows = sweep_run.finish(), sweep_run.rows
    for row in (row for row in rows if row["error"] and count is None):
        log.error("equiroute: error: run %d: %s", row["job"] + 1, row["error"])
    show_section(comparison.summary())
    print_plain(f"Wrote {folder / 'sweep.parquet'} and report.html, for {len(rows)} of {count or len(rows)} jobs.")
    if sweep_run.status != "FINISHED" and sweep_run.is_complete:
        _show_how_to_resume(folder)
    if sweep_run.status == "FAILED" or not rows:
        return FAILED
    return VALID if all(row["feasible"] for row in rows) else NO_VALID_PLAN


def _show_how_to_resume(folder: object) -> None:
    print_plain(f"To go on: equiroute resume {shlex.quote(str(folder))}")


def _show_outcome(outcome: Outcome, count: int | None) -> None:
    variant = outcome.variant
    print_plain(f"Run {variant.number + 1}{f' of {count}' if count else ''}: {variant.label}")
    for line in printer_for(variant.job.problem).conventions():
        print(line)
    if outcome.result is not None:
        summarise(variant.job, outcome.result)
    if outcome.error is not None and count is not None:
        log.error("equiroute: error: run %d: %s", variant.number + 1, outcome.error)
