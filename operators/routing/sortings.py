"""Bonomi's operators (2024, section 5.5.2): visits sorted by their effect on the plain values of the objectives."""

import math
from itertools import permutations

from equiroute.operators.jit import Record, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.destroy import remove_visit
from equiroute.operators.routing.insertion import detour_if_it_fits
from equiroute.operators.routing.pool import KEY_LENGTH, precedes, set_key, sort_by_key
from equiroute.operators.routing.schedule import insert, remove
from equiroute.operators.routing.score import value_of
from equiroute.operators.routing.state import OVERRUN, TTT, State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.undo import keep_or_undo

MAX_SORTED_OBJECTIVES = 3
TAKE_RATE = 0.8  # the thesis takes the top of the list "with a set probability", and gives none

# A sorting is a number: its objectives, counted from 1, as digits in base 4, lowest first; plus WEIGHTED.
RANDOM_SORTING = 0
WEIGHTED = 64


def sortings(ordering: tuple[str, ...]) -> dict[str, int]:
    """All sortings over the first three objectives, by name: 28 of them for three or more."""
    leading = range(min(len(ordering), MAX_SORTED_OBJECTIVES))
    found = {"random": RANDOM_SORTING}
    for length in leading:
        for chosen in permutations(leading, length + 1):
            code = sum((objective + 1) * 4**digit for digit, objective in enumerate(chosen))
            found["-".join(ordering[objective] for objective in chosen)] = code
            if length > 0:
                found["-".join(ordering[objective] for objective in chosen) + "-weighted"] = code + WEIGHTED
    return found


@kernel
def _evaluate(state: State, sorting: int, entry: Record) -> None:
    """Set the entry's key to the present plan's values under the sorting. Travel breaks ties."""
    steering = state.steering
    set_key(entry, 0.0, state.plan.totals.excess[TTT])
    digits, part = sorting % WEIGHTED, 0
    while digits > 0:
        term = steering.levels[digits % 4]
        value = value_of(state, term) / steering.unit[term]
        if sorting >= WEIGHTED:
            entry.key[0] += steering.level_weight[part] * value
        else:
            entry.key[part] = value
        digits, part = digits // 4, part + 1


@kernel
def _rank_by_removal(state: State, sorting: int) -> int:
    """Sort the served visits, the one whose removal leaves the best values first. Returns their number."""
    ranking, count = state.scratch.ranking, 0
    for visit in range(len(state.plan.slots)):
        slot = state.plan.slots[visit]
        if slot.route == NONE:
            continue
        ranking[count].visit = visit
        if sorting == RANDOM_SORTING:
            set_key(ranking[count], uniform(state.rng), 0.0)
        else:
            remove_visit(state, visit)
            _evaluate(state, sorting, ranking[count])
            keep_or_undo(state, False)
        count += 1
    sort_by_key(ranking, 0, count)
    return count


@kernel
def remove_sorted(state: State, sorting: int, size: int, around_first: bool) -> None:
    """Go down the sorted list, or down the visits nearest to its first (Shaw 1998), until `size` are out."""
    ranking, tables = state.scratch.ranking, state.tables
    count = _rank_by_removal(state, sorting)
    if around_first and count > 0:
        centre = tables.visits[ranking[0].visit].place
        for index in range(1, count):
            set_key(ranking[index], tables.travel[centre, tables.visits[ranking[index].visit].place], index)
        sort_by_key(ranking, 1, count)
        remove_visit(state, ranking[0].visit)
    index = 0
    while state.scratch.work.num_pooled < min(size, count):
        if uniform(state.rng) < TAKE_RATE:
            remove_visit(state, ranking[index].visit)
        index = (index + 1) % count


@kernel
def _cheapest_by_sorting(state: State, sorting: int, entry: Record) -> tuple[int, int]:
    """The best route and position within the shifts for the entry's visit; its key becomes the values there."""
    trial, work = state.scratch.ranking[0], state.scratch.work
    best_route, best_position = NONE, NONE
    set_key(entry, math.inf, 0.0)
    for route in range(len(state.plan.routes)):
        for position in range(state.plan.routes[route].size + 1):
            if detour_if_it_fits(state, entry.visit, route, position) == NEVER:
                continue
            num_touched, overrun = work.num_touched, state.plan.totals.excess[OVERRUN]
            insert(state, entry.visit, route, position)
            _evaluate(state, sorting, trial)
            if state.plan.totals.excess[OVERRUN] <= overrun and precedes(trial, entry):
                best_route, best_position = route, position
                for part in range(KEY_LENGTH):
                    entry.key[part] = trial.key[part]
            remove(state, route, position, 1)
            work.num_touched = num_touched
    return best_route, best_position


@kernel
def repair_sorted(state: State, sorting: int) -> bool:
    """Cheapest insertion within the shifts, the visit that is cheapest to insert first."""
    pool, work = state.scratch.pool, state.scratch.work
    for index in range(work.num_left_out, work.num_pooled):
        if sorting == RANDOM_SORTING or work.num_pooled == 1:
            set_key(pool[index], uniform(state.rng), 0.0)
        else:
            _cheapest_by_sorting(state, sorting, pool[index])
    sort_by_key(pool, work.num_left_out, work.num_pooled)
    for index in range(work.num_left_out, work.num_pooled):
        route, position = _cheapest_by_sorting(state, sorting, pool[index])
        if route == NONE:
            return False
        insert(state, pool[index].visit, route, position)
    return True
