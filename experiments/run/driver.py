"""One run from end to end: first plan, search, proof, check, files and tracking."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from equiroute.conf.settings import Budget, Search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import names_of
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.choice import new_archive
from equiroute.engine.search.tolerance import stage_leaders, tolerant
from equiroute.engine.search.worker import Worker
from equiroute.experiments.reporting.journal import Journal, Progress
from equiroute.experiments.reporting.tracking import Tracker, new_tracker
from equiroute.experiments.run import claims
from equiroute.experiments.run.finishing import Overtime
from equiroute.experiments.run.front import Front, build_front
from equiroute.experiments.run.job import Job, recruit, sized
from equiroute.experiments.run.proof import proof_share, prove, search_budget
from equiroute.experiments.run.result import Result, recorded_settings
from equiroute.experiments.run.runtime import Runtime, announcing_compilation
from equiroute.experiments.run.steps import steps_for
from equiroute.experiments.storage import tables
from equiroute.experiments.storage.checkpoint import Checkpoint, remove_checkpoint, stored_standing
from equiroute.experiments.storage.checkpoint_writer import CheckpointWriter
from equiroute.experiments.storage.folders import claimed
from equiroute.experiments.storage.publish import publish
from equiroute.manager.cluster.actors import in_background
from equiroute.manager.supervision.progress import SearchProgress
from equiroute.manager.supervision.supervisor import POLL_SECONDS, Supervisor
from equiroute.manager.supervision.worker_group import SearchSpec
from equiroute.problems.catalogue import adapter
from equiroute.problems.model.plan import Plan

LEAST_SHARE_LEFT = 0.05  # of the budget, for the search to start again after the MIP
LARGE = 1_000  # elements; beyond, a first plan can take minutes

log = logging.getLogger("equiroute")


class SearchError(RuntimeError):
    """The search failed in a way that no new worker mends. `result` holds the best plans up to then."""

    def __init__(self, cause: Exception, result: Result) -> None:
        super().__init__(f"the search ended early: {str(cause).strip() or type(cause).__name__}")
        self.result, self._cause = result, RuntimeError(str(cause).strip() or type(cause).__name__)

    def __reduce__(self) -> tuple[type, tuple[Exception, Result]]:
        """So that it can leave a process of the caller's pool."""
        return SearchError, (self._cause, self.result)


def fit_to_cluster(job: Job, runtime: Runtime) -> Job:
    if job.settings.cluster.kind in ("local", "inline"):
        return job
    with runtime.interruptible():
        return sized(job, runtime.cluster(job.settings.cluster).cores)


def run(
    job: Job,
    runtime: Runtime,
    watch: Callable[[Progress], None] = lambda progress: None,
    saved: Checkpoint | None = None,
    parent: Tracker | None = None,
    name: str | None = None,
) -> Result:
    """`saved` is the checkpoint to go on from. The job of a sweep has a `parent`, and leaves its checkpoint to that."""
    settings, folder = job.settings, Path(job.settings.out) if job.settings.out else None
    record = name or job.problem.name, recorded_settings(settings), folder, saved.facts["run"] if saved else None
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder))
        is_child = parent is not None and settings.tracking.kind != "none"
        tracker = parent.child(*record) if parent and is_child else new_tracker(settings.tracking, *record)
        stack.enter_context(closing(tracker))
        if settings.tracking.kind != "none":
            tracker.tag({"instance": job.problem.name, "instance.sha256": adapter(job.problem).digest()})
        result, failure = _run(job, runtime, watch, tracker, saved)
        if failure is not None:
            raise SearchError(failure, result) from failure
        if folder and parent is None and not result.interrupted:
            remove_checkpoint(folder)
    return result


def start_and_compile(job: Job, runtime: Runtime) -> tuple[Family, Solution]:
    """Compiling here keeps it out of the budget, and shows bad settings before any actor starts."""
    with runtime.interruptible(), announcing_compilation():
        problem, settings = job.problem, job.settings
        family = family_for(
            problem, job.orderings[0], settings.limits, job.tolerances, settings.options, settings.moves
        )
        steps = steps_for(problem)
        start = _first_plan(family, settings.seed, steps.first_search(job.assignments[0].search))
        one_for_each_search = {id(assignment.search): assignment for assignment in job.assignments}
        for assignment in one_for_each_search.values() if family.size else ():
            Worker(family, replace(assignment, ordering=family.objectives.ordering), [start])
            steps.compile_construction(assignment.search, settings.seed)
    return family, start


def _first_plan(family: Family, seed: int, search: Search | None) -> Solution:
    """Python handles no signal while its main thread is in a kernel."""
    if family.size <= LARGE:
        return family.construct(seed, search)
    building = in_background(lambda: family.construct(seed, search))
    while not wait([building], POLL_SECONDS).done:
        pass
    return building.result()


