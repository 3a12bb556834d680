"""Removal operators. Each moves about `size` visits from the routes to the pool."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.edits import remove_to_pool
from equiroute.operators.routing.feature_hooks import is_critical
from equiroute.operators.routing.legs import distance
from equiroute.operators.routing.score import breaks_rule, total_breach
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import VEHICLES
from equiroute.operators.routing.timing.interface import is_over_target
from equiroute.operators.routing.timing.segments.schedule import place_before
from equiroute.operators.strings import draw_string

CRITICAL_DRAWS = 200
TOURNAMENT = 4  # visits or routes drawn for each that is taken


@inlined
def random_visit(state: State) -> int:
    return int(state.scratch.free_visits[below(state.rng, state.scratch.work.num_free)])


@inlined
def remove_visit(state: State, visit: int) -> None:
    slot = state.candidate.slots[visit]
    if slot.route != NONE:
        remove_to_pool(state, slot.route, slot.position, 1)


@kernel
def remove_strings(state: State, seed: int, size: int) -> None:
    """Adjacent string removal (Christiaens and Vanden Berghe 2020): a string from each route near `seed`."""
    candidate, rng, work, touched = state.candidate, state.rng, state.scratch.work, state.scratch.touched
    longest = min(work.max_string, size, max(2, work.num_free / max(1, candidate.totals.excess[VEHICLES])))
    num_strings = int(work.fewest_strings + uniform(rng) * max(1, 4 * size / (1 + longest) - 1))
    for rank in range(state.tables.neighbours.shape[1]):
        slot = candidate.slots[state.tables.neighbours[seed, rank]]
        route, position = slot.route, slot.position
        if route == NONE or touched.holds[route]:
            continue
        length = int(1 + uniform(rng) * min(candidate.routes[route].size, longest))
        _remove_string(state, route, position, length)
        if work.num_gaps >= num_strings:
            return


@inlined
def _remove_string(state: State, route: int, around: int, length: int) -> None:
    work = state.scratch.work
    first, head, spared = draw_string(state.rng, state.candidate.routes[route].size, around, length, work.split_growth)
    if head < length:
        remove_to_pool(state, route, first + head + spared, length - head)
    remove_to_pool(state, route, first, head)
    gap = state.scratch.gaps[work.num_gaps]
    gap.route, gap.position = route, first if around < first + head else first + spared
    work.num_gaps += 1


@kernel
def remove_related(state: State, seed: int, count: int) -> None:
    """`seed` and the visits nearest to it (Shaw 1998)."""
    for rank in range(min(count, state.tables.neighbours.shape[1])):
        remove_visit(state, state.tables.neighbours[seed, rank])


@kernel
def remove_random_clients(state: State, count: int) -> None:
    """Random visits, mostly with the client's other visits: alone, a visit would return to their side."""
    tables = state.tables
    for _ in range(count):
        visit = random_visit(state)
        remove_visit(state, visit)
        if uniform(state.rng) < 0.7:
            visit = tables.clients[tables.visits[visit].client].first_visit
            while visit != NONE:
                remove_visit(state, visit)
                visit = tables.visits[visit].sibling
        if state.scratch.work.num_pooled >= count:
            return


@inlined
def misfit_of(state: State, visit: int, by_history: bool) -> int:
    """What its removal saves in distance, or by history, how much longer its legs are than they have been."""
    route, position = state.candidate.slots[visit].route, state.candidate.slots[visit].position
    after = state.candidate.stops[route, position + 1]
    legs = state.candidate.stops[route, position].length + after.length
    if by_history:
        return legs - state.scratch.notes[visit].shortest_legs
    return legs - distance(state.tables, place_before(state, route, position), after.place)


@kernel
def remove_misfits(state: State, seed: int, count: int, by_history: bool) -> None:
    """Visits around `seed` whose removal saves the most distance (Ropke and Pisinger 2006).

    By history: whose legs are longest against the shortest that they have had (Demir, Bektas and Laporte 2012).
    """
    neighbours = state.tables.neighbours
    for _ in range(count):
        worst, largest = NONE, 0
        for _ in range(TOURNAMENT):
            visit = neighbours[seed, below(state.rng, min(TOURNAMENT * count, neighbours.shape[1]))]
            if state.candidate.slots[visit].route != NONE:
                misfit = misfit_of(state, visit, by_history)
                if worst == NONE or misfit > largest:
                    worst, largest = visit, misfit
        if worst != NONE:
            remove_visit(state, worst)


@kernel
def remove_clusters(state: State, seed: int, size: int) -> None:
    """From routes near `seed`, the run of stops between two long legs (after Ropke and Pisinger 2006b)."""
    candidate, stops = state.candidate, state.candidate.stops
    for rank in range(state.tables.neighbours.shape[1]):
        slot = candidate.slots[state.tables.neighbours[seed, rank]]
        route, position = slot.route, slot.position
        if route == NONE or state.scratch.touched.holds[route]:
            continue
        first, end = position, position + 1
        for earlier in range(max(0, position - size), position):
            first = earlier if stops[route, earlier].length > stops[route, first].length else first
        for later in range(position + 2, min(position + size, candidate.routes[route].size) + 1):
            end = later if stops[route, later].length > stops[route, end].length else end
        remove_to_pool(state, route, first, end - first)
        if state.scratch.work.num_pooled >= size:
            return


@kernel
def remove_route(state: State, seed: int) -> None:
    """All of the route of `seed`, or of a shorter one among a few drawn."""
    routes, shortest = state.candidate.routes, int(state.candidate.slots[seed].route)
    for _ in range(below(state.rng, TOURNAMENT)):
        route = state.candidate.slots[random_visit(state)].route
        if route != NONE and (shortest == NONE or routes[route].size < routes[shortest].size):
            shortest = route
    if shortest != NONE:
        state.scratch.work.seed = state.candidate.stops[shortest, below(state.rng, routes[shortest].size)].visit
        remove_to_pool(state, shortest, 0, routes[shortest].size)


@inlined
def is_critical_visit(state: State, visit: int) -> bool:
    route = state.candidate.slots[visit].route
    if route == NONE:
        return not state.tables.visits[visit].is_optional
    if breaks_rule(state.candidate.routes[route]):
        return True
    return state.tracks.starts and (is_critical(state, visit, route) | is_over_target(state, visit, route))


@kernel
def critical_visit(state: State) -> int:
    """A random visit whose route breaks a rule, or whose route or client is over a target; any if none turns up."""
    visit = random_visit(state)
    has_any = state.tracks.starts or total_breach(state) > 0
    for _ in range(min(CRITICAL_DRAWS, 2 * len(state.candidate.slots)) if has_any else 0):
        if is_critical_visit(state, visit):
            break
        visit = random_visit(state)
    return visit
