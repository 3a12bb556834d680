"""What `solve` and `pareto` share: one run or a sweep, from the arguments to the exit code."""

import logging
import signal
from contextlib import closing
from pathlib import Path

import yaml

from equiroute.cli.arguments import FAILED, NO_VALID_PLAN, VALID, distinct_names, split_arguments
from equiroute.cli.conventions import conventions
from equiroute.cli.progress import progress_display
from equiroute.cli.summary import summarise
from equiroute.cli.text import print_plain, printable, show_section
from equiroute.compose import MAX_JOBS, default_search, load_settings, mixed_searches, sweep
from equiroute.conf.errors import InputError
from equiroute.conf.settings import Settings
from equiroute.experiments.comparison import Comparison
from equiroute.experiments.folders import default_folder
from equiroute.experiments.job import Job, prepare
from equiroute.experiments.launcher import Outcome, Variant, cores_per_job, launch, require_memory
from equiroute.experiments.result import recorded_settings
from equiroute.experiments.run import SearchError, run
from equiroute.experiments.runtime import Runtime
from equiroute.experiments.tracking import new_tracker
from equiroute.problems.routing.formats.reading import read_instance
from equiroute.problems.routing.model import Problem

MULTIRUN = {"-m", "--multirun"}

log = logging.getLogger("equiroute")


def main(command: str, schema: type[Settings], arguments: list[str]) -> int:
    is_multirun = not MULTIRUN.isdisjoint(arguments)
    rest = [argument for argument in arguments if argument not in {*MULTIRUN, "--cfg"}]
    if "--cfg" in arguments:
        overrides = [argument for argument in rest if "=" in argument and not Path(argument).exists()]
        print(yaml.safe_dump(recorded_settings(load_settings(command, schema, overrides)), sort_keys=False), end="")
        return VALID
    paths, overrides = split_arguments(command, rest, ("FILE",), takes_more=is_multirun)
    if is_multirun:
        return _sweep(_variants(command, schema, paths, overrides), overrides)
    settings = load_settings(command, schema, overrides)
    problem = read_instance(paths[0], settings.format)
    settings.out = str(Path(settings.out or default_folder(problem.name)))
    return _single(_prepare(problem, settings, overrides))


def _prepare(problem: Problem, settings: Settings, overrides: list[str], cores: int | None = None) -> Job:
    job = prepare(problem, settings, default_search(), mixed_searches(settings.searches, overrides), cores)
    if settings.workers is not None and settings.workers < len(job.assignments):
        each = "end of the front" if job.is_front else "ordering and search" if settings.searches else "ordering"
        log.warning("Using %d workers, one for each %s.", len(job.assignments), each)
    return job


def _single(job: Job) -> int:
    problem, settings = job.problem, job.settings
    day = f"{printable(problem.name)}: {len(problem.visits)} visits, {len(problem.vehicles)} vehicles"
    workers = f"{len(job.assignments)} workers {'on Ray' if settings.cluster.kind == 'local' else 'inline'}"
    log.info("%s; %s, search=%s", day, workers, printable(",".join(settings.searches) or settings.search.name))
    for line in conventions(problem):
        print(line, flush=True)
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        try:
            with progress_display(job) as watch:
                result = run(job, runtime, watch)
        except SearchError as error:
            summarise(job, error.result)
            log.error("equiroute: error: %s", error)
            return FAILED
        summarise(job, result)
    return VALID if result.feasible else NO_VALID_PLAN


def _variants(command: str, schema: type[Settings], paths: list[Path], overrides: list[str]) -> list[Variant]:
    """Every job is checked before the first starts."""
    choices = sweep(overrides)
    if len(paths) * len(choices) > MAX_JOBS:
        raise InputError(f"settings: a multirun must have 1 to {MAX_JOBS:,} jobs")
    chosen = [load_settings(command, schema, lines) for lines in choices]
    first = chosen[0]  # a sweep cannot vary texts, such as the format
    if any(settings.jobs != first.jobs for settings in chosen):
        raise InputError("setting jobs: it is one number for the whole sweep")
    problems = {name: read_instance(path, first.format) for name, path in distinct_names(paths).items()}
    folder = Path(first.out or default_folder(next(iter(problems.values())).name if len(problems) == 1 else "sweep"))
    cores, variants = cores_per_job(first.jobs, len(problems) * len(choices)), list[Variant]()
    for name, problem in problems.items():
        for settings, lines in zip(chosen, choices, strict=True):
            settings.out, settings.report = str(folder / str(len(variants))), bool(settings.report)
            swept = tuple(line for line in lines if line not in overrides)
            variants.append(Variant(len(variants), name, swept, _prepare(problem, settings, lines, cores)))
    require_memory(variants, first.jobs)
    return variants


def _sweep(variants: list[Variant], overrides: list[str]) -> int:
    settings = [variant.job.settings for variant in variants]
    tracking = next((own.tracking for own in settings if own.tracking.kind != "none"), settings[0].tracking)
    folder, outcomes = Path(str(settings[0].out)).parent, list[Outcome]()
    swept = [line for line in overrides if not line.startswith("tracking") and line not in sweep([line])[0]]
    params = {"jobs": len(variants), "instances": list(dict.fromkeys(own.instance for own in variants)), "swept": swept}
    log.info("%d jobs.", len(variants))
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime, closing(new_tracker(tracking, "sweep", params)) as parent:
        for outcome in launch(variants, runtime, parent, settings[0].jobs):
            outcomes.append(outcome)
            _tell(outcome, len(variants))
        has_failed, comparison = any(outcome.error for outcome in outcomes), Comparison(outcomes)
        comparison.publish(
            folder, parent, "FAILED" if has_failed else "KILLED" if runtime.stop.is_set() else "FINISHED"
        )
    show_section(comparison.summary())
    print_plain(f"Wrote {folder / 'sweep.parquet'} and report.html, for {len(outcomes)} of {len(variants)} jobs.")
    if has_failed or not outcomes:
        return FAILED
    return VALID if all(outcome.result and outcome.result.feasible for outcome in outcomes) else NO_VALID_PLAN


def _tell(outcome: Outcome, count: int) -> None:
    variant = outcome.variant
    print_plain(f"Run {variant.number + 1} of {count}: {variant.label}")
    for line in conventions(variant.job.problem):
        print(line)
    if outcome.result is not None:
        summarise(variant.job, outcome.result)
    if outcome.error is not None:
        log.error("equiroute: error: run %d: %s", variant.number + 1, outcome.error)
