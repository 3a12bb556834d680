"""The one place where an edit to a route reaches the route's totals and the solution's."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.accounting import update_visit_sums
from equiroute.operators.routing.feature_hooks import route_changed
from equiroute.operators.routing.legs import is_forbidden
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import (
    BARRED,
    COST,
    DISTANCE,
    DURATION,
    HOMEWARD,
    OVERDISTANCE,
    OVERLOAD,
    OVERRUN,
    TTT,
    VEHICLES,
)
from equiroute.operators.routing.timing.segments.schedule import overrun_of, schedule


@inlined
def update_totals(state: State, route: int, first: int, distance: int, load: int, service: int) -> None:
    """For a route whose stops changed from `first` on, and which now has these sums."""
    has, totals, vehicle = state.tables.has, state.candidate.routes[route], state.tables.vehicles[route]
    excess, is_used = state.candidate.totals.excess, int(totals.size > 0)
    travel = _update_times(state, route, first, distance, service) if state.tracks.clock else distance
    overload = max(0, load - vehicle.capacity) + (_more_overload(state, route) if has.more_loads else 0)
    excess[TTT] += travel - totals.travel
    excess[DISTANCE] += distance - totals.distance
    excess[OVERLOAD] += overload - totals.overload
    excess[VEHICLES] += is_used - totals.is_used
    totals.travel, totals.distance, totals.service = travel, distance, service
    totals.load, totals.overload, totals.is_used = load, overload, is_used
    totals.room = vehicle.capacity - load
    if len(state.tracks.visit_terms) > 0:
        update_visit_sums(state, route)
    if state.tracks.cost:
        running = vehicle.distance_cost * distance + vehicle.travel_cost * travel + vehicle.time_cost * totals.duration
        cost = int(vehicle.fixed_cost * is_used + running + 0.5)
        excess[COST] += cost - totals.cost
        totals.cost = cost
    if has.max_distance or has.barred_visits or has.forbidden_legs:
        overdistance, barred = max(0, distance - vehicle.max_distance), _count_barred(state, route)
        excess[OVERDISTANCE] += overdistance - totals.overdistance
        excess[BARRED] += barred - totals.barred
        totals.overdistance, totals.barred = overdistance, barred


@kernel
def _update_times(state: State, route: int, first: int, distance: int, service: int) -> int:
    """Returns the travel time."""
    totals, excess = state.candidate.routes[route], state.candidate.totals.excess
    work, finish, duration, warp = schedule(state, route, first, distance + service)
    if totals.size == 0:  # an idle vehicle stays where it is
        finish = warp = 0
    overrun = overrun_of(state, route, work, duration, warp)
    excess[OVERRUN] += overrun - totals.overrun
    excess[DURATION] += duration - totals.duration
    if state.tracks.workloads:
        homeward = state.candidate.times[route, totals.size].leg
        excess[HOMEWARD] += homeward - totals.homeward
        totals.homeward = homeward
        route_changed(state, route, work, service, finish)
    totals.finish, totals.duration, totals.warp, totals.overrun = finish, duration, warp, overrun
    return work - service


@kernel
def _more_overload(state: State, route: int) -> int:
    tables, overload = state.tables, 0
    for dimension in range(tables.more_demands.shape[1]):
        load = 0
        for position in range(state.candidate.routes[route].size):
            load += tables.more_demands[state.candidate.stops[route, position].visit, dimension]
        state.candidate.more_loads[route, dimension] = load
        overload += max(0, load - tables.more_capacities[tables.vehicles[route].kind, dimension])
    return overload


@kernel
def _count_barred(state: State, route: int) -> int:
    tables, stops, size = state.tables, state.candidate.stops, state.candidate.routes[route].size
    count, place = 0, tables.vehicles[route].start
    for position in range(size if tables.has.barred_visits else 0):
        count += tables.barred[tables.vehicles[route].kind, stops[route, position].visit]
    for position in range(size + 1 if tables.has.forbidden_legs and size > 0 else 0):
        count += is_forbidden(tables, place, stops[route, position].place)
        place = stops[route, position].place
    return count
