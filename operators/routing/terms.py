"""The terms of the score, and which of them a search has to keep up to date.

A measure's term is its index among the declared measures. After room for further measures come the terms that no user
can name, and then the weighted sums of a run.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.features import Scale, feature_searches
from equiroute.operators.routing.tables import Tables
from equiroute.problems.model.declaration import FOR_TOTALS, DependsOn, Measure, Scheduler, Total, Tuning, Unit
from equiroute.problems.model.measures import MAX_WEIGHTED_SUMS, is_weighted_sum, plain_measures
from equiroute.problems.model.registry import EVERY_MEASURE, MAX_MEASURES

AUXILIARY = {
    "overrun": Measure("overrun", "time past windows, shifts and limits of duration"),
    "overload": Measure("overload", "load over the capacities"),
    "overdistance": Measure("overdistance", "distance over the limits", Unit.DISTANCE),
    "barred": Measure("barred", "visits on a vehicle that may not make them, and forbidden legs", Unit.COUNT),
    "unserved": Measure("unserved", "required visits that are out", Unit.COUNT, tuning=Tuning(travel=(0.5, 0.3))),
    "absence": Measure("absence", "how long they have been out, in a round that keeps the rules", Unit.COUNT),
    "homeward": Measure("homeward", "the routes' last legs"),
    "carried": Measure("carried", "rides that are made"),
    "staff": Measure("staff", "drivers and half-days of attendants"),
    "daily_vehicles": Measure(
        "daily_vehicles",
        "most routes on one of several days",
        Unit.COUNT,
        Total.MAX,
        tuning=FOR_TOTALS._replace(weight=10, travel=(0.5, 0.03)),
    ),
}
# The core counts all routes as vehicles, so over several days these measures have the terms of others.
OVER_DAYS = {"routes": "vehicles", "vehicles": "daily_vehicles"}
_UNUSED = Measure("unused", "room for a further measure")
_WEIGHTED_SUM = Measure("weighted_sum", "a weighted sum of measures", tuning=FOR_TOTALS)

FIRST_WEIGHTED_SUM = MAX_MEASURES + len(AUXILIARY)
NUM_TERMS = FIRST_WEIGHTED_SUM + MAX_WEIGHTED_SUMS
WEIGHTED_SUM_SCALE = 10**6
FINE_SCALE = 10**8  # of means and percentages: it keeps apart any two means of up to 10,000 ranks
WHOLE_SHIFT = 100 * FINE_SCALE  # as a share


def term_of(name: str, over_days: bool = False) -> int:
    """Of a plain measure or an auxiliary term."""
    name = OVER_DAYS.get(name, name) if over_days else name
    return MAX_MEASURES + list(AUXILIARY).index(name) if name in AUXILIARY else list(EVERY_MEASURE).index(name)


OVERRUN, OVERLOAD, OVERDISTANCE, BARRED, UNSERVED, ABSENCE, HOMEWARD, CARRIED, STAFF, DAILY_VEHICLES = map(
    term_of, AUXILIARY
)
RULES = (OVERRUN, OVERLOAD, OVERDISTANCE, BARRED)  # the search may break them at a price
TTT, DISTANCE, DURATION = map(term_of, ("ttt", "distance", "duration"))
VEHICLES, LOST_PRIZES, COST = map(term_of, ("vehicles", "lost_prizes", "cost"))
# The schedulers keep these themselves, since they bound their scans by them.
TTA, MTA, PLACE_COST = map(term_of, ("tta", "mta", "place_cost"))
MEAN_RIDE, MAX_RIDE, EXCESS_RIDE = map(term_of, ("mean_ride", "max_ride", "excess_ride"))
WAITING_ABOARD, PASSENGER_WAITING, SERVICE_COST = map(term_of, ("waiting_aboard", "passenger_waiting", "service_cost"))


def declarations() -> list[Measure]:
    """By term."""
    unused = [_UNUSED] * (MAX_MEASURES - len(EVERY_MEASURE))
    return [*EVERY_MEASURE.values(), *unused, *AUXILIARY.values(), *[_WEIGHTED_SUM] * MAX_WEIGHTED_SUMS]


def terms_of(tables: Tables, names: Collection[str]) -> dict[str, int]:
    """For all the measures of a run, in any order."""
    weighted_sums = sorted(set(filter(is_weighted_sum, names)))
    return {
        name: FIRST_WEIGHTED_SUM + weighted_sums.index(name)
        if name in weighted_sums
        else term_of(name, tables.has.days)
        for name in names
    }


def scales(tables: Tables) -> dict[str, Scale]:
    """Of the measures whose integers do not follow from their unit."""
    return {name: scale for search in feature_searches() for name, scale in search.scales(tables).items()}


def units(tables: Tables) -> NDArray[np.float64]:
    """By term: one minute, rank, carer, percent or unit of cost in its integers."""
    by_unit = {Unit.COST: tables.cost_scale, Unit.MINUTES: tables.scale, Unit.DISTANCE: tables.scale}
    by_unit |= {Unit.MEAN_RANK: FINE_SCALE, Unit.PERCENT: FINE_SCALE}
    unit = np.array([measure.steps or by_unit.get(measure.unit, 1) for measure in declarations()], float)
    unit[OVERLOAD], unit[FIRST_WEIGHTED_SUM:] = 1, WEIGHTED_SUM_SCALE
    for name, scale in scales(tables).items():
        unit[term_of(name)] = scale.unit
    return unit


class Tracks(NamedTuple):
    """What the levels and rules need. The rest is not kept up to date."""

    visit_terms: NDArray[np.int64]  # the measures that are declared `by_visit`
    start_terms: NDArray[np.int64]  # the features' measures that an earlier start or finish lowers
    wait_terms: NDArray[np.int64]  # those that a wait can lower
    assignment: bool  # a measure depends on who makes a visit
    lateness: bool  # one depends on starts, and gains from earlier ones
    timing: bool  # the search chooses departures and waits
    clients: bool  # any of those three
    workloads: bool  # a measure depends on the routes' work, service or finish
    ranges: bool  # more work can lower one
    dispersions: bool  # one is the deviation of all workloads from each other
    promises: bool  # a measure gains from keeping given starts
    starts: bool = False  # each visit's start
    by_trial: bool = False  # only making an insertion shows its price
    # The line scheduler reads none of the rest.
    clock: bool = False  # a route's times
    stop_times: bool = False  # those of each stop
    durations: bool = False  # a departure may have to be put off
    shortest: bool = False  # it is put off as far as that shortens the route
    cost: bool = False
    only_distance: bool = False  # within a route, a position's price follows from its distance
    pushes: bool = False  # no rule depends on the position but the end of the shift, and an insertion pushes all alike
    holds: bool = False  # visits are held back to given starts: by the network scheduler, or for timing


def scheduler_for(tables: Tables, measures: Collection[str]) -> str:
    """The name of the fastest scheduler that serves the problem and its measures."""
    if tables.has.rides and not tables.has.ties:
        return "line"
    suit_segments = all(Scheduler.SEGMENTS in EVERY_MEASURE[name].schedulers for name in plain_measures(measures))
    return "segments" if suit_segments and not (tables.has.ties or tables.has.commitments) else "network"


def tracks_for(
    tables: Tables, measures: Collection[str], for_export: bool = False, scheduler: str | None = None
) -> Tracks:
    """A solution for export gets every start, and routes as short as its objectives allow."""
    declared = {name: EVERY_MEASURE[name] for name in plain_measures(measures)}
    scheduler = scheduler or scheduler_for(tables, measures)
    if tables.has.rides:
        return _line_tracks(tables, declared, for_export)
    tracks, has, tied = _measure_tracks(declared), tables.has, scheduler == "network"
    is_additive = not tied and all(measure.by_route for measure in declared.values())
    counts_finish = any(measure.depends_on is DependsOn.FINISH for measure in declared.values())
    counts_duration = "duration" in declared or ("cost" in declared and has.time_costs)
    fears_delay = tracks.lateness or (counts_finish and has.several_windows)
    timing = tracks.timing or (counts_duration and (tied or (has.windows and fears_delay)))
    may_not_wait = has.windows and not tables.waits_on_the_way
    shortest = not tied and (may_not_wait or (not timing and (counts_duration or (for_export and not fears_delay))))
    durations = has.max_duration or counts_duration or (shortest and has.windows)
    has_leg_rules = has.windows or has.separate_times or has.max_duration or has.max_distance or has.forbidden_legs
    stop_times = has.windows or has.separate_times or not is_additive or for_export
    needs_trials = any(map(_needs_trials, declared.values()))
    clock = stop_times or has.shift_ends or durations
    return tracks._replace(
        timing=timing,
        clients=tracks.clients or timing,
        starts=not is_additive or for_export,
        by_trial=tracks.lateness or timing or (has.several_windows and (durations or counts_finish)),
        clock=clock,
        stop_times=stop_times,
        durations=durations,
        shortest=shortest,
        cost="cost" in declared,
        only_distance=not (clock or has_leg_rules),
        pushes=not (is_additive or has_leg_rules or needs_trials or (timing and counts_duration)),
        holds=tied or timing,
    )


def _needs_trials(measure: Measure) -> bool:
    """Whether nothing but trying an insertion shows what it does to the measure."""
    sums_starts = measure.by_visit and measure.depends_on is DependsOn.STARTS and not measure.prices_starts
    return sums_starts or measure.depends_on is DependsOn.ROUTE


def _line_tracks(tables: Tables, declared: dict[str, Measure], for_export: bool) -> Tracks:
    has, rules = tables.has, tables.rides.rules[0]
    is_timed = any(measure.depends_on is not DependsOn.LEGS for measure in declared.values())
    is_timed = is_timed or ("cost" in declared and has.time_costs)
    has_unscreened_rules = has.several_windows or has.max_distance or has.forbidden_legs or has.commitments
    has_unscreened_rules = has_unscreened_rules or rules["has_pauses"] or rules["has_fixed_loads"]
    return _measure_tracks(declared)._replace(
        starts=is_timed or for_export or has.ties,
        holds=has.ties,
        by_trial=bool(is_timed or has_unscreened_rules or not tables.waits_on_the_way),
    )


def _measure_tracks(declared: dict[str, Measure]) -> Tracks:
    """The part that is the same for every problem and scheduler."""

    def depending_on(*inputs: DependsOn) -> set[str]:
        return {name for name, measure in declared.items() if measure.depends_on in inputs}

    def terms(names: Iterable[str]) -> NDArray[np.int64]:
        return np.array(sorted(map(term_of, names)), np.int64)

    by_visit = {name for name, measure in declared.items() if measure.by_visit}
    assignment = bool(by_visit or depending_on(DependsOn.ASSIGNMENT))
    lateness, timing = bool(depending_on(DependsOn.STARTS, DependsOn.ROUTE)), bool(depending_on(DependsOn.WAITS))
    return Tracks(
        visit_terms=terms(by_visit),
        start_terms=terms(depending_on(DependsOn.STARTS, DependsOn.FINISH, DependsOn.ROUTE) - {"tta"}),
        wait_terms=terms(depending_on(DependsOn.WAITS)),
        assignment=assignment,
        lateness=lateness,
        timing=timing,
        clients=assignment or lateness or timing,
        workloads=bool(depending_on(DependsOn.WORKLOADS, DependsOn.FINISH, DependsOn.ROUTE)),
        ranges=any(measure.total in (Total.RANGE, Total.DISPERSION) for measure in declared.values()),
        dispersions=any(measure.total is Total.DISPERSION for measure in declared.values()),
        promises=bool(depending_on(DependsOn.PROMISES)),
    )
