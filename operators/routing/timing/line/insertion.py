"""The cheapest place for a request: a ride, or a single visit.

The test of a pair of gaps is exact. The two new nodes meet the old ones only through the least and greatest times and
through `cover`, so it is a search for a negative cycle among three nodes (after Gschwind and Drexl 2019).
"""

import math
from typing import NamedTuple

from equiroute.operators.jit import Records, inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import uniform
from equiroute.operators.routing.feature_hooks import route_cost
from equiroute.operators.routing.fleet import idle_route
from equiroute.operators.routing.legs import distance, distance_in, leg_time
from equiroute.operators.routing.pricing import distance_price, opening_price, travel_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing.interface import place_of, scheduler_hook
from equiroute.operators.routing.timing.line.capacity import has_capacity
from equiroute.operators.routing.timing.line.totals import has_spare_driver
from equiroute.operators.routing.timing.line.trial import largest_saving, ride_price, trial_insertion_price


class NewNode(NamedTuple):
    """A new node in a gap. Its times are counted less `work`, like those of the line."""

    gap: int
    work: int
    early: int
    late: int
    delay: int  # the least that it adds to the gap, which the line counts as a wait
    detour: int


@inlined
def _new_node(state: State, line: Records, gap: int, visit: int, origin: int, work_before: int) -> NewNode:
    """Time a visit in a gap, for a vehicle that comes from `origin` and has done `work_before` by then."""
    tables, data, before, after = state.tables, state.tables.visits[visit], line[gap], line[gap + 1]
    place = place_of(state, visit)
    there, onward = distance_in(tables, origin, place), distance(tables, place, after.place)
    work = work_before + leg_time(tables, origin, place, there)
    delay = work + data.duration + leg_time(tables, place, after.place, onward) - after.work
    early, late = max(data.opens - work, before.early), min(data.closes - work, after.late - delay)
    return NewNode(gap, work, early, late, delay, there + onward - before.length)


@inlined
def _new_node_in(state: State, line: Records, gap: int, visit: int) -> NewNode:
    return _new_node(state, line, gap, visit, line[gap].place, line[gap].work + line[gap].stay)


@inlined
def _fits_alone(line: Records, node: NewNode) -> bool:
    return node.early <= node.late and node.delay <= line[node.gap].gap_slack


@inlined
def may_fit_in(state: State, visit: int, route: int, gap: int) -> bool:
    """False only if the route cannot have the visit there, whatever else it gets."""
    line = row_of(state.scheduler.lines, route)
    is_known = state.candidate.routes[route].size > 0 and state.tables.rides.rules[0].is_metric
    return not is_known or _fits_alone(line, _new_node_in(state, line, gap, visit))


@inlined
def _most_waiting(state: State, line: Records, first: int, last: int) -> int:
    """The longest wait between two nodes that the spans allow: their cheapest cover, cached for one `first`."""
    cover, cheapest = state.scheduler.cover, state.scheduler.cheapest
    for index in range(cheapest.covered + 1, last + 1):
        least = line[0].end_slack
        for begins in range(line[index - 1].oldest, index):
            if line[begins].last >= index:
                least = min(least, line[begins].slack + (cover[begins] if begins > first else 0))
        cover[index], cheapest.covered = least, index
    return cover[last]


@inlined
def _fits(state: State, line: Records, pickup: NewNode, delivery: NewNode, longest: int) -> bool:
    if not (_fits_alone(line, pickup) and _fits_alone(line, delivery)) or pickup.early + pickup.delay > delivery.late:
        return False
    needed = max(pickup.delay, delivery.early - pickup.late)  # to wait between the two
    if needed > longest - (delivery.work - pickup.work):
        return False
    return needed + delivery.delay <= _most_waiting(state, line, pickup.gap, delivery.gap + 1)


