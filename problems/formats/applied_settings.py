"""The settings that change a routing problem, such as its rounding: applying them, and taking them from a plan.

They are passed by their keys, as in {"travel.speed": 60}. A setting that the user gives wins over the plan's.
"""

import hashlib
import json
import logging
import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from equiroute.conf.addresses import public_osrm
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Travel
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.formats.reading import read_instance
from equiroute.problems.model.clock import DAY
from equiroute.problems.model.durations import scaled
from equiroute.problems.model.plan_settings import DETOUR, DURATIONS, FACTOR, KEYS, OSRM, SPEED, Values, key_of
from equiroute.problems.model.problem import Problem
from equiroute.problems.travel.globe import Estimate
from equiroute.problems.travel.roads import NO_TRAVEL, Roads

TRAVEL_KEYS = (SPEED, DETOUR, OSRM)
READING_KEYS = ("format", *TRAVEL_KEYS)  # a reader needs these; the others apply to a problem that has been read

log = logging.getLogger("equiroute")


def given_settings(settings: Any, overrides: Collection[str] = ()) -> dict[str, Any]:
    """The settings that the user has given to a command. A factor of 1 only counts if it is in `overrides`."""
    values = {key: getattr(settings, key, None) for key in ("format", "rounding", FACTOR)}
    values |= {key: getattr(settings.travel, key.removeprefix("travel.")) for key in TRAVEL_KEYS}
    if values[FACTOR] == 1 and FACTOR not in map(key_of, overrides):
        del values[FACTOR]
    return {key: value for key, value in values.items() if value is not None}


def with_settings(problem: Problem, values: Values, travel: Travel = NO_TRAVEL) -> Problem:
    if any(_public(values).get(key) not in (None, problem.read_with.get(key)) for key in TRAVEL_KEYS):
        problem = _with_travel(problem, {key: values[key] for key in TRAVEL_KEYS if key in values}, travel)
    if values.get("rounding") not in (None, problem.rounding):
        problem = replace(problem, rounding=values["rounding"])
    return _with_record(scaled(problem, values.get(FACTOR, 1)), values)


def as_recorded(problem: Problem, recorded: Values | None, source: str = "the plan") -> Problem:
    """The problem under the settings that a plan records. A plan file never causes a request to a server."""
    recorded, given = recorded or {}, problem.read_with
    needs_server = is_estimated(problem) or (problem.request and not problem.request.get("has_metres"))
    if OSRM in recorded and given.keys().isdisjoint(TRAVEL_KEYS) and needs_server:
        raise InputError(
            f"setting travel.osrm: {source} was made with travel times from the server at "
            f"{shown(recorded[OSRM], 200)}; name it again, as travel.osrm=ADDRESS, or estimate them with travel.speed"
        )
    inherited = inherited_settings(given, recorded)
    inherited.pop("format", None)
    if inherited.get("rounding") == problem.rounding:
        del inherited["rounding"]
    if FACTOR in inherited and (problem.earlier or recorded.get(DURATIONS) == _durations_hash(problem)):
        del inherited[FACTOR]  # a file that Equiroute wrote holds the scaled durations
    announce_inherited(inherited)
    if overruled := {key: value for key, value in recorded.items() if key in KEYS and given.get(key, value) != value}:
        log.warning("The plan was made with %s; the settings that are given now apply instead.", _as_text(overruled))
    return with_settings(problem, inherited) if inherited else problem


def is_estimated(problem: Problem) -> bool:
    """Whether any of its travel times come from the coordinates."""
    return problem.estimate is not None or "estimated from the coordinates" in (problem.travel_source or "")


def inherited_settings(given: Values, recorded: Values) -> dict[str, Any]:
    return {key: recorded[key] for key in KEYS if key in recorded and key not in given and key != OSRM}


def announce_inherited(inherited: Values) -> None:
    if inherited:
        log.info("Using %s, as the plan records.", _as_text(inherited))


def _as_text(values: Values) -> str:
    texts = {key: ascii(value)[1:-1] if isinstance(value, str) else f"{value:.10g}" for key, value in values.items()}
    return " ".join(f"{key}={text}" for key, text in texts.items())


def _read(path: Path, values: Values, travel: Travel) -> Problem:
    reading = values.get("format"), values.get("rounding"), values.get(FACTOR, 1), travel_from(values, travel)
    return _with_record(read_instance(path, *reading), values)


def travel_from(values: Values, travel: Travel) -> Travel:
    return replace(travel, speed=values.get(SPEED), detour=values.get(DETOUR), osrm=values.get(OSRM))


def _with_travel(problem: Problem, values: Values, travel: Travel) -> Problem:
    """Apply new travel settings.

    The file is read again if its reader has used the old times: to fill a matrix, or to choose the day of a sheet's
    window.
    """
    before = {key: value for key, value in problem.read_with.items() if key != OSRM}
    wanted, usual = {**before, **values}, Estimate()
    if problem.estimate is not None:
        has_night = problem.clock and any(DAY < vehicle.shift[1] < math.inf for vehicle in problem.vehicles)
        if not (has_night and _is_unchanged(problem, before)):
            return Roads(travel_from(values, travel)).applied(problem)
    else:
        estimate = Estimate(wanted.get(SPEED, usual.speed), wanted.get(DETOUR, usual.detour))
        if not is_estimated(problem) or (OSRM not in values and str(problem.travel_source).endswith(str(estimate))):
            return problem
        if not _is_unchanged(problem, before):
            raise InputError(
                f"{problem.source or problem.name}: its travel times are {problem.travel_source}, and it cannot be "
                f"read again; read it with {_as_text(_public(values)).replace('travel.', '')}"
            )
    return _read(Path(problem.source), wanted, travel)


def _is_unchanged(problem: Problem, values: Values) -> bool:
    """Whether reading the problem's file again gives the same problem."""
    path = Path(problem.source)
    with suppress(InputError):
        if problem.source and (path.is_file() or path.is_dir()):
            return instance_document(_read(path, values, NO_TRAVEL)) == instance_document(problem)
    return False


def _with_record(problem: Problem, values: Values) -> Problem:
    """Record in `read_with` that these settings have been applied."""
    noted = {**problem.read_with, **_public(values)}
    if values.get(FACTOR, 1) != 1:
        noted |= {FACTOR: float(values[FACTOR]), DURATIONS: _durations_hash(problem)}
    elif FACTOR in problem.read_with:  # a factor of 1 does not undo an earlier one
        noted[FACTOR] = problem.read_with[FACTOR]
    return problem if noted == problem.read_with else replace(problem, read_with=noted)


def _public(values: Values) -> dict[str, Any]:
    return {key: public_osrm(value) if key == OSRM else value for key, value in values.items()}


def _durations_hash(problem: Problem) -> str:
    durations = [(visit.id, float(visit.duration)) for visit in problem.visits]
    return hashlib.sha256(json.dumps(durations).encode()).hexdigest()[:16]
