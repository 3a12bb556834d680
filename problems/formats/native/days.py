"""The parts of `equiroute/1` for several days."""

from collections.abc import Callable, Collection
from typing import TypeVar

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import MAX_NUMBER, Node, Parsers
from equiroute.problems.model.days import (
    CONTRACTS,
    MAX_DAYS,
    MAX_PATTERNS,
    MAX_TECHNICIANS,
    Calendar,
    Days,
    Span,
    Teams,
    Technician,
)
from equiroute.problems.model.problem import MAX_PEOPLE, MAX_VEHICLES

Value = TypeVar("Value")


class DayReader:
    """The parsers of the keys that need a horizon. Without one, each refuses its key."""

    def __init__(self, days: int | None, places: Collection[str], windows: Callable[[Node], tuple[Span, ...]]) -> None:
        self._last, self._places, self._windows = days or 0, places, windows
        self.vehicle = self._guarded(self._working() | {"driver_skill": Node.text})
        self.client = self._guarded(
            {
                "prize": Node.amount,
                "max_carers": lambda node: node.integer(1, MAX_VEHICLES),
                "release": lambda node: node.integer(0, self._last),
            }
        )
        self.visit = self._guarded(
            {
                "calendar": self._calendar,
                "after": Node.texts,
                "profiles": lambda node: tuple(item.texts() for item in node.items(MAX_PEOPLE)),
            }
        )

    def teams(self, node: Node) -> Teams:
        def technicians(node: Node) -> tuple[Technician, ...]:
            found: dict[str, Technician] = {}
            for item in node.items(MAX_TECHNICIANS):
                if found.setdefault((own := self._technician(item)).id, own) is not own:
                    item.entries()["id"].fail(f"duplicate id {shown(own.id)}")
            return tuple(found.values())

        self.require_days(node)
        contract: Parsers = {"contract": lambda node: node.choice("contract", CONTRACTS)}
        return Teams(**node.parsed({"technicians": technicians}, contract))

    def require_days(self, node: Node) -> Node:
        if not self._last:
            node.fail('is for a plan over several days; give their number at the top level, as in "days": 7')
        return node

    def _guarded(self, parsers: Parsers) -> Parsers:
        def guarded(parse: Callable[[Node], Value]) -> Callable[[Node], Value]:
            return lambda node: parse(self.require_days(node))

        return {key: guarded(parse) for key, parse in parsers.items()}

    def _working(self) -> Parsers:
        return {"days": self._days, "day_shifts": lambda node: self._by_day(node, Node.interval)}

    def _days(self, node: Node) -> Days:
        days = [item.integer(1, self._last) for item in node.items(MAX_DAYS)]
        if len(set(days)) < len(days):
            node.fail(f"names day {next(day for day in days if days.count(day) > 1)} twice")
        return tuple(sorted(days))

    def _by_day(self, node: Node, parse: Callable[[Node], Value]) -> dict[int, Value]:
        names = {str(day): day for day in range(1, self._last + 1)}
        for key in (own for own in node.entries() if own not in names):
            node.fail(f'expected a day from "1" to "{self._last}" as the key, found {shown(key)}')
        return {names[key]: parse(member) for key, member in node.entries().items()}

    def _pattern(self, node: Node) -> Days:
        if not isinstance(node.value, list) or not node.value:
            node.expected("the days of one pattern; patterns are written as in [[1, 3], [2, 4]]")
        return self._days(node)

    def _calendar(self, node: Node) -> Calendar:
        optional: Parsers = {
            "days": self._days,
            "windows": lambda node: self._by_day(node, self._windows),
            "patterns": lambda node: tuple(dict.fromkeys(map(self._pattern, node.items(MAX_PATTERNS)))),
            "leeway": lambda node: node.integer(0, MAX_DAYS),
            **dict.fromkeys(("times", "min_gap", "max_gap", "first_by"), lambda node: node.integer(1, MAX_DAYS)),
            "due": lambda node: node.integer(0, MAX_NUMBER),
            "delay_cost": Node.amount,
        }
        members = node.parsed({}, optional)
        own = Calendar(**members)
        contradictions = {
            "has an empty list of 'patterns'; leave it out, or give one": members.get("patterns") == (),
            "has both 'patterns' and 'times'; give one of them": own.patterns and own.times,
            "has a 'leeway', but no 'patterns' that it would apply to": own.leeway and not own.patterns,
            "has a 'min_gap' over its 'max_gap'": own.min_gap > (own.max_gap or MAX_DAYS),
            "has a 'delay_cost', but no day on which it is 'due'": own.delay_cost and own.due is None,
            "is 'due', which only a visit that is made once can be": own.due is not None and not own.is_once,
            "has no window for a day; close a day by leaving it out of 'days'": not all(own.windows.values()),
        }
        for cause in (cause for cause, is_there in contradictions.items() if is_there):
            node.fail(cause)
        return own

    def _technician(self, node: Node) -> Technician:
        def place(node: Node) -> str:
            return node.choice("place", self._places)

        def costs(node: Node) -> dict[str, float]:
            for name in (own for own in node.entries() if own not in self._places):
                node.fail(unknown("place", name, self._places))
            return {name: member.amount() for name, member in node.entries().items()}

        optional: Parsers = {
            "name": Node.text,
            "skills": Node.texts,
            "shift": Node.interval,
            **self._working(),
            **dict.fromkeys(("wage", "overtime_wage", "regular_minutes", "overtime_minutes"), Node.amount),
            "depot_costs": costs,
            "barred_depots": lambda node: tuple(dict.fromkeys(map(place, node.items()))),
        }
        return Technician(**node.parsed({"id": Node.text, "home": place}, optional))