@scheduler_hook
def exact_price(
    state: State, lead: int, route: int, gaps: tuple[int, int], estimate: float, needs_trial: bool
) -> float:
    """The price of an insertion that has passed the test. It is infinite if a rule is broken after all."""
    return trial_insertion_price(state, lead, route, gaps[0], gaps[1]) if needs_trial else estimate


@inlined
def _consider(state: State, lead: int, route: int, pickup: NewNode, delivery: NewNode, price: float) -> None:
    """Keep the insertion if it fits and is the cheapest so far. Where trials decide, `price` is a lower bound."""
    cheapest, line, ride = state.scheduler.cheapest, row_of(state.scheduler.lines, route), state.tables.rides.ends[lead]
    if price >= cheapest.price:
        return
    # A shortcut loosens the old constraints, and an idle vehicle has none.
    is_unknown = min(pickup.delay, delivery.delay) < 0 or state.candidate.routes[route].size == 0
    if not (is_unknown or _fits(state, line, pickup, delivery, ride.longest)):
        return
    if cheapest.blink_rate > 0 and uniform(state.rng) < cheapest.blink_rate:
        return
    price = exact_price(state, lead, route, (pickup.gap, delivery.gap), price, is_unknown or state.tracks.by_trial)
    if price < cheapest.price:
        cheapest.price, cheapest.route, cheapest.pickup_gap = price, route, pickup.gap
        cheapest.delivery_gap = delivery.gap


@inlined
def _is_usable(state: State, visit: int, following: int) -> bool:
    usable = state.tables.rides.usable
    return len(usable) == 0 or min(visit, following) < 0 or usable[visit, following]


@inlined
def _added_travel_price(state: State, lead: int, route: int, delay: int) -> float:
    """The price of the travel time, where that differs from distance. `delay` includes the request's service."""
    tables, partner = state.tables, state.tables.rides.ends[lead].partner
    if not tables.has.separate_times or tables.rides.rules[0].has_attendants:  # a handover moves, so a trial decides
        return 0.0
    service = tables.visits[lead].duration + tables.visits[partner].duration * (partner != lead)
    return travel_price(state, route) * (delay - service)


@inlined
def _scan_adjacent(state: State, lead: int, route: int, pickup: NewNode, fixed: float, rate: float) -> None:
    """Try the delivery right after the pickup. The gap's whole delay then counts behind the delivery."""
    line, data, ride = row_of(state.scheduler.lines, route), state.tables.visits[lead], state.tables.rides.ends[lead]
    if ride.partner == lead:
        delivery, there = pickup, 0
    elif _is_usable(state, ride.partner, line[pickup.gap + 1].visit):
        delivery = _new_node(state, line, pickup.gap, ride.partner, data.place, pickup.work + data.duration)
        there = distance_in(state.tables, line[pickup.gap].place, data.place)
    else:
        return
    first = NewNode(pickup.gap, pickup.work, pickup.early, data.closes - pickup.work, 0, there)
    price = fixed + rate * (there + delivery.detour) + _added_travel_price(state, lead, route, delivery.delay)
    _consider(state, lead, route, first, delivery, price)


@inlined
def _scan_later(state: State, lead: int, route: int, pickup: NewNode, fixed: float, rate: float) -> None:
    line, free_capacity = row_of(state.scheduler.lines, route), row_of(state.scheduler.free_capacity, route)
    ride = state.tables.rides.ends[lead]
    data, is_metric = state.tables.visits[ride.partner], state.tables.rides.rules[0].is_metric
    per_minute = ride_price(state)
    for gap in range(pickup.gap + 1, state.candidate.routes[route].size + 1):
        before, after = line[gap], line[gap + 1]
        free = before.work + before.stay
        is_over = free + pickup.delay - pickup.work > ride.longest or before.early + free > data.closes
        if (is_metric and is_over) or not has_capacity(state, free_capacity, gap, lead):
            return
        if is_metric and after.late + after.work < data.opens + data.duration:
            continue
        if _is_usable(state, before.visit, ride.partner) and _is_usable(state, ride.partner, after.visit):
            delivery = _new_node_in(state, line, gap, ride.partner)
            longer = delivery.work + pickup.delay - pickup.work - state.tables.visits[lead].duration - ride.direct
            price = fixed + rate * (pickup.detour + delivery.detour) + per_minute * longer
            price += _added_travel_price(state, lead, route, pickup.delay + delivery.delay)
            _consider(state, lead, route, pickup, delivery, price)


