"""The cheapest position in one route, under every rule. Positions are screened by the distance that they add."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import choose
from equiroute.operators.rng import uniform
from equiroute.operators.routing.edits import link, unlink
from equiroute.operators.routing.feature_hooks import finish_cost, workload_cost
from equiroute.operators.routing.legs import distance, distance_in, is_forbidden, leg_time
from equiroute.operators.routing.pricing import (
    distance_price,
    duration_price,
    excess_price,
    route_price,
    travel_price,
)
from equiroute.operators.routing.score import smooth_score
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE, NOWHERE
from equiroute.operators.routing.terms import (
    BARRED,
    HOMEWARD,
    OVERDISTANCE,
    OVERRUN,
    TTA,
)
from equiroute.operators.routing.timing.segments.schedule import (
    earliest_departure,
    latest_departure,
    latest_start,
    overrun_of,
    place_before,
    start_after,
)


@inlined
def _relief(state: State, visit: int, route: int) -> float:
    """The most that an insertion can take off the route's price, apart from its distance."""
    tables, price, totals = state.tables, state.steering.price, state.candidate.routes[route]
    excess, gained = state.candidate.totals.excess, tables.shortcut - tables.visits[visit].duration
    relief = travel_price(state, route) * tables.shortcut * tables.has.separate_times
    if totals.overrun > 0 and (gained > 0 or not tables.waits_on_the_way):
        relief += price[OVERRUN] * totals.overrun
    if gained > 0:
        relief += duration_price(state, route) * gained - workload_cost(state, route, -gained, 0)
        relief += price[TTA] * excess[TTA] + excess_price(state, state.tracks.start_terms, price)
    if totals.barred > 0 or totals.overdistance > 0:
        relief += price[BARRED] * totals.barred + price[OVERDISTANCE] * totals.overdistance
    if state.tracks.workloads:
        relief -= finish_cost(state, route, totals.finish - totals.homeward)
    if state.tracks.timing:
        relief += excess_price(state, state.tracks.wait_terms, price)
    return relief


@inlined
def _times_with(state: State, visit: int, route: int, position: int, leg_in: int, leg_out: int) -> tuple[int, int, int]:
    """The route's finish, shortest duration and warp with the visit. The first two are exact if it has no warp."""
    tables, totals, data = state.tables, state.candidate.routes[route], state.tables.visits[visit]
    gap, end = state.candidate.times[route, position], state.candidate.times[route, totals.size]
    start = start_after(state, visit, gap.sets_off + leg_in)
    warp, arrival = gap.warp_before + max(0, gap.sets_off + leg_in - start), start + data.duration + leg_out
    if not (state.tracks.durations or state.tracks.workloads):
        return 0, 0, warp + gap.warp_after + max(0, arrival - gap.latest)
    rest = end.work + end.leg - gap.work - gap.leg
    back = arrival + warp + rest
    if position < totals.size:
        back = max(back, end.sets_off + end.leg + end.warp_before)
    limit = latest_start(tables, data, gap.latest - leg_out - data.duration) - leg_in - gap.work
    departure = max(earliest_departure(state, route), min(latest_departure(state, route), limit) if position else limit)
    duration = max(gap.work + leg_in + data.duration + leg_out + rest, back - departure)
    finish = back - (end.leg if position < totals.size else leg_out)
    return finish, duration, warp + gap.warp_after + max(0, arrival - gap.latest)


@inlined
def _position_price(state: State, visit: int, route: int, position: int, length_in: int, length_out: int) -> float:
    """What depends on the position, apart from its distance and the times of clients. In constant time."""
    tables, price = state.tables, state.steering.price
    totals, vehicle = state.candidate.routes[route], tables.vehicles[route]
    before, data = place_before(state, route, position), tables.visits[visit]
    after = state.candidate.stops[route, position]
    leg_in = leg_time(tables, before, data.place, length_in)
    leg_out = leg_time(tables, data.place, after.place, length_out)
    direct = state.candidate.times[route, position].leg if tables.has.separate_times else after.length
    detour = leg_in + leg_out - direct
    work, is_last = totals.travel + totals.service + detour + data.duration, position == totals.size
    if tables.has.windows:
        finish, duration, warp = _times_with(state, visit, route, position, leg_in, leg_out)
    else:
        back = earliest_departure(state, route) + work
        finish, duration, warp = back - (leg_out if is_last else totals.homeward), work, max(0, back - vehicle.closes)
    added = price[OVERRUN] * (overrun_of(state, route, work, duration, warp) - totals.overrun)
    if tables.has.separate_times:
        added += travel_price(state, route) * detour
    if state.tracks.durations:
        added += duration_price(state, route) * (duration - totals.duration)
    if state.tracks.workloads:
        added += workload_cost(state, route, detour + data.duration, 0)
        added += finish_cost(state, route, finish)
        added += price[HOMEWARD] * (leg_out - totals.homeward) * is_last
    if tables.has.max_distance:
        length = totals.distance + length_in + length_out - after.length
        added += price[OVERDISTANCE] * (max(0, length - vehicle.max_distance) - totals.overdistance)
    if tables.has.forbidden_legs:
        barred = is_forbidden(tables, before, data.place) + is_forbidden(tables, data.place, after.place)
        added += price[BARRED] * (barred - is_forbidden(tables, before, after.place) * (totals.size > 0))
    return added


