"""The bounds and proofs of optimality that a run may claim for the plans that it writes.

The proofs concern the search's solutions. Those are completed and checked afterwards, so each claim is tested
against the checker's figures for the final plan.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from equiroute.engine.exact.branching import RESOLUTION
from equiroute.engine.exact.proofs import Bound, are_within
from equiroute.engine.search.ordering import Cap
from equiroute.engine.search.protocols import Family, Solution
from equiroute.engine.search.tolerance import held_above
from equiroute.experiments.run.job import Job
from equiroute.experiments.storage.tables import build_table
from equiroute.problems.catalogue import adapter
from equiroute.problems.checker.checker import excesses
from equiroute.problems.model.plan import Plan

COLUMNS = {"level": int, "measure": str, "value": float, "bound": float, "gap_percent": float, "proven": bool}
COLUMNS |= {"relaxed": str, "nodes": int, "seconds": float}

log = logging.getLogger("equiroute")


@dataclass(frozen=True)
class Findings:
    """What branch-price-and-cut and the MIP of the whole problem have proved."""

    bounds: Mapping[str, Bound] = field(default_factory=dict)  # by objective, in their order
    is_exact: bool = False  # the front lacks no point
    is_final: bool = False  # more search would find nothing better


def keeps_limits(job: Job, plan: Plan) -> bool:
    return not any(excesses(plan.measures, job.settings.limits))


def serves_all(job: Job, family: Family, plan: Plan) -> bool:
    """Whether the plan leaves out only those required visits that nobody can serve."""
    return len(adapter(job.problem).missed(plan)) == family.objectives.least_shortfall


def bounds_table(
    job: Job, family: Family, plan: Plan, found: Sequence[Solution], findings: Findings, seconds: float
) -> pa.Table:
    """For a plan that keeps the limits. Serving ranks first, so a plan that may leave out too much is never proven."""
    names, is_whole = job.orderings[0], serves_all(job, family, plan)
    trivial = {name: family.objectives.user_value(name, 0) for name in names}
    bounds = _bounds(job, family, plan, found, findings) if is_whole else trivial
    if any(plan.objectives[name] < bounds[name] - RESOLUTION for name in names):
        log.warning("The bounds are dropped, which is a fault of Equiroute: the plan is better than they allow.")
        bounds = trivial
    if not is_whole:
        log.warning("The bounds say little: another plan may serve more visits.")
    rows = []
    for level, name in enumerate(names, 1):
        value = plan.objectives[name]
        bound = value if value - bounds[name] < RESOLUTION else bounds[name]
        gap = 100 * (value - bound) / (abs(value or bound) or 1)  # preferences can put the bound below a value of 0
        proof, is_proven = findings.bounds.get(name, Bound(0, ())), is_whole and bound == value
        row = level, name, value, bound, gap, is_proven, "; ".join(proof.relaxed) or None, proof.num_nodes, seconds
        rows.append(dict(zip(COLUMNS, row, strict=True)))
    return build_table("equiroute-bounds/1", COLUMNS, rows)


def _bounds(job: Job, family: Family, plan: Plan, found: Sequence[Solution], findings: Findings) -> dict[str, float]:
    """The proved bound where it covers all plans that are as good as this one on the higher levels.

    Elsewhere, the family's simple bound.
    """
    ordering, bounds = family.objectives.levels(job.orderings[0]), {}
    for name in job.orderings[0]:
        ticks: float = family.objectives.lower_bound(ordering)[ordering.index(name) + 1]
        if (bound := findings.bounds.get(name)) is not None:
            caps = held_above(found, ordering, family.objectives.tolerances, name)
            if are_within(caps, bound.caps) and all(_is_within(family, plan, cap) for cap in bound.caps):
                ticks = max(ticks, bound.ticks)
        bounds[name] = family.objectives.user_value(name, ticks)
    return bounds


def _is_within(family: Family, plan: Plan, cap: Cap) -> bool:
    """The MIP has no caps on the later ranks of a measure."""
    return (
        not isinstance(cap.of, str)
        or plan.measures[cap.of] < family.objectives.user_value(cap.of, cap.most) + RESOLUTION
    )


def is_complete(job: Job, family: Family, front: Sequence[Plan], others: Sequence[Plan], findings: Findings) -> bool:
    """Whether the MIP has proved the front complete, and none of the run's other plans contradicts that."""

    def is_covered(plan: Plan) -> bool:
        return any(
            all(point.objectives[name] < value + RESOLUTION for name, value in plan.objectives.items())
            for point in front
        )

    rivals = (plan for plan in others if keeps_limits(job, plan) and serves_all(job, family, plan))
    return findings.is_exact and all(map(is_covered, rivals))


def warn_if_infeasible(job: Job, family: Family, plan: Plan, findings: Findings) -> None:
    """Only the first level's bound can show it, since the other bounds also assume caps on the higher levels."""
    first = findings.bounds.get(job.orderings[0][0])
    is_empty = first is not None and first.ticks == math.inf
    if (findings.is_exact or is_empty) and not keeps_limits(job, plan):
        log.warning("It is proved that no plan keeps the limits without leaving out a required visit.")
    elif is_empty and not serves_all(job, family, plan):
        within = " within the limits" if job.settings.limits else ""
        log.warning("It is proved that no plan serves every required visit%s.", within)
