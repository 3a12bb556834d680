"""The edits to routes of which all operators are made. None assumes anything of the matrix."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.accounting import forget_visit
from equiroute.operators.routing.feature_hooks import is_fixed, visit_assigned
from equiroute.operators.routing.legs import distance, distance_in
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import ABSENCE, BARRED, COST, LOST_PRIZES, UNSERVED
from equiroute.operators.routing.timing.interface import place_of, update_totals
from equiroute.operators.routing.timing.segments.schedule import place_before
from equiroute.operators.subset import add


@inlined
def touch(state: State, route: int) -> bool:
    """Note that the route changes in this iteration. True if that is news."""
    add(state.scratch.unsaved, route)
    return add(state.scratch.touched, route)


@inlined
def count_as_out(state: State, visit: int, change: int) -> None:
    """`change` is 1 for a visit that leaves the solution, and -1 for one that enters it."""
    excess = state.candidate.totals.excess
    if is_fixed(state, visit):
        excess[BARRED] += change
    if state.tables.visits[visit].is_optional:
        excess[LOST_PRIZES] += change * state.tables.visits[visit].prize
        excess[COST] += change * state.tables.visits[visit].prize
    else:
        excess[UNSERVED] += change
        if state.steering.keeps_rules:
            excess[ABSENCE] += change * state.scratch.notes[visit].absence


@kernel
def link(state: State, visit: int, route: int, position: int) -> None:
    """Put a visit on a route, without noting the change."""
    tables, stops = state.tables, state.candidate.stops
    slots, totals = state.candidate.slots, state.candidate.routes[route]
    stops[route, totals.size + 1] = stops[route, totals.size]
    for later in range(totals.size, position, -1):
        stops[route, later] = stops[route, later - 1]
        slots[stops[route, later].visit].position = later
    if state.tracks.assignment:
        visit_assigned(state, visit, route)
    slots[visit].route, slots[visit].position = route, position
    totals.size += 1

    data, stop, after = tables.visits[visit], stops[route, position], stops[route, position + 1]
    rest, place = totals.distance - after.length, place_of(state, visit)
    stop.visit, stop.place = visit, place
    stop.length = distance_in(tables, place_before(state, route, position), place)
    after.length = distance(tables, place, after.place)
    length = rest + stop.length + after.length
    update_totals(state, route, position, length, totals.load + data.demand, totals.service + data.duration)


@kernel
def unlink(state: State, route: int, first: int, count: int) -> None:
    """Take consecutive stops off a route, without noting the change."""
    tables, stops = state.tables, state.candidate.stops
    slots, totals = state.candidate.slots, state.candidate.routes[route]
    length, load, service = totals.distance, totals.load, totals.service
    for position in range(first, first + count):
        stop = stops[route, position]
        data = tables.visits[stop.visit]
        length, load, service = length - stop.length, load - data.demand, service - data.duration
        if state.tracks.clients:
            forget_visit(state, stop.visit)
        slots[stop.visit].route = NONE
    totals.size -= count
    for position in range(first, totals.size):
        stops[route, position] = stops[route, position + count]
        slots[stops[route, position].visit].position = position
    stops[route, totals.size] = stops[route, totals.size + count]

    after = stops[route, first]
    length -= after.length
    after.length = distance(tables, place_before(state, route, first), after.place) if totals.size > 0 else 0
    update_totals(state, route, first, length + after.length, load, service)


@inlined
def insert(state: State, visit: int, route: int, position: int) -> None:
    touch(state, route)
    count_as_out(state, visit, -1)
    link(state, visit, route, position)


@inlined
def remove(state: State, route: int, first: int, count: int) -> None:
    touch(state, route)
    for position in range(first, first + count):
        count_as_out(state, state.candidate.stops[route, position].visit, 1)
    unlink(state, route, first, count)


@inlined
def add_to_pool(state: State, visit: int) -> None:
    work = state.scratch.work
    state.scratch.pool[work.num_pooled].visit = visit
    work.num_pooled += 1


@kernel
def remove_to_pool(state: State, route: int, first: int, count: int) -> None:
    for position in range(first, first + count):
        add_to_pool(state, state.candidate.stops[route, position].visit)
    remove(state, route, first, count)


@kernel
def rebuild(state: State, route: int, first: int) -> None:
    """Recompute a route of which only the size, and the visits from `first` on, are right."""
    tables, stops = state.tables, state.candidate.stops
    slots, size = state.candidate.slots, state.candidate.routes[route].size
    touch(state, route)
    place, length, load, service = tables.vehicles[route].start, 0, 0, 0
    for position in range(size):
        stop = stops[route, position]
        data, slot = tables.visits[stop.visit], slots[stop.visit]
        if position >= first:
            stop.place = place_of(state, stop.visit)
            stop.length = distance(tables, place, stop.place)
            if state.tracks.assignment and slot.route != route:
                visit_assigned(state, stop.visit, route)
            slot.route, slot.position = route, position
        place, length, load, service = stop.place, length + stop.length, load + data.demand, service + data.duration
    end = stops[route, size]
    end.visit, end.place = NONE, tables.vehicles[route].end
    end.length = distance(tables, place, end.place) if size > 0 else 0
    update_totals(state, route, first, length + end.length, load, service)


@kernel
def exchange(state: State, route: int, first: int, count: int, other: int, other_first: int, other_count: int) -> bool:
    """Two routes trade pieces, which may be empty. False if one would outgrow its row."""
    stops, routes, spare = state.candidate.stops, state.candidate.routes, state.scratch.sequence
    size, other_size, growth = routes[route].size, routes[other].size, other_count - count
    if max(size + growth, other_size - growth) > state.tables.max_stops:
        return False
    tail, other_tail = size - first, other_size - other_first
    for offset in range(tail):
        spare[offset] = stops[route, first + offset].visit
    for offset in range(other_tail):
        spare[tail + offset] = stops[other, other_first + offset].visit
    for offset in range(tail + growth):
        stops[route, first + offset].visit = spare[tail + offset if offset < other_count else offset - growth]
    for offset in range(other_tail - growth):
        stops[other, other_first + offset].visit = spare[offset if offset < count else tail + offset + growth]
    routes[route].size, routes[other].size = size + growth, other_size - growth
    rebuild(state, route, first)
    rebuild(state, other, other_first)
    return True


@inlined
def swap_tails(state: State, route: int, cut: int, other: int, other_cut: int) -> None:
    routes = state.candidate.routes
    exchange(state, route, cut, routes[route].size - cut, other, other_cut, routes[other].size - other_cut)


@kernel
def _flip(state: State, route: int, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        left, right = state.candidate.stops[route, first + offset], state.candidate.stops[route, end - 1 - offset]
        left.visit, right.visit = right.visit, left.visit


@inlined
def reverse(state: State, route: int, first: int, end: int) -> None:
    _flip(state, route, first, end)
    rebuild(state, route, first)


@kernel
def swap_pieces(state: State, route: int, first: int, head: int, end: int, tail: int) -> None:
    """Of the stops `first` to `end - 1`, the leading `head` and the last `tail` change places."""
    _flip(state, route, first, first + head)
    _flip(state, route, first + head, end - tail)
    _flip(state, route, end - tail, end)
    reverse(state, route, first, end)
