"""The settings `options.*` and `moves.*`, whose names only the family knows."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import validate
from equiroute.engine.families.kit.planner import Move

_TRUTHS = {"true": True, "false": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number"}


def parsed_options(schema: Any, texts: Mapping[str, str]) -> Any:
    """Each has the type of its default."""
    kinds = {spec.name: type(spec.default) for spec in fields(schema)}
    _require_known("option", texts, kinds)
    options = schema(**{name: _value(name, text, kinds[name]) for name, text in texts.items()})
    validate(options, "options.")
    return options


def _value(name: str, text: str, kind: type) -> Any:
    try:
        value = _TRUTHS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        value = math.nan
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"setting options.{name}: expected {_WANTED.get(kind, 'a text')}, found {shown(text)}")
    return value


def weighed_moves(moves: Mapping[str, Move], weights: Mapping[str, float]) -> dict[str, Move]:
    _require_known("move", weights, moves)
    weighed = {name: move._replace(weight=weights.get(name, move.weight)) for name, move in moves.items()}
    if moves and not any(move.weight for move in weighed.values()):
        raise InputError("setting moves: at least one move that suits the problem needs a weight above 0")
    return weighed


def _require_known(kind: str, given: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"setting {kind}s: {unknown(kind, name, known)}")
