"""The times of all vessels, each of which may wait for a body that another detaches."""

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.swaps.kernels.state import ATTACH, DETACH, SERVE, State, first_transfer
from equiroute.engine.families.swaps.kernels.tables import COST, PICKUP, TIME_COST
from equiroute.operators.jit import Record, inlined, kernel


@kernel
def retime(state: State) -> bool:
    """False if a window is missed, a body is not where it is needed, or vessels wait for each other in a cycle.

    An overload is only counted: containers whose delivery has been removed stay aboard until it is inserted again.
    """
    routes, totals, has_advanced = state.tours.routes, state.totals, True
    _reset(state)
    while has_advanced:
        has_advanced = False
        for vessel in range(len(routes)):
            first = state.num_timed[vessel]
            if not _forward_pass(state, vessel):
                return False
            if state.num_timed[vessel] > first:
                segment = state.segments[totals.num_segments]
                segment.vessel, segment.first, segment.last = vessel, first, state.num_timed[vessel] - 1
                totals.num_segments, has_advanced = totals.num_segments + 1, True
    for vessel, route in enumerate(routes):
        if state.num_timed[vessel] < route.size:
            return False
    for vessel, route in enumerate(routes):
        last, end = state.times[vessel, route.size], state.times[vessel, route.size + 1]
        end.place, end.latest_arrival, end.waited = len(state.tables.travel) - 1, NEVER, last.waited
    for number in range(totals.num_segments - 1, -1, -1):
        _backward_pass(state, state.segments[number])
    return True


@inlined
def _reset(state: State) -> None:
    tables, totals = state.tables, state.totals
    totals.num_segments = totals.num_overloads = totals.travel = totals.num_transfers = 0
    for number, vessel in enumerate(tables.vessels):
        start = state.times[number, 0]
        start.place, start.departure, start.waited, start.num_towed = vessel.place, vessel.start, 0, vessel.num_towed
        state.num_timed[number] = 0
    for number, body in enumerate(state.bodies):
        body.vessel, body.load = tables.bodies[number].vessel, tables.bodies[number].load
        body.detached_at, body.ready, body.latest_ready, body.num_stops = NONE, 0, NEVER, 0
    for number, request in enumerate(tables.requests):
        state.is_aboard[number] = request.body != NONE


@inlined
def _forward_pass(state: State, vessel: int) -> bool:
    """Time the vessel's next stops, up to an attach whose body has not been detached yet."""
    tables, tours, position, travel, transfers = state.tables, state.tours, state.num_timed[vessel], 0, 0
    last = state.times[vessel, position]
    here, clock, waited, towed = last.place, last.departure, last.waited, last.num_towed
    while position < tours.routes[vessel].size:
        node = tours.stops[vessel, position]
        stop, job = tours.nodes[node], tables.jobs[node]
        body, arrival = state.bodies[stop.body], clock + tables.travel[here, stop.place]
        if stop.action == ATTACH and (body.vessel != NONE or body.detached_at != stop.source):
            break
        travel, transfers = travel + arrival - clock, transfers + (stop.action != SERVE)
        if stop.action == ATTACH:
            start = max(arrival, body.ready)
            clock, waited, towed, body.vessel = start + tables.attach_time, waited + start - arrival, towed + 1, vessel
        elif body.vessel != vessel or not _change_load(state, node, body):
            return False
        elif stop.action == DETACH:
            clock, towed = arrival + tables.detach_time, towed - 1
            start = max(clock, job.opens)
            body.vessel, body.detached_at, body.ready = NONE, node, start + job.duration
        else:
            start = max(arrival, job.opens)
            clock, waited = start + job.duration, waited + start - arrival
        if start > job.last_start or towed > tables.max_bodies:
            return False
        entry, times, here = state.body_stops[stop.body, body.num_stops], state.times[vessel, position + 1], stop.place
        entry.vessel, entry.position, entry.load, entry.action = vessel, position, body.load, stop.action
        times.place, times.departure, times.waited, times.num_towed = here, clock, waited, towed
        body.num_stops, position = body.num_stops + 1, position + 1
    state.num_timed[vessel] = position
    state.totals.travel += travel
    state.totals.num_transfers += transfers
    return True


@inlined
def _change_load(state: State, node: int, body: Record) -> bool:
    """False for a delivery before its pickup."""
    if node >= first_transfer(state):
        return True
    body.load += state.tables.jobs[node].load_change
    state.totals.num_overloads += body.load > state.tables.capacity
    state.is_aboard[node // 2] |= node % 2 == PICKUP
    return state.is_aboard[node // 2]


@inlined
def _backward_pass(state: State, segment: Record) -> None:
    tables, tours, vessel = state.tables, state.tours, segment.vessel
    after = state.times[vessel, segment.last + 2]
    latest, next_place = after.latest_arrival, after.place
    for position in range(segment.last, segment.first - 1, -1):
        node = tours.stops[vessel, position]
        stop, job, body = tours.nodes[node], tables.jobs[node], state.bodies[tours.nodes[node].body]
        latest, next_place = latest - tables.travel[stop.place, next_place], stop.place
        if stop.action == ATTACH:
            latest -= tables.attach_time
            body.latest_ready = latest
        elif stop.action == DETACH:
            latest = min(latest, job.last_start, body.latest_ready - job.duration) - tables.detach_time
        else:
            latest = min(latest - job.duration, job.last_start)
        state.times[vessel, position + 1].latest_arrival = latest


@kernel
def update_card(state: State, num_unserved: int) -> None:
    """After `retime`. The count leaves out the impossible requests."""
    tables, card, busy = state.tables, state.card, 0
    for vessel, route in enumerate(state.tours.routes):
        busy += state.times[vessel, route.size].departure - tables.vessels[vessel].start
    outsourcing = tables.outsourcing_cost * (num_unserved + tables.num_impossible)
    card.values[COST], card.values[TIME_COST] = state.totals.travel + outsourcing, busy + outsourcing
    card.tally.shortfall = tables.customers.num_impossible + (0 if tables.may_outsource else num_unserved)
    card.tally.friction = state.totals.num_transfers
