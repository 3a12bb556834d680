"""Proving bounds after the search: with the trees of branch-price-and-cut, and with the MIP for what those leave."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING

from equiroute.conf.settings import Budget
from equiroute.engine.exact.proofs import Bound, Prover, beyond_proof, is_proved
from equiroute.engine.search.protocols import Family, NoModelError, Solution, SolveLimit
from equiroute.engine.search.tolerance import held_above, stage_leaders
from equiroute.experiments.reporting.recorder import RunRecorder
from equiroute.experiments.run.claims import Findings
from equiroute.experiments.run.job import Job
from equiroute.experiments.run.runtime import Runtime
from equiroute.manager.manager import Improvement
from equiroute.manager.supervision.progress import Events, SearchProgress

if TYPE_CHECKING:
    from equiroute.experiments.run.tree_proof import TreeProof

ITERATIONS_PER_CHECKPOINT = 100  # under an iteration budget, the proof is limited by the solver's checkpoints

log = logging.getLogger("equiroute")


def proof_share(job: Job) -> float:
    return max(assignment.search.mip.proof_share for assignment in job.assignments)


def _baseline(job: Job) -> str | None:
    return next(filter(None, (assignment.search.mip.baseline for assignment in job.assignments)), None)


def wants_tree(job: Job) -> bool:
    return any(assignment.search.exact.enabled for assignment in job.assignments)


def search_budget(job: Job, family: Family, tree: "TreeProof | None") -> Budget:
    """The budget without the proof's share. If no proof is possible, or it runs beside, the search gets all of it."""
    budget, share = job.settings.budget, proof_share(job)
    if tree is None and share and (reason := beyond_proof(family, _baseline(job))):
        log.warning("The MIP is left out, and the search gets the whole budget: %s.", reason)
        return budget
    if tree is not None and tree.num_beside:
        return budget
    return replace(budget, seconds=budget.seconds and budget.seconds * (1 - share))


def prove(
    job: Job,
    family: Family,
    found: list[Solution],
    progress: SearchProgress,
    recorder: RunRecorder,
    runtime: Runtime,
    tree: "TreeProof | None",
) -> Findings:
    """Better solutions that the proof finds are added to `found` and to `progress`."""
    began, budget, stop = time.monotonic() - progress.seconds, job.settings.budget, runtime.stop

    def announce(solution: Solution) -> None:
        found.append(solution)
        leaders = {
            ordering: stage_leaders(found, ordering, family.objectives.tolerances)[-1] for ordering in progress.best
        }
        gains = {
            ordering: leader
            for ordering, leader in leaders.items()
            if leader.key(ordering) != progress.best[ordering].key(ordering)
        }
        progress.best = progress.best | gains
        progress.seconds = time.monotonic() - began
        improvements = [Improvement(progress.seconds, progress.iterations, *gain) for gain in gains.items()]
        recorder.observe(progress, Events(improvements))

    def is_cancelled() -> bool:
        recorder.keep_alive(progress, time.monotonic() - began)
        return stop.is_set() or progress.failure is not None or recorder.early_stop.reason is not None

    def seconds_left() -> float:
        return (budget.seconds or math.inf) - (time.monotonic() - began)

    if tree is not None:
        cluster = runtime.cluster(job.settings.cluster)
        fault = tree.finish(cluster, found, announce, lambda: is_cancelled() or seconds_left() <= 0)
        progress.failure = progress.failure or (fault if isinstance(fault, Exception) else None)
    findings = _findings_from(job, family, found, recorder.bounds)
    is_wanted = proof_share(job) and not findings.is_final and (tree is None or seconds_left() > 0)
    if is_wanted and not beyond_proof(family, _baseline(job)) and not is_cancelled():
        checkpoints = proof_share(job) * (budget.iterations or math.inf) / ITERATIONS_PER_CHECKPOINT
        limit = SolveLimit(seconds_left(), checkpoints, is_cancelled)
        findings = _by_mip(job, family, found, findings, limit, announce, stop)
    progress.seconds = time.monotonic() - began if is_wanted or tree is not None else progress.seconds
    return findings


def _by_mip(
    job: Job,
    family: Family,
    found: list[Solution],
    known: Findings,
    limit: SolveLimit,
    announce: Callable[[Solution], None],
    stop: Event,
) -> Findings:
    least = family.objectives.least_shortfall
    if not (complete := [plan for plan in found if plan.shortfall == least]):
        if not known.bounds:
            log.warning("The MIP is left out: it needs a plan that serves every visit that anybody can serve.")
        return known
    try:
        findings = _findings(
            job, family, Prover(family, job.rescue, complete, limit, announce, _baseline(job)), known.bounds
        )
    except NoModelError as reason:
        if not stop.is_set():
            log.warning("The MIP is left out: %s.", reason)
        return known
    if (solver := family.capabilities.exact_solver) and solver.narrowing:
        _log_narrowed_bound(family, solver.narrowing, findings.bounds)
        return known
    return findings


def _findings(job: Job, family: Family, prover: Prover, known: Mapping[str, Bound]) -> Findings:
    if job.is_front:
        is_exact = prover.complete_front()
        return Findings(is_exact=is_exact, is_final=is_exact)
    ordering, bounds = family.objectives.levels(job.orderings[0]), {}
    for name, ticks in prover.bounds(ordering, known).items():
        caps = held_above(prover.solutions, ordering, family.objectives.tolerances, name)
        earlier = known.get(name, Bound(0, ()))
        bounds[name] = Bound(ticks, caps, earlier.relaxed if ticks == earlier.ticks else (), earlier.num_nodes)
    return _findings_from(job, family, prover.solutions, bounds)


def _findings_from(job: Job, family: Family, solutions: list[Solution], bounds: Mapping[str, Bound]) -> Findings:
    ordering = family.objectives.levels(job.orderings[0])
    return Findings(bounds, is_final=is_proved(family.objectives, ordering, solutions, bounds))


def _log_narrowed_bound(family: Family, narrowing: str, bounds: Mapping[str, Bound]) -> None:
    figures = [
        f" Among such plans, none has {name} under {family.objectives.user_value(name, bound.ticks):.10g}."
        for name, bound in list(bounds.items())[:1]
        if 0 < bound.ticks < math.inf
    ]
    log.warning("The MIP gives no bound for this problem, since %s.%s", narrowing, "".join(figures))