@inlined
def _fixed_price(state: State, lead: int, route: int) -> float:
    """The part of the price that is the same in all gaps of the route, or a lower bound on it."""
    tables, size, partner = state.tables, state.candidate.routes[route].size, state.tables.rides.ends[lead].partner
    kind = tables.vehicles[route].kind
    if size + 1 + (partner != lead) > tables.max_stops:
        return math.inf
    if tables.has.barred_visits and (tables.barred[kind, lead] or tables.barred[kind, partner]):
        return math.inf
    price = 0.0
    if size == 0:
        price = opening_price(state, route) + distance_price(state, route) * state.scheduler.lines[route, 0].length
    if state.tracks.by_trial:
        price -= largest_saving(state, route)
    return price + route_cost(state, lead, route) if state.tracks.assignment else price


@kernel
def _scan_route(state: State, lead: int, route: int) -> None:
    tables, cheapest, fixed = state.tables, state.scheduler.cheapest, _fixed_price(state, lead, route)
    line, free_capacity = row_of(state.scheduler.lines, route), row_of(state.scheduler.free_capacity, route)
    size = state.candidate.routes[route].size
    data, rate = tables.visits[lead], distance_price(state, route)
    is_metric, is_ride = tables.rides.rules[0].is_metric and size > 0, tables.rides.ends[lead].partner != lead
    for gap in range(size + 1 if fixed < math.inf else 0):
        before, after = line[gap], line[gap + 1]
        if is_metric and after.late + after.work < data.opens + data.duration:
            continue
        if is_metric and before.early + before.work + before.stay > data.closes:
            return
        if not (has_capacity(state, free_capacity, gap, lead) and _is_usable(state, before.visit, lead)):
            continue
        pickup, cheapest.covered = _new_node_in(state, line, gap, lead), gap
        if fixed + rate * (pickup.detour - tables.distance_shortcut) >= cheapest.price:
            continue
        if is_metric and not _fits_alone(line, pickup):
            continue
        _scan_adjacent(state, lead, route, pickup, fixed, rate)
        if is_ride and _is_usable(state, lead, after.visit):
            _scan_later(state, lead, route, pickup, fixed, rate)


@inlined
def begin_scan(state: State, bound: float, blink_rate: float) -> None:
    cheapest = state.scheduler.cheapest
    cheapest.price, cheapest.route, cheapest.blink_rate = min(bound, NEVER), NONE, blink_rate


@kernel
def find_insertion(state: State, lead: int, bound: float, blink_rate: float, skipped: int) -> bool:
    """Set `scheduler.cheapest` to the cheapest insertion under `bound` outside the route `skipped`, if any."""
    begin_scan(state, bound, blink_rate)
    if state.scratch.work.num_listed > 0:
        for index in range(state.scratch.work.num_listed):
            route = state.scratch.candidates[index]
            if state.candidate.routes[route].size > 0 or has_spare_driver(state, route):
                _scan_route(state, lead, route)
        return state.scheduler.cheapest.route != NONE
    for route in range(len(state.candidate.routes)):
        if state.candidate.routes[route].size > 0 and route != skipped:
            _scan_route(state, lead, route)
    for kind in range(len(state.tables.kinds)):
        route = idle_route(state, kind) if has_spare_driver(state, state.tables.kinds[kind].first) else NONE
        if route != NONE and route != skipped:
            _scan_route(state, lead, route)
    return state.scheduler.cheapest.route != NONE
