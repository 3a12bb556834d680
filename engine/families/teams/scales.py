"""What one of the user's units, and a typical leg, amount to in each measure over several days."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.days.working_solution import Setup
from equiroute.engine.families.routing.chaining import Chaining, chaining_for
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.engine.families.teams.kernels import objectives as terms
from equiroute.engine.families.teams.kernels.objectives import NUM_TERMS, ObjectiveState, new_card
from equiroute.engine.search.ordering import Ordering, Rank, caps_of, least_key, measure_of, uncapped
from equiroute.operators.jit import Record
from equiroute.operators.routing import terms as routing_terms
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import RULES, WEIGHTED_SUM_SCALE, WHOLE_SHIFT
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.daily import hours_of, staff_of
from equiroute.problems.model.measures import OVER_DAYS, is_weighted_sum, parts_of, plain_measures
from equiroute.problems.model.problem import Problem

ROUTE_LEGS, CARER_LEGS, WORKLOAD_LEGS = 10, 2, 2  # what one more of each is worth in typical legs
PAY_SHARE = 0.2  # of a day's mean wage: where that is more than a typical leg, it sets the scale of cost


@dataclass(frozen=True, eq=False)
class Scales:
    units: NDArray[np.float64]  # by term
    sticks: NDArray[np.float64]  # by term; for `lmw` in work
    rules: dict[int, float]
    num_loads: dict[int, int]
    shares: NDArray[np.float64]
    code_shape: tuple[int, int]
    chaining: Chaining

    def unit(self, measure: str) -> float:
        return WEIGHTED_SUM_SCALE if is_weighted_sum(measure) else float(self.units[OVER_DAYS.index(measure)])

    def unit_of(self, level: Record) -> float:
        return WEIGHTED_SUM_SCALE if level["term"] == NONE else float(self.units[level["term"]])

    def of_level(self, level: Record) -> float:
        """A weighted sum's counts, such as vehicles, set its scale only if it has nothing else."""
        parts = level["factor"] * self.sticks
        counts = parts[[terms.ROUTES, terms.VEHICLES, terms.NAC]].sum()
        return float(parts.sum() - counts) or float(counts) or 1

    def in_user_units(self, level: Record) -> float:
        """A typical leg."""
        return 1 if level["term"] == terms.LMW else self.of_level(level) / self.unit_of(level)

    def card(self, ordering: Ordering) -> ObjectiveState:
        card = new_card(self.num_loads, self.shares, self.code_shape)
        self.order(card, ordering)
        return card

    def order(self, card: ObjectiveState, ordering: Ordering) -> None:
        """This forgets the best plan."""
        card.levels.view(np.uint8).fill(0)
        card.aim["num_levels"], card.levels["best"] = len(ordering) + 1, NEVER
        for row, level, cap in zip(card.levels[1:], ordering, least_key(ordering)[1:], strict=False):
            name, plain = measure_of(level), uncapped(level)
            row["term"], row["cap"] = NONE if is_weighted_sum(name) else OVER_DAYS.index(name), cap
            row["rank"] = plain.rank if isinstance(plain, Rank) else 0
            for part, weight in parts_of(name).items():
                row["factor"][OVER_DAYS.index(part)] = weight * self.unit(name) / self.unit(part)


def first_objective(ordering: Ordering) -> int:
    return len(caps_of(ordering)) + 1


def scales_of(problem: Problem, setup: Setup, measures: tuple[str, ...]) -> Scales:
    routing, staff = setup.routing, staff_of(problem)
    units = np.full(NUM_TERMS, float(routing.scale))
    units[[terms.COST, terms.LOST_PRIZES, terms.DELAY, terms.PAY]] = routing.cost_scale
    units[[terms.ROUTES, terms.VEHICLES, terms.NAC, terms.LMW]] = 1, 1, 1, WHOLE_SHIFT / 100
    known = typical_deltas(problem, routing)
    minutes, length, cost = (
        setup.leg_factor * known[own] for own in (routing_terms.TTT, routing_terms.DISTANCE, routing_terms.COST)
    )
    wages = [own.wage * own.regular_minutes / 60 for own in problem.technician_by_id.values()]
    prizes = [own.prize for own in (*problem.clients, *problem.visits) if own.prize]  # type: ignore[attr-defined]
    delays = [visit.calendar.delay_cost for visit in problem.visits if visit.calendar.delay_cost]
    wage, prize, delay = (routing.cost_scale * float(np.mean(own or [0])) for own in (wages, prizes, delays))
    sticks = np.full(NUM_TERMS, minutes)
    sticks[[terms.DISTANCE, terms.COST]] = length, max(cost, PAY_SHARE * wage, prize / 100, delay / 100)
    sticks[[terms.LOST_PRIZES, terms.DELAY, terms.PAY]] = np.maximum(1, [prize / 2, delay, PAY_SHARE * wage])
    sticks[[terms.ROUTES, terms.VEHICLES, terms.NAC]] = 1 / ROUTE_LEGS, 1 / ROUTE_LEGS, 1 / CARER_LEGS
    sticks[[terms.TTW, terms.STW, terms.LMW]] = minutes / WORKLOAD_LEGS
    holders = {"vehicles": problem.days or 0, "nac": len(problem.clients)} | dict.fromkeys(
        ("ttw", "stw", "lmw"), len(staff)
    )
    num_loads = {OVER_DAYS.index(name): holders[name] for name in plain_measures(measures) if name in holders}
    hours = np.array([max(TOLERANCE, hours_of(problem, own)) for own in staff] if terms.LMW in num_loads else [], float)
    rules = {rule: known[rule] for rule in RULES}
    chaining = chaining_for(routing, known[routing_terms.TTT], has_prizes=bool(prizes))
    return Scales(units, sticks, rules, num_loads, WHOLE_SHIFT / (hours * routing.scale), setup.code_shape, chaining)
