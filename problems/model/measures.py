"""Names of measures and of their weighted sums, and the choice of objectives for a problem."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.model.declaration import ANY_SCHEDULER, Feature, Measure, Scheduler, Total
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.registry import EVERY_MEASURE as EVERY_MEASURE
from equiroute.problems.model.registry import FEATURES, PUBLISHED_ORDER, SHORT_NAMES
from equiroute.problems.model.registry import MEASURES as MEASURES

Value = TypeVar("Value")

ONLY_OVER_DAYS = {name: measure for name, measure in EVERY_MEASURE.items() if measure.needs_days}
CARE_MEASURES = {name: MEASURES[name] for name in PUBLISHED_ORDER[:12]}  # Bonomi 2024, sections 4.4 and 5.3
DISPERSIONS = tuple(name for name, measure in MEASURES.items() if measure.total is Total.DISPERSION)
OVER_DAYS = (  # every plan of several days reports these
    *("ttt", "distance", "duration", "cost", "lost_prizes", "routes", "delay", "pay", "waste"),
    *("vehicles", "ttw", "stw", "lmw", "nac"),
)
TEAM_MEASURES = tuple(name for name in OVER_DAYS if name != "nac")  # no others have a meaning with teams
# Jorgensen, Larsen and Bergvinsdottir 2007, as in Parragh 2009, equation 3.19
SERVICE_WEIGHTS = {"distance": 8, "excess_ride": 3, "passenger_waiting": 1, "duration": 1}
MAX_WEIGHTED_SUMS = 4  # weighted sums in one run
WEIGHTS = (1e-6, 1e6)

_PART = re.compile(r"\s*(?:([0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20})\s*\*\s*)?(\w+)\s*")


def is_weighted_sum(name: str) -> bool:
    """Whether it is a weighted sum of measures, such as `ttt+0.5*tta`."""
    return "+" in name or "*" in name


def parts_of(name: str, where: str = "objectives", known: Mapping[str, str] = SHORT_NAMES) -> dict[str, float]:
    """The weight of each measure in a weighted sum, by short name. A plain measure has itself, with 1."""
    if not is_weighted_sum(name):
        return {_short_name(name, where, known): 1}
    parts: dict[str, float] = {}
    for text in name.split("+"):
        if not (match := _PART.fullmatch(text)):
            raise InputError(f"{where}: {shown(name)} is no weighted sum; write one as in ttt+0.5*tta")
        part, weight = _short_name(match[2], where, known), float(match[1] or 1)
        if part in parts:
            raise InputError(f"{where}: {shown(name)} names {part!r} twice")
        if part in EVERY_MEASURE and EVERY_MEASURE[part].total is Total.RANKING:
            raise InputError(f"{where}: {shown(name)}: {part} is a ranking, and cannot be part of a sum; ttw can")
        if not WEIGHTS[0] <= weight <= WEIGHTS[1]:
            raise InputError(f"{where}: {shown(name)}: a weight must be from {WEIGHTS[0]:f} to {WEIGHTS[1]:,.0f}")
        parts[part] = weight
    return parts


def plain_measures(names: Iterable[str]) -> tuple[str, ...]:
    """With each weighted sum replaced by its parts."""
    return tuple(dict.fromkeys(part for name in names for part in parts_of(name)))


def can_be_negative(name: str) -> bool:
    """An unknown name may be a measure of another family, and is judged once the problem is known."""
    try:
        return any(EVERY_MEASURE[part].can_be_negative for part in parts_of(name))
    except InputError:
        return True


def measure_named(text: str) -> Measure | None:
    """For a measure or a weighted sum under its short name, else None."""
    try:
        is_short = short_names([text], "") == (text,)
    except InputError:
        return None
    return EVERY_MEASURE.get(text, Measure("weighted_sum", "weighted sum")) if is_short else None


def _short_name(name: str, where: str, known: Mapping[str, str]) -> str:
    if name not in known:
        raise InputError(f"{where}: {unknown('measure', name, known)}")
    return known[name]


def _spelt(part: str, weight: float) -> str:
    return part if weight == 1 else f"{np.format_float_positional(weight, trim='-')}*{part}"


def short_names(names: Iterable[str], where: str, known: Mapping[str, str] = SHORT_NAMES) -> tuple[str, ...]:
    """Resolve aliases, and refuse an unknown or repeated measure."""
    resolved: list[str] = []
    for name in names:
        short = "+".join(_spelt(*part) for part in parts_of(name, where, known).items())
        if short in resolved:
            raise InputError(f"{where}: the measure {short!r} is named twice")
        resolved.append(short)
    return tuple(resolved)


def missing_data(problem: Problem, name: str) -> str | None:
    parts = parts_of(name)
    if problem.teams and not parts.keys() <= set(TEAM_MEASURES):
        return "its teams are not fixed carers"
    if not problem.days and any(EVERY_MEASURE[part].needs_days for part in parts):
        return "it has no 'days'"
    lacks = (EVERY_MEASURE[part].lacks(problem) for part in parts if problem.visits)
    return next(filter(None, lacks), None)


def active_features(problem: Problem, names: Iterable[str]) -> list[Feature]:
    """Those whose rules the problem has, or whose measures are named, in the order of the registry."""
    measures = plain_measures(names)
    return [feature for feature in FEATURES if feature.applies(problem, measures)]


def scheduler_for(problem: Problem, names: Iterable[str]) -> Scheduler:
    """The preferred one among those that can keep all the problem's rules and the named measures."""
    needs = [feature.schedulers for feature in FEATURES if feature.has_rules(problem)]
    needs += [EVERY_MEASURE[name].schedulers for name in plain_measures(names)]
    preferred = next((need for need in needs if need != ANY_SCHEDULER), ANY_SCHEDULER)
    return next(scheduler for scheduler in preferred if all(scheduler in need for need in needs))


