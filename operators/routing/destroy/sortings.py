"""Bonomi's operators (2024, section 5.5.2): visits sorted by their effect on the plain values of the objectives."""

import math
from itertools import permutations

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.destroy.removals import remove_visit
from equiroute.operators.routing.edits import count_as_out, insert, link, unlink
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.legs import travel_time
from equiroute.operators.routing.repair.pool import KEY_LENGTH, precedes, set_key, sort_by_key
from equiroute.operators.routing.score import total_breach, value_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import TTT
from equiroute.operators.routing.timing.segments.schedule import place_before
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
    """Set the entry's key to the present solution's values under the sorting. Travel breaks ties."""
    steering = state.steering
    set_key(entry, 0.0, state.candidate.totals.excess[TTT])
    digits, part = sorting % WEIGHTED, 0
    while digits > 0:
        term = state.levels[steering.first_objective - 1 + digits % 4].term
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
    for visit in range(len(state.candidate.slots)):
        slot = state.candidate.slots[visit]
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
            set_key(ranking[index], travel_time(tables, centre, tables.visits[ranking[index].visit].place), index)
        sort_by_key(ranking, 1, count)
        remove_visit(state, ranking[0].visit)
    index = 0
    while state.scratch.work.num_pooled < min(size, count):
        if uniform(state.rng) < TAKE_RATE:
            remove_visit(state, ranking[index].visit)
        index = (index + 1) % count


@inlined
def _might_fit(state: State, visit: int, route: int, position: int) -> bool:
    """Whether the route would stay within its shift, if it never waited."""
    tables, totals, vehicle = state.tables, state.candidate.routes[route], state.tables.vehicles[route]
    before, data = place_before(state, route, position), tables.visits[visit]
    after = state.candidate.stops[route, position]
    detour = travel_time(tables, before, data.place) + travel_time(tables, data.place, after.place)
    detour -= travel_time(tables, before, after.place) if totals.size > 0 else 0
    return totals.travel + totals.service + detour + data.duration <= vehicle.closes - vehicle.opens


@inlined
def _is_candidate(state: State, route: int) -> bool:
    """Of like idle vehicles, one is."""
    size = state.candidate.routes[route].size
    return size < state.tables.max_stops if size > 0 else route == idle_route(state, state.tables.vehicles[route].kind)


@kernel
def _cheapest_by_sorting(state: State, sorting: int, entry: Record) -> tuple[int, int]:
    """The best route and position within the rules for the entry's visit; its key becomes the values there."""
    trial, breach = state.scratch.ranking[0], total_breach(state)
    best_route, best_position = NONE, NONE
    set_key(entry, math.inf, 0.0)
    if state.tables.visits[entry.visit].is_optional and uniform(state.rng) < 0.5:
        _evaluate(state, sorting, entry)  # an insertion then has to beat staying out
    count_as_out(state, entry.visit, -1)
    for route in range(len(state.candidate.routes)):
        for position in range(state.candidate.routes[route].size + 1 if _is_candidate(state, route) else 0):
            if not _might_fit(state, entry.visit, route, position):
                continue
            link(state, entry.visit, route, position)
            _evaluate(state, sorting, trial)
            if total_breach(state) <= breach and precedes(trial, entry):
                best_route, best_position = route, position
                for part in range(KEY_LENGTH):
                    entry.key[part] = trial.key[part]
            unlink(state, route, position, 1)
    count_as_out(state, entry.visit, 1)
    return best_route, best_position


@kernel
def repair_sorted(state: State, sorting: int) -> bool:
    """Cheapest insertion within the rules, the visit that is cheapest to insert first."""
    pool, work = state.scratch.pool, state.scratch.work
    for index in range(work.num_settled, work.num_pooled):
        if sorting == RANDOM_SORTING or work.num_pooled == 1:
            set_key(pool[index], uniform(state.rng), 0.0)
        else:
            _cheapest_by_sorting(state, sorting, pool[index])
    sort_by_key(pool, work.num_settled, work.num_pooled)
    for index in range(work.num_settled, work.num_pooled):
        route, position = _cheapest_by_sorting(state, sorting, pool[index])
        if route != NONE:
            insert(state, pool[index].visit, route, position)
        elif not (state.tables.visits[pool[index].visit].is_optional or state.steering.keeps_rules):
            return False
    return True
