"""The routing model over several days as a `Family`."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from equiroute.conf import settings
from equiroute.engine.exact.branching import ExactModel
from equiroute.engine.exact.routing.full_model import MOST_LEGS
from equiroute.engine.families.limits import Allowances, Limits, with_limits
from equiroute.engine.families.routing.capabilities import RoutingCrossover, RoutingFrontCollector
from equiroute.engine.families.routing.days.search import DaysDecomposer, DaysSearch, typical_deltas_over_days
from equiroute.engine.families.routing.earlier_routes import code_of
from equiroute.engine.families.routing.export import route_of
from equiroute.engine.families.routing.family import RoutingExporter, RoutingFamily, objectives_of
from equiroute.engine.families.routing.operator_choice import SELDOM, SMALL
from equiroute.engine.families.routing.search import current_solution, ordered_state, replace_solution
from equiroute.engine.families.routing.steering import steer_construction
from equiroute.engine.features.days.exact import CalendarModel, beyond_proof
from equiroute.engine.features.days.kernels import DESTROYS
from equiroute.engine.features.days.plans import checked_plan, continued
from equiroute.engine.features.days.removals import RANKINGS
from equiroute.engine.features.days.repair import SORTINGS
from equiroute.engine.features.days.state import Calendars
from equiroute.engine.features.days.tables import CalendarTables
from equiroute.engine.features.days.tabulate import tabulate_days
from equiroute.engine.features.days.unrolling import original_route, unrolled, unrolled_route
from equiroute.engine.search.ordering import Names, Ordering
from equiroute.engine.search.protocols import Capabilities, Code, Exact, Operator, Operators, Solution
from equiroute.operators.routing.features import link_in
from equiroute.operators.routing.moves import REPAIRS
from equiroute.operators.routing.repair.construct import insert_missing
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route

RELATED_APTITUDE = 4  # it is the one removal that frees a district on all days
POSITIONS = 2**20  # release 0.1 stored a stop in one column, as its route times this plus its position


class DaysFamily(RoutingFamily):
    """Its `problem` is the unrolled one."""

    def __init__(
        self, problem: Problem, objectives: Names, limits: Limits | None = None, tolerances: Allowances | None = None
    ) -> None:
        self.given, self.limits = problem, dict(limits or {})
        measures = tuple(dict.fromkeys((*objectives, *self.limits)))
        open_days, self.impossible = reach_of(problem)
        self.problem = unrolled(problem, measures)
        self.tables = tabulate_days(problem, self.problem, open_days, self.impossible, measures)
        bundles, share_ahead = self.calendars.bundles, 1 - self.calendars.today / self.calendars.days
        num_stops = int(bundles["num_stops"][~bundles["is_impossible"]].sum())
        self.size = math.ceil(num_stops * share_ahead)
        self.typical_deltas = typical_deltas_over_days(self.problem, self.tables, num_stops)
        described = objectives_of(problem, self.tables, objectives, measures)
        self.objectives = with_limits(described, self.limits, tolerances or {})

    @property
    def calendars(self) -> CalendarTables:
        return link_in(self.tables.features, CalendarTables)

    @property
    def capabilities(self) -> Capabilities:
        """Routes of different solutions seldom fit the same calendars, so there is no recombination or relinking.

        Only insertions keep a limit on a client's carers, so crossover could break it.
        """
        return Capabilities(
            decomposer=DaysDecomposer.of(self.tables, self.objectives),
            crossover=None if self.given.crew or self.calendars.limits_carers else RoutingCrossover(self),
            front_collector=RoutingFrontCollector(self),
            exact_solver=DaysExactSolver(self),
        )

    @property
    def exporter(self) -> "DaysExporter":
        return DaysExporter(self)

    def operators(self, ordering: Ordering) -> Operators:
        is_turnable = self.tables.legs.is_symmetric and not self.tables.has.windows
        aptitudes = {
            "turned": 1 if is_turnable else SELDOM,
            "random": 1 if len(self.given.visits) <= SMALL else SELDOM,
            "related": RELATED_APTITUDE,
        }
        variants = {"sorted_worst": RANKINGS, "sorted": (*SORTINGS, *(f"{name} regret" for name in SORTINGS))}

        def listed(names: Sequence[str], aptitudes: dict[str, float]) -> dict[str, list[Operator]]:
            return {
                name: [Operator(f"{name}:{label}", kind, index) for index, label in enumerate(variants.get(name, ()))]
                or [Operator(name, kind, aptitude=aptitudes.get(name, 1))]
                for kind, name in enumerate(names)
            }

        return Operators(listed(DESTROYS, aptitudes), listed(REPAIRS, {}))

    def construct(self, seed: int, search: settings.Search | None = None) -> Solution:
        state = ordered_state(self.tables, self.objectives.ordering, seed)
        steer_construction(state, self.typical_deltas)
        return continued(self.given, lambda routes, unfinished: self._completed(state, routes, unfinished))

    def evaluate(self, code: Code) -> Solution | None:
        if code.shape == (len(self.tables.visits), 1):
            code = np.where(code == NONE, NONE, np.hstack([*np.divmod(code, POSITIONS), np.zeros_like(code)]))
        return super().evaluate(code)

    def _search(self, ordering: Ordering, search: settings.Search, seed: int) -> DaysSearch:
        return DaysSearch(self.tables, ordering, search, self.typical_deltas, seed, self.size)

    def _is_code(self, code: Code) -> bool:
        if not super()._is_code(code):
            return False
        served = code[:, 0] != NONE
        return bool((self.tables.vehicles["day"][code[served, 0]] == self.tables.visits["day"][served]).all())

    def _completed(self, state: State, routes: Sequence[Route], unfinished: Collection[str]) -> Solution | None:
        """The routes with what fits. Those of an earlier plan stay as they are if that is better."""
        ordering, status = self.objectives.ordering, link_in(state.features, Calendars).status
        replace_solution(state, code_of(self.problem, self.tables, list(map(unrolled_route, routes))))
        if (given := current_solution(state, ordering)) is None or not self.size:
            return given
        status["is_unfinished"] = False
        visits = [self.given.visit_index[name] for name in unfinished]
        status["is_unfinished"][self.calendars.rules["bundle"][visits]] = True
        insert_missing(state)
        found = None if status["is_unfinished"].any() else current_solution(state, ordering)
        return found.or_better(given, ordering) if found and self.given.earlier and not unfinished else found


@dataclass(frozen=True)
class DaysExporter(RoutingExporter):
    family: DaysFamily

    def checked_plan(self, solution: Solution, names: Names) -> Plan:
        """The routes of the days that are over keep their times."""
        family, state = self.family, self.family.loaded(solution.code, for_export=True)
        routes, vehicles = list(family.given.earlier.done if family.given.earlier else ()), family.tables.vehicles
        is_ahead = vehicles["day"] >= family.calendars.today
        for route in np.flatnonzero((state.candidate.routes["size"] > 0) & is_ahead).tolist():
            daily = route_of(family.problem, state, route, family.problem.vehicles[vehicles["index"][route]])
            routes.append(replace(original_route(daily), day=int(vehicles["day"][route]) + 1))
        return checked_plan(family.given, routes, family.impossible, names, family.limits)


@dataclass(frozen=True)
class DaysExactSolver:
    family: DaysFamily
    narrowing = None

    def beyond_proof(self) -> str | None:
        return beyond_proof(self.family.given, self.family.tables, self.family.objectives.measures, MOST_LEGS)

    def build(self) -> Exact:
        family, model = self.family, CalendarModel(self.family.given, self.family.tables)
        return ExactModel(
            model,
            model.add_calendars(family.objectives.measures),
            dict(family.objectives.units),
            lambda values: family.evaluate(model.decode(values)),
            lambda solution: model.encode(solution.code),
        )
