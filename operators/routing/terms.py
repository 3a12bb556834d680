"""The terms of the score, and which of them a search has to keep up to date."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import Tables
from equiroute.problems.routing.measures import MEASURES

TERMS = (
    *MEASURES,
    "overrun",  # time past windows, shifts and limits of duration
    "overload",
    "overdistance",
    "barred",  # visits on a vehicle that may not make them, and forbidden legs
    "unserved",  # required visits that are out
    "absence",  # how long they have been out, in a round that keeps the rules
    "homeward",  # the routes' last legs
)
NUM_TERMS = len(TERMS)
TTT, TTA, TLV, TTW, STW, PWZ, NQL, LST, NAC, NAL, VTW, PWT = range(12)
DISTANCE, DURATION, VEHICLES, LOST_PRIZES, COST, LMW, MTA, PREFERENCE, PLACE_COST, TWR, SWR = range(12, len(MEASURES))
OVERRUN, OVERLOAD, OVERDISTANCE, BARRED, UNSERVED, ABSENCE, HOMEWARD = range(len(MEASURES), NUM_TERMS)

RULES = (OVERRUN, OVERLOAD, OVERDISTANCE, BARRED)  # the search may break them at a price
ADDITIVE = (TTT, DISTANCE, DURATION, VEHICLES, LOST_PRIZES, COST)  # each route has a share of its own
SUMS = (TTA, *ADDITIVE, *range(OVERRUN, NUM_TERMS))  # the other terms are maxima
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


def tracks_for(tables: Tables, names: Collection[str], for_export: bool = False) -> Tracks:
    """A plan for export gets every start, and routes as short as its objectives allow."""

    def counts(*terms: int) -> bool:
        return any(TERMS[term] in names for term in terms)

    has, is_additive = tables.has, all(TERMS.index(name) in ADDITIVE for name in names)
    lateness, balance, assignment = counts(TTA, LST), counts(TLV, TTW, STW, LMW), counts(PWZ, NQL, NAC, NAL)
    counts_duration = counts(DURATION) or (counts(COST) and has.time_costs)
    fears_delay = lateness or (counts(TLV) and has.several_windows)
    timing = counts(VTW, PWT) or (counts_duration and has.windows and fears_delay)
    may_not_wait = has.windows and not tables.waits_on_the_way
    shortest = may_not_wait or (not timing and (counts_duration or (for_export and not fears_delay)))
    durations = has.max_duration or counts_duration or (shortest and has.windows)
    has_leg_rules = has.windows or has.own_minutes or has.max_duration or has.max_distance or has.forbidden_legs
    stop_times = has.windows or has.own_minutes or not is_additive or for_export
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
    )


def units(tables: Tables) -> NDArray[np.float64]:
    """One minute, rank, carer, percent or unit of cost in each term's integers."""
    unit = np.full(NUM_TERMS, float(tables.scale))
    unit[[PWZ, NQL, NAC, VEHICLES, OVERLOAD, BARRED, UNSERVED, ABSENCE]] = 1
    unit[[LOST_PRIZES, COST]] = tables.cost_scale
    unit[[NAL, LMW]] = NAL_SCALE, WHOLE_SHIFT / 100
    return unit
