"""The neighbourhoods of Parragh's variable neighbourhood search (2009, chapter 3)."""

import math

from equiroute.engine.features.rides.local_search import (
    force_in,
    may_follow,
    take_off_route,
    transfer,
    trial_line_price,
)
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.removals import random_visit
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.legs import distance
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import VEHICLES
from equiroute.operators.routing.timing.line.state import BARE
from equiroute.operators.routing.timing.line.totals import evaluate_route

SWAP, MOVE, CHAIN = range(3)
LARGEST = 6
NUM_TURNS = 3 * LARGEST + 1  # swap, move and chain of each size in turn, then the zero split
DRAWS = 10  # for a route other than a given one
DROP_RATE = 0.3  # of moves of an optional request


@kernel
def _other_route(state: State, route: int) -> int:
    """A random other route, now and then an idle one. It is `route` itself if none turns up."""
    num_used = state.candidate.totals.excess[VEHICLES]
    for _ in range(DRAWS):
        other = state.candidate.slots[random_visit(state)].route + 0
        if num_used < state.tables.rides.rules[0].drivers and below(state.rng, num_used + 1) == 0:
            other = idle_route(state, below(state.rng, len(state.tables.kinds)))
        if other != NONE and other != route:
            return other
    return route


@inlined
def _remoteness(state: State, lead: int, route: int) -> float:
    """The mean length of the arcs between the request and the route's stops that the windows allow."""
    visits, partner, length, count = state.tables.visits, state.tables.rides.ends[lead].partner + 0, 0, 0
    for position in range(state.candidate.routes[route].size):
        stop = state.candidate.stops[route, position].visit + 0
        for one, other in ((stop, lead), (stop, partner), (lead, stop), (partner, stop)):
            if may_follow(state, one, other):
                length, count = length + distance(state.tables, visits[one].place, visits[other].place), count + 1
    return length / count if count else math.inf


@kernel
def _closest_route(state: State, lead: int) -> int:
    closest, least = NONE, math.inf
    for route in range(len(state.candidate.routes)):
        remoteness = math.inf if route == state.candidate.slots[lead].route else _remoteness(state, lead, route)
        if remoteness < least:
            closest, least = route, remoteness
    return closest


@inlined
def _is_listed(state: State, lead: int, first: int, count: int) -> bool:
    is_listed = False
    for index in range(first, count):
        is_listed |= state.scratch.ranking[index].visit == lead
    return is_listed


@kernel
def _remove_run(state: State, route: int, first: int, length: int, count: int) -> int:
    """Remove the requests that a run of stops touches, and list them after the first `count`. Returns the new count."""
    begins = count
    for position in range(first, first + length):
        lead = state.tables.rides.ends[state.candidate.stops[route, position].visit].lead
        if not _is_listed(state, lead, begins, count):
            state.scratch.ranking[count].visit, count = lead, count + 1
    for index in range(begins, count):
        take_off_route(state, state.scratch.ranking[index].visit)
    evaluate_route(state, route)
    return count


@inlined
def _remove_any_run(state: State, route: int, longest: int, count: int) -> int:
    size = state.candidate.routes[route].size
    length = min(size, 1 + below(state.rng, longest))
    return _remove_run(state, route, below(state.rng, size - length + 1), length, count)


@kernel
def _force_listed(state: State, first: int, count: int, route: int) -> bool:
    for index in range(first, count):  # noqa: SIM110, numba has no generators here
        if not force_in(state, state.scratch.ranking[index].visit, route):
            return False
    return True


@inlined
def _swap(state: State, route: int, size: int) -> bool:
    other = _other_route(state, route)
    count = _remove_any_run(state, route, size, 0)
    both = _remove_any_run(state, other, size, count)
    return _force_listed(state, 0, count, other) and _force_listed(state, count, both, route)


@inlined
def _move(state: State, size: int) -> bool:
    """Move some requests to other routes. This also takes in requests that are out, and drops optional ones."""
    count = 0
    for _ in range(1 + below(state.rng, size)):
        lead = state.tables.rides.ends[random_visit(state)].lead + 0
        route, data = state.candidate.slots[lead].route + 0, state.tables.visits[lead]
        if data.is_impossible or _is_listed(state, lead, 0, count):
            continue
        state.scratch.ranking[count].visit, count = lead, count + 1
        target = _closest_route(state, lead) if below(state.rng, 2) == 0 else NONE
        target = _other_route(state, route) if target == NONE else target
        if not transfer(state, lead, NONE if data.is_optional and uniform(state.rng) < DROP_RATE else target):
            return False
    return True


@inlined
def _write_line_without(state: State, route: int, first: int, length: int) -> int:
    end = 1
    for position in range(state.candidate.routes[route].size):
        visit = state.candidate.stops[route, position].visit
        other = state.candidate.slots[state.tables.rides.ends[visit].partner].position
        if not (first <= position < first + length or first <= other < first + length):
            state.scheduler.trial_lines[BARE, end].visit, end = visit, end + 1
    return end


@kernel
def _remove_dearest_run(state: State, route: int, longest: int) -> int:
    size, dearest, least = state.candidate.routes[route].size, 0, math.inf
    length = min(size, 1 + below(state.rng, longest))
    for first in range(size - length + 1):
        price = trial_line_price(state, route, _write_line_without(state, route, first, length), True)
        if price < least:
            dearest, least = first, price
    return _remove_run(state, route, dearest, length, 0)


@inlined
def _chain(state: State, route: int, size: int) -> bool:
    for link in range(size):
        count = _remove_any_run(state, route, size, 0) if link == 0 else _remove_dearest_run(state, route, size)
        route = _other_route(state, route)
        if not _force_listed(state, 0, count, route):
            return False
    return True


@inlined
def _zero_split(state: State, route: int) -> bool:
    """A run from one moment at which the vehicle is empty to another is scattered over the other routes."""
    size = state.candidate.routes[route].size
    first = below(state.rng, size)
    end = first + 1 + below(state.rng, size - first)
    while state.scheduler.lines[route, first].aboard > 0:
        first -= 1
    while state.scheduler.lines[route, end].aboard > 0:
        end += 1
    for index in range(_remove_run(state, route, first, end - first, 0)):
        if not force_in(state, state.scratch.ranking[index].visit, _other_route(state, route)):
            return False
    return True


@kernel
def shake(state: State) -> bool:
    """Make a move in the neighbourhood whose turn it is. False if a route would have too many stops."""
    turn, route = state.scheduler.vns.turn, state.candidate.slots[random_visit(state)].route + 0
    kind, size = turn % 3, turn // 3 + 1
    if kind == MOVE or route == NONE:
        return _move(state, min(size, LARGEST))
    if size > LARGEST:
        return _zero_split(state, route)
    return _swap(state, route, size) if kind == SWAP else _chain(state, route, size)
