"""`equiroute solve`."""

import logging
import signal
from pathlib import Path

import yaml

from equiroute.cli.arguments import FAILED, NO_VALID_PLAN, VALID, split_arguments
from equiroute.cli.conventions import conventions
from equiroute.cli.progress import orderings_table, progress_display
from equiroute.cli.text import print_plain, printable, show
from equiroute.compose import default_search, load_settings, mixed_searches, sweep
from equiroute.conf.settings import Settings
from equiroute.experiments.folders import default_folder
from equiroute.experiments.job import Job, prepare
from equiroute.experiments.result import Result, recorded_settings
from equiroute.experiments.run import SearchError, run
from equiroute.experiments.runtime import Runtime
from equiroute.problems.routing.formats.reading import read_instance
from equiroute.problems.routing.plan import missed

MULTIRUN = {"-m", "--multirun"}
MOST_UNSERVED_SHOWN = 30

log = logging.getLogger("equiroute")


def main(arguments: list[str]) -> int:
    is_multirun = not MULTIRUN.isdisjoint(arguments)
    rest = [argument for argument in arguments if argument not in {*MULTIRUN, "--cfg"}]
    if "--cfg" in arguments:
        overrides = [argument for argument in rest if "=" in argument and not Path(argument).exists()]
        print(yaml.safe_dump(recorded_settings(load_settings("solve", Settings, overrides)), sort_keys=False), end="")
        return VALID
    (path,), overrides = split_arguments("solve", rest, ("FILE",))
    variants = sweep(overrides) if is_multirun else [overrides]
    jobs = _prepare_all(path, variants, is_multirun)
    codes = []
    with Runtime(signal.SIGINT, signal.SIGTERM) as runtime:
        for number, (job, variant) in enumerate(zip(jobs, variants, strict=True)):
            if is_multirun:
                swept = [line for line in variant if line not in overrides]
                print_plain(f"Run {number + 1} of {len(jobs)}: {' '.join(swept)}")
            codes.append(_solve(job, runtime))
            if runtime.stop.is_set():
                break
    return FAILED if FAILED in codes else max(codes)


def _prepare_all(path: Path, variants: list[list[str]], is_multirun: bool) -> list[Job]:
    """Every job is checked before the first starts."""
    chosen = [load_settings("solve", Settings, variant) for variant in variants]
    problem = read_instance(path, chosen[0].format)  # a sweep cannot vary the format
    jobs, default = [], default_folder(problem.name)
    for number, (settings, variant) in enumerate(zip(chosen, variants, strict=True)):
        settings.out = str(Path(settings.out or default, str(number) if is_multirun else ""))
        jobs.append(prepare(problem, settings, default_search(), mixed_searches(settings.searches, variant)))
        if settings.workers is not None and settings.workers < len(jobs[-1].assignments):
            each = "ordering and search" if settings.searches else "ordering"
            log.warning("Using %d workers, one for each %s.", len(jobs[-1].assignments), each)
    return jobs


def _solve(job: Job, runtime: Runtime) -> int:
    problem, settings = job.problem, job.settings
    day = f"{printable(problem.name)}: {len(problem.visits)} visits, {len(problem.vehicles)} vehicles"
    workers = f"{len(job.assignments)} workers {'on Ray' if settings.cluster.kind == 'local' else 'inline'}"
    log.info("%s; %s, search=%s", day, workers, printable(",".join(settings.searches) or settings.search.name))
    for line in conventions(problem):
        print(line, flush=True)
    try:
        with progress_display(job) as watch:
            result = run(job, runtime, watch)
    except SearchError as error:
        _summarise(job, error.result)
        log.error("equiroute: error: %s", error)
        return FAILED
    _summarise(job, result)
    return VALID if result.feasible else NO_VALID_PLAN


def _summarise(job: Job, result: Result) -> None:
    best = {
        ordering: {**plan.objectives, "unserved": len(missed(job.problem, plan))}
        for ordering, plan in result.plans.items()
    }
    show(orderings_table(best))
    iterations = sum(result.workers["iterations"].to_pylist())
    print(
        f"{'Interrupted after' if result.interrupted else 'Searched for'} {result.search_seconds:.1f} s "
        f"({iterations:,} iterations); start-up took {result.startup_seconds:.1f} s."
    )
    unserved = missed(job.problem, result.plan)
    if skipped := len(result.plan.unserved) - len(unserved):
        print(f"Optional visits left out: {skipped:,}.")
    if unserved:
        print(f"No plan was found that serves every visit. The best attempt leaves out {len(unserved)}:")
        for entry in unserved[:MOST_UNSERVED_SHOWN]:
            print_plain(f"  {entry.visit}: {entry.reason}")
        if len(unserved) > MOST_UNSERVED_SHOWN:
            print(f"  and {len(unserved) - MOST_UNSERVED_SHOWN} more, listed in the plan")
    print_plain(f"Wrote {Path(str(job.settings.out), 'plan.json')} and the files beside it.")
