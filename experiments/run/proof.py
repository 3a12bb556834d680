"""Proving bounds with the MIP after the search, in the share of the budget that `search.mip.proof_share` gives."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from threading import Event

from equiroute.conf.settings import Budget
from equiroute.engine.exact.proofs import Prover, beyond_proof
from equiroute.engine.search.protocols import Family, NoModelError, Solution, SolveLimit
from equiroute.engine.search.tolerance import best_of, held_above, stage_leaders
from equiroute.experiments.reporting.recorder import RunRecorder
from equiroute.experiments.run.claims import Bound, Findings
from equiroute.experiments.run.job import Job
from equiroute.manager.manager import Improvement
from equiroute.manager.supervision.progress import Events, SearchProgress

ITERATIONS_PER_CHECKPOINT = 100  # under an iteration budget, the proof is limited by the solver's checkpoints

log = logging.getLogger("equiroute")


def proof_share(job: Job) -> float:
    return max(assignment.search.mip.proof_share for assignment in job.assignments)


def search_budget(job: Job, family: Family) -> Budget:
    """The budget without the proof's share. If no proof is possible, the search gets all of it."""
    budget, share = job.settings.budget, proof_share(job)
    if share and (reason := beyond_proof(family)):
        log.warning("The MIP is left out, and the search gets the whole budget: %s.", reason)
        return budget
    return replace(budget, seconds=budget.seconds and budget.seconds * (1 - share))


def prove(
    job: Job, family: Family, found: list[Solution], progress: SearchProgress, recorder: RunRecorder, stop: Event
) -> Findings:
    """Better solutions that the MIP finds are added to `found` and to `progress`."""
    began, budget, share = time.monotonic() - progress.seconds, job.settings.budget, proof_share(job)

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

    if not share or beyond_proof(family) or is_cancelled():
        return Findings()
    least = family.objectives.least_shortfall
    if not (complete := [plan for plan in found if plan.shortfall == least]):
        log.warning("The MIP is left out: it needs a plan that serves every visit that anybody can serve.")
        return Findings()
    seconds = (budget.seconds or math.inf) - progress.seconds
    limit = SolveLimit(seconds, share * (budget.iterations or math.inf) / ITERATIONS_PER_CHECKPOINT, is_cancelled)
    try:
        findings = _findings(job, family, Prover(family, job.assignments[0].rescue, complete, limit, announce))
    except NoModelError as reason:
        findings = Findings()
        if not stop.is_set():
            log.warning("The MIP is left out: %s.", reason)
    progress.seconds = time.monotonic() - began
    if (solver := family.capabilities.exact_solver) and solver.narrowing:
        _log_narrowed_bound(family, solver.narrowing, findings.bounds)
        return Findings()
    return findings


def _findings(job: Job, family: Family, prover: Prover) -> Findings:
    if job.is_front:
        is_exact = prover.complete_front()
        return Findings(is_exact=is_exact, is_final=is_exact)
    ordering = family.objectives.levels(job.orderings[0])
    bounds = {
        name: Bound(ticks, held_above(prover.solutions, ordering, family.objectives.tolerances, name))
        for name, ticks in prover.bounds(ordering).items()
    }
    least = {name: best_of(prover.solutions, (*bound.caps, name)).values[name] for name, bound in bounds.items()}
    return Findings(bounds, is_final=all(bound.ticks >= least[name] for name, bound in bounds.items()))


def _log_narrowed_bound(family: Family, narrowing: str, bounds: Mapping[str, Bound]) -> None:
    figures = [
        f" Among such plans, none has {name} under {family.objectives.user_value(name, bound.ticks):.10g}."
        for name, bound in list(bounds.items())[:1]
        if 0 < bound.ticks < math.inf
    ]
    log.warning("The MIP gives no bound for this problem, since %s.%s", narrowing, "".join(figures))
