"""What the family of several days offers beyond ALNS."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.days.exact import beyond_proof, exact_calendars
from equiroute.engine.families.teams.search import DaysSearch, current_solution, replace_plan
from equiroute.engine.search.ordering import Ordering, uncapped
from equiroute.engine.search.protocols import Capabilities, Exact, Solution, Subproblem, SubproblemResult
from equiroute.operators.front import new_codes, new_front, room_for_codes
from equiroute.operators.routing.tables import NEVER

if TYPE_CHECKING:
    from equiroute.engine.families.teams.family import DaysFamily


def capabilities_of(family: "DaysFamily") -> Capabilities:
    """Routes of different solutions seldom fit the same calendars, so there is no recombination and no relinking."""
    are_days_independent = not family.problem.teams and not family.tables.knows_people
    return Capabilities(
        decomposer=DaysDecomposer(family) if are_days_independent else None,
        front_collector=DaysFrontCollector(family),
        exact_solver=DaysExactSolver(family),
    )


@dataclass(frozen=True)
class DaysDecomposer:
    """A region is a set of days."""

    family: "DaysFamily"
    needs_fixed_choices = True

    def level(self, ordering: Ordering) -> int | None:
        level = self.family.objectives.additive_level(ordering)
        return level if level == len(ordering) else None

    def most_regions(self, solution: Solution) -> int:
        return self.family.tables.days - self.family.tables.today

    def confine(self, search: DaysSearch, subproblem: Subproblem) -> None:
        search.share_days(subproblem.index, subproblem.count, subproblem.seed)
        replace_plan(search.working, subproblem.code)

    def result(self, search: DaysSearch) -> SubproblemResult:
        rows, best_key = search.free_rows, search.best_key()
        best = search.state.card.best[rows] if best_key[0] < NEVER else None
        return SubproblemResult(rows, search.working.read()[0][rows], best, best_key)


@dataclass(frozen=True)
class DaysFrontCollector:
    family: "DaysFamily"

    def collect(self, search: DaysSearch, known: NDArray[np.int64], gate: tuple[int, ...]) -> None:
        card, levels = search.state.card, [None, *map(uncapped, search.ordering)]
        axes = [levels.index(name) for name in self.family.objectives.names]
        front = new_front(axes, gate, known, room_for_codes(card.front, card.best))
        search.working.state = search.state._replace(card=card._replace(front=front))

    def take_solutions(self, search: DaysSearch) -> list[Solution]:
        found = []
        for code in new_codes(search.state.card.front):
            working, ordering = search.spare
            replace_plan(working, code)
            found.append(current_solution(self.family.setup, working, ordering))
        return list(filter(None, found))


@dataclass(frozen=True)
class DaysExactSolver:
    family: "DaysFamily"
    narrowing = None

    def beyond_proof(self) -> str | None:
        return beyond_proof(self.family.problem, self.family.setup)

    def build(self) -> Exact:
        family = self.family
        return exact_calendars(
            family.problem, family.setup, family.objectives.measures, family.scales.unit, family.evaluate
        )
