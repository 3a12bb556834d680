"""The settings that change a problem: applying them, recording them in a plan, and taking them from a plan again.

They are kept by their keys, as in {"travel.speed": 60}. A setting that the user gives wins over the plan's.
"""

import hashlib
import json
import logging
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from equiroute.conf.addresses import public_osrm
from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Travel
from equiroute.problems.catalogue import AnyProblem, instance_hash, read_instance
from equiroute.problems.model.clock import DAY
from equiroute.problems.model.durations import scaled
from equiroute.problems.model.plan_settings import DETOUR, DURATIONS, FACTOR, KEYS, OSRM, SPEED, Values
from equiroute.problems.model.problem import Problem
from equiroute.problems.travel.globe import Estimate
from equiroute.problems.travel.roads import Roads

TRAVEL_KEYS = (SPEED, DETOUR, OSRM)
READING_KEYS = ("format", *TRAVEL_KEYS)  # a reader needs these; the others apply to a problem that has been read
NO_TRAVEL = Travel(osrm=None, cache=False, speed=None, detour=None, timeout=0)

log = logging.getLogger("equiroute")


def given_settings(settings: Any, overrides: Collection[str] = ()) -> dict[str, Any]:
    """Those of a command's settings that the user has set. Only `overrides` can show that a factor of 1 is one."""
    values = {key: getattr(settings, key, None) for key in ("format", "rounding", FACTOR)}
    values |= {key: getattr(settings.travel, key.removeprefix("travel.")) for key in TRAVEL_KEYS}
    if values[FACTOR] == 1 and not any(line.lstrip("+").startswith(f"{FACTOR}=") for line in overrides):
        del values[FACTOR]
    return {key: value for key, value in values.items() if value is not None}


def read_problem(
    path: Path | Mapping[str, Any], given: Values, travel: Travel = NO_TRAVEL, recorded: Values | None = None
) -> AnyProblem:
    """With what its reader needs of a plan's `recorded` settings. `as_recorded` applies the rest."""
    inherited = {key: value for key, value in _inherited(given, recorded or {}).items() if key in READING_KEYS}
    try:
        problem = _read(path, {**inherited, **given}, travel)
    except InputError as error:
        if inherited.pop("format", None) is None:
            raise
        try:  # the file may have been converted since
            problem = _read(path, {**inherited, **given}, travel)
        except InputError:
            raise error from None
    _announce(inherited)
    return problem


def with_settings(problem: Problem, values: Values, travel: Travel = NO_TRAVEL) -> Problem:
    if any(_public(values).get(key) not in (None, problem.read_with.get(key)) for key in TRAVEL_KEYS):
        problem = _with_travel(problem, {key: values[key] for key in TRAVEL_KEYS if key in values}, travel)
    if values.get("rounding") not in (None, problem.rounding):
        problem = replace(problem, rounding=values["rounding"])
    return _noted(scaled(problem, values.get(FACTOR, 1)), values)


def as_recorded(problem: Problem, recorded: Values | None, source: str = "the plan") -> Problem:
    """The problem that a plan with these settings was made for. A plan's file never causes a request to a server."""
    recorded, given = recorded or {}, problem.read_with
    needs_server = is_estimated(problem) or (problem.request and not problem.request.get("has_metres"))
    if OSRM in recorded and given.keys().isdisjoint(TRAVEL_KEYS) and needs_server:
        raise InputError(
            f"setting travel.osrm: {source} was made with travel times from the server at "
            f"{shown(recorded[OSRM], 200)}; name it again, as travel.osrm=ADDRESS, or estimate them with travel.speed"
        )
    inherited = _inherited(given, recorded)
    inherited.pop("format", None)
    if inherited.get("rounding") == problem.rounding:
        del inherited["rounding"]
    if FACTOR in inherited and (problem.earlier or recorded.get(DURATIONS) == _durations_hash(problem)):
        del inherited[FACTOR]  # a file that Equiroute wrote holds the scaled durations
    _announce(inherited)
    if overruled := {key: value for key, value in recorded.items() if key in KEYS and given.get(key, value) != value}:
        log.warning("The plan was made with %s; the settings that are given now apply instead.", _words(overruled))
    return with_settings(problem, inherited) if inherited else problem


