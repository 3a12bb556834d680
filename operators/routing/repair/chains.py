"""Inserting several pooled visits in a row, as one move.

Insertion one at a time cannot serve visits that are reached only through each other, nor open a route that no single
prize pays for. A chain is a randomised nearest-neighbour walk through a gap of a route. The walk minds windows, loads
and legs; all other rules are checked with the rest of the iteration.
"""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import Rng, below, log_uniform, uniform
from equiroute.operators.routing.edits import insert, remove
from equiroute.operators.routing.feature_hooks import bars_from_chain
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.legs import distance, is_forbidden, leg_time, travel_time
from equiroute.operators.routing.pricing import is_barred
from equiroute.operators.routing.repair.pool import swap_entries
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE, Tables
from equiroute.operators.routing.timing.interface import place_of, set_choice
from equiroute.operators.routing.timing.segments.schedule import place_before, window_at

LEAST_NOISE, MOST_NOISE = 0.03, 100.0  # factors on the legs of a walk; much noise gives every order a chance
IDLE_RATE = 0.5  # of the chains that do not close a gap: those that open a route
FURTHER_CHAIN_RATE = 0.3
FILLER_RATE = 0.2  # of the moves that may take any leg which is not forbidden


@inlined
def leg_span(tables: Tables, origin: int, destination: int) -> int:
    """The leg's time plus its distance, as either may hold a filler. NEVER if it is forbidden."""
    if tables.has.forbidden_legs and is_forbidden(tables, origin, destination):
        return NEVER
    length = distance(tables, origin, destination)
    return length + leg_time(tables, origin, destination, length)


@inlined
def draw_noise(rng: Rng) -> float:
    return LEAST_NOISE * (MOST_NOISE / LEAST_NOISE) ** uniform(rng)


@inlined
def with_noise(rng: Rng, ticks: int, noise: float) -> float:
    return (ticks + 1) * (1 + noise * uniform(rng) ** 2)


@inlined
def _is_blocked(state: State, route: int, position: int, filler: int) -> bool:
    """Whether the leg to this stop, or to the end of the route, is forbidden or a filler."""
    origin, destination = place_before(state, route, position), state.candidate.stops[route, position].place
    return leg_span(state.tables, origin, destination) >= filler


@inlined
def _start_of(tables: Tables, visit: int, arrival: int) -> int:
    """NEVER if its last window has closed."""
    opens, closes = window_at(tables, tables.visits[visit], arrival)
    return max(arrival, opens) if arrival <= closes else NEVER


@kernel
def _gap_limits(state: State, route: int, position: int, filler: int) -> tuple[int, int, int]:
    """The earliest departure into the gap, the latest arrival at its end, and the capacity left.

    Blocked legs take no time here, since other chains will replace them.
    """
    tables, stops, size = state.tables, state.candidate.stops, state.candidate.routes[route].size
    clock, due, room = tables.vehicles[route].opens, tables.vehicles[route].closes, tables.vehicles[route].capacity
    for index in range(position):
        data = tables.visits[stops[route, index].visit]
        if not _is_blocked(state, route, index, filler):
            clock += travel_time(tables, place_before(state, route, index), stops[route, index].place)
        clock, room = max(clock, data.opens) + data.duration, room - data.demand
    for index in range(size - 1, position - 1, -1):
        data = tables.visits[stops[route, index].visit]
        if not _is_blocked(state, route, index + 1, filler):
            due -= travel_time(tables, stops[route, index].place, stops[route, index + 1].place)
        due, room = min(due - data.duration, data.closes), room - data.demand
    return clock, due, room


@inlined
def _may_join(state: State, visit: int, route: int) -> bool:
    """A delivery follows its pickup, and each person of a visit comes in another vehicle."""
    tables, slots = state.tables, state.candidate.slots
    if is_barred(state, visit, route) or bars_from_chain(state, visit, route):
        return False
    pickup = tables.rides.ends[visit].lead if tables.has.rides else visit
    if pickup != visit and slots[pickup].route != route:
        return False
    mate = tables.ties.visits[visit].mate if tables.has.ties else visit
    while mate != visit:
        if slots[mate].route == route and tables.ties.visits[mate].lead == tables.ties.visits[visit].lead:
            return False
        mate = tables.ties.visits[mate].mate
    return True


@kernel
def _next_stop(state: State, route: int, origin: int, clock: int, room: int, filler: int, noise: float) -> int:
    """The row of the pool whose visit is nearest in travel and waiting, among those that can come next; or NONE."""
    tables, work, nearest, least = state.tables, state.scratch.work, NONE, math.inf
    for row in range(work.num_settled, work.num_pooled):
        visit = state.scratch.pool[row].visit
        span = leg_span(tables, origin, place_of(state, visit))
        if span < filler and tables.visits[visit].demand <= room and _may_join(state, visit, route):
            arrival = clock + travel_time(tables, origin, place_of(state, visit))
            start = _start_of(tables, visit, arrival)
            remoteness = with_noise(state.rng, span + start - arrival, noise)
            if start < tables.vehicles[route].closes + (start < NEVER) and remoteness < least:
                nearest, least = row, remoteness
    return nearest