@kernel
def price_by_trial(state: State, visit: int, route: int, position: int) -> float:
    before = smooth_score(state)
    link(state, visit, route, position)
    price = smooth_score(state) - before
    unlink(state, route, position, 1)
    return price


@inlined
def _needs_trial(state: State, visit: int, detour: int) -> bool:
    """`_times_with` takes it that the stops after the visit start no earlier, which a shortcut can belie."""
    if not (state.tables.has.windows and (state.tracks.durations or state.tracks.workloads)):
        return state.tracks.by_trial
    least_detour = -state.tables.shortcut if state.tables.has.separate_times else detour
    return state.tracks.by_trial or least_detour + state.tables.visits[visit].duration < 0


@inlined
def _first_in_time(state: State, route: int, arrival: int) -> int:
    """The first position whose stop can be reached at `arrival`, by bisection."""
    first, count = 0, state.candidate.routes[route].size + 1
    while count > 1:
        half = count >> 1
        first += half * (state.candidate.times[route, first + half - 1].latest < arrival)
        count -= half
    return first


@kernel
def _full_price(
    state: State, visit: int, route: int, position: int, length_in: int, length_out: int, base: float, limit: float
) -> float:
    """`base` is the price of the route and the distance. Over `limit`, no trial can make up for the estimate."""
    price = base + _position_price(state, visit, route, position, length_in, length_out)
    if _needs_trial(state, visit, length_in + length_out - state.candidate.stops[route, position].length):
        return price_by_trial(state, visit, route, position) if price < limit else math.inf
    return price


@kernel
def cheapest_detour(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    """The lowest price under `bound` and its position, or NONE. Now and then a position is passed over."""
    tables, stops = state.tables, state.candidate.stops
    times, size = state.candidate.times, state.candidate.routes[route].size
    data, rate, fixed = tables.visits[visit], distance_price(state, route), route_price(state, visit, route)
    relief = _relief(state, visit, route)
    affordable = bound - fixed + relief + rate * tables.distance_shortcut
    if not affordable > 0:
        return bound, NONE
    first, too_late, best_position = 0, NEVER, NONE
    if tables.has.windows:  # outside these, lateness alone costs more than the bound
        margin = int(min(affordable / state.steering.price[OVERRUN], NEVER)) + state.candidate.routes[route].warp
        first, too_late = _first_in_time(state, route, data.opens + data.duration - margin), data.closes + margin
    length_in = distance_in(tables, place_before(state, route, first), data.place)
    for position in range(first, size + 1):
        if tables.has.windows and times[route, position].sets_off > too_late:
            break
        after = stops[route, position]
        length_out = distance(tables, data.place, after.place)
        base = fixed + rate * (length_in + length_out - after.length)
        if base - relief < bound or (state.tracks.workloads and position == size):
            price = _full_price(state, visit, route, position, length_in, length_out, base, bound + relief)
            if price < bound and uniform(state.rng) >= blink_rate:
                bound, best_position = price, position
        length_in = _way_back(state, data.place, after.place, length_out)
    return bound, best_position


@inlined
def _way_back(state: State, place: int, other: int, length: int) -> int:
    """The distance from `other` to `place`, given that of the way there."""
    return length if state.tables.legs.is_symmetric or other == NOWHERE else distance_in(state.tables, other, place)


@kernel
def _least_detour(state: State, place: int, route: int, passed_over: int) -> tuple[int, int]:
    tables, stops = state.tables, state.candidate.stops
    length_in, least, best_position = distance_in(tables, tables.vehicles[route].start, place), NEVER, NONE
    for position in range(state.candidate.routes[route].size + 1):
        after = stops[route, position]
        length_out = distance(tables, place, after.place)
        detour = length_in + length_out - after.length
        is_better = (detour < least) & (position != passed_over)
        least, best_position = choose(is_better, detour, least), choose(is_better, position, best_position)
        length_in = _way_back(state, place, after.place, length_out)
    return least, best_position


@inlined
def shortest_detour(state: State, visit: int, route: int, bound: float, blink_rate: float) -> tuple[float, int]:
    """As `cheapest_detour`, where distance alone tells positions apart."""
    place = state.tables.visits[visit].place
    rate, fixed = distance_price(state, route), route_price(state, visit, route)
    if fixed - rate * state.tables.distance_shortcut >= bound:
        return bound, NONE
    detour, position = _least_detour(state, place, route, NONE)
    if fixed + rate * detour < bound and uniform(state.rng) < blink_rate:
        detour, position = _least_detour(state, place, route, position)
        position = NONE if uniform(state.rng) < blink_rate else position
    price = fixed + rate * detour
    return (price, position) if price < bound and position != NONE else (bound, NONE)
