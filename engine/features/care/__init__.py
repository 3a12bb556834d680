"""Measures of how well clients are served: on time, by few carers, and by suitable ones (Bonomi 2024, section 4.4)."""

from functools import partial

from equiroute.conf.errors import shown
from equiroute.problems.model.declaration import (
    FOR_SIDE_COSTS,
    FOR_WORST_TIMES,
    NOT_SEGMENTS,
    DependsOn,
    Feature,
    Input,
    Measure,
    OverDays,
    Total,
    Tuning,
    Unit,
)
from equiroute.problems.model.problem import Problem


def _lacks_deadlines(problem: Problem) -> str | None:
    has_deadline = any(client.deadline is not None for client in problem.clients)
    has_soft_window = any(visit.soft_window for visit in problem.visits)
    return None if has_deadline or has_soft_window else "clients: none has a 'deadline'"


def _lacks_preferred_windows(problem: Problem) -> str | None:
    has_window = any(client.preferred_window for client in problem.clients)
    return None if has_window else "clients: none has a 'preferred_window'"


def _lacks_qualifications(problem: Problem) -> str | None:
    for index, visit in enumerate(problem.visits):
        if visit.service is None:
            return f"visits[{index}]: {shown(visit.id)} has no 'service'"
    services = dict.fromkeys(visit.service for visit in problem.visits)
    for index, vehicle in enumerate(problem.vehicles):
        for service in services:
            if service not in vehicle.qualification:
                return f"vehicles[{index}].qualification: {shown(vehicle.id)} has none for {shown(service)}"
    return None


def _lacks_zone_ranks(problem: Problem) -> str | None:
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


def _lacks_preferences(problem: Problem) -> str | None:
    return None if any(visit.preferences for visit in problem.visits) else "visits: none has 'preferences'"


DEADLINES = Input("`deadline` or `soft_window`", _lacks_deadlines)
PREFERRED_WINDOWS = Input("`preferred_window`", _lacks_preferred_windows)
QUALIFICATIONS = Input("`service`, `qualification`", _lacks_qualifications)
ZONE_RANKS = Input("`zone`, `zone_rank`", _lacks_zone_ranks)
PREFERENCES = Input("`preferences`", _lacks_preferences)

_FOR_LATENESS = FOR_WORST_TIMES._replace(tardiness=(0.015, 0.0015))
_FOR_GRADES = Tuning(weight=2, margin=(0, 0))

_worst_visit = partial(Measure, total=Total.MAX, over_days=OverDays.BY_DAY)
_worst_client = partial(Measure, total=Total.MAX, over_days=OverDays.BY_CLIENT)
_worst_grade = partial(_worst_visit, unit=Unit.RANK, depends_on=DependsOn.ASSIGNMENT, tuning=_FOR_GRADES)
_worst_carers = partial(_worst_client, depends_on=DependsOn.ASSIGNMENT, tuning=_FOR_GRADES)
_worst_timing = partial(_worst_client, depends_on=DependsOn.WAITS, tuning=FOR_WORST_TIMES._replace(margin=(2.5, 0.4)))

FEATURE = Feature(
    __name__,
    measures={
        "tta": Measure(
            "total_tardiness",
            "sum over visits of the time past the client's deadline",
            needs=DEADLINES,
            depends_on=DependsOn.STARTS,
            tuning=Tuning(weight=0.15, travel=(0.1, 0.01)),
        ),
        "pwz": _worst_grade(
            "worst_zone_rank",
            "worst rank of a zone that a vehicle is sent to",
            needs=ZONE_RANKS,
            tuning=_FOR_GRADES._replace(weight=1),
        ),
        "nql": _worst_grade(
            "max_qualification_gap",
            "worst gap between a visit's qualification and the top grade of 5",
            needs=QUALIFICATIONS,
        ),
        "lst": _worst_client(
            "max_client_lateness",
            "largest total lateness of one client's visits",
            needs=DEADLINES,
            depends_on=DependsOn.STARTS,
            tuning=_FOR_LATENESS,
        ),
        "nac": _worst_carers("max_carers", "most vehicles that one client sees", Unit.COUNT),
        "nal": _worst_carers(
            "max_adequacy_gap",
            "worst gap between a client's mean qualification and the top grade of 5",
            Unit.MEAN_RANK,
            needs=QUALIFICATIONS,
            tuning=_FOR_GRADES._replace(weight=4),
        ),
        "vtw": _worst_timing(
            "max_window_deviation", "largest sum of a client's earliness and lateness", needs=PREFERRED_WINDOWS
        ),
        "pwt": _worst_timing("max_client_waiting", "largest total time that one client waits between visits"),
        "mta": _worst_visit(
            "max_tardiness",
            "longest time that a visit starts past its deadline",
            needs=DEADLINES,
            schedulers=NOT_SEGMENTS,
            tuning=_FOR_LATENESS,
        ),
        "preference": Measure(
            "preference_cost",
            "sum of the costs of who makes which visit",
            Unit.PREFERENCE,
            needs=PREFERENCES,
            by_route=True,
            schedulers=NOT_SEGMENTS,
            can_be_negative=True,
            depends_on=DependsOn.ASSIGNMENT,
            by_visit=True,
            tuning=FOR_SIDE_COSTS,
        ),
    },
)
