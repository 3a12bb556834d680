"""The operators on teams by name, the hooks through which the search loop calls them, and what Python calls."""

import math

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.teams.kernels.chains import insert_chain, pool_cluster
from equiroute.engine.families.teams.kernels.edits import delay_on, has_changed, keep_or_undo, replace_route
from equiroute.engine.families.teams.kernels.insertion import (
    add_to_pool,
    has_new_route,
    insert_task,
    remove_task,
    restaff,
)
from equiroute.engine.families.teams.kernels.objectives import (
    COST,
    DELAY,
    LOST_PRIZES,
    beats_best,
    level_value,
    row_in_front,
    smooth_score,
)
from equiroute.engine.families.teams.kernels.removals import (
    offer_unserved,
    remove_route,
    remove_strings,
    remove_successors,
    remove_waste,
)
from equiroute.engine.families.teams.kernels.state import TRIAL, TeamState, size_needed
from equiroute.engine.families.teams.kernels.timing import note_starts, time_tour
from equiroute.operators import hooks
from equiroute.operators.front import COVERED
from equiroute.operators.jit import Records, entry, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.clusters import draw_chains, draw_cluster, draw_ventures
from equiroute.operators.routing.repair.heuristics import THOROUGH_RATE, WILD_BLINK_RATE, WILD_RATE
from equiroute.operators.routing.repair.pool import take_least
from equiroute.operators.routing.tables import NONE

DESTROYS = ("strings", "calendars", "release", "utilise", "route", "random")
STRINGS, CALENDARS, RELEASE, UTILISE, ROUTE, ANY = range(len(DESTROYS))
REPAIRS = ("random", "longest", "farthest", "nearest", "most_urgent")
RANDOM, LARGEST, FARTHEST, NEAREST, EARLIEST_DUE = range(len(REPAIRS))
TEAM_COLUMN = 2  # a code has each task's route and position, and then its team

SUCCESSOR_RATE = 0.5
MOST_MISSING = 4  # that are offered in one iteration


@hooks.DESTROY.implement(TeamState)
def destroy(state: TeamState, kind: int, variant: int, size: int) -> None:
    rng, totals, work = state.rng, state.objectives.totals, state.work
    seed, is_short = below(rng, len(state.tables.tasks)), totals.shortfall > state.tables.num_impossible
    work.blink_rate = WILD_BLINK_RATE if uniform(rng) < WILD_RATE else work.usual_blink_rate
    work.is_thorough = uniform(rng) < THOROUGH_RATE
    if kind in (RELEASE, UTILISE):
        remove_waste(state, kind == RELEASE)
    elif kind == ROUTE:
        remove_route(state, state.candidate.slots[seed].route)
    for _ in range(1 + below(rng, size) if kind == ANY else 0):
        remove_task(state, below(rng, len(state.tables.tasks)))
    if state.pooled.fill.size == 0:
        remove_strings(state, seed, size)
    if draw_cluster(state.chaining, rng, len(state.tables.tasks)):
        pool_cluster(state, seed)
    if uniform(rng) < SUCCESSOR_RATE:
        remove_successors(state)
    offer_unserved(state, seed, 1 + below(rng, size), True)
    if is_short:
        offer_unserved(state, seed, 1 + below(rng, MOST_MISSING), False)
    if draw_chains(state.chaining, rng):
        insert_chain(state)
    for index in range(state.touched.fill.size):
        restaff(state, state.touched.members[index])


@inlined
def _order_key(state: TeamState, task: int, order: int) -> float:
    data, tables = state.tables.routing.visits[task], state.tables
    if order == EARLIEST_DUE:
        return float(min(tables.tasks[task].due, tables.days))
    if order == LARGEST:
        return -float(size_needed(state, task))
    return 0.0 if order == RANDOM else float(-data.remoteness if order == FARTHEST else data.remoteness)


@inlined
def _worth_of(state: TeamState, task: int) -> float:
    """What it adds to the score while it is out."""
    steering, data = state.objectives.steering, state.tables.tasks[task]
    worth = (steering.price[COST] + steering.price[DELAY]) * delay_on(state, task, state.tables.days - 1)
    worth += (steering.price[COST] + steering.price[LOST_PRIZES]) * data.prize
    return worth + (0.0 if data.is_optional else steering.absence_price * state.absences[task])


@kernel
def _first_pending(state: TeamState, task: int) -> int:
    """The task, or else one before it that waits for no other."""
    link = state.tables.tasks[task].first_before
    while link < state.tables.tasks[task].first_after:
        other = state.tables.links[link]
        task, link = (other, state.tables.tasks[other].first_before) if state.is_pending[other] else (task, link + 1)
    return task


@inlined
def _is_followed(state: TeamState, task: int) -> bool:
    is_followed = False
    for link in range(state.tables.tasks[task].first_after, state.tables.tasks[task].end_after):
        is_followed |= not state.is_out[state.tables.links[link]]
    return is_followed