@kernel
def _insert_chain(state: State, route: int, position: int, filler: int) -> int:
    """Walk for a drawn number of stops, and on until the gap's end can be reached. Returns the number inserted."""
    tables, work, pool = state.tables, state.scratch.work, state.scratch.pool
    clock, due, room = _gap_limits(state, route, position, filler)
    place, end = place_before(state, route, position), state.candidate.stops[route, position].place
    wanted, noise = log_uniform(state.rng, 2 * (work.num_pooled - work.num_settled)), draw_noise(state.rng)
    walked = kept = aboard = 0
    while (walked < wanted or kept == 0) and state.candidate.routes[route].size < tables.max_stops:
        row = _next_stop(state, route, place, clock, room, filler, noise)
        if row == NONE:
            break
        visit = pool[row].visit
        swap_entries(pool, work.num_settled, row)
        insert(state, visit, route, position + walked)
        work.num_settled, walked = work.num_settled + 1, walked + 1
        start = _start_of(tables, visit, clock + travel_time(tables, place, place_of(state, visit)))
        place, clock = place_of(state, visit), start + tables.visits[visit].duration
        room -= tables.visits[visit].demand
        aboard += tables.rides.ends[visit].boards if tables.has.rides else 0
        if aboard == 0 and leg_span(tables, place, end) < filler and clock + travel_time(tables, place, end) <= due:
            kept = walked
    if walked > kept:
        remove(state, route, position + kept, walked - kept)
        work.num_settled -= walked - kept
    return kept


@kernel
def _close_blocked_gaps(state: State, filler: int) -> int:
    """Those that this iteration's removals have left. Returns the number of chains."""
    touched, count = state.scratch.touched, 0
    for index in range(touched.fill.size):
        route, position = touched.members[index], 0
        while 0 < state.candidate.routes[route].size >= position:
            if _is_blocked(state, route, position, filler):
                length = _insert_chain(state, route, position, filler)
                position, count = position + length, count + (length > 0)
            position += 1
    return count


@kernel
def _gap_near_seed(state: State) -> tuple[int, int]:
    """The route and position with the least detour to the seed, under noise; NONE if no route is in use."""
    tables, seed_place, noise = state.tables, place_of(state, state.scratch.work.seed), draw_noise(state.rng)
    best_route, best_position, least, day = NONE, 0, math.inf, tables.visits[state.scratch.work.seed].day
    for route in range(tables.first_route[day], tables.first_route[day + 1]):
        for position in range(state.candidate.routes[route].size + 1 if state.candidate.routes[route].size else 0):
            origin, destination = place_before(state, route, position), state.candidate.stops[route, position].place
            way = leg_span(tables, origin, seed_place) + leg_span(tables, seed_place, destination)
            detour = with_noise(state.rng, max(0, way - leg_span(tables, origin, destination)), noise)
            if detour < least:
                best_route, best_position, least = route, position, detour
    return best_route, best_position


@inlined
def _draw_places(state: State) -> None:
    """For the pooled visits that have a choice of places, each choice as likely as any other."""
    choices = state.tables.ties.choices
    for row in range(state.scratch.work.num_settled, state.scratch.work.num_pooled):
        choice = visit = state.scratch.pool[row].visit
        count = 0
        while choice != NONE:
            count += 1
            if below(state.rng, count) == 0:
                set_choice(state, visit, choice)
            choice = choices[choice].next


@inlined
def _random_idle_route(state: State) -> int:
    """Of a random kind, or over several days any of the seed's day. NONE if there is none."""
    tables, chosen, count = state.tables, NONE, 0
    if not tables.has.days:
        return idle_route(state, below(state.rng, len(tables.kinds)))
    day = tables.visits[state.scratch.work.seed].day
    for route in range(tables.first_route[day], tables.first_route[day + 1]):
        if state.candidate.routes[route].size == 0:
            count += 1
            chosen = route if below(state.rng, count) == 0 else chosen
    return chosen


@kernel
def insert_chains(state: State) -> None:
    """Into the blocked gaps, and into an idle vehicle or near the seed. Their visits come first in the pool."""
    rng = state.rng
    filler = NEVER if uniform(rng) < FILLER_RATE else state.scratch.chaining.filler
    if state.tables.has.choices:
        _draw_places(state)
    wants_more = _close_blocked_gaps(state, filler) == 0 or uniform(rng) < FURTHER_CHAIN_RATE
    while wants_more:
        route, position = (NONE, 0) if uniform(rng) < IDLE_RATE else _gap_near_seed(state)
        if route == NONE:
            route = _random_idle_route(state)
        if route != NONE:
            _insert_chain(state, route, position, filler)
        wants_more = uniform(rng) < FURTHER_CHAIN_RATE
