"""What removals need where there are rides: both ends leave together, and what stays keeps the rules."""

from equiroute.operators.hooks import CUSTOM
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below
from equiroute.operators.routing import moves
from equiroute.operators.routing.destroy.removals import (
    remove_clusters,
    remove_misfits,
    remove_random_clients,
    remove_related,
    remove_route,
    remove_strings,
    remove_visit,
)
from equiroute.operators.routing.edits import add_to_pool, swap_tails
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.line.capacity import is_overloaded
from equiroute.operators.routing.timing.line.summary import is_barred_at, is_broken
from equiroute.operators.routing.timing.line.totals import evaluate_route
from equiroute.operators.subset import add, shrink

CROSSED_RANKS = 20  # of the neighbours, whose routes may be crossed with


@inlined
def remove_request(state: State, visit: int) -> None:
    remove_visit(state, visit)
    remove_visit(state, state.tables.rides.ends[visit].partner)


@kernel
def pool_partners(state: State) -> None:
    pool, work, pooled = state.scratch.pool, state.scratch.work, state.scheduler.pooled
    for index in range(work.num_pooled):
        add(pooled, pool[index].visit)
    for index in range(work.num_pooled):
        partner = state.tables.rides.ends[pool[index].visit].partner
        if state.candidate.slots[partner].route != NONE:
            remove_visit(state, partner)
        elif not pooled.holds[partner]:
            add_to_pool(state, partner)
    shrink(pooled, 0)


@inlined
def _stop_at_fault(state: State, route: int) -> int:
    """The first stop of a broken route that is seen to be at fault, else any."""
    line, free_capacity = row_of(state.scheduler.lines, route), row_of(state.scheduler.free_capacity, route)
    size = state.candidate.routes[route].size
    for index in range(1, size + 2):
        is_late = line[index].early > line[index].closes
        is_full = index <= size and is_overloaded(free_capacity, index)
        if is_late or is_full or is_barred_at(state, route, line, index):
            return line[min(index, size)].visit
    return line[1 + below(state.rng, size)].visit


@kernel
def shed_until_feasible(state: State) -> None:
    """Evaluate the touched routes, and remove requests from those that break a rule.

    A route can lose a shortcut or the stop for its break, or be late after a crossing. After chains, whose visits are
    in the pool already, nothing is removed and the iteration fails instead.
    """
    touched, may_shed = state.scratch.touched, state.scratch.work.num_settled == 0
    for index in range(touched.fill.size):
        route = touched.members[index]
        evaluate_route(state, route)
        while may_shed and is_broken(state.scheduler.summaries[route]):
            remove_request(state, _stop_at_fault(state, route))
            evaluate_route(state, route)


@inlined
def has_broken_route(state: State) -> bool:
    touched, is_found = state.scratch.touched, False
    for index in range(touched.fill.size):
        is_found |= is_broken(state.scheduler.summaries[touched.members[index]])
    return is_found


@inlined
def _empty_gap_near(state: State, route: int, time: int) -> int:
    line, best, least = row_of(state.scheduler.lines, route), 0, NEVER
    for gap in range(state.candidate.routes[route].size + 1):
        free, needed = line[gap].early + line[gap].work + line[gap].stay, line[gap + 1].late + line[gap + 1].work
        apart = max(free - time, time - needed)
        if line[gap].aboard == 0 and apart < least:
            best, least = gap, apart
    return best


@inlined
def _other_route(state: State, seed: int, is_idle: bool) -> int:
    if is_idle:
        return idle_route(state, below(state.rng, len(state.tables.kinds)))
    neighbours = state.tables.neighbours
    for rank in range(below(state.rng, min(CROSSED_RANKS, neighbours.shape[1])), neighbours.shape[1]):
        route = state.candidate.slots[neighbours[seed, rank]].route + 0
        if route != NONE and route != state.candidate.slots[seed].route:
            return route
    return NONE


@kernel
def cross_routes(state: State, seed: int, with_idle: bool, as_wholes: bool) -> None:
    """The route of `seed` and another trade their tails, from gaps in which both are empty (Braekers et al. 2014)."""
    route, cut = state.candidate.slots[seed].route + 0, state.candidate.slots[seed].position + 0
    other = NONE if route == NONE else _other_route(state, seed, with_idle)
    if other == NONE:
        return
    line = row_of(state.scheduler.lines, route)
    while line[cut].aboard > 0 or (as_wholes and cut > 0):
        cut -= 1
    time = (line[cut].early + line[cut].work + line[cut + 1].early + line[cut + 1].work) // 2
    swap_tails(state, route, cut, other, 0 if as_wholes or with_idle else _empty_gap_near(state, other, time))


@inlined
def remove_from_routes(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    """Apply a destroy operator. Stops with rides cannot be reversed, so those that would do so remove strings."""
    if kind == CUSTOM:
        return
    count = 1 + below(state.rng, 2 * size - 1)
    if kind in (moves.CROSSED, moves.TAILS, moves.SPLIT, moves.REFLEET, moves.VEHICLES):
        with_idle = kind == moves.SPLIT or (kind == moves.REFLEET and below(state.rng, 2) == 0)
        cross_routes(state, seed, with_idle, kind in (moves.REFLEET, moves.VEHICLES))
        remove_related(state, seed, count // 2)
    elif kind in (moves.RELATED, moves.SORTED_SHAW):
        remove_related(state, seed, count)
    elif kind == moves.RANDOM:
        remove_random_clients(state, count)
    elif kind in (moves.WORST, moves.HISTORY, moves.SORTED_WORST):
        remove_misfits(state, seed, count, kind == moves.HISTORY)
    elif kind == moves.CLUSTER:
        remove_clusters(state, seed, size)
    elif kind == moves.ROUTE:
        remove_route(state, seed)
    else:
        remove_strings(state, seed, size)
