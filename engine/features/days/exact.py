"""Calendars, carers and measures in the MILP.

A calendar is a path through the days, so its columns are whole once the arcs are, and need not be integer themselves.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from equiroute.engine.exact.linear import Terms, scaled
from equiroute.engine.features.days.mip_routes import RouteModel
from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.model.calendars import last_first_day, options_of
from equiroute.problems.model.daily import hours_of
from equiroute.problems.model.days import Calendar
from equiroute.problems.model.measures import parts_of, plain_measures

Node = tuple[int, ...]  # it ends with its day; () is the start and the end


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
    return [term for own in parts for term in own]


class CalendarModel(RouteModel):
    """Every required visit that anybody can serve is served."""

    def add_calendars(self, measures: Sequence[str]) -> dict[str, int]:
        """Returns a column for each measure."""
        self._on_day: dict[tuple[int, int], Terms] = defaultdict(list)  # by visit and day
        for (route, visit), terms in self.made.items():
            self._on_day[visit, int(self.tables.shifts["day"][route]) + 1] += terms
        self._out = [
            self.column(own["is_optional"] or own["is_impossible"], lower=own["is_impossible"])
            for own in self.tables.bundles
        ]
        for index, calendar in enumerate(visit.calendar for visit in self.problem.visits):
            self._add_calendar(index, calendar)
        plain = {name: self._largest(self._values(name)) for name in plain_measures(measures)}
        for client in (client for client in self.problem.clients if client.max_carers):
            self.row(self._carers(client.id), upper=client.max_carers or 0)
        return {
            name: self._largest([[(plain[own], weight) for own, weight in parts_of(name).items()]]) for name in measures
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
        self.row([*entering[0], (self._out[self.tables.rules["bundle"][index]], 1)], 1, 1)
        for day in range(1, days + 1):
            self.row([*entering[day], *scaled(self._on_day[index, day], -1)], 0, 0)

    def _carers(self, client: str) -> Terms:
        sees: dict[int, int] = defaultdict(lambda: self.column(1))
        for (route, visit), terms in self.made.items():
            if self.problem.visits[visit].client == client:
                self.at_least(sees[int(self.tables.shifts["person"][route])], terms)
        return [(column, 1) for column in sees.values()]

    def _largest(self, values: Iterable[Terms]) -> int:
        column = self.column()
        for terms in values:
            self.at_least(column, terms)
        return column

    def _values(self, name: str) -> Iterable[Terms]:
        """Of which the measure is the largest."""
        problem, shifts = self.problem, self.tables.shifts
        if name == "nac":
            return [self._carers(client.id) for client in problem.clients]
        if name == "vehicles":
            return [self._over(shifts["day"] == day, "routes") for day in range(self.tables.days)]
        if name in ("ttw", "stw", "lmw"):
            parts = ("service",) if name == "stw" else ("service", "ttt")
            factors = [
                100 / max(TOLERANCE, hours_of(problem, vehicle)) if name == "lmw" else 1 for vehicle in problem.vehicles
            ]
            return [scaled(self._over(shifts["person"] == at, *parts), own) for at, own in enumerate(factors)]
        prizes = [
            (out, prize / self.tables.routing.cost_scale)
            for out, prize in zip(self._out, self.tables.bundles["prize"].tolist(), strict=True)
        ]
        extras = {"lost_prizes": prizes, "delay": self._delays(), "cost": prizes + self._delays()}
        return [_joined(own.get(name, []) for own in self.sums) + extras.get(name, [])]

    def _over(self, is_chosen: Sequence[bool], *names: str) -> Terms:
        return _joined(own[name] for own, counts in zip(self.sums, is_chosen, strict=True) if counts for name in names)

    def _delays(self) -> Terms:
        visits, last = self.problem.visits, self.problem.days or 0
        made = (scaled(terms, visits[index].calendar.delay(day)) for (index, day), terms in self._on_day.items())
        outs = (self._out[bundle] for bundle in self.tables.rules["bundle"].tolist())
        return _joined(made) + [(out, visit.calendar.delay(last)) for out, visit in zip(outs, visits, strict=True)]
