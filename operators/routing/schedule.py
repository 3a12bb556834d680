"""Edits to a route, each followed by a new schedule for the stops from the edit on."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.care import set_lateness, tally, update_assignment, update_timing
from equiroute.operators.routing.state import HOMEWARD, OVERRUN, STW, TLV, TTT, TTW, UNSERVED, State
from equiroute.operators.routing.tables import NONE


@inlined
def leaving(state: State, route: int, position: int) -> tuple[int, int]:
    """The place and time from which the vehicle sets off to the stop at `position`."""
    if position == 0:
        vehicle = state.tables.vehicles[route]
        return vehicle.start, vehicle.opens + state.plan.routes[route].delay
    before = state.plan.stops[route, position - 1]
    return before.place, before.start + state.tables.visits[before.visit].duration


@kernel
def reschedule(state: State, route: int, first: int) -> None:
    """Recompute everything that follows from the route's visits at `first` and after."""
    tables, steering, stops = state.tables, state.steering, state.plan.stops
    size = state.plan.routes[route].size
    place, clock = leaving(state, route, first)
    travel = stops[route, first - 1].travel if first > 0 else 0
    service = stops[route, first - 1].service if first > 0 else 0
    for position in range(first, size):
        stop = stops[route, position]
        visit, slot = tables.visits[stop.visit], state.plan.slots[stop.visit]
        leg = tables.travel[place, visit.place]
        start = max(clock + leg, slot.hold)
        place, clock = visit.place, start + visit.duration
        travel += leg
        service += visit.duration
        stop.place, stop.leg, stop.start, stop.travel, stop.service = place, leg, start, travel, service
        if steering.tracks_assignment and slot.route != route:
            update_assignment(state, stop.visit, route)
        slot.route, slot.position, slot.start = route, position, start
        if steering.tracks_lateness:
            set_lateness(state, stop.visit, max(0, start - visit.deadline))
        if steering.tracks_timing:
            update_timing(state, visit.client)

    vehicle, end = tables.vehicles[route], stops[route, size]
    end.visit, end.place = NONE, vehicle.end
    end.leg = tables.travel[place, vehicle.end] if size > 0 else 0  # an idle vehicle stays where it is
    end.start = clock + end.leg
    end.travel, end.service = travel + end.leg, service
    _set_route_totals(state, route)


@inlined
def _set_route_totals(state: State, route: int) -> None:
    totals, excess = state.plan.routes[route], state.plan.totals.excess
    end = state.plan.stops[route, totals.size]
    finish = end.start - end.leg if totals.size > 0 else 0
    overrun = max(0, end.start - state.tables.vehicles[route].closes) if totals.size > 0 else 0
    excess[TTT] += end.travel - totals.travel
    excess[OVERRUN] += overrun - totals.overrun
    excess[HOMEWARD] += end.leg - totals.homeward
    tally(state, TTW, totals.travel + totals.service, end.travel + end.service)
    tally(state, STW, totals.service, end.service)
    tally(state, TLV, totals.finish, finish)
    totals.travel, totals.service, totals.homeward = end.travel, end.service, end.leg
    totals.finish, totals.overrun = finish, overrun


@inlined
def touch(state: State, route: int) -> bool:
    """Note that the route changes in this iteration. True if that is news."""
    touched, work = state.scratch.touched, state.scratch.work
    for index in range(work.num_touched, len(touched)):
        if touched[index] == route:
            touched[index], touched[work.num_touched] = touched[work.num_touched], route
            work.num_touched += 1
            return True
    return False


@inlined
def insert(state: State, visit: int, route: int, position: int) -> None:
    stops, totals = state.plan.stops, state.plan.routes[route]
    touch(state, route)
    for later in range(totals.size, position, -1):
        stops[route, later].visit = stops[route, later - 1].visit
    stops[route, position].visit = visit
    totals.size += 1
    state.plan.totals.excess[UNSERVED] -= 1
    reschedule(state, route, position)


@kernel
def remove(state: State, route: int, first: int, count: int) -> None:
    """Take `count` consecutive stops off the route."""
    stops, totals = state.plan.stops, state.plan.routes[route]
    touch(state, route)
    for position in range(first, first + count):
        _unassign(state, stops[route, position].visit)
    totals.size -= count
    for position in range(first, totals.size):
        stops[route, position].visit = stops[route, position + count].visit
    state.plan.totals.excess[UNSERVED] += count
    reschedule(state, route, first)


@inlined
def _unassign(state: State, visit: int) -> None:
    if state.steering.tracks_assignment:
        update_assignment(state, visit, NONE)
    state.plan.slots[visit].route = NONE
    if state.steering.tracks_lateness:
        set_lateness(state, visit, 0)
    if state.steering.tracks_timing:
        update_timing(state, state.tables.visits[visit].client)


@inlined
def add_to_pool(state: State, visit: int) -> None:
    work = state.scratch.work
    state.scratch.pool[work.num_pooled].visit = visit
    work.num_pooled += 1


@inlined
def remove_to_pool(state: State, route: int, first: int, count: int) -> None:
    for position in range(first, first + count):
        add_to_pool(state, state.plan.stops[route, position].visit)
    remove(state, route, first, count)
