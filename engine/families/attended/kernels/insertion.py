"""Placing a client: every gap gets an estimate, and the most promising are timed exactly."""

import math

from equiroute.engine.families.attended.kernels.collection_points import tail_time
from equiroute.engine.families.attended.kernels.state import MOST_TRIED, State, penalty_price, route_price, time_price
from equiroute.engine.families.attended.kernels.tables import DEPOT
from equiroute.engine.families.attended.kernels.timing import adopt_slots, draft_route, time_draft, total_route
from equiroute.engine.families.kit.kernels import tours as rows
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.operators.jit import inlined, kernel

FEWEST_TRIED = 2
VISITS_TIMED = 60  # for one client, about: short routes get more trials
UPSET_SHARE = 0.5  # of the later visits, that lose their slots to a delay of a slot's length


@kernel
def place(state: State, client: int) -> bool:
    tours, tables, counts, idle, longest = state.tours, state.tables, state.counts, NONE, 1
    for route in range(tables.num_vehicles):
        idle, longest = route if tours.routes[route].size == 0 else idle, max(longest, tours.routes[route].size)
    counts.listed, counts.most_listed = 0, min(MOST_TRIED, max(FEWEST_TRIED, VISITS_TIMED // longest))
    twin = tables.visits[client].twin
    for route in range(tables.num_vehicles):
        own = tours.routes[route]
        has_room = (
            own.load + tables.visits[client].demand <= tables.capacity and own.size + (twin != NONE) < tables.longest
        )
        if has_room and (own.size or route == idle):
            _survey(state, route, client)
    if _take_best(state, client):
        return True
    counts.listed = 0
    if idle != NONE:
        _list(state, 0.0, idle, 0, NONE if twin == NONE else 0)
    return _take_best(state, client)


@kernel
def _take_best(state: State, client: int) -> bool:
    best, least, tours = NONE, math.inf, state.tours
    for number in range(state.counts.listed):
        own = state.shortlist[number]
        draft_route(state, own.route, client, own.gap, own.second_gap)
        before = route_price(state, own.route)
        added = time_draft(state, before + least) - before
        if added < least:
            best, least = number, added
            for position in range(state.counts.drafted):
                state.chosen[position] = state.draft[position]
    if best == NONE:
        return False
    own = state.shortlist[best]
    if own.second_gap != NONE:
        rows.insert(tours, own.route, own.second_gap, state.tables.visits[client].twin)
    rows.insert(tours, own.route, own.gap, client)
    adopt_slots(state, state.chosen, tours.routes[own.route].size)
    total_route(state, own.route)
    return True


@kernel
def _survey(state: State, route: int, client: int) -> None:
    tours, tables, own, visit = state.tours, state.tables, state.tours.routes[route], state.tables.visits[client]
    last, points = rows.stop_at(tours, route, own.size - 1, DEPOT), own.points | visit.points
    ends = tours.nodes[last].start + tables.visits[last].service if own.size else 0
    new_point = tail_time(state, last, points) - (own.back - ends) if points != own.points else 0
    for slot in range(len(tables.slots)):
        state.first_attempts[slot].estimate = math.inf
    for gap in range(own.size + 1):
        before, after = rows.stop_at(tours, route, gap - 1, DEPOT), rows.stop_at(tours, route, gap, DEPOT)
        if gap < own.size:
            added = rows.detour(tables.travel, before, client, after) + visit.service + new_point
        else:
            added = tables.travel[last, client] + visit.service + tail_time(state, client, points) - (own.back - ends)
        is_promising = time_price(state) * (added - _idle_from(state, after)) < _cut_off(state)
        if is_promising and own.work + added <= tables.shift and not rows.blinks(state.rng):
            _survey_gap(state, route, gap, client, added)


@inlined
def _survey_gap(state: State, route: int, gap: int, client: int, added: int) -> None:
    """`added` is the work that one visit adds there. For a second attempt, this is the gap of the later visit."""
    tours, tables, visit = state.tours, state.tables, state.tables.visits[client]
    before, price = rows.stop_at(tours, route, gap - 1, DEPOT), penalty_price(state, visit.option)
    arrival = (tours.nodes[before].start + tables.visits[before].service if gap else 0) + tables.travel[before, client]
    least, first_gap, first = math.inf, NONE, math.inf  # the last: of a first attempt here, in an earlier slot
    first_ready, earlier, earlier_gap = 0, math.inf, NONE  # in an earlier gap and slot
    for slot in range(len(tables.slots)):
        opens, record = tables.slots[slot].opens, state.first_attempts[slot]
        estimate = penalty = math.inf
        if arrival <= tables.slots[slot].closes:
            start = max(arrival, opens)
            penalty = price * tables.penalties[client, slot] + _wait_price(state, gap, start - arrival)
            estimate = penalty + _delay_price(state, route, gap, client, start, added + start - arrival)
            if visit.twin == NONE:
                least, first_gap = min(least, estimate), gap
            elif earlier + estimate < least:
                least, first_gap = earlier + estimate, earlier_gap
        if visit.twin != NONE and first < math.inf:
            start = max(first_ready, opens)
            both = first + price * tables.penalties[client, slot] + _wait_price(state, gap + 1, start - first_ready)
            both += _delay_price(state, route, gap, client, start, added + start - arrival)
            if both < least:
                least, first_gap = both, gap
        if penalty < first:
            first, first_ready = penalty, max(arrival, opens) + visit.service
        if record.estimate < earlier:
            earlier, earlier_gap = record.estimate, record.gap
        if estimate < record.estimate:
            record.estimate, record.gap = estimate, gap
    if least < _cut_off(state):
        _list(state, least, route, first_gap, NONE if visit.twin == NONE else gap)


@inlined
def _wait_price(state: State, position: int, wait: int) -> float:
    return state.card.aim.breach_price * wait * (position < state.tables.first_wait)


@inlined
def _idle_from(state: State, node: int) -> int:
    return 0 if node == DEPOT else state.tours.nodes[node].idle


@inlined
def _delay_price(state: State, route: int, gap: int, client: int, start: int, delay: int) -> float:
    """Later waits absorb a delay. Beyond its slack, a route's later visits lose slots that were chosen for them."""
    tours, tables, after = state.tours, state.tables, rows.stop_at(state.tours, route, gap, DEPOT)
    price = time_price(state) * max(0, delay - _idle_from(state, after))
    if after == DEPOT:
        return price if tours.routes[route].back + delay <= tables.shift else 2 * price + _upset(state, 1.0)
    over = start + tables.visits[client].service + tables.travel[client, after] - tours.nodes[after].latest
    share = min(1.0, max(0, over) * len(tables.slots) / tables.shift)
    return price + _upset(state, UPSET_SHARE * share * (tours.routes[route].size - gap))


@inlined
def _upset(state: State, num_visits: float) -> float:
    return (
        num_visits
        * state.tables.spread
        * (penalty_price(state, 0) + penalty_price(state, 1) + penalty_price(state, 2))
        / 3
    )


@inlined
def _cut_off(state: State) -> float:
    counts = state.counts
    return state.shortlist[counts.listed - 1].estimate if counts.listed == counts.most_listed else math.inf


@kernel
def _list(state: State, estimate: float, route: int, gap: int, second_gap: int) -> None:
    shortlist, rank = state.shortlist, min(state.counts.listed, state.counts.most_listed - 1)
    state.counts.listed = rank + 1
    while rank > 0 and shortlist[rank - 1].estimate > estimate:
        shortlist[rank] = shortlist[rank - 1]
        rank -= 1
    own = shortlist[rank]
    own.estimate, own.route, own.gap, own.second_gap = estimate, route, gap, second_gap
