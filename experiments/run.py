"""One run from end to end: first plan, search, proof, check, files and tracking."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import replace

from equiroute.engine.archive import Archive
from equiroute.engine.assignment import Assignment
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.family import Family, Solution, keeps_limits
from equiroute.engine.ordering import names_of
from equiroute.engine.schedules.choice import new_archive
from equiroute.engine.tolerance import stage_leaders, tolerant
from equiroute.engine.worker import Worker
from equiroute.experiments import tables
from equiroute.experiments.front import build_front
from equiroute.experiments.job import Job
from equiroute.experiments.journal import Journal, Progress
from equiroute.experiments.proof import bounds_table, proof_share, prove, search_budget
from equiroute.experiments.publish import publish
from equiroute.experiments.result import Result, recorded_settings
from equiroute.experiments.runtime import Runtime
from equiroute.experiments.tracking import Tracker, new_tracker
from equiroute.manager.manager import Improvement
from equiroute.manager.team import Team
from equiroute.operators.jit import on_first_compilation
from equiroute.problems.routing.formats.native import instance_hash
from equiroute.problems.routing.plan import Plan

log = logging.getLogger("equiroute")


class SearchError(RuntimeError):
    """A worker or the manager failed. `result` holds the best plans up to then."""

    def __init__(self, cause: Exception, result: Result) -> None:
        super().__init__(f"the search ended early: {str(cause).strip() or type(cause).__name__}")
        self.result = result


def run(
    job: Job,
    runtime: Runtime,
    watch: Callable[[Progress], None] = lambda progress: None,
    tracker: Tracker | None = None,
) -> Result:
    settings = job.settings
    with closing(tracker or new_tracker(settings.tracking, job.problem.name, recorded_settings(settings))) as tracker:
        if settings.tracking.kind != "none":
            tracker.tag({"instance": job.problem.name, "instance.sha256": instance_hash(job.problem)})
        return _run(job, runtime, watch, tracker)


def announcing_compilation() -> AbstractContextManager[None]:
    notice = "Compiling the search kernels. This happens once, takes up to a minute, and is outside the budget."
    return on_first_compilation(lambda: log.warning(notice))


def start_and_compile(job: Job, runtime: Runtime) -> tuple[Family, Solution]:
    """Compiling here, once, keeps it out of the budget and keeps the actors from all doing it together."""
    with runtime.interruptible(), announcing_compilation():
        family = RoutingFamily(job.problem, job.orderings[0], job.settings.limits, job.tolerances)
        start = family.start(job.settings.seed)
        if family.size:
            Worker(family, replace(job.assignments[0], ordering=family.levels(job.orderings[0])), start)
    return family, start


def _run(job: Job, runtime: Runtime, watch: Callable[[Progress], None], tracker: Tracker) -> Result:
    began = time.monotonic()
    family, start = start_and_compile(job, runtime)
    levels, budget = {names: family.levels(names) for names in job.orderings}, search_budget(job, family)
    assignments = [
        replace(own, ordering=family.levels(names_of(own.ordering)), budget=budget) for own in job.assignments
    ]
    orderings, journal = list(levels.values()), Journal(job, family, tracker, watch)
    archive = new_archive(family, assignments[0], orderings, start)
    team = Team(family, assignments, orderings, start, archive, journal.observe, runtime.stop)
    standing = team.standing
    journal.observe(standing, [Improvement(0, 0, ordering, start) for ordering in orderings])
    if family.size:
        # Under a time budget, MLflow's start must not take the processor from the search.
        wait = tracker.wait_until_open if budget.iterations is None else lambda: None
        team.search(runtime.cluster(job.settings.cluster.kind), job.cores, wait)
    search_began = team.began or time.monotonic()

    found = list(dict.fromkeys([*standing.best.values(), *standing.archive.values()]))
    found, proved, is_exact = prove(job, family, found, standing, journal, runtime.stop, search_began)
    plans = {names: family.checked_plan(standing.best[ordering], names) for names, ordering in levels.items()}
    names, ordering = job.orderings[0], orderings[0]
    leaders = zip(
        tolerant(ordering, family.tolerances), stage_leaders(found, ordering, family.tolerances), strict=False
    )
    result = Result(
        plan=plans[names],
        plans=plans,
        history=tables.history_table(family, journal.history),
        workers=tables.workers_table(job.assignments, standing),
        operators=tables.operators_table(standing),
        search_seconds=standing.seconds,
        startup_seconds=search_began - began,
        interrupted=runtime.stop.is_set(),
        least={name: family.checked_plan(leader, names).objectives[name] for name, leader in leaders},
    )
    if job.is_front:
        front = build_front(_front_plans(job, family, assignments[0], found, is_exact), names, job.reference, is_exact)
        result = replace(result, front=front, indicators=journal.indicators_table(front, standing.seconds))
    elif proof_share(job) and keeps_limits(family, standing.best[ordering]):
        result = replace(result, bounds=bounds_table(family, ordering, standing.best[ordering], result.plan, proved))
    publish(result, family, job, tracker, failed=standing.failure is not None)
    if standing.failure is not None:
        raise SearchError(standing.failure, result) from standing.failure
    return result


def _front_plans(job: Job, family: Family, assignment: Assignment, found: list[Solution], is_exact: bool) -> list[Plan]:
    """A front that is proved complete keeps all its points."""
    capacity = len(found) if is_exact else assignment.search.front.points
    archive = Archive(family.objectives, [family.levels(names) for names in job.orderings], {}, capacity)
    for solution in found:
        archive.offer(solution)
    archive.thin()
    return [family.checked_plan(plan, family.objectives) for plan in archive.plans if keeps_limits(family, plan)]