@kernel
def _repair(state: TeamState, order: int, threshold: float, ventures: int) -> bool:
    """The first so many optional tasks come at any price, since a prize seldom pays for a route alone."""
    pool, count, room = state.pool, state.pooled.fill.size, threshold - smooth_score(state.objectives)
    for index in range(count):
        task = pool[index].visit = state.pooled.members[index]
        pool[index].key[0] = _order_key(state, task, order) + uniform(state.rng)
        room += _worth_of(state, task) * state.is_pending[task]
    room = room if state.objectives.steering.prices_are_exact and not state.work.is_thorough else math.inf
    for index in range(count):
        wanted = take_least(pool, index, count)
        while state.is_pending[wanted]:
            task = _first_pending(state, wanted)
            state.is_pending[task], worth, is_needed = False, _worth_of(state, task), state.tables.tasks[task].is_needed
            is_forced = is_needed or ventures > 0 or _is_followed(state, task)
            price = insert_task(state, task, room if is_forced else min(room, worth))
            ventures -= not is_needed and price < math.inf and ventures > 0
            room -= worth if price == math.inf else price
            if room < 0 or (price == math.inf and _is_followed(state, task)):
                return False
    return True


@hooks.REPAIR.implement(TeamState)
def repair(state: TeamState, kind: int, variant: int, threshold: float) -> bool:
    ventures = draw_ventures(state.chaining, state.rng, state.pooled.fill.size)
    return not state.work.is_broken and _repair(state, kind, threshold, ventures)


@hooks.SCORE.implement(TeamState)
def score(state: TeamState) -> float:
    return smooth_score(state.objectives)


@hooks.DIFFERS.implement(TeamState)
def differs(state: TeamState) -> bool:
    return has_changed(state)


@kernel
def _write_code(state: TeamState, code: NDArray[np.int64]) -> None:
    for task in range(len(code)):
        slot = state.candidate.slots[task]
        tour, is_served = state.candidate.tours[max(0, slot.route)], slot.route != NONE
        code[task, 0], code[task, 1] = slot.route, slot.position + 0 if is_served else NONE
        for seat in range(code.shape[1] - TEAM_COLUMN):
            code[task, TEAM_COLUMN + seat] = tour.team[seat] if is_served and seat < tour.team_size else NONE


@kernel
def _record_if_best(state: TeamState) -> bool:
    row = row_in_front(state.objectives)
    if row != COVERED:
        _write_code(state, row_of(state.objectives.front.codes, row))
    if not beats_best(state.objectives):
        return False
    _write_code(state, state.objectives.best)
    return True


@hooks.BEST_VALUE.implement(TeamState)
def best_value(state: TeamState, level: int) -> int:
    return state.objectives.levels[level].best


@hooks.RECORD_IF_BEST.implement(TeamState)
def record_if_best(state: TeamState) -> bool:
    return _record_if_best(state)


@hooks.SETTLE.implement(TeamState)
def settle(state: TeamState, keep: bool) -> None:
    keep_or_undo(state, keep)


@entry
def load_routes(state: TeamState, tours: Records, stops: NDArray[np.int64]) -> bool:
    """Into a state whose totals are 0. False if a route has no schedule."""
    state, is_timed = by_reference(state), True
    for route in range(len(tours)):
        state.drafts[TRIAL] = tours[route]
        for position in range(tours[route].size):
            state.sequence[position] = stops[route, position]
        is_timed = is_timed and time_tour(state, route, state.drafts[TRIAL])
        if is_timed:
            replace_route(state, route, TRIAL)
    for task in range(len(state.tables.tasks)):
        add_to_pool(state, task)
    keep_or_undo(state, True)
    if is_timed:
        _record_if_best(state)
    return is_timed


@entry
def read_solution(state: TeamState, code: NDArray[np.int64], values: NDArray[np.int64]) -> None:
    state = by_reference(state)
    _write_code(state, code)
    for level in range(len(values)):
        values[level] = level_value(state.objectives, level)


@entry
def read_starts(state: TeamState, route: int) -> None:
    note_starts(by_reference(state), route)


@entry
def fits_alone(state: TeamState, task: int) -> bool:
    return has_new_route(by_reference(state), task)


@entry
def insert_missing(state: TeamState) -> None:
    """By the earliest due day, each where it is cheapest."""
    state = by_reference(state)
    state.work.blink_rate, state.work.is_thorough = 0.0, False
    for task in range(len(state.tables.tasks)):
        if state.is_out[task] and not state.tables.tasks[task].is_impossible:
            add_to_pool(state, task)
    keep_or_undo(state, _repair(state, EARLIEST_DUE, math.inf, 0))
    _record_if_best(state)
