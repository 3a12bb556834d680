"""The names of the measures, and the data that each needs."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_TIME

Value = TypeVar("Value")


def _nothing(problem: Problem) -> str | None:
    return None


def _deadlines(problem: Problem) -> str | None:
    given = any(client.deadline is not None for client in problem.clients) or any(
        visit.soft_window for visit in problem.visits
    )
    return None if given else "clients: none has a 'deadline'"


def _windows(problem: Problem) -> str | None:
    given = any(client.preferred_window for client in problem.clients)
    return None if given else "clients: none has a 'preferred_window'"


def _qualifications(problem: Problem) -> str | None:
    for index, visit in enumerate(problem.visits):
        if visit.service is None:
            return f"visits[{index}]: {shown(visit.id)} has no 'service'"
    services = dict.fromkeys(visit.service for visit in problem.visits)
    for index, vehicle in enumerate(problem.vehicles):
        for service in services:
            if service not in vehicle.qualification:
                return f"vehicles[{index}].qualification: {shown(vehicle.id)} has none for {shown(service)}"
    return None


def _zone_ranks(problem: Problem) -> str | None:
    places = dict.fromkeys(
        problem.place_of(visit, name) for visit in problem.visits for name, _ in problem.choices(visit)
    )
    for place in places:
        if place.zone is None:
            return f"places[{problem.place_index[place.id]}]: {shown(place.id)} has no 'zone'"
    zones = dict.fromkeys(place.zone for place in places)
    for index, vehicle in enumerate(problem.vehicles):
        for zone in zones:
            if zone not in vehicle.zone_rank:
                return f"vehicles[{index}].zone_rank: {shown(vehicle.id)} has none for {shown(zone)}"
    return None


def _prizes(problem: Problem) -> str | None:
    return None if not all(map(problem.is_required, problem.visits)) else "visits: none has a 'prize'"


def _due_days(problem: Problem) -> str | None:
    return None if any(visit.calendar.delay_cost for visit in problem.visits) else "visits: none has a 'delay_cost'"


def _teams(problem: Problem) -> str | None:
    return None if problem.teams else "it has no 'teams'"


def _days(problem: Problem) -> str | None:
    return None if problem.days else "it has no 'days'"


def _preferences(problem: Problem) -> str | None:
    return None if any(visit.preferences for visit in problem.visits) else "visits: none has 'preferences'"


def _choices(problem: Problem) -> str | None:
    return None if any(visit.places for visit in problem.visits) else "visits: none has 'places'"


def _rides(problem: Problem) -> str | None:
    return None if problem.rides else "it has no 'rides'"


def _earlier_plan(problem: Problem) -> str | None:
    return None if problem.earlier and problem.earlier.routes else "it has no earlier plan (start=PLAN)"


def _shift_lengths(problem: Problem) -> str | None:
    for index, vehicle in enumerate(() if problem.teams else problem.vehicles):
        if math.isinf(vehicle.shift[1]):
            return f"vehicles[{index}]: {shown(vehicle.id)} has no 'shift' that ends"
    return None


class Measure(NamedTuple):
    alias: str
    meaning: str
    lacks: Callable[[Problem], str | None] = _nothing  # the place and cause, if its data is absent


CARE_MEASURES = {  # Bonomi 2024, sections 4.4 and 5.3
    "ttt": Measure("travel_time", "total travel time"),
    "tta": Measure("total_tardiness", "sum over visits of the time past the client's deadline", _deadlines),
    "tlv": Measure("last_visit_end", "end of the last visit"),
    "ttw": Measure("max_workload", "largest travel plus service time of a vehicle"),
    "stw": Measure("max_service_time", "largest service time of a vehicle"),
    "pwz": Measure("worst_zone_rank", "worst rank of a zone that a vehicle is sent to", _zone_ranks),
    "nql": Measure("max_qualification_gap", "largest 5 - qualification over the visits", _qualifications),
    "lst": Measure("max_client_lateness", "largest sum of a client's times past the deadline", _deadlines),
    "nac": Measure("max_carers", "most vehicles that one client sees"),
    "nal": Measure("max_adequacy_gap", "largest 5 - mean qualification over a client's visits", _qualifications),
    "vtw": Measure("max_window_deviation", "largest sum of a client's earliness and lateness", _windows),
    "pwt": Measure("max_client_waiting", "longest time that a client waits between visits"),
}
MEASURES = CARE_MEASURES | {
    "distance": Measure("total_distance", "total distance"),
    "duration": Measure("total_duration", "sum over routes of the time from departure to return"),
    "vehicles": Measure("fleet_size", "number of vehicles used"),
    "lost_prizes": Measure("uncollected_prizes", "sum of the prizes of optional visits left out", _prizes),
    "cost": Measure("total_cost", "costs of the vehicles and places, lost prizes, and over several days delay and pay"),
    "lmw": Measure("leximax_workload", "largest workload in percent of its shift, then the next", _shift_lengths),
    "mta": Measure("max_tardiness", "longest time that a visit starts past its deadline", _deadlines),
    "preference": Measure("preference_cost", "sum of the costs of who makes which visit", _preferences),
    "place_cost": Measure("total_place_cost", "sum of the costs of the places chosen", _choices),
    "twr": Measure("workload_range", "largest less smallest travel plus service time of a vehicle"),
    "swr": Measure("service_time_range", "largest less smallest service time of a vehicle"),
    "mean_ride": Measure("mean_ride_time", "mean time from the end of a pickup to its delivery", _rides),
    "max_ride": Measure("max_ride_time", "longest time from the end of a pickup to its delivery", _rides),
    "excess_ride": Measure("excess_ride_time", "sum over rides of the time beyond the direct trip", _rides),
    "waiting_aboard": Measure(
        "vehicle_waiting_aboard", "time for which vehicles stand idle with anyone aboard", _rides
    ),
    "passenger_waiting": Measure("person_waiting_aboard", "that time, counted for each person aboard", _rides),
    "service_cost": Measure("weighted_service", "8 distance + 3 excess_ride + passenger_waiting + duration", _rides),
    "changes": Measure(
        "changed_stops", f"earlier stops that lose their vehicle, or move by over {SAME_TIME} minutes", _earlier_plan
    ),
}
ONLY_OVER_DAYS = {
    "routes": Measure("total_routes", "number of routes over all days", _days),
    "delay": Measure("delay_cost", "cost of the days by which visits are late", _due_days),
    "pay": Measure("total_pay", "wages of the technicians, and their costs of starting from depots", _teams),
    "waste": Measure("wasted_service", "minutes for which members of a team stand by at visits", _teams),
}
EVERY_MEASURE = MEASURES | ONLY_OVER_DAYS
OVER_DAYS = (
    "ttt",
    "distance",
    "duration",
    "cost",
    "lost_prizes",
    *ONLY_OVER_DAYS,
    "vehicles",
    "ttw",
    "stw",
    "lmw",
    "nac",
)
# Jorgensen, Larsen and Bergvinsdottir 2007, as in Parragh 2009, equation 3.19
SERVICE_WEIGHTS = {"distance": 8, "excess_ride": 3, "passenger_waiting": 1, "duration": 1}
MAX_WEIGHTED_SUMS = 4  # weighted sums in one run
WEIGHTS = (1e-6, 1e6)

_SHORT_NAME = {name: name for name in EVERY_MEASURE} | {own.alias: name for name, own in EVERY_MEASURE.items()}


_PART = re.compile(r"\s*(?:([0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20})\s*\*\s*)?(\w+)\s*")


def is_weighted_sum(name: str) -> bool:
    """Whether it is a weighted sum of measures, such as `ttt+0.5*tta`."""
    return "+" in name or "*" in name


def parts_of(name: str, where: str = "objectives", known: Mapping[str, str] = _SHORT_NAME) -> dict[str, float]:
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
        if part == "lmw":
            raise InputError(f"{where}: {shown(name)}: lmw is a ranking, and cannot be part of a sum; ttw can")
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
        return "preference" in parts_of(name)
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


def short_names(names: Iterable[str], where: str, known: Mapping[str, str] = _SHORT_NAME) -> tuple[str, ...]:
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
    if problem.days and not parts.keys() <= set(OVER_DAYS):
        return "it is not a single day"
    if problem.teams and "nac" in parts:
        return "its teams are not fixed carers"
    if not problem.days and not parts.keys().isdisjoint(ONLY_OVER_DAYS):
        return _days(problem)
    lacks = (EVERY_MEASURE[part].lacks(problem) for part in parts if problem.visits)
    return next(filter(None, lacks), None)


def default_objectives(problem: Problem) -> tuple[str, ...]:
    """The file's own, else the one that its data suggests."""
    if problem.objectives:
        return problem.objectives
    has_costs = any(
        (vehicle.fixed_cost, vehicle.distance_cost, vehicle.time_cost) != (0, 1, 0) for vehicle in problem.vehicles
    )
    has_costs = has_costs or any(vehicle.travel_cost for vehicle in problem.vehicles)
    has_costs = has_costs or any(any(visit.places.values()) for visit in problem.visits)
    has_costs = has_costs or bool(problem.teams) or not _due_days(problem)
    travel = "cost" if has_costs or not _prizes(problem) else "ttt" if problem.distances is None else "distance"
    return (f"{travel}+tta+mta" if any(visit.soft_window for visit in problem.visits) else travel,)


def choose_objectives(problem: Problem, requested: Iterable[str] | None) -> tuple[str, ...]:
    """The objectives of a run by short name: those requested, else the default."""
    if requested is None:
        requested = default_objectives(problem)
    names = short_names(requested, "objectives")
    require_data(problem, names)
    if problem.request and not _prizes(problem) and "lost_prizes" not in plain_measures(names):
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
