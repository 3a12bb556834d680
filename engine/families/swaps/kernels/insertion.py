"""The best pair of gaps for a request, in one sweep along each body's way from vessel to vessel."""

import math
from typing import NamedTuple

from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.swaps.kernels.state import LEAVE, SERVE, State
from equiroute.engine.families.swaps.kernels.tables import COST, TIME_COST
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import uniform

PICKUP, DELIVERY = range(2)
NOISE = 0.002  # of a mean leg: most gaps tie


class Gap(NamedTuple):
    vessel: int
    position: int


class Choice(NamedTuple):
    price: float
    body: int
    pickup: Gap
    delivery: Gap


@kernel
def best_choice(state: State, request: int, to_beat: float, carry_price: float) -> Choice:
    """Its body is NONE if none beats the price. A price on each container's time aboard leaves room for others."""
    tables, own = state.tables, state.tables.requests[request]
    best = Choice(to_beat, NONE, Gap(NONE, 0), Gap(NONE, 0))
    for end in range(2):
        if tables.jobs[2 * request + end].place != NONE:
            for vessel in range(len(tables.vessels)):
                _note_offers(state, 2 * request + end, vessel, carry_price * own.containers)
    for body in range(len(tables.bodies)):
        if own.body in (NONE, body):
            best = _sweep(state, request, body, best, carry_price * own.containers)
    return best


@inlined
def _note_offers(state: State, node: int, vessel: int, carry: float) -> None:
    tables, job, end, size = state.tables, state.tables.jobs[node], node % 2, state.tours.routes[vessel].size
    first, last = 0, size
    while first < last:  # the first gap whose next stop can wait for the window
        middle = (first + last) // 2
        first, last = (
            (first, middle)
            if state.calls[vessel, middle + 1].latest >= job.opens + job.duration
            else (middle + 1, last)
        )
    gap, noise = first, NOISE * tables.mean_leg * (state.card.prices[COST] + state.card.prices[TIME_COST])
    while gap <= size and state.calls[vessel, gap].leaves <= job.last_start:
        before, after, offer = state.calls[vessel, gap], state.calls[vessel, gap + 1], state.offers[end, vessel, gap]
        offer.start, offer.price = max(job.opens, before.leaves + tables.travel[before.place, job.place]), math.inf
        arrival = offer.start + job.duration + tables.travel[job.place, after.place]
        offer.delay = arrival - before.leaves - tables.travel[before.place, after.place]
        if offer.start <= job.last_start and arrival <= after.latest:
            draw = uniform(state.rng)
            price = _price(
                state, vessel, gap, rows.detour(tables.travel, before.place, job.place, after.place), offer.delay
            )
            aboard = offer.start - job.opens if end == DELIVERY else job.last_start - offer.start
            offer.price = price + carry * aboard + noise * draw if draw > rows.BLINK_RATE else math.inf
        gap += 1
    state.open_gaps[end, vessel].first, state.open_gaps[end, vessel].last = first, gap - 1


@inlined
def _price(state: State, vessel: int, gap: int, detour: int, delay: int) -> float:
    idle = state.calls[vessel, state.tours.routes[vessel].size].waited - state.calls[vessel, gap].waited
    return state.card.prices[COST] * detour + state.card.prices[TIME_COST] * max(0, delay - idle)


