"""When to leave and where to wait. `vtw` and `pwt` gain from that, and a short route can conflict with early visits.

For fixed routes every measure is convex in the start times, so the best shift of one block of stops is found by
bisection. Shifting blocks in turn can stop short of the joint optimum; the timing MIP closes that gap.
"""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.edits import rebuild, touch
from equiroute.operators.routing.pricing import duration_price, ending_price, set_trial_start, trial_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE, STEPS_PER_MINUTE
from equiroute.operators.routing.terms import OVERRUN, TTA
from equiroute.operators.routing.timing.segments.schedule import window_at

BLOCKS_PER_ROUTE = 2
NOISE = 1e-12


@inlined
def _start_at(state: State, route: int, position: int) -> int:
    """At the end place, the arrival."""
    totals = state.candidate.routes[route]
    if position == totals.size:
        return totals.finish + state.candidate.times[route, position].leg
    return state.candidate.starts[state.candidate.stops[route, position].visit].time


@inlined
def _wait_before(state: State, route: int, position: int) -> int:
    free = state.tables.vehicles[route].opens
    if position > 0:
        before = state.candidate.stops[route, position - 1].visit
        free = _start_at(state, route, position - 1) + state.tables.visits[before].duration
    return max(0, _start_at(state, route, position) - state.candidate.times[route, position].leg - free)


@inlined
def _room_after(state: State, route: int, end: int) -> int:
    if end < state.candidate.routes[route].size:
        return _wait_before(state, route, end)
    return max(0, min(state.tables.vehicles[route].closes, state.tables.horizon) - _start_at(state, route, end))


@inlined
def _leeway(state: State, route: int, first: int, end: int) -> tuple[int, int]:
    """How much earlier and later the block can be, between the stops around it and within its present windows."""
    earlier, later = _wait_before(state, route, first), _room_after(state, route, end)
    for position in range(first, end if state.tables.has.windows else first):
        start = _start_at(state, route, position)
        opens, closes = window_at(
            state.tables, state.tables.visits[state.candidate.stops[route, position].visit], start
        )
        earlier, later = min(earlier, start - opens), min(later, closes - start)
    return earlier, later


@kernel
def _shift_price(state: State, route: int, first: int, end: int, shift: int) -> float:
    stops, totals = state.candidate.stops, state.candidate.routes[route]
    for position in range(first, end):
        visit = stops[route, position].visit
        set_trial_start(state, position - first, visit, route, state.candidate.starts[visit].time + shift)
    price = trial_price(state, end - first, state.steering.price[TTA])
    if end == totals.size:
        price += ending_price(state, route, totals.finish + shift, _start_at(state, route, end) + shift)
    if state.tracks.durations:
        growth = shift * ((end == totals.size) - (first == 0))
        excess = max(0, totals.duration + growth - state.tables.vehicles[route].max_duration)
        price += duration_price(state, route) * growth + state.steering.price[OVERRUN] * excess
    return price


@inlined
def _apply_shift(state: State, route: int, first: int, end: int, shift: int) -> None:
    stops, starts, totals = state.candidate.stops, state.candidate.starts, state.candidate.routes[route]
    if state.tables.waits_on_the_way:
        for position in range(first, min(end + 1, totals.size)):
            wait = _wait_before(state, route, position) + shift * ((position == first) - (position == end))
            start = _start_at(state, route, position) + (shift if position < end else 0)
            starts[stops[route, position].visit].hold = start if wait > 0 else 0
    else:
        totals.delay = _wait_before(state, route, 0) + shift
    rebuild(state, route, first)


@kernel
def shift_block(state: State, route: int, first: int, end: int) -> None:
    """Move the stops `first` to `end - 1` together to their cheapest time between the stops around them."""
    step = state.tables.scale // STEPS_PER_MINUTE
    earlier, later = _leeway(state, route, first, end)
    earliest, latest = -(earlier // step), later // step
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
    scratch, candidate = state.scratch, state.candidate
    if scratch.work.num_pooled > 0:
        sibling = state.tables.visits[scratch.pool[below(state.rng, scratch.work.num_pooled)].visit].sibling
        if sibling != NONE and candidate.slots[sibling].route != NONE:
            touch(state, candidate.slots[sibling].route)
    num_routes = scratch.touched.fill.size
    offset = below(state.rng, num_routes)
    for turn in range(2 * num_routes - 1):  # each route but the last answers the others' shifts once more
        route = scratch.touched.members[(offset + turn) % num_routes]
        size = candidate.routes[route].size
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
    candidate, rng, step = state.candidate, state.rng, state.tables.scale // STEPS_PER_MINUTE
    for index in range(state.scratch.touched.fill.size):
        route = state.scratch.touched.members[index]
        if uniform(rng) < 0.3:
            candidate.routes[route].delay = 0
            for position in range(candidate.routes[route].size):
                candidate.starts[candidate.stops[route, position].visit].hold = 0
            rebuild(state, route, 0)
            if candidate.routes[route].size > 0 and uniform(rng) < 0.5:
                room = _room_after(state, route, candidate.routes[route].size)
                _apply_shift(state, route, 0, candidate.routes[route].size, below(rng, room // step) * step)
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
            state.candidate.starts[visit].hold = opens if seeks_windows else 0