def _run(
    job: Job, runtime: Runtime, watch: Callable[[Progress], None], tracker: Tracker, saved: Checkpoint | None
) -> tuple[Result, Exception | None]:
    began = time.monotonic()
    family, start = start_and_compile(job, runtime)
    orderings = [family.objectives.levels(names) for names in job.orderings]
    construction_seconds = time.monotonic() - began if family.size > LARGE else 0
    brief = _brief(job, family, start, search_budget(job, family), construction_seconds)
    standing = stored_standing(saved, family, orderings) if saved else SearchProgress(dict.fromkeys(orderings, start))
    is_timed = job.settings.budget.iterations is None
    if not is_timed and not standing.is_replayable:
        log.warning(
            "Another release made this checkpoint. The search goes on from its plans, but not exactly as it would have."
        )
    keeper = CheckpointWriter(job, family, tracker.run, saved)
    keeper.open(standing)
    journal = Journal(job, family, tracker, keeper, watch)
    journal.open(standing, saved)
    found: list[Solution] = []

    def search(brief: SearchSpec, standing: SearchProgress, began: float) -> tuple[Supervisor, float]:
        """Also returns the seconds of start-up since `began`."""
        team = Supervisor(brief, standing, journal.observe, runtime.stop)
        if family.size and not standing.is_over:
            # Under a time budget, MLflow's start must not take the processor from the search.
            team.search(runtime.cluster(job.settings.cluster), tracker.wait_until_open if is_timed else lambda: None)
        startup_seconds = (team.began or time.monotonic()) - began
        journal.close_search(team.progress)
        found[:] = dict.fromkeys([*team.progress.best.values(), *team.progress.archive.values(), *found])
        return team, startup_seconds

    team, startup_seconds = search(brief, standing, began)
    could_go_on = _was_cut_short(job, brief, team.progress)
    findings = prove(job, family, found, team.progress, journal, runtime.stop)
    if could_go_on and not (findings.is_final or runtime.stop.is_set()) and _has_time_left(job, team.progress):
        brief = _brief(job, family, start, job.settings.budget, construction_seconds)
        team, restart_seconds = search(brief, _reopened(team.progress, found), time.monotonic())
        startup_seconds += restart_seconds
    elif proof_share(job):
        journal.save(team.progress)

    standing = team.progress
    spare, plans, overtime = [*found, *standing.elites, start], {}, Overtime(job.settings.budget, runtime.stop)
    for names, ordering in zip(job.orderings, orderings, strict=True):
        leader = standing.best[ordering]
        best, plan = keeper.passing(
            family.exporter.complete(leader, ordering, overtime.effort()), [leader, *spare], names
        )
        plans[names] = steps_for(job.problem).finished(plan, job.settings, overtime.is_over)
        standing.best = standing.best | {ordering: best}
    names, ordering = job.orderings[0], orderings[0]
    leaders = zip(
        tolerant(ordering, family.objectives.tolerances),
        stage_leaders(found, ordering, family.objectives.tolerances),
        strict=False,
    )
    result = Result(
        plan=plans[names],
        plans=plans,
        history=tables.history_table(family, journal.history),
        workers=tables.workers_table(team.assignments, standing),
        operators=tables.operators_table(standing),
        search_seconds=standing.seconds,
        startup_seconds=startup_seconds,
        interrupted=runtime.stop.is_set(),
        least={name: keeper.passing(leader, spare, names)[1].objectives[name] for name, leader in leaders},
    )
    if job.is_front:
        front = _front(job, family, keeper, found, [*plans.values()], findings)
        result = replace(result, front=front, indicators=journal.indicators_table(front, standing.seconds))
    elif proof_share(job) and claims.keeps_limits(job, result.plan):
        result = replace(result, bounds=claims.bounds_table(job, family, result.plan, found, findings))
    claims.tell_if_limits_are_out_of_reach(job, result.plan, findings)
    publish(result, family, job, tracker, failed=standing.failure is not None)
    return result, standing.failure


def _was_cut_short(job: Job, brief: SearchSpec, standing: SearchProgress) -> bool:
    """Whether the search has left time to the MIP that it could have used."""
    share = brief.assignments[0].budget
    if share == job.settings.budget or standing.failure is not None:
        return False
    return share.iterations is None or standing.seconds >= (share.seconds or 0)


def _has_time_left(job: Job, standing: SearchProgress) -> bool:
    return standing.seconds < (1 - LEAST_SHARE_LEFT) * (job.settings.budget.seconds or 0)


def _reopened(standing: SearchProgress, found: Sequence[Solution]) -> SearchProgress:
    """For new workers, who go on from the best plans. Those of the MIP reach the manager as elites."""
    elites = (*standing.elites, *found)
    return replace(standing, elites=elites, is_over=False, barrier=None, exchanges=0, is_replayable=False)


def _brief(
    job: Job, family: Family, start: Solution, budget: Budget | None = None, construction_seconds: float = 0
) -> SearchSpec:
    def fitted(own: Assignment) -> Assignment:
        ordering = family.objectives.levels(names_of(own.ordering))
        return replace(own, ordering=ordering, budget=budget or own.budget, construction_seconds=construction_seconds)

    assignments, settings = list(map(fitted, job.assignments)), job.settings
    archive = new_archive(family, assignments[0], [family.objectives.levels(names) for names in job.orderings], [])
    grows = job.sizes_itself and settings.cluster.kind == "attach"
    more = partial(recruit, assignments) if grows else None
    return SearchSpec(family, assignments, start, archive, job.cores, settings.cluster.patience, more)


def _front(
    job: Job,
    family: Family,
    keeper: CheckpointWriter,
    found: Sequence[Solution],
    ends: Sequence[Plan],
    findings: claims.Findings,
) -> Front:
    """A front that is proved complete keeps all its points."""
    capacity = len(found) if findings.is_exact else job.assignments[0].search.front.points
    archive = Archive(
        family.objectives.names, [family.objectives.levels(names) for names in job.orderings], {}, capacity
    )
    for solution in found:
        archive.offer(solution)
    archive.thin()
    within = [solution for solution in archive.solutions if family.objectives.keeps_limits(solution)]
    points = list(filter(None, (keeper.checked(solution, family.objectives.names) for solution in within)))
    is_exact = len(points) == len(within) and claims.is_complete(job, family, points, ends, findings)
    return build_front(points, job.orderings[0], job.reference, is_exact)
