"""The part of a run that follows the search under `search.mip.proof_share`."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from threading import Event

import pyarrow as pa

from equiroute.conf.settings import Budget
from equiroute.engine.family import Effort, Family, Solution, keeps_limits
from equiroute.engine.ordering import Ordering, names_of
from equiroute.engine.proofs import Prover
from equiroute.engine.tolerance import stage_leaders
from equiroute.experiments.job import Job
from equiroute.experiments.journal import Journal
from equiroute.experiments.tables import build_table
from equiroute.manager.manager import Improvement
from equiroute.manager.standing import Standing
from equiroute.problems.routing.plan import Plan

ITERATIONS_PER_CHECKPOINT = 100  # under an iteration budget the clock may decide nothing
PROVEN_GAP = 2e-6  # the checker rounds to six decimals

log = logging.getLogger("equiroute")


def proof_share(job: Job) -> float:
    return max(assignment.search.mip.proof_share for assignment in job.assignments)


def search_budget(job: Job, family: Family) -> Budget:
    """What the proof leaves. If there can be none, the search gets all."""
    budget, share = job.settings.budget, proof_share(job)
    if share and (reason := family.beyond_proof()):
        log.warning("The MIP is left out, and the search gets the whole budget: %s.", reason)
        return budget
    return replace(budget, seconds=budget.seconds and budget.seconds * (1 - share))


def prove(
    job: Job, family: Family, found: list[Solution], standing: Standing, journal: Journal, stop: Event
) -> tuple[list[Solution], dict[str, float], bool]:
    """All plans found, the bounds, and whether a front is complete. Better plans also go to `standing`."""
    began = time.monotonic() - standing.seconds

    def announce(solution: Solution) -> None:
        found.append(solution)
        leaders = {own: stage_leaders(found, own, family.tolerances)[-1] for own in standing.best}
        gains = {own: leader for own, leader in leaders.items() if leader.key(own) != standing.best[own].key(own)}
        standing.best = standing.best | gains
        standing.seconds = time.monotonic() - began
        journal.observe(standing, [Improvement(standing.seconds, standing.iterations, *gain) for gain in gains.items()])

    def is_cancelled() -> bool:
        journal.pulse(standing, time.monotonic() - began)
        return stop.is_set() or standing.failure is not None

    if not proof_share(job) or not (prover := _prover(job, family, found, standing.seconds, is_cancelled, announce)):
        return found, {}, False
    is_exact = job.is_front and prover.complete_front()
    bounds = {} if job.is_front else prover.bounds(next(iter(standing.best)))
    standing.seconds = time.monotonic() - began
    if (is_exact or math.inf in bounds.values()) and not any(keeps_limits(family, plan) for plan in found):
        log.warning("The MIP has proved that no plan keeps the limits.")
    return found, bounds, is_exact


def _prover(
    job: Job,
    family: Family,
    plans: Sequence[Solution],
    searched: float,
    cancelled: Callable[[], bool],
    announce: Callable[[Solution], None],
) -> Prover | None:
    budget, share = job.settings.budget, proof_share(job)
    if not share or family.beyond_proof() or cancelled():
        return None
    least = family.floor(family.objectives)[0]
    if not (whole := [plan for plan in plans if plan.shortfall == least]):
        log.warning("The MIP is left out: it needs a plan that serves every visit that anybody can serve.")
        return None
    seconds = (budget.seconds or math.inf) - searched
    checkpoints = share * (budget.iterations or math.inf) / ITERATIONS_PER_CHECKPOINT
    return Prover(family, job.assignments[0].rescue, whole, Effort(seconds, checkpoints, cancelled), announce)


def bounds_table(
    family: Family, ordering: Ordering, best: Solution, plan: Plan, proved: Mapping[str, float]
) -> pa.Table:
    """Without a proof, a level has the family's plain bound."""
    rows, floor = [], family.floor(ordering)
    for level, name in enumerate(names_of(ordering), 1):
        plain = floor[ordering.index(name) + 1] if best.shortfall == floor[0] else 0
        ticks, value = max(plain, proved.get(name, 0)), plan.objectives[name]
        bound = (
            value if ticks >= best.values[name] else min(value, round(ticks / family.unit(name) + family.zero(name), 6))
        )
        gap = 100 * (value - bound) / (abs(value or bound) or 1)  # preferences can put the bound below a value of 0
        row = {"level": level, "measure": name, "value": value, "bound": bound, "gap_percent": gap}
        rows.append(row | {"proven": value - bound <= PROVEN_GAP})
    columns = {"level": int, "measure": str, "value": float, "bound": float, "gap_percent": float, "proven": bool}
    return build_table("equiroute-bounds/1", columns, rows)
