"""The MILP of several days, for proofs: calendars, carers and measures on top of `routes`.

A calendar is a path through the days, so its columns are whole once the arcs are, and need not be integer themselves.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.features.days.exact.routes import RouteModel, candidates
from equiroute.engine.features.days.tables import CalendarTables
from equiroute.operators.routing.features import link_in
from equiroute.operators.routing.tables import Tables
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.calendars import last_first_day, options_of
from equiroute.problems.model.daily import hours_of
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.measures import parts_of, plain_measures
from equiroute.problems.model.problem import Problem

Node = tuple[int, ...]  # it ends with its day; () is the start and the end

SUMS = ("ttt", "distance", "duration", "cost", "lost_prizes", "routes", "delay")
MAXIMA = ("vehicles", "ttw", "stw", "lmw", "nac")


def beyond_proof(problem: Problem, tables: Tables, measures: Sequence[str], most_legs: int) -> str | None:
    if link_in(tables.features, CalendarTables).today > 0:
        return "it is planned again from an earlier plan"
    lacking = {
        "ties": problem.has_ties,
        "rides, breaks, latest departures or crews": problem.has_rides_or_duties,
        "soft windows": tables.has.soft_windows,
        "second window for a visit and day": tables.has.several_windows,
        **{f"measure {name}": name not in (*SUMS, *MAXIMA) for name in plain_measures(measures)},
    }
    for name in (name for name, is_needed in lacking.items() if is_needed):
        return f"over several days, the MIP has no {name}"
    num_legs = 0
    for route in range(len(tables.vehicles)):
        size = len(candidates(problem, tables, route))
        if (num_legs := num_legs + size * (size + 1)) > most_legs:
            return f"the full MIP would have over {most_legs:,} legs"
    return None if num_legs else "the full MIP would have no legs"


def _steps(calendar: Calendar, days: int) -> Iterator[tuple[Node, Node]]:
    """Of the network in which each path is a set of days that the calendar allows."""
    first_by, gaps = last_first_day(calendar, days), range(calendar.min_gap, (calendar.max_gap or days) + 1)
    for day in range(1, days + 1) if calendar.is_variable else ():
        yield from [((), (day,))] * (day <= first_by) + [((day,), ())] * (day + gaps.stop - 1 > days)
        yield from (((day,), (day + gap,)) for gap in gaps if day + gap <= days)
    for option, slots in enumerate(options_of(calendar, days)):
        layers = [[(option, turn, day) for day in range(first, last + 1)] for turn, (first, last) in enumerate(slots)]
        yield from (((), node) for node in layers[0] if node[-1] <= first_by)
        for layer, following in pairwise(layers):
            yield from ((node, later) for node in layer for later in following if later[-1] - node[-1] in gaps)
        yield from ((node, ()) for node in layers[-1])


def _joined(parts: Iterable[Terms]) -> Terms:
    return [term for terms in parts for term in terms]


class CalendarModel(RouteModel):
    """Every required visit that anybody can serve is served."""

    def add_calendars(self, measures: Sequence[str]) -> dict[str, int]:
        """Returns a column for each measure."""
        self._calendars = link_in(self.tables.features, CalendarTables)
        self._on_day: dict[tuple[int, int], Terms] = defaultdict(list)  # by visit and day
        for (route, visit), terms in self.made.items():
            self._on_day[visit, int(self.tables.vehicles["day"][route]) + 1] += terms
        self._out = [
            self.column(bundle["num_required"] == 0 or bundle["is_impossible"], lower=bundle["is_impossible"])
            for bundle in self._calendars.bundles
        ]
        for index, calendar in enumerate(visit.calendar for visit in self.problem.visits):
            self._add_calendar(index, calendar)
        plain = {name: self._largest(self._values(name)) for name in plain_measures(measures)}
        for client in (client for client in self.problem.clients if client.max_carers):
            self.row(self._carers(client.id), upper=client.max_carers or 0)
        for client in (client for client in self.problem.clients if client.one_depot):
            self.row(self._carers(client.id, "start"), upper=1)
        return {
            name: self._largest([[(plain[part], weight) for part, weight in parts_of(name).items()]])
            for name in measures
        }

    def _add_calendar(self, index: int, calendar: Calendar) -> None:
        days, balance, entering = self.problem.days or 0, defaultdict(list), defaultdict(list)
        for origin, end in _steps(calendar, days):
            column = self.column(1)
            balance[origin].append((column, -1.0))
            balance[end].append((column, 1.0))
            entering[end[-1] if end else 0].append((column, 1.0))
        for terms in balance.values():
            self.row(terms, 0, 0)
        self.row([*entering[0], (self._out[self._calendars.rules["bundle"][index]], 1)], 1, 1)
        for day in range(1, days + 1):
            self.row([*entering[day], *scaled(self._on_day[index, day], -1)], 0, 0)

    def _carers(self, client: str, trait: str = "person") -> Terms:
        """The number of values that this field has among the routes which serve the client."""
        sees: dict[int, int] = defaultdict(lambda: self.column(1))
        for (route, visit), terms in self.made.items():
            if self.problem.visits[visit].client == client:
                self.at_least(sees[int(self.tables.vehicles[trait][route])], terms)
        return [(column, 1) for column in sees.values()]

    def _largest(self, values: Iterable[Terms]) -> int:
        column = self.column()
        for terms in values:
            self.at_least(column, terms)
        return column

    def _values(self, name: str) -> Iterable[Terms]:
        """Of which the measure is the largest."""
        problem, routes = self.problem, self.tables.vehicles
        if name == "nac":
            return [self._carers(client.id) for client in problem.clients]
        if name == "vehicles":
            return [self._over(routes["day"] == day, "routes") for day in range(self._calendars.days)]
        if name in ("ttw", "stw", "lmw"):
            parts = ("service",) if name == "stw" else ("service", "ttt")
            factors = [
                100 / max(TOLERANCE, hours_of(problem, vehicle)) if name == "lmw" else 1 for vehicle in problem.vehicles
            ]
            return [scaled(self._over(routes["person"] == at, *parts), factor) for at, factor in enumerate(factors)]
        prizes = [
            (out, prize / self.tables.cost_scale)
            for out, prize in zip(self._out, self._calendars.bundles["prize"].tolist(), strict=True)
        ]
        extras = {"lost_prizes": prizes, "delay": self._delays(), "cost": prizes + self._delays()}
        return [_joined(sums.get(name, []) for sums in self.sums) + extras.get(name, [])]

    def _over(self, is_chosen: Sequence[bool], *names: str) -> Terms:
        return _joined(
            sums[name] for sums, counts in zip(self.sums, is_chosen, strict=True) if counts for name in names
        )

    def _delays(self) -> Terms:
        visits, last = self.problem.visits, self.problem.days or 0
        made = (scaled(terms, visits[index].calendar.delay(day)) for (index, day), terms in self._on_day.items())
        outs = (self._out[bundle] for bundle in self._calendars.rules["bundle"].tolist())
        return _joined(made) + [(out, visit.calendar.delay(last)) for out, visit in zip(outs, visits, strict=True)]
