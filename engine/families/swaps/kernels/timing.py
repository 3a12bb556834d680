"""The times of all vessels, each of which may wait for a body that another leaves."""

from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.swaps.kernels.state import ATTACH, LEAVE, SERVE, State, first_transfer
from equiroute.engine.families.swaps.kernels.tables import COST, TIME_COST
from equiroute.operators.jit import inlined, kernel


@kernel
def retime(state: State) -> bool:
    """False if a window is missed, a body is not where it is needed, or vessels wait for each other in a ring.

    An overload is only counted: containers whose delivery is out of the plan stay aboard until it is back in.
    """
    tours, counts = state.tours, state.counts[0]
    _begin(state)
    has_moved = True
    while has_moved:
        has_moved = False
        for vessel in range(len(tours.routes)):
            first = state.progress[vessel]
            if not _advance(state, vessel):
                return False
            if state.progress[vessel] > first:
                run = state.runs[counts.num_runs]
                run.vessel, run.first, run.last = vessel, first, state.progress[vessel] - 1
                counts.num_runs, has_moved = counts.num_runs + 1, True
    for vessel in range(len(tours.routes)):
        if state.progress[vessel] < tours.routes[vessel].size:
            return False
    _end(state)
    for number in range(counts.num_runs - 1, -1, -1):
        _note_latest(state, state.runs[number].vessel, state.runs[number].first, state.runs[number].last)
    return True


@inlined
def _begin(state: State) -> None:
    tables, counts = state.tables, state.counts[0]
    counts.num_runs = counts.num_overloads = counts.travel = counts.transfers = 0
    for vessel in range(len(tables.vessels)):
        start, given = state.calls[vessel, 0], tables.vessels[vessel]
        start.place, start.leaves, start.waited, start.towed = given.place, given.start, 0, given.towed
        state.progress[vessel] = 0
    for number in range(len(tables.bodies)):
        body = state.bodies[number]
        body.vessel, body.load = tables.bodies[number].vessel, tables.bodies[number].load
        body.left_by, body.ready, body.latest, body.num_events = NONE, 0, NEVER, 0
    for request in range(len(tables.requests)):
        state.is_picked[request] = tables.requests[request].body != NONE


@inlined
def _advance(state: State, vessel: int) -> bool:
    """Until it has to wait for a body."""
    tables, tours, position = state.tables, state.tours, state.progress[vessel]
    last = state.calls[vessel, position]
    here, clock, waited, towed, travel, transfers = last.place, last.leaves, last.waited, last.towed, 0, 0
    while position < tours.routes[vessel].size:
        node = tours.stops[vessel, position]
        stop, job = tours.nodes[node], tables.jobs[node]
        body, arrival = state.bodies[stop.body], clock + tables.travel[here, stop.place]
        if stop.action == ATTACH and (body.vessel != NONE or body.left_by != stop.source):
            break
        travel, transfers = travel + arrival - clock, transfers + (stop.action != SERVE)
        if stop.action == ATTACH:
            start = max(arrival, body.ready)
            clock, waited, towed, body.vessel = start + tables.attach_time, waited + start - arrival, towed + 1, vessel
        elif body.vessel != vessel or not _changes_load(state, node, stop.body):
            return False
        elif stop.action == LEAVE:
            clock, towed = arrival + tables.detach_time, towed - 1
            start = max(clock, job.opens)
            body.vessel, body.left_by, body.ready = NONE, node, start + job.duration
        else:
            start = max(arrival, job.opens)
            clock, waited = start + job.duration, waited + start - arrival
        if start > job.last_start or towed > tables.max_bodies:
            return False
        event, call, here = state.events[stop.body, body.num_events], state.calls[vessel, position + 1], stop.place
        event.vessel, event.position, event.load, event.action = vessel, position, body.load, stop.action
        call.place, call.leaves, call.waited, call.towed = here, clock, waited, towed
        body.num_events, position = body.num_events + 1, position + 1
    state.progress[vessel] = position
    state.counts[0].travel += travel
    state.counts[0].transfers += transfers
    return True


@inlined
def _changes_load(state: State, node: int, body: int) -> bool:
    """False for a delivery before its pickup."""
    if node >= first_transfer(state):
        return True
    state.bodies[body].load += state.tables.jobs[node].change
    state.counts[0].num_overloads += state.bodies[body].load > state.tables.capacity
    state.is_picked[node // 2] |= node % 2 == 0
    return state.is_picked[node // 2]


@inlined
def _end(state: State) -> None:
    for vessel in range(len(state.tours.routes)):
        size = state.tours.routes[vessel].size
        end = state.calls[vessel, size + 1]
        end.place, end.latest, end.waited = len(state.tables.travel) - 1, NEVER, state.calls[vessel, size].waited


@inlined
def _note_latest(state: State, vessel: int, first: int, last: int) -> None:
    tables, tours, after = state.tables, state.tours, state.calls[vessel, last + 2]
    latest, there = after.latest, after.place
    for position in range(last, first - 1, -1):
        node = tours.stops[vessel, position]
        stop, job = tours.nodes[node], tables.jobs[node]
        latest, there = latest - tables.travel[stop.place, there], stop.place
        if stop.action == ATTACH:
            latest -= tables.attach_time
            state.bodies[stop.body].latest = latest
        elif stop.action == LEAVE:
            latest = min(latest, job.last_start, state.bodies[stop.body].latest - job.duration) - tables.detach_time
        else:
            latest = min(latest - job.duration, job.last_start)
        state.calls[vessel, position + 1].latest = latest


@kernel
def total(state: State, num_out: int) -> None:
    """After `retime`. So many requests that could be served are out."""
    tables, card, travel, transfers, busy = (
        state.tables,
        state.card,
        state.counts[0].travel,
        state.counts[0].transfers,
        0,
    )
    for vessel in range(len(tables.vessels)):
        busy += state.calls[vessel, state.tours.routes[vessel].size].leaves - tables.vessels[vessel].start
    outsourcing = tables.outsourcing_cost * (num_out + tables.num_left_out)
    card.values[COST], card.values[TIME_COST] = travel + outsourcing, busy + outsourcing
    card.tally.shortfall, card.tally.friction = tables.num_impossible + num_out * tables.is_required, transfers
