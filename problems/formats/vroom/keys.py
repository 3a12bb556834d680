"""The keys of a VROOM request, and notices on those that are ignored."""

import logging
from typing import Any

from equiroute.conf.errors import close_name, shown
from equiroute.problems.documents import Node

LARGEST_ID = 2**64 - 1
LARGEST_AMOUNT = 2**32 - 1  # of every other number that VROOM reads
MOST_NOTICES = 10

Fields = dict[str, Node]

_STEP = ("description", "location", "location_index", "setup", "service", "time_windows")
_PER_TYPE: dict[str, Any] = {"setup_per_type": {}, "service_per_type": {}}
_VEHICLE = ("description", "profile", "type", "start", "start_index", "end", "end_index", "capacity", "costs", "skills")
# Required keys, optional ones, and those that are not modelled, each with the value at which it changes nothing.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...], dict[str, Any]]] = {
    "request": (("vehicles",), ("jobs", "shipments", "matrices", "matrix", "options"), {}),
    "job": (("id",), (*_STEP, "delivery", "pickup", "amount", "skills", "priority"), _PER_TYPE),
    "shipment": (("pickup", "delivery"), ("amount", "skills", "priority"), {}),
    "step": (("id",), _STEP, _PER_TYPE),
    "vehicle": (
        ("id",),
        (*_VEHICLE, "time_window", "breaks", "max_tasks", "max_travel_time", "max_distance"),
        {"speed_factor": 1, "steps": []},
    ),
    "costs": ((), ("fixed", "per_hour", "per_km"), {"per_task_hour": 0}),
    "break": (("id",), ("time_windows", "service", "description"), {"max_load": None}),
    "profile": ((), ("durations", "distances", "costs"), {}),
}
# The flags that vroom-express takes from a request, with what stands for them here.
_OPTIONS = {"t": "workers", "x": "budget.iterations", "l": "budget.seconds"}

log = logging.getLogger("equiroute")


class KeyReader:
    """Reads the objects of one request. It gives one notice for each cause, however many objects share it."""

    def __init__(self) -> None:
        self._ignored: dict[str, list[Node]] = {}

    def fields(self, node: Node, kind: str) -> Fields:
        """VROOM skips a key that it does not know. A misspelt one would drop a rule unseen, so it is an error here."""
        required, optional, neutral = _KEYS[kind]
        known, members = (*required, *optional, *neutral), node.entries()
        for key in (key for key in members if key not in known):
            if close := close_name(key, (name for name in known if name not in members)):
                node.fail(f"unknown key {shown(key)}; did you mean {close!r}?")
            self.ignore(members[key], f"VROOM has no key {shown(key)} here, so it is ignored")
        given = {key: member for key, member in node.fields(required, members).items() if key in known}
        for key in (key for key in neutral if key in given and given[key].value != neutral[key]):
            given[key].fail(f"the key {shown(key)} is not modelled; remove it to plan without it")
        return given

    def asks_for_geometry(self, top: Fields) -> bool:
        """Read `options`, which holds flags for VROOM's web server, and return whether `g` is among them."""
        options = {key: node for key, node in entries_of(top, "options").items() if node.value}
        for key, node in options.items():
            if key == "c":
                node.fail("plan mode is not modelled; to score given routes, use equiroute check")
            elif key == "g":
                self.ignore(node, "the answer has no 'geometry'")
            elif key in _OPTIONS:
                self.ignore(node, f"this flag is ignored; the setting {_OPTIONS[key]} takes its place")
            else:
                self.ignore(node, "this flag is ignored")
        return "g" in options

    def ignore(self, node: Node, cause: str) -> None:
        self._ignored.setdefault(cause, []).append(node)

    def log_notices(self) -> None:
        notices = list(self._ignored.items())
        for cause, (first, *others) in notices[:MOST_NOTICES]:
            log.warning("%s: %s%s: %s.", first.source, first.path, f" and {len(others):,} more" * bool(others), cause)
        if rest := notices[MOST_NOTICES:]:
            log.warning("%s: %d more keys are ignored.", rest[0][1][0].source, len(rest))


def identifier(node: Node) -> int:
    if type(node.value) is not int or not 0 <= node.value <= LARGEST_ID:
        node.expected("a whole number from 0")
    return node.value


def entries_of(given: Fields, key: str) -> Fields:
    return given[key].entries() if key in given else {}


def text_of(given: Fields, key: str) -> str | None:
    """VROOM treats an empty text as missing."""
    return given[key].text() if key in given and given[key].value != "" else None
