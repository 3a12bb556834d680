"""The part of a run that follows the search under `search.mip.proof_share`."""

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
from equiroute.experiments.reporting.journal import Journal
from equiroute.experiments.run.claims import Bound, Findings
from equiroute.experiments.run.job import Job
from equiroute.manager.manager import Improvement
from equiroute.manager.supervision.progress import SearchProgress

ITERATIONS_PER_CHECKPOINT = 100  # under an iteration budget the clock may decide nothing

log = logging.getLogger("equiroute")


def proof_share(job: Job) -> float:
    return max(assignment.search.mip.proof_share for assignment in job.assignments)


def search_budget(job: Job, family: Family) -> Budget:
    """What the proof leaves. If there can be none, the search gets all."""
    budget, share = job.settings.budget, proof_share(job)
    if share and (reason := beyond_proof(family)):
        log.warning("The MIP is left out, and the search gets the whole budget: %s.", reason)
        return budget
    return replace(budget, seconds=budget.seconds and budget.seconds * (1 - share))


def prove(
    job: Job, family: Family, found: list[Solution], standing: SearchProgress, journal: Journal, stop: Event
) -> Findings:
    """Better plans are added to `found`, and go to `standing`."""
    began, budget, share = time.monotonic() - standing.seconds, job.settings.budget, proof_share(job)

    def announce(solution: Solution) -> None:
        found.append(solution)
        leaders = {own: stage_leaders(found, own, family.objectives.tolerances)[-1] for own in standing.best}
        gains = {own: leader for own, leader in leaders.items() if leader.key(own) != standing.best[own].key(own)}
        standing.best = standing.best | gains
        standing.seconds = time.monotonic() - began
        journal.observe(standing, [Improvement(standing.seconds, standing.iterations, *gain) for gain in gains.items()])

    def is_cancelled() -> bool:
        journal.pulse(standing, time.monotonic() - began)
        return stop.is_set() or standing.failure is not None

    if not share or beyond_proof(family) or is_cancelled():
        return Findings()
    least = family.objectives.least_shortfall
    if not (whole := [plan for plan in found if plan.shortfall == least]):
        log.warning("The MIP is left out: it needs a plan that serves every visit that anybody can serve.")
        return Findings()
    seconds = (budget.seconds or math.inf) - standing.seconds
    effort = SolveLimit(seconds, share * (budget.iterations or math.inf) / ITERATIONS_PER_CHECKPOINT, is_cancelled)
    try:
        findings = _findings(job, family, Prover(family, job.assignments[0].rescue, whole, effort, announce))
    except NoModelError as reason:
        findings = Findings()
        if not stop.is_set():
            log.warning("The MIP is left out: %s.", reason)
    standing.seconds = time.monotonic() - began
    if (solver := family.capabilities.exact_solver) and solver.narrowing:
        _tell_narrowed(family, solver.narrowing, findings.bounds)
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


def _tell_narrowed(family: Family, narrowing: str, bounds: Mapping[str, Bound]) -> None:
    figures = [
        f" Among such plans, none has {name} under {family.objectives.user_value(name, bound.ticks):.10g}."
        for name, bound in list(bounds.items())[:1]
        if 0 < bound.ticks < math.inf
    ]
    log.warning("The MIP gives no bound for this problem, since %s.%s", narrowing, "".join(figures))
