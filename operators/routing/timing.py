"""When to leave and where to wait. Only `vtw` and `pwt` can gain from that.

For fixed routes every measure is convex in the start times, so the best shift of one block of stops is found by
bisection. Shifting blocks in turn can stop short of the joint optimum; the timing MIP closes that gap.
"""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.pricing import ending_price, trial_price
from equiroute.operators.routing.schedule import leaving, reschedule, touch
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE, STEPS_PER_MINUTE

BLOCKS_PER_ROUTE = 2
NOISE = 1e-12


@inlined
def _wait_before(state: State, route: int, position: int) -> int:
    stop = state.plan.stops[route, position]
    wait = stop.start - stop.leg - leaving(state, route, position)[1]
    return wait + (state.plan.routes[route].delay if position == 0 else 0)


@kernel
def _shift_price(state: State, route: int, first: int, end: int, shift: int) -> float:
    stops, totals = state.plan.stops, state.plan.routes[route]
    for position in range(first, end):
        stop = stops[route, position]
        state.scratch.sequence[position - first] = stop.visit
        state.scratch.trial_start[stop.visit] = stop.start + shift
    price = trial_price(state, end - first)
    if end == totals.size:
        price += ending_price(state, route, totals.finish + shift, stops[route, end].start + shift)
    return price


@inlined
def _apply_shift(state: State, route: int, first: int, end: int, shift: int) -> None:
    stops, slots, totals = state.plan.stops, state.plan.slots, state.plan.routes[route]
    if state.tables.waits_on_the_way:
        for position in range(first, min(end + 1, totals.size)):
            wait = _wait_before(state, route, position) + shift * ((position == first) - (position == end))
            start = stops[route, position].start + (shift if position < end else 0)
            slots[stops[route, position].visit].hold = start if wait > 0 else 0
    else:
        totals.delay += shift
    touch(state, route)
    reschedule(state, route, first)


@kernel
def shift_block(state: State, route: int, first: int, end: int) -> None:
    """Move the stops `first` to `end - 1` together to their cheapest time between the stops around them."""
    step = state.tables.scale // STEPS_PER_MINUTE
    room_after = state.tables.vehicles[route].closes - state.plan.stops[route, end].start
    if end < state.plan.routes[route].size:
        room_after = _wait_before(state, route, end)
    earliest, latest = -(_wait_before(state, route, first) // step), max(0, room_after) // step
    # Among equal prices, either end of the range at random: one of them may make room for another route's move.
    tie = NOISE if uniform(state.rng) < 0.3 else -NOISE
    while earliest < latest:
        middle = (earliest + latest) >> 1
        here = _shift_price(state, route, first, end, middle * step)
        if _shift_price(state, route, first, end, (middle + 1) * step) < here + tie:
            earliest = middle + 1
        else:
            latest = middle
    if earliest != 0:
        _apply_shift(state, route, first, end, earliest * step)


@kernel
def retime(state: State) -> None:
    """Shift the touched routes, and one more that shares a client with them."""
    scratch, plan = state.scratch, state.plan
    if scratch.work.num_pooled > 0:
        sibling = state.tables.visits[scratch.pool[below(state.rng, scratch.work.num_pooled)].visit].sibling
        if sibling != NONE and plan.slots[sibling].route != NONE:
            touch(state, plan.slots[sibling].route)
    num_routes = scratch.work.num_touched
    offset = below(state.rng, num_routes)
    for turn in range(2 * num_routes - 1):  # each route but the last answers the others' shifts once more
        route = scratch.touched[(offset + turn) % num_routes]
        size = plan.routes[route].size
        if size == 0:
            continue
        for _ in range(BLOCKS_PER_ROUTE if state.tables.waits_on_the_way else 0):
            first = below(state.rng, size)
            end = size if uniform(state.rng) < 0.5 else first + 1 + below(state.rng, size - first)
            shift_block(state, route, first, end)
        shift_block(state, route, 0, size)


@kernel
def shake_waits(state: State) -> None:
    """Let some of the touched routes leave at once or at a random time, so that the repair sees other timings."""
    plan, rng, step = state.plan, state.rng, state.tables.scale // STEPS_PER_MINUTE
    for index in range(state.scratch.work.num_touched):
        route = state.scratch.touched[index]
        if uniform(rng) < 0.3:
            plan.routes[route].delay = 0
            for position in range(plan.routes[route].size):
                plan.slots[plan.stops[route, position].visit].hold = 0
            reschedule(state, route, 0)
            if plan.routes[route].size > 0 and uniform(rng) < 0.5:
                room = state.tables.vehicles[route].closes - plan.stops[route, plan.routes[route].size].start
                _apply_shift(state, route, 0, plan.routes[route].size, below(rng, max(0, room) // step) * step)
    if state.tables.waits_on_the_way:
        _shake_holds(state)


@inlined
def _shake_holds(state: State) -> None:
    """The pooled visits mostly forget their waits. In some repairs they wait for their preferred windows."""
    seeks_windows = uniform(state.rng) < 0.25
    for index in range(state.scratch.work.num_pooled):
        visit = state.scratch.pool[index].visit
        if uniform(state.rng) < 0.8:
            opens = state.tables.clients[state.tables.visits[visit].client].opens
            state.plan.slots[visit].hold = opens if seeks_windows else 0