@inlined
def _sweep(state: State, request: int, body: int, best: Choice, carry: float) -> Choice:
    """It carries the cheapest pickup from which on the body has had room."""
    tables, own, num_events = state.tables, state.tables.requests[request], state.bodies[body].num_events
    is_aboard, is_delivered = own.body != NONE, tables.jobs[2 * request + 1].place != NONE
    vessel, first, load = tables.bodies[body].vessel, 0, tables.bodies[body].load
    pickup, pickup_price = Gap(NONE, 0), 0.0 if is_aboard else math.inf
    for number in range(num_events + 1):
        event = state.events[body, min(number, state.events.shape[1] - 1)]
        if load + own.containers * (not is_aboard) > tables.capacity:
            pickup_price = math.inf
        elif vessel != NONE:
            last = event.position if number < num_events else state.tours.routes[vessel].size
            pickups, deliveries = state.open_gaps[PICKUP, vessel], state.open_gaps[DELIVERY, vessel]
            lowest, highest = (deliveries.first, deliveries.last) if is_aboard else (pickups.first, pickups.last)
            for gap in range(
                max(first, lowest), min(last, max(highest, deliveries.last) if is_delivered else highest) + 1
            ):
                may_deliver = is_delivered and deliveries.first <= gap <= deliveries.last
                price = pickup_price + state.offers[DELIVERY, vessel, gap].price if may_deliver else math.inf
                if price < best.price and (is_aboard or _follows(state, request, pickup, Gap(vessel, gap))):
                    best = Choice(price, body, pickup, Gap(vessel, gap))
                price = state.offers[PICKUP, vessel, gap].price if gap <= highest and not is_aboard else math.inf
                if price < pickup_price:
                    pickup, pickup_price = Gap(vessel, gap), price
                if may_deliver and price < best.price:
                    price = _in_one_gap(state, request, vessel, gap, carry)
                    best = Choice(price, body, Gap(vessel, gap), Gap(vessel, gap)) if price < best.price else best
        if number < num_events:
            vessel, first, load = NONE if event.action == LEAVE else int(event.vessel), event.position + 1, event.load
    return Choice(pickup_price, body, pickup, Gap(NONE, 0)) if not is_delivered and pickup_price < best.price else best


@kernel
def _follows(state: State, request: int, pickup: Gap, delivery: Gap) -> bool:
    """Whether the delivery stays in time after the pickup's delay. A way through other vessels is left to `retime`."""
    tables, job, offer = (
        state.tables,
        state.tables.jobs[2 * request + 1],
        state.offers[PICKUP, pickup.vessel, pickup.position],
    )
    before, after = state.calls[delivery.vessel, delivery.position], state.calls[delivery.vessel, delivery.position + 1]
    leaves = max(before.leaves, offer.start + job.duration)
    if pickup.vessel == delivery.vessel:
        leaves = before.leaves + max(
            0, offer.delay - before.waited + state.calls[pickup.vessel, pickup.position].waited
        )
    start = max(job.opens, leaves + tables.travel[before.place, job.place])
    return start <= job.last_start and start + job.duration + tables.travel[job.place, after.place] <= after.latest


@kernel
def _in_one_gap(state: State, request: int, vessel: int, gap: int, carry: float) -> float:
    travel, origin, job = state.tables.travel, state.tables.jobs[2 * request], state.tables.jobs[2 * request + 1]
    before, after, picked = (
        state.calls[vessel, gap],
        state.calls[vessel, gap + 1],
        state.offers[PICKUP, vessel, gap].start,
    )
    start = max(job.opens, picked + job.duration + travel[origin.place, job.place])
    arrival, direct = start + job.duration + travel[job.place, after.place], travel[before.place, after.place]
    if start > job.last_start or arrival > after.latest:
        return math.inf
    detour = (
        travel[before.place, origin.place] + travel[origin.place, job.place] + travel[job.place, after.place] - direct
    )
    aboard = origin.last_start - picked + start - job.opens
    return _price(state, vessel, gap, detour, arrival - before.leaves - direct) + carry * aboard


@kernel
def add_stop(state: State, node: int, gap: Gap, action: int, body: int, place: int) -> None:
    stop = state.tours.nodes[node]
    stop.action, stop.body, stop.place, stop.source = action, body, place, NONE
    rows.insert(state.tours, gap.vessel, gap.position, node)


@kernel
def apply_choice(state: State, request: int, choice: Choice) -> None:
    """The delivery first, since it does not move the pickup's gap."""
    for node, gap in ((2 * request + 1, choice.delivery), (2 * request, choice.pickup)):
        if gap.vessel != NONE:
            add_stop(state, node, gap, SERVE, choice.body, state.tables.jobs[node].place)