def plan_settings(problem: AnyProblem, format_name: str | None = None, limits: Values | None = None) -> dict[str, Any]:
    """What a plan for this problem records."""
    values = {"format": format_name, **(problem.read_with if isinstance(problem, Problem) else {})}
    if isinstance(problem, Problem) and "OSRM" not in (problem.travel_source or ""):
        values.pop(OSRM, None)  # it was not asked
    if values.get(FACTOR) == 1:
        del values[FACTOR]
    return {key: value for key, value in (values | {"limits": dict(limits or {})}).items() if value}


def is_estimated(problem: Problem) -> bool:
    """Whether any of its travel times come from the coordinates."""
    return problem.estimate is not None or "estimated from the coordinates" in (problem.travel_source or "")


def _inherited(given: Values, recorded: Values) -> dict[str, Any]:
    return {key: recorded[key] for key in KEYS if key in recorded and key not in given and key != OSRM}


def _announce(inherited: Values) -> None:
    if inherited:
        log.info("Using %s, as the plan records.", _words(inherited))


def _words(values: Values) -> str:
    texts = {key: ascii(value)[1:-1] if isinstance(value, str) else f"{value:.10g}" for key, value in values.items()}
    return " ".join(f"{key}={text}" for key, text in texts.items())


def _read(path: Path | Mapping[str, Any], values: Values, travel: Travel) -> AnyProblem:
    reading = values.get("format"), values.get("rounding"), values.get(FACTOR, 1), _travel(values, travel)
    problem = read_instance(path, *reading)
    return _noted(problem, values) if isinstance(problem, Problem) else problem


def _travel(values: Values, travel: Travel) -> Travel:
    return replace(travel, speed=values.get(SPEED), detour=values.get(DETOUR), osrm=values.get(OSRM))


def _with_travel(problem: Problem, values: Values, travel: Travel) -> Problem:
    """A reader may have used the travel times already: for a matrix, or to tell on which day a sheet's window lies."""
    before = {key: value for key, value in problem.read_with.items() if key != OSRM}
    wanted, usual = {**before, **values}, Estimate()
    if problem.estimate is not None:
        has_night = problem.clock and any(DAY < vehicle.shift[1] < math.inf for vehicle in problem.vehicles)
        if not (has_night and _is_unchanged(problem, before)):
            return Roads(_travel(values, travel)).applied(problem)
    else:
        estimate = Estimate(wanted.get(SPEED, usual.speed), wanted.get(DETOUR, usual.detour))
        if not is_estimated(problem) or (OSRM not in values and str(problem.travel_source).endswith(str(estimate))):
            return problem
        if not _is_unchanged(problem, before):
            raise InputError(
                f"{problem.source or problem.name}: its travel times are {problem.travel_source}, and it cannot be "
                f"read again; read it with {_words(_public(values)).replace('travel.', '')}"
            )
    return cast(Problem, _read(Path(problem.source), wanted, travel))


def _is_unchanged(problem: Problem, values: Values) -> bool:
    """Whether its file still holds it."""
    path = Path(problem.source)
    with suppress(InputError):
        if problem.source and (path.is_file() or path.is_dir()):
            return instance_hash(_read(path, values, NO_TRAVEL)) == instance_hash(problem)
    return False


def _noted(problem: Problem, values: Values) -> Problem:
    noted = {**problem.read_with, **_public(values)}
    if values.get(FACTOR, 1) != 1:
        noted |= {FACTOR: float(values[FACTOR]), DURATIONS: _durations_hash(problem)}
    elif FACTOR in problem.read_with:  # a factor of 1 undoes no other
        noted[FACTOR] = problem.read_with[FACTOR]
    return problem if noted == problem.read_with else replace(problem, read_with=noted)


def _public(values: Values) -> dict[str, Any]:
    return {key: public_osrm(value) if key == OSRM else value for key, value in values.items()}


def _durations_hash(problem: Problem) -> str:
    durations = [(visit.id, float(visit.duration)) for visit in problem.visits]
    return hashlib.sha256(json.dumps(durations).encode()).hexdigest()[:16]
