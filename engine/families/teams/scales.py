"""What one of the user's units, and a typical leg, amount to in each measure of a problem with teams."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.routing.chaining import Chaining, chaining_for
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.engine.families.teams.kernels.objectives import (
    COST,
    DELAY,
    DISTANCE,
    LMW,
    LOST_PRIZES,
    NUM_TERMS,
    PAY,
    ROUTES,
    STW,
    TERMS,
    TTW,
    VEHICLES,
    ObjectiveState,
)
from equiroute.engine.search.ordering import Names, Ordering, Rank, least_key, measure_of, uncapped
from equiroute.operators.jit import Record
from equiroute.operators.records import zero_out
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.terms import FINE_SCALE, WEIGHTED_SUM_SCALE, term_of
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.daily import hours_of, staff_of
from equiroute.problems.model.measures import is_weighted_sum, parts_of, plain_measures
from equiroute.problems.model.problem import Problem

ROUTE_LEGS, WORKLOAD_LEGS = 10, 2  # what one more route, or a typical leg of workload, is worth in typical legs
PAY_SHARE = 0.2  # of a day's mean wage: where that is more than a typical leg, it sets the scale of cost


@dataclass(frozen=True, eq=False)
class Scales:
    units: NDArray[np.float64]  # by term
    typical_deltas: NDArray[np.float64]  # by term; for `lmw` in work
    num_loads: dict[int, int]  # by the maxima that are measured
    shares: NDArray[np.float64]  # by person: what a tick of work is in the integers of `lmw`
    chaining: Chaining

    def unit(self, measure: str) -> float:
        return WEIGHTED_SUM_SCALE if is_weighted_sum(measure) else float(self.units[TERMS.index(measure)])

    def level_unit(self, level: Record) -> float:
        return WEIGHTED_SUM_SCALE if level["term"] == NONE else float(self.units[level["term"]])

    def level_delta(self, level: Record) -> float:
        """The counts of routes in a weighted sum set its scale only if it has nothing else."""
        parts = level["factor"] * self.typical_deltas
        counts = parts[[ROUTES, VEHICLES]].sum()
        return float(parts.sum() - counts) or float(counts) or 1

    def user_delta(self, level: Record) -> float:
        """A typical leg in the user's units."""
        return 1 if level["term"] == LMW else self.level_delta(level) / self.level_unit(level)

    def set_levels(self, objectives: ObjectiveState, ordering: Ordering) -> None:
        """This forgets the best solution."""
        zero_out(objectives.levels)
        objectives.steering["num_levels"], objectives.levels["best"] = len(ordering) + 1, NEVER
        for row, level, cap in zip(objectives.levels[1:], ordering, least_key(ordering)[1:], strict=False):
            name, plain = measure_of(level), uncapped(level)
            row["term"], row["cap"] = NONE if is_weighted_sum(name) else TERMS.index(name), cap
            row["rank"] = plain.rank if isinstance(plain, Rank) else 0
            for part, weight in parts_of(name).items():
                row["factor"][TERMS.index(part)] = weight * self.unit(name) / self.unit(part)


def scales_of(problem: Problem, routing: Tables, measures: Names) -> Scales:
    units, staff = np.full(NUM_TERMS, float(routing.scale)), staff_of(problem)
    units[[COST, LOST_PRIZES, DELAY, PAY]], units[[ROUTES, VEHICLES]], units[LMW] = routing.cost_scale, 1, FINE_SCALE
    one_day = typical_deltas(problem, routing)
    minutes, length, cost = (one_day[term_of(name)] for name in ("ttt", "distance", "cost"))
    wages = [person.wage * person.regular_minutes / 60 for person in problem.technician_by_id.values()]
    prizes = [visit.prize for visit in problem.visits if visit.prize]
    delays = [visit.calendar.delay_cost for visit in problem.visits if visit.calendar.delay_cost]
    wage, prize, delay = (routing.cost_scale * float(np.mean(costs or [0])) for costs in (wages, prizes, delays))
    deltas = np.full(NUM_TERMS, minutes)
    deltas[[DISTANCE, COST]] = length, max(cost, PAY_SHARE * wage, prize / 100, delay / 100)
    deltas[[LOST_PRIZES, DELAY, PAY]] = np.maximum(1, [prize / 2, delay, PAY_SHARE * wage])
    deltas[[ROUTES, VEHICLES]], deltas[[TTW, STW, LMW]] = 1 / ROUTE_LEGS, minutes / WORKLOAD_LEGS
    counts = {VEHICLES: problem.days or 0, TTW: len(staff), STW: len(staff), LMW: len(staff)}
    num_loads = {term: count for term, count in counts.items() if TERMS[term] in plain_measures(measures)}
    hours = np.array([max(TOLERANCE, hours_of(problem, person)) for person in staff if LMW in num_loads], float)
    chaining = chaining_for(routing, minutes, has_prizes=bool(prizes))
    return Scales(units, deltas, num_loads, 100 * FINE_SCALE / (hours * routing.scale), chaining)
