"""Everything that one search over routes changes, allocated once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.chain import Chain, End
from equiroute.operators.front import Front
from equiroute.operators.jit import Record, Records, record_type
from equiroute.operators.rng import Rng
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.terms import (
    FIRST_WEIGHTED_SUM,
    NUM_TERMS,
    UNSERVED,
    Tracks,
)
from equiroute.operators.subset import Subset
from equiroute.problems.model.measures import MAX_WEIGHTED_SUMS

STOP = record_type(
    visit=np.int32,
    place=np.int32,
    length=np.int64,  # distance from the stop before
)
TIMES = record_type(  # of a stop, if the vehicle leaves as early as it may
    sets_off=np.int64,  # from the stop before
    latest=np.int64,  # arrival that adds no lateness from here on
    leg=np.int64,  # time from the stop before
    work=np.int64,  # travel and service until it sets off
    warp_before=np.int64,  # lateness at the stops before this one
    warp_after=np.int64,  # lateness from this stop on that no earlier arrival avoids
)
ROUTE = record_type(  # an idle vehicle's totals are 0
    size=np.int64,  # the row after the last stop holds the end place and the leg to it
    room=np.int64,  # capacity less load, also of an idle vehicle
    load=np.int64,  # in the first dimension
    overload=np.int64,
    distance=np.int64,
    service=np.int64,
    travel=np.int64,
    cost=np.int64,
    is_used=np.int64,
    delay=np.int64,  # chosen, of the departure after the shift opens
    finish=np.int64,  # end of the last visit
    duration=np.int64,
    warp=np.int64,  # lateness at windows and at the end of the shift
    overrun=np.int64,
    homeward=np.int64,  # the time to the end place
    overdistance=np.int64,
    barred=np.int64,
)
SLOT = record_type(route=np.int32, position=np.int32)  # the route is NONE while the visit is out
START = record_type(
    time=np.int64,
    hold=np.int64,  # the visit starts no earlier: how the search chooses to wait on the way
    lateness=np.int64,
)
TOTALS = record_type(
    # For a sum, its value. For a maximum, the total excess of all routes, clients or visits over the target.
    excess=(np.int64, NUM_TERMS),
)
STEERING = record_type(
    target=(np.int64, NUM_TERMS),  # for each route, client or visit; 0 for a sum
    allowance=(np.int64, NUM_TERMS),  # the part of the excess that is free; 0 for a maximum
    weight=(np.float64, NUM_TERMS),  # on the excess beyond the allowance
    pull=(np.float64, NUM_TERMS),  # on all of the excess
    price=(np.float64, NUM_TERMS),  # of a unit of excess, when an insertion is chosen
    active=(np.int64, NUM_TERMS),  # the terms that have a price, but for UNSERVED
    num_active=np.int64,
    peak=(np.float64, NUM_TERMS),  # on the value of a maximum that is part of the weighted sum being improved
    weighted_sum=(np.float64, NUM_TERMS * MAX_WEIGHTED_SUMS),  # for each weighted sum in turn, the factor on each term
    parts=(np.int64, NUM_TERMS),  # the terms that are in some weighted sum
    num_parts=np.int64,
    has_weighted_sums=np.bool_,
    prices_are_exact=np.bool_,  # an insertion adds its price to the score, so the threshold can bound it
    keeps_rules=np.bool_,  # a visit that would break one stays out instead
    unit=(np.float64, NUM_TERMS),  # one minute, rank or carer in the term's integers
    num_levels=np.int64,
    first_objective=np.int64,  # the level after the shortfall and the caps
    level_weight=(np.float64, NUM_TERMS),  # on each objective's plain value, by priority
    num_raw_levels=np.int64,  # if positive, the score is the weighted value of this many objectives
)
LEVEL = record_type(  # by priority, UNSERVED first
    term=np.int64,
    rank=np.int64,  # of a ranking
    cap=np.int64,  # values up to this tie
    best=np.int64,  # the remembered solution's value
)
TRIAL_START = record_type(visit=np.int32, route=np.int32, start=np.int64)
POOLED = record_type(visit=np.int64, key=(np.float64, 4))  # a visit with its sort key
NOTE = record_type(  # on a visit
    is_foreign=np.bool_,  # it belongs to another worker's region
    absence=np.int64,  # iterations for which it has been out, while rules are kept
    num_partners=np.int64,  # the filled entries of its row in `partners`
    shortest_legs=np.int64,  # the least distance in and out that it has had in a best solution
)
GAP = record_type(route=np.int64, position=np.int64)  # where a string was
WORK = record_type(
    num_pooled=np.int64,
    num_settled=np.int64,  # the first entries of the pool, which the repair skips: in a chain, or left out
    num_gaps=np.int64,
    num_free=np.int64,
    seed=np.int64,  # the visit around which this iteration works
    scans_all=np.bool_,  # an insertion looks at every route, and not just at those near the visit
    network_rate=np.float64,  # share of repairs whose insertions look only at the routes of a visit's partners
    follows_network=np.bool_,  # this one does
    screens_by_load=np.bool_,  # it skips a route whose overload costs too much, though a shortcut might make up for it
    num_listed=np.int64,  # if positive, an insertion looks only at so many routes at the front of `candidates`
    insertions=np.int64,  # tried so far
    max_string=np.int64,
    fewest_strings=np.float64,  # its fraction is the chance of one more
    split_growth=np.float64,  # chance that the run which a split string spares takes one more stop
    blink_rate=np.float64,
    descent_rate=np.float64,  # share of repairs that local search follows
    custom_phase=np.int64,  # which operator of a user's is running
    repairs=np.int64,  # so far
    last_misfit=np.int64,  # the last repair in which a required visit fitted nowhere
)
CHAINING = record_type(  # see `chains` and `clusters`
    chain_rate=np.float64,  # share of ordinary iterations that insert chains
    filler=np.int64,  # a leg whose time plus distance is at least this stands for a missing road
    takes_clusters=np.bool_,  # some iterations take up or drop a whole cluster
    has_cluster=np.bool_,  # this one does
)
COLLECTED_ROUTE = record_type(
    tag=np.uint64,  # of its visits and kind of vehicle; 0 in a free row
    cost=np.int64,
    merit=np.float64,  # the lowest score of a solution that had it
    kind=np.int32,
    size=np.int32,
    first=np.int64,  # in `visits`
)
COLLECTOR = record_type(term=np.int64, ceiling=np.float64, num_routes=np.int64, num_visits=np.int64)
MOST_PARTNERS = 12
COLLECTOR_ROWS = 2**15
COLLECTOR_VISITS = 2**19


class Routes(NamedTuple):
    stops: Records  # [route, position]
    times: Records  # [route, position]
    routes: Records
    more_loads: NDArray[np.int64]  # [route, dimension after the first]
    slots: Records  # by visit
    starts: Records  # by visit
    visit_sums: NDArray[np.int64]  # [route, index in `tracks.visit_terms`]
    totals: Record


class Scratch(NamedTuple):
    work: Record
    chaining: Record
    pool: Records  # the visits that this iteration took out or took up
    ranking: Records  # room to sort all visits
    notes: Records
    free_visits: NDArray[np.int64]  # the visits of this worker's region; without regions, all
    is_foreign: NDArray[np.bool_]  # by route
    partners: NDArray[np.int32]  # [visit, rank]: those that the restricted network joins it to
    likely_idle: NDArray[np.int64]  # a route of each kind
    gaps: Records
    touched: Subset  # the routes changed in this iteration
    unsaved: Subset  # those changed since the best solution was remembered
    candidates: NDArray[np.int64]  # the routes that an insertion looks at
    seen_at: NDArray[np.int64]  # by route: the last insertion that did
    unsettled: Subset  # the visits that local search has yet to try
    sequence: NDArray[np.int64]  # room for the visits of a route
    trial: Records  # the starts that are being priced


class RouteCollector(NamedTuple):
    """Routes of good solutions, for recombination."""

    control: Record  # solutions that score under `ceiling` count, and routes cost their share of `term`
    routes: Records  # a hash table
    visits: NDArray[np.int32]


class State(NamedTuple):
    tables: Tables
    tracks: Tracks
    candidate: Routes
    accepted: Routes  # the last accepted solution, to undo from
    steering: Record
    levels: Records
    scratch: Scratch
    scheduler: Any  # `Segments`, `Line` or `Network`, whose class chooses the hooks of `timing.interface`
    features: Chain | End  # each link's class chooses the hooks of `feature_hooks`
    collector: RouteCollector
    front: Front
    best: NDArray[np.int64]  # the remembered solution, as a code
    rng: Rng


def weighted_sum_factors(steering: Record, weighted_sum: int) -> NDArray[np.float64]:
    """By term: what one of its integers adds to those of the weighted sum."""
    return steering["weighted_sum"].reshape(MAX_WEIGHTED_SUMS, NUM_TERMS)[weighted_sum - FIRST_WEIGHTED_SUM]


def set_levels(state: State, levels: Sequence[tuple[int, int, int]], num_caps: int) -> None:
    """Each is a term, a rank and a cap. This forgets the best solution."""
    state.levels[: len(levels) + 1] = [(*level, NEVER) for level in ((UNSERVED, 0, 0), *levels)]
    state.steering["num_levels"], state.steering["first_objective"] = len(levels) + 1, num_caps + 1


def empty_code(tables: Tables) -> NDArray[np.int64]:
    """A code has each visit's route, position and start, and where there are choices of places, the one made."""
    return np.full((len(tables.visits), 3 + tables.has.choices), NONE, np.int64)
