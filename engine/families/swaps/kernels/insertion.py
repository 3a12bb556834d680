"""Inserting a request: its best pair of positions is found in one pass along each body's journey.

Prices include a small `carry_price` for each tick that the request is aboard, which leaves room for others.
"""

import math
from typing import NamedTuple

from equiroute.engine.families.kit.kernels.repair import BLINK_RATE
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import detour, remove
from equiroute.engine.families.swaps.kernels.state import SERVE, Slot, State, add_stop, stage_of
from equiroute.engine.families.swaps.kernels.tables import COST, DELIVERY, PICKUP, TIME_COST
from equiroute.engine.families.swaps.kernels.timing import retime
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform

NOISE = 0.002  # of a mean leg: most positions tie


class Choice(NamedTuple):
    price: float
    body: int
    pickup: Slot
    delivery: Slot


@kernel
def insert_request(state: State, request: int, to_beat: float, carry_price: float) -> bool:
    """False if no insertion beats the price, or the best one makes another vessel late."""
    choice = _best_choice(state, request, to_beat, carry_price)
    if choice.body == NONE:
        return False
    pickup, delivery = 2 * request + PICKUP, 2 * request + DELIVERY
    for node, slot in ((delivery, choice.delivery), (pickup, choice.pickup)):  # so that neither shifts the other
        if slot.vessel != NONE:
            add_stop(state, node, slot, SERVE, choice.body, state.tables.jobs[node].place)
    if retime(state):
        return True
    for node in (pickup, delivery):
        if state.tours.nodes[node].route != NONE:
            remove(state.tours, node)
    retime(state)
    return False


@kernel
def _best_choice(state: State, request: int, to_beat: float, carry_price: float) -> Choice:
    tables, best = state.tables, Choice(to_beat, NONE, Slot(NONE, 0), Slot(NONE, 0))
    for node in range(2 * request, 2 * request + 2):
        if tables.jobs[node].place != NONE:
            for vessel in range(len(tables.vessels)):
                _price_insertions(state, node, vessel, carry_price)
    for body in range(len(tables.bodies)):
        if tables.requests[request].body in (NONE, body):
            best = _best_in_body(state, request, body, best, carry_price)
    return best


@inlined
def _price_insertions(state: State, node: int, vessel: int, carry_price: float) -> None:
    """Of a pickup or a delivery alone, at each position of a route that its window allows."""
    tables, job, end, size = state.tables, state.tables.jobs[node], node % 2, state.tours.routes[vessel].size
    position = first = _first_position_after(state, vessel, job.opens + job.duration)
    noise = NOISE * tables.mean_leg * (state.card.prices[COST] + state.card.prices[TIME_COST])
    while position <= size and state.times[vessel, position].departure <= job.last_start:
        before, after = state.times[vessel, position], state.times[vessel, position + 1]
        start = max(job.opens, before.departure + tables.travel[before.place, job.place])
        arrival = start + job.duration + tables.travel[job.place, after.place]
        delay, price = arrival - before.departure - tables.travel[before.place, after.place], math.inf
        if start <= job.last_start and arrival <= after.latest_arrival:
            draw = uniform(state.rng)
            if draw > BLINK_RATE:
                added_travel = detour(tables.travel, before.place, job.place, after.place)
                time_aboard = start - job.opens if end == DELIVERY else job.last_start - start
                price = _price(state, vessel, position, added_travel, delay) + carry_price * time_aboard + noise * draw
        insertion = state.insertions[end, vessel, position]
        insertion.start, insertion.delay, insertion.price = start, delay, price
        position += 1
    state.in_window[end, vessel].first, state.in_window[end, vessel].last = first, position - 1


@inlined
def _first_position_after(state: State, vessel: int, time: int) -> int:
    """The first whose stop may be reached that late, by bisection."""
    low, high = 0, state.tours.routes[vessel].size
    while low < high:
        middle = (low + high) // 2
        if state.times[vessel, middle + 1].latest_arrival >= time:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def _price(state: State, vessel: int, position: int, added_travel: int, delay: int) -> float:
    """Later waits absorb the delay."""
    wait_left = state.times[vessel, state.tours.routes[vessel].size].waited - state.times[vessel, position].waited
    return state.card.prices[COST] * added_travel + state.card.prices[TIME_COST] * max(0, delay - wait_left)


