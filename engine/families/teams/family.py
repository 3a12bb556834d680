"""Problems with teams as a `Family`. A team changes its route's ends and hours, so the routing kernels do not serve."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from equiroute.conf import settings
from equiroute.engine.families.limits import Allowances, Limits, with_limits
from equiroute.engine.families.routing.operator_choice import SELDOM, SMALL
from equiroute.engine.families.teams.impossible import late_tasks
from equiroute.engine.families.teams.kernels.moves import DESTROYS, REPAIRS, insert_missing
from equiroute.engine.families.teams.kernels.objectives import SUMS
from equiroute.engine.families.teams.kernels.state import TeamState
from equiroute.engine.families.teams.kernels.tabulate import read_only, tabulate_teams
from equiroute.engine.families.teams.scales import scales_of
from equiroute.engine.families.teams.search import TeamFrontCollector, TeamSearch, ordered_state
from equiroute.engine.families.teams.solutions import (
    code_of,
    is_code,
    read,
    routes_in,
    solution_of,
    start_from,
)
from equiroute.engine.features.days.plans import checked_plan, continued
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Names, Ordering
from equiroute.engine.search.protocols import (
    UNLIMITED,
    Capabilities,
    Code,
    Goal,
    Operator,
    Operators,
    Solution,
    SolveLimit,
)
from equiroute.problems.completion.days_impossible import uncovered_tasks, with_dependants
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.measures import parts_of
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route
from equiroute.problems.replanning.carry_over_days import committed


class TeamFamily:
    def __init__(
        self, problem: Problem, objectives: Names, limits: Limits | None = None, tolerances: Allowances | None = None
    ) -> None:
        self.problem, self.limits = problem, dict(limits or {})
        measures, searched = tuple(dict.fromkeys((*objectives, *self.limits))), committed(problem)
        uncovered = uncovered_tasks(problem)
        self.tables = tabulate_teams(searched, uncovered)
        self.impossible = with_dependants(problem, late_tasks(self.tables) | uncovered)
        if len(self.impossible) > len(uncovered):
            self.tables = tabulate_teams(searched, self.impossible)
        self.size = int((~self.tables.tasks["is_impossible"] & ~self.tables.tasks["is_fixed"]).sum())
        self.scales = scales_of(problem, self.tables.routing, measures)
        described = Objectives(
            objectives,
            units={name: self.scales.unit(name) for name in measures},
            least_shortfall=self.tables.num_impossible,
            num_ranks={"lmw": len(self.tables.people)},
            additive=tuple(name for name in measures if not parts_of(name).keys().isdisjoint(SUMS)),
            route_count="vehicles",
        )
        self.objectives = with_limits(described, self.limits, tolerances or {})

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        read_only(self.tables)

    @property
    def capabilities(self) -> Capabilities:
        """Precedence ties the days together, so they are never divided."""
        return Capabilities(front_collector=TeamFrontCollector(self.objectives.names))

    @property
    def exporter(self) -> "TeamExporter":
        return TeamExporter(self)

    def operators(self, ordering: Ordering) -> Operators:
        aptitudes = {"random": 1 if self.size <= SMALL else SELDOM}
        return Operators(
            {name: [Operator(name, kind, aptitude=aptitudes.get(name, 1))] for kind, name in enumerate(DESTROYS)},
            {name: [Operator(name, kind)] for kind, name in enumerate(REPAIRS)},
        )

    def construct(self, seed: int, search: settings.Search | None = None) -> Solution:
        ordering = self.objectives.ordering
        state = ordered_state(self.tables, self.scales, ordering, seed, search)

        def completed(routes: Sequence[Route], unfinished: Collection[str]) -> Solution | None:
            return self.filled(state, ordering, code_of(self.problem, self.tables, routes), not unfinished)

        return continued(self.problem, completed)

    def evaluate(self, code: Code) -> Solution | None:
        ordering = self.objectives.ordering
        state = ordered_state(self.tables, self.scales, ordering)
        return solution_of(ordering, *read(state)) if is_code(self.tables, code) and start_from(state, code) else None

    def new_search(
        self, ordering: Ordering, search: settings.Search, seed: int, warm_up: Solution | None = None
    ) -> TeamSearch:
        team_search = TeamSearch(self.tables, self.scales, ordering, search, seed)
        if warm_up is not None:
            team_search.restart(warm_up, Goal(ordering, warm_up))
            team_search.current()
            team_search.fill()
        return team_search

    def filled(self, state: TeamState, ordering: Ordering, base: Code, may_stay: bool = True) -> Solution | None:
        """`base` with the tasks that fit. An earlier plan that `may_stay` as it is does so if that is better."""
        if not start_from(state, base):
            return None
        given = solution_of(ordering, *read(state)) if may_stay and self.problem.earlier else None
        if self.size:
            insert_missing(state)
        return solution_of(ordering, *read(state)).or_better(given, ordering)


@dataclass(frozen=True)
class TeamExporter:
    family: TeamFamily

    def complete(self, solution: Solution, ordering: Ordering, limit: SolveLimit = UNLIMITED) -> Solution:
        family = self.family
        if solution.shortfall == family.objectives.least_shortfall:
            return solution
        found = family.filled(ordered_state(family.tables, family.scales, ordering), ordering, solution.code)
        return replace(solution.or_better(found, ordering), origin=solution.origin)

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        family = self.family
        state = ordered_state(family.tables, family.scales, family.objectives.ordering)
        start_from(state, solution.code)
        return checked_plan(family.problem, routes_in(family.problem, state), family.impossible, names, family.limits)

    def files(self, plan: Plan) -> Mapping[str, str | bytes]:
        return public_files(self.family.problem, plan)
