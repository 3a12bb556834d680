"""One run from end to end: first plan, search, check, files and tracking."""

import logging
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.family import Family, Ordering, Solution
from equiroute.engine.worker import Worker
from equiroute.experiments import tables
from equiroute.experiments.job import Job
from equiroute.experiments.result import Result, recorded_settings, write_result
from equiroute.experiments.runtime import Runtime
from equiroute.experiments.tracking import Tracker, new_tracker
from equiroute.manager.manager import Improvement
from equiroute.manager.team import Standing, Team
from equiroute.operators.jit import on_first_compilation
from equiroute.problems.routing.formats.native import instance_hash
from equiroute.problems.routing.plan import missed

log = logging.getLogger("equiroute")


class SearchError(RuntimeError):
    """A worker or the manager failed. `result` holds the best plans up to then."""

    def __init__(self, cause: Exception, result: Result) -> None:
        super().__init__(f"the search ended early: {str(cause).strip() or type(cause).__name__}")
        self.result = result


@dataclass(frozen=True)
class Progress:
    seconds: float
    iterations: int
    best: Mapping[Ordering, Mapping[str, float]]  # `unserved` and the objectives


def run(job: Job, runtime: Runtime, watch: Callable[[Progress], None] = lambda progress: None) -> Result:
    began, settings = time.monotonic(), job.settings
    with runtime.interruptible(), announcing_compilation():
        family = RoutingFamily(job.problem, job.orderings[0])
        start = _start_and_compile(family, job)
    tracker = new_tracker(settings.tracking, job.problem.name, recorded_settings(settings))
    runtime.callback(tracker.close)
    if settings.tracking.kind != "none":
        tracker.tag({"instance": job.problem.name, "instance.sha256": instance_hash(job.problem)})
    history: list[Improvement] = []

    def observe(standing: Standing, improvements: Sequence[Improvement]) -> None:
        if standing.seconds:
            tracker.start()  # any earlier, and it would hold up the actors' start
        history.extend(improvements)
        tracker.log(
            (tables.label(gain.ordering), _figures(family, gain.solution), gain.seconds) for gain in improvements
        )
        iterations = sum(counters.iterations for counters in standing.counters.values())
        best = {ordering: _figures(family, solution) for ordering, solution in standing.best.items()}
        watch(Progress(standing.seconds, iterations, best))

    team = Team(family, job.assignments, start, observe, runtime.stop)
    observe(team.standing, [Improvement(0, 0, ordering, start) for ordering in job.orderings])
    if family.size:
        team.search(runtime.cluster(settings.cluster.kind))

    standing = team.standing
    plans = {ordering: family.checked_plan(solution, ordering) for ordering, solution in standing.best.items()}
    result = Result(
        plan=plans[job.orderings[0]],
        plans=plans,
        history=tables.history_table(family, history),
        workers=tables.workers_table(job.assignments, standing),
        operators=tables.operators_table(standing),
        search_seconds=standing.seconds,
        startup_seconds=(team.began or time.monotonic()) - began,
        interrupted=runtime.stop.is_set(),
    )
    _publish(result, family, job, tracker, failed=standing.failure is not None)
    if standing.failure is not None:
        raise SearchError(standing.failure, result) from standing.failure
    return result


def announcing_compilation() -> AbstractContextManager[None]:
    notice = "Compiling the search kernels. This happens once, takes up to a minute, and is outside the budget."
    return on_first_compilation(lambda: log.warning(notice))


def _start_and_compile(family: Family, job: Job) -> Solution:
    """Compiling here, once, keeps it out of the budget and keeps the actors from all doing it together."""
    start = family.start(job.settings.seed)
    if family.size:
        Worker(family, job.assignments[0], start)
    return start


def _figures(family: Family, solution: Solution) -> dict[str, float]:
    return {"unserved": solution.shortfall, **family.in_user_units(solution)}


def _publish(result: Result, family: Family, job: Job, tracker: Tracker, failed: bool) -> None:
    settings = job.settings
    if settings.out is not None:
        write_result(result, family, settings, Path(settings.out))
    if settings.tracking.kind == "none":
        return
    totals = {
        name: sum(result.workers[name].to_pylist()) for name in ("iterations", "adopted", "mip_calls", "mip_gains")
    }
    times = {"search_seconds": result.search_seconds, "startup_seconds": result.startup_seconds}
    final = {**result.plan.measures, "unserved": len(missed(job.problem, result.plan)), **totals, **times}
    tracker.log([("final", final, result.search_seconds)])
    # A folder of its own: `out` may hold files that are not this run's.
    with tempfile.TemporaryDirectory() as artifacts:
        write_result(result, family, settings, Path(artifacts))
        tracker.finish("FAILED" if failed else "KILLED" if result.interrupted else "FINISHED", Path(artifacts))
