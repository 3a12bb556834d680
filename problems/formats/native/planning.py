"""The parts of `equiroute/1` for a planner's day: the clock, estimated travel, tolerances and the earlier plan."""

import re
from collections.abc import Collection
from datetime import date

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import Node
from equiroute.problems.model.clock import Clock
from equiroute.problems.model.measures import short_names
from equiroute.problems.model.plan import parse_news, parse_route
from equiroute.problems.model.routes import Earlier, Route
from equiroute.problems.travel.globe import DETOURS, SPEEDS, Estimate

EARLIER_KEYS = ("routes", "objectives", "now", "done", "pinned", "cancelled", "absent", "done_by_others", "today")
TOLERANCE = r"[0-9]{1,7}(\.[0-9]{1,6})?%?"


def parse_clock(node: Node) -> Clock:
    def day(node: Node) -> str:
        try:
            return date.fromisoformat(node.text()).isoformat()
        except ValueError:
            node.expected("a date, as in 2027-03-01")

    return Clock(**node.parsed({}, {"date": day}))


def parse_estimate(travel: dict[str, Node]) -> Estimate:
    ranges = {"speed": SPEEDS, "detour": DETOURS}
    return Estimate(**{key: travel[key].number(*bounds) for key, bounds in ranges.items() if key in travel})


def parse_tolerance(node: Node, objectives: tuple[str, ...]) -> dict[str, str]:
    tolerance = {}
    for key, member in node.entries().items():
        (name,) = short_names([key], f"{node.source}: {node.path}")
        if name not in objectives[:-1]:
            member.fail("it must be one of the file's 'objectives', and not the last")
        if not isinstance(member.value, str) or not re.fullmatch(TOLERANCE, member.value):
            member.expected('a share or an amount in quotes, as in "5%" or "20"')
        tolerance[name] = member.value
    return tolerance


def parse_earlier(node: Node, visits: Collection[str], vehicles: Collection[str], days: int | None) -> Earlier:
    given = node.fields((), EARLIER_KEYS)
    lists = {key: given[key].items() if key in given else [] for key in ("routes", "objectives", "done", "pinned")}
    earlier = Earlier(
        routes=tuple(map(parse_route, lists["routes"])),
        objectives=short_names([item.text() for item in lists["objectives"]], f"{node.source}: earlier.objectives"),
        now=given["now"].amount() if "now" in given else None,
        done=tuple(_done(item, visits, vehicles) for item in lists["done"]),
        pinned=tuple(item.choice("visit", visits) for item in lists["pinned"]),
        news=parse_news(given),
        today=given["today"].integer(1, days or 0) if "today" in given else None,
    )
    for item, route in zip(lists["done"], earlier.done, strict=True):
        if days and not (earlier.today and 1 <= (route.day or 0) <= days):
            item.fail(f"needs a 'day' from 1 to {days}, and 'earlier' needs 'today'")
    for item in lists["pinned"]:
        booking = earlier.bookings.get(item.value)
        if booking is None or not all(name in vehicles for name in booking.vehicles):
            item.fail(f"{shown(item.value)} is on no earlier route of a vehicle that the file has")
    return earlier


def _done(node: Node, visits: Collection[str], vehicles: Collection[str]) -> Route:
    route = parse_route(node)
    if route.vehicle not in vehicles:
        node.fail(unknown("vehicle", route.vehicle, vehicles))
    for stop in route.stops:
        if stop.visit not in visits:
            node.fail(unknown("visit", stop.visit, visits))
    return route
