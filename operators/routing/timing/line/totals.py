"""The one place where an edit to a line reaches the totals of its route and of the solution."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.accounting import note_start
from equiroute.operators.routing.edits import insert
from equiroute.operators.routing.feature_hooks import route_changed
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import (
    BARRED,
    DISTANCE,
    FIRST_WEIGHTED_SUM,
    OVERRUN,
    STAFF,
    TTT,
    VEHICLES,
)
from equiroute.operators.routing.timing.line.state import TIMED
from equiroute.operators.routing.timing.line.summary import evaluate_line, is_broken
from equiroute.operators.routing.timing.line.times import find_gap_slacks


@inlined
def crew_shortage(state: State, route: int, more_drivers: int, more_staff: int) -> int:
    """The drivers and attendants that the route's day lacks if so many more are at work."""
    rules, crew = state.tables.rides.rules[0], state.scheduler.crews[state.tables.vehicles[route].day]
    return max(0, crew.drivers + more_drivers - rules.drivers) + max(0, crew.staff + more_staff - rules.staff)


@inlined
def has_spare_driver(state: State, route: int) -> bool:
    return state.scheduler.crews[state.tables.vehicles[route].day].drivers < state.tables.rides.rules[0].drivers


@inlined
def _count(state: State, route: int, sign: int) -> None:
    excess, share = state.candidate.totals.excess, state.scheduler.summaries[route].share
    crew, drivers, staff = state.scheduler.crews[state.tables.vehicles[route].day], share[VEHICLES], share[STAFF]
    for term in range(FIRST_WEIGHTED_SUM):
        excess[term] += sign * share[term]
    excess[BARRED] += crew_shortage(state, route, sign * drivers, sign * staff) - crew_shortage(state, route, 0, 0)
    crew.drivers, crew.staff = crew.drivers + sign * drivers, crew.staff + sign * staff


@kernel
def evaluate_route(state: State, route: int) -> None:
    """Bring the line, the totals and the starts of a route up to date with its stops."""
    candidate, totals, summary = state.candidate, state.candidate.routes[route], state.scheduler.summaries[route]
    line, end = row_of(state.scheduler.lines, route), totals.size + 1
    for position in range(totals.size):
        line[position + 1].visit = candidate.stops[route, position].visit
    _count(state, route, -1)
    timed_end = evaluate_line(state, route, line, end, row_of(state.scheduler.free_capacity, route), summary)
    _count(state, route, 1)
    find_gap_slacks(line, end)
    for index in range(1, timed_end):
        node = state.scheduler.trial_lines[TIMED, index]
        if node.visit >= 0:
            note_start(state, node.visit, node.time + node.work)
    if state.tracks.workloads:
        route_changed(state, route, summary.share[TTT] + summary.service, summary.service, summary.finish)
    totals.distance, totals.travel, totals.service = summary.share[DISTANCE], summary.share[TTT], summary.service
    totals.finish, totals.overrun = summary.finish, is_broken(summary)


@kernel
def insert_request(state: State, lead: int, route: int, pickup_gap: int, delivery_gap: int) -> None:
    partner = state.tables.rides.ends[lead].partner
    if partner != lead:
        insert(state, partner, route, delivery_gap)
    insert(state, lead, route, pickup_gap)
    evaluate_route(state, route)


@inlined
def count_split_rides(state: State) -> int:
    """The ends of rides that a loaded solution has on different routes, or in the wrong order."""
    slots, ends, count = state.candidate.slots, state.tables.rides.ends, 0
    for visit in range(len(slots)):
        slot, other = slots[visit], slots[ends[visit].partner]
        is_reversed = ends[visit].boards > 0 and slot.route >= 0 and slot.position > other.position
        count += slot.route != other.route or is_reversed
    return count


@inlined
def evaluate_loaded_routes(state: State) -> None:
    excess, num_split = state.candidate.totals.excess, count_split_rides(state)
    excess[OVERRUN] += num_split
    for route in range(len(state.candidate.routes) if num_split == 0 else 0):
        evaluate_route(state, route)
