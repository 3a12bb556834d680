"""The scheduler for independent routes, which prices an insertion from time-window segments in constant time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.hooks import CUSTOM
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster
from equiroute.operators.routing.destroy.removals import (
    critical_visit,
    random_visit,
)
from equiroute.operators.routing.destroy.sortings import repair_sorted
from equiroute.operators.routing.edits import add_to_pool, insert
from equiroute.operators.routing.feature_hooks import solution_completed
from equiroute.operators.routing.fleet import is_missing
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.moves import CRITICAL, REGRET, SORTED, offer_unserved, remove_by_kind
from equiroute.operators.routing.repair.chains import insert_chains
from equiroute.operators.routing.repair.descent import descend
from equiroute.operators.routing.repair.heuristics import RANDOM, repair_by_regret, repair_greedily
from equiroute.operators.routing.repair.insertion import cheapest_insertion
from equiroute.operators.routing.repair.pool import is_short, leave_out_allowed, num_to_trade
from equiroute.operators.routing.route_collector import gather_touched
from equiroute.operators.routing.score import PROHIBITIVE, remember_if_best, weighted_sum_score, whole_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE, Tables
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.segments.waits import retime, shake_waits
from equiroute.operators.routing.totals import update_totals
from equiroute.operators.routing.undo import keep_or_undo


class Segments(NamedTuple):
    """It has no arrays beside `Routes.times`, which all schedulers read."""

    def clear(self) -> None:
        """Nothing outlasts a solution."""


def allocate(tables: Tables) -> Segments:
    return Segments()


interface.update_totals.implement(Segments)(update_totals)


@interface.destroy.implement(Segments)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    draw_cluster(state.scratch.chaining, state.rng, state.scratch.work.num_free)
    state.scratch.work.seed = critical_visit(state) if kind == CRITICAL else random_visit(state)
    remove_by_kind(state, kind, variant, state.scratch.work.seed, size)
    trades = is_short(state) and not state.steering.keeps_rules
    offer_unserved(state, num_to_trade(state) if trades else 0, size)
    if draw_chains(state.scratch.chaining, state.rng):
        insert_chains(state)
    if trades:
        leave_out_allowed(state)


@interface.repair.implement(Segments)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    if state.tracks.timing and kind != CUSTOM:
        shake_waits(state)
    rate = state.scratch.work.descent_rate
    descends = rate > 0 and uniform(state.rng) < rate
    if kind == SORTED:
        complete = repair_sorted(state, variant)
    elif kind == REGRET:
        complete = repair_by_regret(state)
    else:
        order = RANDOM if kind == CUSTOM else kind
        complete = repair_greedily(state, order, math.inf if descends else threshold - weighted_sum_score(state))
    if complete and descends:
        descend(state)
    if complete and state.tracks.timing:
        retime(state)
    if complete:
        solution_completed(state)
    return complete


@interface.score.implement(Segments)
def score(state: State) -> float:
    return whole_score(state)


@interface.settle.implement(Segments)
def settle(state: State, keep: bool) -> None:
    if keep and state.collector.control.ceiling > -math.inf:
        gather_touched(state)
    keep_or_undo(state, keep)


@interface.insert_missing.implement(Segments)
def insert_missing(state: State) -> None:
    """A visit that only fits by force stays out."""
    order, count = state.scratch.ranking, 0
    for visit in range(len(state.candidate.slots)):
        if is_missing(state, visit):
            other = below(state.rng, count + 1)
            order[count].visit = order[other].visit
            order[other].visit, count = visit, count + 1
    for index in range(count):
        visit = order[index].visit
        _, route, position = cheapest_insertion(state, visit, PROHIBITIVE / 2, 0.0, NONE)
        if route != NONE:
            add_to_pool(state, visit)
            insert(state, visit, route, position)
            fits = state.candidate.routes[route].overrun == 0  # the price of a duration can be an estimate
            keep_or_undo(state, fits)
    remember_if_best(state)


@interface.read_waits.implement(Segments)
def read_waits(state: State, code: NDArray[np.int64], route: int) -> None:
    tables = state.tables
    place, clock = tables.vehicles[route].start, tables.vehicles[route].opens
    for position in range(state.candidate.routes[route].size if state.tracks.holds else 0):
        visit = state.candidate.stops[route, position].visit
        start = code[visit, 2]
        wait = start - clock - travel_time(tables, place, tables.visits[visit].place)
        if wait > 0 and tables.waits_on_the_way:
            state.candidate.starts[visit].hold = start
        elif wait > 0 and position == 0:
            state.candidate.routes[route].delay = wait
        place, clock = tables.visits[visit].place, start + tables.visits[visit].duration
