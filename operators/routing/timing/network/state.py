"""The arrays of the network scheduler: a node for each visit, and the scratch space of trials."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, Records, new_record, record_type
from equiroute.operators.records import zero_out
from equiroute.operators.routing.tables import Tables

JOINT_VISITS = 3  # linked visits are placed together up to so many, and a team always
MOST_GAPS = 24  # of each such visit, the most promising that are combined
MOST_RANKS = 6  # of regret
JOURNAL_ROWS = 16  # for each visit
MOST_BANNED = 1_000

NODE = record_type(  # a visit in the network
    route=np.int32,  # NONE while it is out
    before=np.int32,  # the visits beside it on its route, or NONE
    after=np.int32,
    cause=np.int32,  # the visit that holds it back, or NONE
    choice=np.int32,
    place=np.int32,
    start=np.int64,  # the earliest that all rules and releases allow
    onward=np.int64,  # its duration and the leg to the next stop or the end place
    release=np.int64,  # it starts no earlier: how the search waits for a room or a break, or for the sake of a measure
    latest=np.int64,  # start that its route can bear
    latest_on_time=np.int64,  # start that adds no tardiness on its route
    ignores_links=np.bool_,  # it disregards the times of its links, at a penalty
)
ROUTE_SUMS = record_type(  # of a route
    place_cost=np.int64,
    tardiness=np.int64,  # the largest
    excess_tardiness=np.int64,  # over the target
    num_penalised=np.int64,  # visits that ignore their links or miss their windows
    break_after=np.int64,  # so many stops; 0 if it takes none
    break_start=np.int64,
    break_delay=np.int64,  # to its return
    break_cost=np.int64,
    has_tied=np.bool_,  # whether it has a tied visit; only for `LineNetwork`
)
MARK = record_type(  # on a visit; but for the last, each holds a count of `TRIAL`, so that none needs clearing
    queued_in=np.int64,  # pass
    stale_in=np.int64,  # pass
    pooled_in=np.int64,  # repair
    tried_in=np.int64,  # repair
    visited_in=np.int64,  # sweep
    journal_row=np.int64,
)
FORGET, KEEP, PIN = range(3)  # what becomes of a stale visit's release; the last sets it to its start
TRIAL = record_type(
    passes=np.int64,
    sweeps=np.int64,  # over the routes that the trial has changed
    journal_size=np.int64,
    step_begins=np.int64,  # the journal's row from which a step back undoes
    head=np.int64,  # of the queue
    tail=np.int64,
    num_stale=np.int64,
    releases=np.int64,
    price=np.float64,  # of the tardiness so far
    limit=np.float64,  # at this price it is given up
    peak=np.int64,  # the largest tardiness
    saving=np.float64,  # the most that later starts could take off the price
    num_banned=np.int64,
    tied_starts=np.int64,  # this and the next two are for `LineNetwork`
    moves_pauses=np.bool_,
    pause_shuffle=np.int64,
)
SAVEPOINT = record_type(row=np.int64, price=np.float64, peak=np.int64)
GAP = record_type(  # a gap in a route, for a visit at one of its places
    choice=np.int32,
    route=np.int32,
    before=np.int32,
    after=np.int32,
    price=np.float64,  # in a list, an estimate from below; once picked, that of all picks so far without their times
    detour=np.int64,
)
MEMBER = record_type(visit=np.int64, num_gaps=np.int64, num_listed=np.int64, tried=np.int64, rest=np.float64)
UNASSIGNED, LATE, UNLINKED = range(3)
PENALTY = record_type(grace=np.int64, factor=(np.float64, 3))  # of a visit, in guided search; by kind of violation
GUIDE = record_type(
    is_on=np.bool_,
    price=(np.float64, 3),  # by kind of violation; of lateness, for a tick
    utility=(np.float64, 3),
    period=np.int64,
    num_raised=np.int64,
    decay=np.float64,
    iterations=np.int64,
    fewest_removed=np.int64,
    most_removed=np.int64,
)


class Network(NamedTuple):
    """The scheduler that also keeps time lags between routes."""

    nodes: Records  # by visit
    route_sums: Records  # by route
    accepted_nodes: Records
    accepted_route_sums: Records
    trial: Record
    marks: Records
    journal: NDArray[np.int64]  # the visits that a trial has changed,
    originals: Records  # and their nodes before
    queue: NDArray[np.int64]  # a ring of the visits whose successors may have to move
    stale: NDArray[np.int64]  # the visits whose starts are to be found anew
    members: Records  # of the group that is being placed
    listed_gaps: Records  # [member, rank]
    picks: Records  # [being tried or best, member]
    savepoints: Records  # by member
    least_prices: NDArray[np.float64]  # of one visit's gaps, rising
    banned: Records  # gaps that the regret construction may not use again
    guide: Record
    penalties: Records

    def clear(self) -> None:
        zero_out(self.route_sums)


def new_network(tables: Tables) -> Network:
    size, group = len(tables.visits), max(JOINT_VISITS, tables.ties.largest_team)
    return Network(
        nodes=np.zeros(size, NODE),
        route_sums=np.zeros(len(tables.vehicles), ROUTE_SUMS),
        accepted_nodes=np.zeros(size, NODE),
        accepted_route_sums=np.zeros(len(tables.vehicles), ROUTE_SUMS),
        trial=new_record(TRIAL),
        marks=np.zeros(size, MARK),
        journal=np.zeros((JOURNAL_ROWS + 1) * size + 1, np.int64),
        originals=np.zeros((JOURNAL_ROWS + 1) * size + 1, NODE),
        queue=np.zeros(1 << size.bit_length(), np.int64),
        stale=np.zeros(size, np.int64),
        members=np.zeros(group, MEMBER),
        listed_gaps=np.zeros((group, 2 * MOST_GAPS), GAP),
        picks=np.zeros((2, group), GAP),
        savepoints=np.zeros(group, SAVEPOINT),
        least_prices=np.zeros(MOST_RANKS),
        banned=np.zeros(MOST_BANNED, GAP),
        guide=new_record(GUIDE),
        penalties=np.zeros(size, PENALTY),
    )
