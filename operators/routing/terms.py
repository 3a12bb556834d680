"""The terms of the score, and which of them a search has to keep up to date."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import Tables
from equiroute.problems.model.measures import MAX_WEIGHTED_SUMS, MEASURES, is_weighted_sum, plain_measures

TERMS = (
    *MEASURES,
    "overrun",  # time past windows, shifts and limits of duration
    "overload",
    "overdistance",
    "barred",  # visits on a vehicle that may not make them, and forbidden legs
    "unserved",  # required visits that are out
    "absence",  # how long they have been out, in a round that keeps the rules
    "homeward",  # the routes' last legs
    "carried",  # rides that are made
    "staff",  # drivers and half-days of attendants
    *(f"weighted sum {number}" for number in range(MAX_WEIGHTED_SUMS)),  # the weighted sums of a run
)
NUM_TERMS = len(TERMS)
TTT, TTA, TLV, TTW, STW, PWZ, NQL, LST, NAC, NAL, VTW, PWT = range(12)
DISTANCE, DURATION, VEHICLES, LOST_PRIZES, COST, LMW, MTA, PREFERENCE, PLACE_COST, TWR, SWR = range(12, 23)
MEAN_RIDE, MAX_RIDE, EXCESS_RIDE, WAITING_ABOARD, PASSENGER_WAITING, SERVICE_COST, CHANGES = range(23, len(MEASURES))
NUM_MEASURES = len(MEASURES)
OVERRUN, OVERLOAD, OVERDISTANCE, BARRED, UNSERVED, ABSENCE, HOMEWARD, CARRIED, STAFF, FIRST_WEIGHTED_SUM = range(
    NUM_MEASURES, NUM_MEASURES + 10
)

RULES = (OVERRUN, OVERLOAD, OVERDISTANCE, BARRED)  # the search may break them at a price
RIDE_SUMS = (MEAN_RIDE, EXCESS_RIDE, WAITING_ABOARD, PASSENGER_WAITING, SERVICE_COST)
UNTIMED = (TTT, DISTANCE, VEHICLES, LOST_PRIZES, COST)  # but for costs of time
ADDITIVE = (*UNTIMED, DURATION, PREFERENCE, PLACE_COST, *RIDE_SUMS)  # each route has a share of its own
SUMS = (TTA, CHANGES, *ADDITIVE, *range(OVERRUN, NUM_TERMS))  # the other terms are maxima
ONLY_TIED = (MTA, PREFERENCE, PLACE_COST, TWR, SWR, CHANGES)  # the plain kernels do not know them
WEIGHTED_SUM_SCALE = 10**6
NAL_SCALE = 10**8  # fixed point that keeps apart any two means of up to 10,000 visits
WHOLE_SHIFT = 10**10  # as a share


class Tracks(NamedTuple):
    """What the levels and rules need. The rest is not kept up to date."""

    clock: bool  # a route's times
    stop_times: bool  # those of each stop
    durations: bool  # a departure may have to be put off
    shortest: bool  # it is put off as far as that shortens the route
    balance: bool  # tlv, ttw, stw, lmw
    shares: bool  # lmw
    lateness: bool  # tta, lst
    timing: bool  # the search chooses departures and waits
    assignment: bool  # pwz, nql, nac, nal
    clients: bool  # any of the last three
    starts: bool  # each visit's start
    cost: bool
    only_distance: bool  # within a route, a position's price follows from its distance
    pushes: bool  # no rule depends on the position but the end of the shift, and an insertion pushes all alike
    by_trial: bool  # only making an insertion shows its price
    holds: bool  # visits are held back to given starts: by the network scheduler, or for timing
    ranges: bool  # twr, swr
    changes: bool


def terms_of(names: Collection[str]) -> dict[str, int]:
    """For all the measures of a run, in any order."""
    weighted_sums = sorted(set(filter(is_weighted_sum, names)))
    return {
        name: FIRST_WEIGHTED_SUM + weighted_sums.index(name) if name in weighted_sums else TERMS.index(name)
        for name in names
    }


def scheduler_for(tables: Tables, measures: Collection[str]) -> str:
    """The name of the fastest scheduler that serves the problem and its measures."""
    if tables.has.rides:
        return "line"
    counts_ties = any(TERMS.index(name) in ONLY_TIED for name in plain_measures(measures))
    return "network" if tables.has.ties or tables.has.commitments or counts_ties else "segments"


def tracks_for(
    tables: Tables, measures: Collection[str], for_export: bool = False, scheduler: str | None = None
) -> Tracks:
    """A plan for export gets every start, and routes as short as its objectives allow."""
    names = plain_measures(measures)

    def counts(*terms: int) -> bool:
        return any(TERMS[term] in names for term in terms)

    scheduler = scheduler or scheduler_for(tables, measures)
    if scheduler == "line":
        return _line_tracks(tables, names, for_export)
    tied = scheduler == "network"
    has, is_additive = tables.has, not tied and all(TERMS.index(name) in ADDITIVE for name in names)
    lateness, balance, assignment = counts(TTA, LST), counts(TLV, TTW, STW, LMW), counts(PWZ, NQL, NAC, NAL)
    counts_duration = counts(DURATION) or (counts(COST) and has.time_costs)
    fears_delay = lateness or (counts(TLV) and has.several_windows)
    timing = counts(VTW, PWT) or (counts_duration and (tied or (has.windows and fears_delay)))
    may_not_wait = has.windows and not tables.waits_on_the_way
    shortest = may_not_wait or (not timing and (counts_duration or (for_export and not fears_delay)))
    shortest = shortest and not tied
    durations = has.max_duration or counts_duration or (shortest and has.windows)
    has_leg_rules = has.windows or has.separate_times or has.max_duration or has.max_distance or has.forbidden_legs
    stop_times = has.windows or has.separate_times or not is_additive or for_export
    clock = stop_times or has.shift_ends or durations
    return Tracks(
        clock=clock,
        stop_times=stop_times,
        durations=durations,
        shortest=shortest,
        balance=balance,
        shares=counts(LMW),
        lateness=lateness,
        timing=timing,
        assignment=assignment,
        clients=lateness or timing or assignment,
        starts=not is_additive or for_export,
        cost=counts(COST),
        only_distance=not (clock or has_leg_rules),
        pushes=not (is_additive or has_leg_rules or (timing and counts_duration)),
        by_trial=lateness or timing or (has.several_windows and (durations or counts(TLV))),
        holds=tied or timing,
        ranges=counts(TWR, SWR),
        changes=counts(CHANGES),
    )


def _line_tracks(tables: Tables, names: Collection[str], for_export: bool) -> Tracks:
    def counts(*terms: int) -> bool:
        return any(TERMS[term] in names for term in terms)

    has, rules = tables.has, tables.rides.rules[0]
    lateness, timing, assignment = counts(TTA, LST), counts(VTW, PWT), counts(PWZ, NQL, NAC, NAL)
    is_timed = any(TERMS.index(name) not in UNTIMED for name in names) or (counts(COST) and has.time_costs)
    is_unseen = has.several_windows or has.max_distance or has.forbidden_legs or not tables.waits_on_the_way
    is_unseen = is_unseen or has.commitments
    return Tracks(*[False] * len(Tracks._fields))._replace(
        shares=counts(LMW),
        lateness=lateness,
        timing=timing,
        assignment=assignment,
        clients=lateness or timing or assignment,
        starts=is_timed or for_export,
        by_trial=bool(is_timed or is_unseen or rules["has_pauses"] or rules["has_fixed_loads"]),
        ranges=counts(TWR, SWR),
        changes=counts(CHANGES),
    )


def units(tables: Tables) -> NDArray[np.float64]:
    """One minute, rank, carer, percent or unit of cost in each term's integers."""
    unit = np.full(NUM_TERMS, float(tables.scale))
    unit[[PWZ, NQL, NAC, VEHICLES, OVERLOAD, BARRED, UNSERVED, ABSENCE, CHANGES]] = 1
    unit[[LOST_PRIZES, COST, PLACE_COST]] = tables.cost_scale
    unit[PREFERENCE], unit[FIRST_WEIGHTED_SUM:] = tables.ties.preference_scale, WEIGHTED_SUM_SCALE
    unit[[NAL, LMW]] = NAL_SCALE, WHOLE_SHIFT / 100
    unit[MEAN_RIDE] *= max(1, tables.rides.rules[0]["num_rides"])  # so that it is the sum of the rides
    return unit
