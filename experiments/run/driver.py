"""One run from start to end: first solution, search, proof, check, files and tracking."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from equiroute.conf.settings import Budget, Search
from equiroute.engine.extensions.definitions import naming_users_lines, shipment
from equiroute.engine.extensions.verification import warn_of_differences
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.archive import Archive
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.ordering import Names, names_of
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.schedules.choice import new_archive
from equiroute.engine.search.tolerance import stage_leaders, tolerant
from equiroute.engine.search.worker import Worker
from equiroute.experiments.reporting.history import trace_table
from equiroute.experiments.reporting.recorder import ProgressUpdate, RunRecorder
from equiroute.experiments.reporting.tracking import Tracker, new_tracker
from equiroute.experiments.run import claims
from equiroute.experiments.run.finishing import Overtime
from equiroute.experiments.run.front import Front, build_front
from equiroute.experiments.run.job import Job, new_assignment, sized
from equiroute.experiments.run.proof import proof_share, prove, search_budget, wants_tree
from equiroute.experiments.run.result import Result, recorded_settings
from equiroute.experiments.run.runtime import Runtime, announcing_compilation
from equiroute.experiments.run.steps import steps_for
from equiroute.experiments.run.stopping import Callback
from equiroute.experiments.storage import tables
from equiroute.experiments.storage.checkpoint import Checkpoint, remove_checkpoint, stored_progress
from equiroute.experiments.storage.checkpoint_writer import CheckpointWriter
from equiroute.experiments.storage.folders import claimed
from equiroute.experiments.storage.publish import publish
from equiroute.manager.cluster.actors import in_background
from equiroute.manager.supervision.progress import Events, SearchProgress
from equiroute.manager.supervision.supervisor import POLL_SECONDS, Supervisor
from equiroute.manager.supervision.worker_group import SearchSpec
from equiroute.problems.catalogue import adapter
from equiroute.problems.model.plan import Plan, with_problem

if TYPE_CHECKING:
    from equiroute.experiments.run.tree_proof import TreeProof

LEAST_SHARE_LEFT = 0.05  # the search starts again after the proof only if this share of the budget is left
LARGE = 1_000  # elements; a first solution for a larger problem can take minutes

log = logging.getLogger("equiroute")


class SearchError(RuntimeError):
    """The search failed in a way that replacing a worker cannot mend. `result` holds the best plans up to then."""

    def __init__(self, cause: Exception, result: Result) -> None:
        super().__init__(f"the search ended early: {str(cause).strip() or type(cause).__name__}")
        self.result, self._cause = result, RuntimeError(str(cause).strip() or type(cause).__name__)

    def __reduce__(self) -> tuple[type, tuple[Exception, Result]]:
        """It must pickle, since the caller may run it in a process pool."""
        return SearchError, (self._cause, self.result)


def fit_to_cluster(job: Job, runtime: Runtime) -> Job:
    if job.settings.cluster.kind in ("local", "inline"):
        return job
    with runtime.interruptible():
        return sized(job, runtime.cluster(job.settings.cluster).cores)


def run(
    job: Job,
    runtime: Runtime,
    watch: Callable[[ProgressUpdate], None] = lambda progress: None,
    saved: Checkpoint | None = None,
    parent: Tracker | None = None,
    name: str | None = None,
    callback: Callback | None = None,
) -> Result:
    """`saved` is the checkpoint to resume. A job of a sweep has a `parent`, and the sweep removes its checkpoint."""
    settings, folder = job.settings, Path(job.settings.out) if job.settings.out else None
    search = ",".join(settings.searches) or settings.search.name
    name = " ".join(filter(None, (settings.name, name))) or f"{job.instance} search={search} seed={settings.seed}"
    record = name, recorded_settings(settings), folder, saved.facts["run"] if saved else None
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder))
        is_child = parent is not None and settings.tracking.kind != "none"
        tracker = parent.child(*record) if parent and is_child else new_tracker(settings.tracking, *record)
        stack.enter_context(closing(tracker))
        if settings.tracking.kind != "none":
            tracker.tag({**settings.tags, "instance": job.instance, "instance.sha256": adapter(job.problem).digest()})
        result = _Run(job, runtime, watch, tracker, saved, callback).run()
        if folder and parent is None and not result.interrupted:
            remove_checkpoint(folder)
    return result


def start_and_compile(job: Job, runtime: Runtime) -> tuple[Family, Solution]:
    """Build the family and a first solution, and compile the workers' kernels.

    Doing so here keeps compilation out of the budget, and reveals bad settings before any actor starts.
    """
    with runtime.interruptible(), announcing_compilation(), naming_users_lines():
        problem, settings = job.problem, job.settings
        family = family_for(
            problem, job.orderings[0], settings.limits, job.tolerances, settings.options, settings.moves
        )
        steps = steps_for(problem)
        start = _first_solution(family, settings.seed, steps.first_search(job.assignments[0].search))
        one_for_each_search = {id(assignment.search): assignment for assignment in job.assignments}
        for assignment in one_for_each_search.values() if family.size else ():
            Worker(family, replace(assignment, ordering=family.objectives.ordering), [start])
            steps.compile_construction(assignment.search, settings.seed)
    return family, start


def _first_solution(family: Family, seed: int, search: Search | None) -> Solution:
    """A large one is built in another thread: Python handles no signal while its main thread is in a kernel."""
    if family.size <= LARGE:
        return family.construct(seed, search)
    building = in_background(lambda: family.construct(seed, search))
    while not wait([building], POLL_SECONDS).done:
        pass
    return building.result()


class _Run:
    def __init__(
        self,
        job: Job,
        runtime: Runtime,
        watch: Callable[[ProgressUpdate], None],
        tracker: Tracker,
        saved: Checkpoint | None,
        callback: Callback | None,
    ) -> None:
        self._job, self._runtime, self._tracker, self._began = job, runtime, tracker, time.monotonic()
        self._family, self._start = family, start = start_and_compile(job, runtime)
        self._construction_seconds = time.monotonic() - self._began if family.size > LARGE else 0
        self._orderings = orderings = [family.objectives.levels(names) for names in job.orderings]
        self._progress = (
            stored_progress(saved, family, orderings) if saved else SearchProgress(dict.fromkeys(orderings, start))
        )
        self._is_timed = job.settings.budget.iterations is None
        if not self._is_timed and not self._progress.is_replayable:
            log.warning(
                "Another release made this checkpoint. "
                "The search goes on from its plans, but not exactly as it would have."
            )
        self._writer = CheckpointWriter(job, family, tracker.run, saved)
        self._writer.open(self._progress)
        self._recorder = RunRecorder(job, family, tracker, self._writer, watch, callback)
        self._recorder.open(self._progress, saved)
        self._found: list[Solution] = []  # the best solutions of the search and of the MIP
        self._assignments: Sequence[Assignment] = ()
        self._startup_seconds = 0.0

    def run(self) -> Result:
        job, stop, tree = self._job, self._runtime.stop, self._tree_proof()
        budget = search_budget(job, self._family, tree)
        with closing(tree) if tree else nullcontext():
            self._search(budget, self._began, tree if tree and tree.num_beside else None)
            could_go_on = self._was_cut_short(budget) or (tree is not None and self._is_timed)
            findings = prove(job, self._family, self._found, self._progress, self._recorder, self._runtime, tree)
        has_time_left = self._progress.seconds < (1 - LEAST_SHARE_LEFT) * (job.settings.budget.seconds or 0)
        is_ended = stop.is_set() or self._recorder.early_stop.reason or self._progress.failure is not None
        if could_go_on and has_time_left and not (findings.is_final or is_ended):
            self._search_again()
        elif proof_share(job):
            self._recorder.save(self._progress)
        result, failure = self._result(findings), self._progress.failure
        claims.warn_if_infeasible(job, self._family, result.plan, findings)
        publish(result, self._family, job, self._tracker, failed=failure is not None)
        if failure is not None:
            raise SearchError(failure, result) from failure
        return result

    def _tree_proof(self) -> "TreeProof | None":
        if not (wants_tree(self._job) and self._family.size):
            return None
        from equiroute.experiments.run.tree_proof import TreeProof, route_model_for  # slow to import

        with self._runtime.interruptible(), announcing_compilation():
            model = route_model_for(self._job, self._family)
        return TreeProof(self._job, self._family, model, self._recorder) if model else None

    def _search(self, budget: Budget, began: float, beside: "TreeProof | None" = None) -> None:
        """The time from `began` until the workers search counts as start-up."""

        def observe(progress: SearchProgress, events: Events) -> bool:
            is_superseded = beside is not None and beside.follow(progress, events)
            return self._recorder.observe(progress, events) or is_superseded

        spec = search_spec(self._job, self._family, self._start, budget, self._construction_seconds)
        if beside is not None:
            spec = replace(spec.without_workers(beside.num_beside), hint=lambda: beside.hint)
        supervisor = Supervisor(spec, self._progress, observe, self._runtime.stop)
        if self._family.size and not self._progress.is_over:
            # Under a time budget, MLflow's start must not take the processor from the search.
            wait_for_tracker = self._tracker.wait_until_open if self._is_timed else lambda: None
            cluster = self._runtime.cluster(self._job.settings.cluster)
            if beside is not None:
                beside.start(cluster, beside.num_beside)
            supervisor.search(cluster, wait_for_tracker)
        self._startup_seconds += (supervisor.began or time.monotonic()) - began
        self._progress, self._assignments = supervisor.progress, supervisor.assignments
        self._recorder.close_search(self._progress)
        self._found[:] = dict.fromkeys([*self._progress.best.values(), *self._progress.archive.values(), *self._found])

    def _was_cut_short(self, budget: Budget) -> bool:
        """Whether the search stopped only to leave time for the MIP."""
        if budget == self._job.settings.budget or self._progress.failure is not None:
            return False
        return budget.iterations is None or self._progress.seconds >= (budget.seconds or 0)

    def _search_again(self) -> None:
        """Use the time that the proof has left. New workers start from the best solutions, the proof's among them."""
        elites = (*self._progress.elites, *self._found)
        self._progress = replace(
            self._progress, elites=elites, is_over=False, barrier=None, exchanges=0, is_replayable=False
        )
        self._search(self._job.settings.budget, time.monotonic())

    def _result(self, findings: claims.Findings) -> Result:
        job, family, progress = self._job, self._family, self._progress
        fallbacks = [*self._found, *progress.elites, self._start]
        history, samples = self._recorder.history.table(progress.best), self._recorder.samples
        plans = self._final_plans(fallbacks)
        result = Result(
            plan=plans[job.orderings[0]],
            plans=plans,
            history=history,
            workers=tables.workers_table(self._assignments, progress),
            operators=tables.operators_table(progress),
            search_seconds=progress.seconds,
            startup_seconds=self._startup_seconds,
            interrupted=self._runtime.stop.is_set(),
            least=self._least_values(fallbacks),
            population=tables.population_table(self._recorder.population) if self._recorder.population else None,
            trace=trace_table(family.objectives, samples) if job.settings.trace else None,
            stopped_by=self._recorder.early_stop.reason,
        )
        if job.is_front:
            front = self._front(list(plans.values()), findings)
            return replace(result, front=front, indicators=self._recorder.indicators_table(front, progress.seconds))
        if proof_share(job) and claims.keeps_limits(job, result.plan):
            bounds = claims.bounds_table(job, family, result.plan, self._found, findings, progress.seconds)
            return replace(result, bounds=bounds)
        return result

    def _final_plans(self, fallbacks: Sequence[Solution]) -> dict[Names, Plan]:
        """The completed and checked plan of each ordering. `fallbacks` stand in if the checker refuses the best."""
        job, progress, plans = self._job, self._progress, {}
        overtime = Overtime(job.settings.budget, self._runtime.stop)
        for names, ordering in zip(job.orderings, self._orderings, strict=True):
            completed = self._family.exporter.complete(progress.best[ordering], ordering, overtime.solve_limit())
            best, plan = self._writer.best_valid(completed, [progress.best[ordering], *fallbacks], names)
            warn_of_differences(self._family.objectives.in_user_units(best), plan.measures)
            plan = steps_for(job.problem).finished(plan, job.settings, overtime.is_over)
            plans[names] = with_problem(plan, job.problem)
            progress.best = progress.best | {ordering: best}
        return plans

    def _least_values(self, fallbacks: Sequence[Solution]) -> dict[str, float]:
        """For each objective with a tolerance, the value from which that is counted."""
        names, ordering, tolerances = self._job.orderings[0], self._orderings[0], self._family.objectives.tolerances
        leaders = zip(tolerant(ordering, tolerances), stage_leaders(self._found, ordering, tolerances), strict=False)
        return {name: self._writer.best_valid(leader, fallbacks, names)[1].objectives[name] for name, leader in leaders}

    def _front(self, extremes: Sequence[Plan], findings: claims.Findings) -> Front:
        """A front that is proved complete keeps all its points."""
        job, objectives = self._job, self._family.objectives
        capacity = len(self._found) if findings.is_exact else job.assignments[0].search.front.points
        archive = Archive(objectives.names, self._orderings, {}, capacity)
        for solution in self._found:
            archive.offer(solution)
        archive.thin()
        within = list(filter(objectives.keeps_limits, archive.solutions))
        points = list(filter(None, (self._writer.checked(solution, objectives.names) for solution in within)))
        is_exact = len(points) == len(within) and claims.is_complete(job, self._family, points, extremes, findings)
        return build_front(
            [with_problem(plan, job.problem) for plan in points], job.orderings[0], job.reference, is_exact
        )


def search_spec(
    job: Job, family: Family, start: Solution, budget: Budget | None = None, construction_seconds: float = 0
) -> SearchSpec:
    levels, settings = family.objectives.levels, job.settings
    shared: dict[str, Any] = {"budget": budget or settings.budget, "construction_seconds": construction_seconds}
    shared |= {"trace": settings.trace, "extensions": shipment()}
    assignments = [
        replace(assignment, ordering=levels(names_of(assignment.ordering)), **shared) for assignment in job.assignments
    ]
    archive = new_archive(family, assignments[0], list(map(levels, job.orderings)), [])
    can_grow = job.sizes_itself and settings.cluster.kind == "attach"
    more = partial(new_assignment, assignments) if can_grow else None
    return SearchSpec(family, assignments, start, archive, job.cores, settings.cluster.patience, more)
