"""The settings of its problem that a plan records, under `problem_settings`."""

from collections.abc import Mapping
from typing import Any

from equiroute.conf.addresses import public_osrm
from equiroute.conf.settings import FORMATS, ROUNDING_NAMES
from equiroute.problems.documents import Node, Parsers
from equiroute.problems.model.durations import require_factor
from equiroute.problems.travel.globe import DETOURS, SPEEDS

Values = Mapping[str, Any]

MEMBER = "problem_settings"
FACTOR, SPEED, DETOUR, OSRM = "duration_factor", "travel.speed", "travel.detour", "travel.osrm"
KEYS = ("format", "rounding", FACTOR, SPEED, DETOUR, OSRM)
DURATIONS = "durations_hash"  # of the scaled durations

_PARSERS: Parsers = {
    "format": lambda node: node.choice("format", FORMATS),
    "rounding": lambda node: node.choice("rounding", ROUNDING_NAMES),
    FACTOR: lambda node: require_factor(node.value, f"{node.source}: {node.path}"),
    SPEED: lambda node: node.number(*SPEEDS),
    DETOUR: lambda node: node.number(*DETOURS),
    OSRM: lambda node: public_osrm(node.text()),
    DURATIONS: Node.text,
    "limits": lambda node: {name: limit.number(-1e15, 1e15) for name, limit in node.entries().items()},
}


def key_of(override: str) -> str:
    """The key of a setting that is given as `key=value`."""
    return override.lstrip("+~").partition("=")[0]


def parse_settings(node: Node) -> dict[str, Any]:
    """A later release may record more."""
    members = node.entries().items()
    return {key: _PARSERS[key](member) for key, member in members if key in _PARSERS and member.value is not None}


def settings_of_run(record: Node) -> dict[str, Any]:
    """From all the settings of a run, for a plan that records none."""
    values = {key: member.value for key, member in record.entries().items()}
    if isinstance(travel := values.get("travel"), dict):
        values |= {f"travel.{key}": value for key, value in travel.items()}
    if values.get(FACTOR) == 1:
        del values[FACTOR]
    return parse_settings(Node(values, record.source))