def _has_prizes(problem: Problem) -> bool:
    return not EVERY_MEASURE["lost_prizes"].lacks(problem)


def default_objectives(problem: Problem) -> tuple[str, ...]:
    """Those that the file names, else the one that its data suggests."""
    if problem.objectives:
        return problem.objectives
    has_costs = any(
        (vehicle.fixed_cost, vehicle.distance_cost, vehicle.time_cost) != (0, 1, 0) for vehicle in problem.vehicles
    )
    has_costs = has_costs or any(vehicle.travel_cost for vehicle in problem.vehicles)
    has_costs = has_costs or any(any(visit.places.values()) for visit in problem.visits)
    has_costs = has_costs or bool(problem.teams) or any(visit.calendar.delay_cost for visit in problem.visits)
    travel = "cost" if has_costs or _has_prizes(problem) else "ttt" if problem.distances is None else "distance"
    return (f"{travel}+tta+mta" if any(visit.soft_window for visit in problem.visits) else travel,)


def choose_objectives(problem: Problem, requested: Iterable[str] | None) -> tuple[str, ...]:
    """The objectives of a run by short name: those requested, else the default."""
    if requested is None:
        requested = default_objectives(problem)
    names = short_names(requested, "objectives")
    require_data(problem, names)
    if problem.request and _has_prizes(problem) and "lost_prizes" not in plain_measures(names):
        return "lost_prizes", *names  # priorities make tasks optional, and the best plan for `names` would serve none
    return names


def by_measure(problem: Problem, values: Mapping[str, Value], where: str) -> dict[str, Value]:
    """The same by short name, for measures that the problem has."""
    names = short_names(values, where)
    require_data(problem, names)
    return dict(zip(names, values.values(), strict=True))


def require_data(problem: Problem, names: Iterable[str]) -> None:
    for name in names:
        if lack := missing_data(problem, name):
            raise InputError(f"{problem.source or problem.name}: {lack}, which the measure {name!r} needs")
        if problem.reported_distances is not None and not {"distance", "service_cost"}.isdisjoint(parts_of(name)):
            beside = "'max_travel_time' or a matrix of 'costs'" if problem.request else "'reported_distance'"
            cause = f"beside {beside}, distances are only reported, so {name!r} can be no objective or limit"
            raise InputError(f"{problem.source or problem.name}: {cause}")