@inlined
def _best_in_body(state: State, request: int, body: int, best: Choice, carry_price: float) -> Choice:
    """Each delivery is paired with the cheapest earlier pickup since which the body has had room."""
    tables, has_pickup = state.tables, state.tables.requests[request].body == NONE
    has_delivery = tables.jobs[2 * request + DELIVERY].place != NONE
    room = tables.capacity - tables.requests[request].containers * has_pickup
    pickup, pickup_price = Slot(NONE, 0), math.inf if has_pickup else 0.0
    for number in range(state.bodies[body].num_stops + 1):
        vessel, first, last, load = stage_of(state, body, number)
        if load > room:
            pickup_price = math.inf
        if load > room or vessel == NONE:
            continue
        first_window = state.in_window[PICKUP if has_pickup else DELIVERY, vessel]
        deliveries = state.in_window[DELIVERY, vessel]
        last_useful = max(first_window.last, deliveries.last) if has_delivery else first_window.last
        for position in range(max(first, first_window.first), min(last, last_useful) + 1):
            here, may_deliver = Slot(vessel, position), has_delivery and deliveries.first <= position <= deliveries.last
            if may_deliver:
                price = pickup_price + state.insertions[DELIVERY, vessel, position].price
                if price < best.price and (not has_pickup or _is_on_time(state, request, pickup, here)):
                    best = Choice(price, body, pickup, here)
            if has_pickup and position <= first_window.last:
                price = state.insertions[PICKUP, vessel, position].price
                if price < pickup_price:
                    pickup, pickup_price = here, price
                if may_deliver and price < best.price:
                    price = _price_of_both(state, request, vessel, position, carry_price)
                    best = Choice(price, body, here, here) if price < best.price else best
    return Choice(pickup_price, body, pickup, Slot(NONE, 0)) if not has_delivery and pickup_price < best.price else best


@kernel
def _is_on_time(state: State, request: int, pickup: Slot, delivery: Slot) -> bool:
    """The delivery, after the pickup's delay. A delay that passes through other vessels is left to `retime`."""
    travel, job = state.tables.travel, state.tables.jobs[2 * request + DELIVERY]
    before, after = state.times[delivery.vessel, delivery.position], state.times[delivery.vessel, delivery.position + 1]
    picked_up = state.insertions[PICKUP, pickup.vessel, pickup.position]
    if pickup.vessel == delivery.vessel:
        wait_between = before.waited - state.times[pickup.vessel, pickup.position].waited
        departure = before.departure + max(0, picked_up.delay - wait_between)
    else:
        departure = max(before.departure, picked_up.start + job.duration)
    start = max(job.opens, departure + travel[before.place, job.place])
    return start <= job.last_start and start + job.duration + travel[job.place, after.place] <= after.latest_arrival


@kernel
def _price_of_both(state: State, request: int, vessel: int, position: int, carry_price: float) -> float:
    """The delivery right after the pickup."""
    travel, jobs = state.tables.travel, state.tables.jobs
    pickup, delivery = jobs[2 * request + PICKUP], jobs[2 * request + DELIVERY]
    before, after = state.times[vessel, position], state.times[vessel, position + 1]
    between, onward = travel[pickup.place, delivery.place], travel[delivery.place, after.place]
    pickup_start = state.insertions[PICKUP, vessel, position].start
    start = max(delivery.opens, pickup_start + pickup.duration + between)
    arrival, direct = start + delivery.duration + onward, travel[before.place, after.place]
    if start > delivery.last_start or arrival > after.latest_arrival:
        return math.inf
    added_travel = travel[before.place, pickup.place] + between + onward - direct
    delay = arrival - before.departure - direct
    time_aboard = pickup.last_start - pickup_start + start - delivery.opens
    return _price(state, vessel, position, added_travel, delay) + carry_price * time_aboard
