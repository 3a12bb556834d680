"""The names of the measures, and the data that each needs."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.routing.model import Problem

Value = TypeVar("Value")


def _nothing(problem: Problem) -> str | None:
    return None


def _deadlines(problem: Problem) -> str | None:
    return None if any(client.deadline is not None for client in problem.clients) else "clients: none has a 'deadline'"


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
    places = dict.fromkeys(problem.place_of(visit) for visit in problem.visits)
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
    return None if any(visit.prize is not None for visit in problem.visits) else "visits: none has a 'prize'"


def _shift_lengths(problem: Problem) -> str | None:
    for index, vehicle in enumerate(problem.vehicles):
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
    "cost": Measure("total_cost", "fixed, distance and time costs of the vehicles used, plus lost prizes"),
    "lmw": Measure("leximax_workload", "largest workload in percent of its shift, then the next", _shift_lengths),
}

_SHORT_NAME = {name: name for name in MEASURES} | {measure.alias: name for name, measure in MEASURES.items()}


def short_names(names: Iterable[str], where: str) -> tuple[str, ...]:
    """Resolve aliases, and refuse an unknown or repeated measure."""
    resolved: list[str] = []
    for name in names:
        if name not in _SHORT_NAME:
            raise InputError(f"{where}: {unknown('measure', name, _SHORT_NAME)}")
        if _SHORT_NAME[name] in resolved:
            raise InputError(f"{where}: the measure {_SHORT_NAME[name]!r} is named twice")
        resolved.append(_SHORT_NAME[name])
    return tuple(resolved)


def missing_data(problem: Problem, name: str) -> str | None:
    return MEASURES[name].lacks(problem) if problem.visits else None


def default_objectives(problem: Problem) -> tuple[str, ...]:
    """The file's own, else the one that its data suggests."""
    if problem.objectives:
        return problem.objectives
    has_costs = any((own.fixed_cost, own.distance_cost, own.time_cost) != (0, 1, 0) for own in problem.vehicles)
    if has_costs or not _prizes(problem):
        return ("cost",)
    return ("ttt",) if problem.distances is None else ("distance",)


def choose_objectives(problem: Problem, requested: Iterable[str] | None) -> tuple[str, ...]:
    """The objectives of a run by short name: those requested, else the default."""
    if requested is None:
        requested = default_objectives(problem)
    names = short_names(requested, "objectives")
    require_data(problem, names)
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
