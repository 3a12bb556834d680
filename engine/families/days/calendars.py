"""The kernels for calendars, as the search over days drives them."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.families.days.working_solution import Code, are_in_line, successions
from equiroute.engine.families.routing.aptitudes import SELDOM, SMALL
from equiroute.engine.families.routing.export import timed_stops
from equiroute.engine.families.teams.kernels import objectives as terms
from equiroute.engine.families.teams.kernels.objectives import ObjectiveState
from equiroute.engine.features.days.kernels import DESTROYS, REPAIRS, ROUTE_SHIFT, place_missing, take_stock
from equiroute.engine.features.days.removals import RANKINGS
from equiroute.engine.features.days.repair import SORTINGS
from equiroute.engine.features.days.state import Calendars, new_planner
from equiroute.engine.features.days.tabulate import tabulate_calendars
from equiroute.engine.search.protocols import Arcs, Operator
from equiroute.operators.jit import Record
from equiroute.operators.routing import terms as routing_terms
from equiroute.operators.routing.load import load_plan
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import BARRED, OVERDISTANCE, OVERLOAD, OVERRUN, RULES
from equiroute.problems.completion.days_reach import reach_of
from equiroute.problems.model.daily import vehicle_on, visit_on
from equiroute.problems.model.measures import plain_measures
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route

SHARED_TERMS = {  # the routing kernels keep these sums
    terms.TTT: routing_terms.TTT,
    terms.DISTANCE: routing_terms.DISTANCE,
    terms.DURATION: routing_terms.DURATION,
    terms.COST: routing_terms.COST,
    terms.ROUTES: routing_terms.VEHICLES,
}
FEWEST_STRINGS, SPLIT_GROWTH = 1.6, 0.9
RELATED_APTITUDE = 4  # it is the one removal that frees a district on all days


class CalendarSolution:
    def __init__(self, state: Calendars) -> None:
        self.state = state

    @property
    def chaining(self) -> Record:
        return self.state.routing.scratch.chaining

    def load(self, code: Code) -> bool:
        routes, positions = np.divmod(code[:, 0], ROUTE_SHIFT)
        load_plan(self.state.routing, np.stack([routes, positions, np.zeros_like(routes)], axis=1))
        take_stock(self.state, np.zeros(0, np.int64))
        return not any(self.breaches().values())

    def fill(self, unfinished: Collection[int] = ()) -> bool:
        status = self.state.status
        status["is_unfinished"][self.state.tables.rules["bundle"][list(unfinished)]] = True
        is_whole = bool(place_missing(self.state))
        status["is_unfinished"] = False
        return is_whole

    def read(self) -> tuple[Code, NDArray[np.int64]]:
        slots, values = self.state.routing.candidate.slots, np.zeros(self.state.card.aim["num_levels"], np.int64)
        take_stock(self.state, values)
        packed = slots["route"].astype(np.int64) * ROUTE_SHIFT + slots["position"]
        return np.where(slots["route"] == NONE, NONE, packed)[:, None], values

    def breaches(self) -> Mapping[int, int]:
        excess = self.state.routing.candidate.totals["excess"]
        return {rule: int(excess[rule]) for rule in (OVERRUN, OVERLOAD, OVERDISTANCE, BARRED)}

    def set_prices(self, rule_prices: Mapping[int, float]) -> None:
        steering, price = self.state.routing.steering, self.state.card.aim["price"]
        steering["price"][list(SHARED_TERMS.values())] = price[list(SHARED_TERMS)]
        steering["price"][list(rule_prices)] = list(rule_prices.values())
        active = [*SHARED_TERMS.values(), *RULES]
        steering["pull"], steering["active"][: len(active)], steering["num_active"] = (
            steering["price"],
            active,
            len(active),
        )

    def weigh_absences(self, weight: int) -> None:
        self.state.status["absence"], tally = weight, self.state.card.tally
        tally["absence"] = weight * tally["shortfall"]

    def own(self, days: Sequence[int] | None) -> NDArray[np.int64]:
        tables, desk = self.state.tables, self.state.desk
        own = np.arange(tables.today, tables.days) if days is None else np.array(days, np.int64)
        self.state.own_days[: len(own)], desk["num_own_days"], desk["fixes_choices"] = own, len(own), days is not None
        return (own[:, None] * len(tables.rules) + np.arange(len(tables.rules))).ravel()


class CalendarSetup:
    def __init__(self, problem: Problem, measures: Sequence[str]) -> None:
        self._problem, (open_days, self.reasons) = problem, reach_of(problem)
        self.tables = tabulate_calendars(problem, open_days, self.reasons, measures)
        self.has_past = self.tables.today > 0
        self.routing, bundles = self.tables.routing, self.tables.bundles
        self._measures = ["ttt", *(own for own in plain_measures(measures) if own in ("distance", "duration", "cost"))]
        stops = int(bundles["num_stops"][~bundles["is_impossible"]].sum())
        self.size = math.ceil(stops * (1 - self.tables.today / self.tables.days))
        self.leg_factor = math.sqrt(len(self.routing.visits) / max(1, stops))

    @property
    def code_shape(self) -> tuple[int, int]:
        return len(self.routing.visits), 1

    def destroys(self) -> Mapping[str, list[Operator]]:
        is_turnable = self.routing.legs.is_symmetric and not self.routing.has.windows
        aptitudes = {"turned": 1 if is_turnable else SELDOM, "random": 1 if len(self.tables.rules) <= SMALL else SELDOM}
        aptitudes["related"] = RELATED_APTITUDE
        found = {name: [Operator(name, kind, aptitude=aptitudes.get(name, 1))] for kind, name in enumerate(DESTROYS)}
        kind = DESTROYS.index("sorted_worst")
        return found | {"sorted_worst": [Operator(f"sorted_worst:{own}", kind, at) for at, own in enumerate(RANKINGS)]}

    def repairs(self) -> Mapping[str, list[Operator]]:
        names = [*SORTINGS, *(f"{own} regret" for own in SORTINGS)]
        variants = [Operator(f"sorted:{name}", REPAIRS.index("sorted"), at) for at, name in enumerate(names)]
        return {name: [Operator(name, kind)] for kind, name in enumerate(REPAIRS)} | {"sorted": variants}

    def board(self, card: ObjectiveState, seed: int, search: settings.Search | None = None) -> CalendarSolution:
        state = new_planner(self.tables, card, self._measures, seed)
        work = state.routing.scratch.work
        work["num_free"], work["fewest_strings"], work["split_growth"] = max(1, self.size), FEWEST_STRINGS, SPLIT_GROWTH
        if search is not None:
            work["max_string"], work["blink_rate"] = search.destroy.max_string, search.repair.blink_rate
            state.desk["rerouting"] = search.days.rerouting
        return CalendarSolution(state)

    def is_code(self, code: Code) -> bool:
        if code.shape != self.code_shape or code.min(initial=0) < NONE:
            return False
        rows, routes, positions = self._served(code)
        fits = (routes < len(self.tables.shifts)).all() and (positions < self.routing.max_stops).all()
        is_on_its_day = fits and (self.tables.shifts["day"][routes] == rows // max(1, len(self.tables.rules))).all()
        return bool(is_on_its_day) and are_in_line(routes, positions)

    def arcs_of(self, code: Code) -> Arcs:
        rows, routes, positions = self._served(code)
        return successions(routes, positions, rows, len(self.tables.rules))

    def code_of(self, routes: Sequence[Route]) -> Code:
        problem, code = self._problem, np.full(self.code_shape, NONE, np.int64)
        people = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        for route in (route for route in routes if len(route.stops) <= self.routing.max_stops):
            day = (route.day or 0) - 1
            if (number := self.tables.route_of[day, people[route.vehicle]]) != NONE:
                rows = [day * len(problem.visits) + problem.visit_index[stop.visit] for stop in route.stops]
                code[rows, 0] = number * ROUTE_SHIFT + np.arange(len(rows))
        return code

    def routes_of(self, card: ObjectiveState, code: Code) -> tuple[Route, ...]:
        """Those of the days that are over keep their own times."""
        problem, tables = self._problem, self.tables
        board = CalendarSolution(new_planner(tables, card, self._measures, 0, for_export=True))
        board.load(code)
        routing, routes = board.state.routing, list(problem.earlier.done if problem.earlier else ())
        for route in np.flatnonzero(routing.candidate.routes["size"] * (tables.shifts["day"] >= tables.today)).tolist():
            day, person = tables.shifts[route].tolist()
            rows = routing.candidate.stops["visit"][route, : routing.candidate.routes["size"][route]].tolist()
            vehicle = vehicle_on(problem.vehicles[person], day + 1)
            visits = [visit_on(problem.visits[row % len(problem.visits)], day + 1) for row in rows]
            routes.append(Route(vehicle.id, timed_stops(problem, routing, route, vehicle, visits), day=day + 1))
        return tuple(routes)

    def _served(self, code: Code) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        rows = np.flatnonzero(code[:, 0] != NONE)
        return rows, code[rows, 0] // ROUTE_SHIFT, code[rows, 0] % ROUTE_SHIFT
