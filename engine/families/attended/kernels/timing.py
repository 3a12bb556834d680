"""The cheapest slots for a sequence of visits, where waiting for a better one can pay.

Slots never fall along a route, so the two visits of a second attempt differ in slot just if the slot changes between
them. A label thus needs only the position by which its slot must end, and not each client that is half served.

Where waiting is not allowed, the search may still do it at a price: only a long route can hold a second attempt.
"""

import math

from equiroute.engine.families.attended.kernels.collection_points import tail_time
from equiroute.engine.families.attended.kernels.state import MOST_LABELS, State, count_route, penalty_price, time_price
from equiroute.engine.families.attended.kernels.tables import DEPOT
from equiroute.engine.families.attended.problem.model import OPTIONS
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.operators.jit import Record, Records, inlined, kernel


@kernel
def draft_route(state: State, route: int, node: int, gap: int, second_gap: int) -> None:
    """The route, with the node in one gap and its twin in another; a gap may be NONE."""
    size, count = state.tours.routes[route].size, 0
    for position in range(size + 1):
        if position == gap:
            state.draft[count].node, count = node, count + 1
        if position == second_gap:
            state.draft[count].node, count = state.tables.visits[node].twin, count + 1
        if position < size:
            state.draft[count].node, count = state.tours.stops[route, position], count + 1
    state.counts.drafted = count


@kernel
def time_draft(state: State, to_beat: float) -> float:
    """Its least price, or infinity if none is under `to_beat`. The slots are left in the draft."""
    if state.counts.drafted == 0:
        return 0.0
    _look_ahead(state)
    greedy = _sweep(state, to_beat, 1)  # its bound prunes most labels of the exact sweep
    return min(greedy, _sweep(state, min(to_beat, greedy * (1 - 1e-12)), MOST_LABELS))


@kernel
def _look_ahead(state: State) -> None:
    tables, draft, size, points = state.tables, state.draft, state.counts.drafted, 0
    for position in range(size):
        state.position_in_draft[draft[position].node] = position
        points |= tables.visits[draft[position].node].points
    work, penalty = tail_time(state, draft[size - 1].node, points), 0.0
    for position in range(size - 1, -1, -1):
        own = draft[position]
        visit = tables.visits[own.node]
        is_first = visit.twin != NONE and state.position_in_draft[visit.twin] > position
        own.work_left, own.penalty_left = work, penalty
        own.twin_at = state.position_in_draft[visit.twin] if is_first else NEVER
        work += visit.service + tables.travel[draft[position - 1].node if position else DEPOT, own.node]
        penalty += visit.least_penalty * penalty_price(state, visit.option)


@kernel
def _sweep(state: State, to_beat: float, most_labels: int) -> float:
    start, count, size = state.labels[0, 0], 1, state.counts.drafted
    start.ready, start.penalty, start.slot, start.slot_ends = 0, 0.0, 0, NEVER
    for position in range(size):
        count = _extend(state, position, count, to_beat, most_labels)
        if count == 0:
            return math.inf
    best = 0
    for number in range(1, count):
        best = (
            number if _outlook(state, state.labels[size, number]) < _outlook(state, state.labels[size, best]) else best
        )
    price = _outlook(state, state.labels[size, best]) + time_price(state) * state.draft[size - 1].work_left
    for position in range(size, 0, -1):
        state.draft[position - 1].slot, best = state.labels[position, best].slot, state.labels[position, best].parent
    return price


@inlined
def _outlook(state: State, label: Record) -> float:
    return label.penalty + time_price(state) * label.ready


@inlined
def _extend(state: State, position: int, num_parents: int, to_beat: float, most_labels: int) -> int:
    """Each label starts the visit at once, or at the opening of a later slot. Returns the number of new labels."""
    tables, own, count = state.tables, state.draft[position], 0
    visit, per_tick, aim = tables.visits[own.node], time_price(state), state.card.aim
    leg = tables.travel[state.draft[position - 1].node if position else DEPOT, own.node]
    price, room = penalty_price(state, visit.option), to_beat - own.penalty_left - per_tick * own.work_left
    for number in range(num_parents):
        parent = state.labels[position, number]
        arrival = parent.ready + leg
        for slot in range(parent.slot + (parent.slot_ends <= position), len(tables.slots)):
            if arrival > tables.slots[slot].closes:
                continue
            ready = max(arrival, tables.slots[slot].opens) + visit.service
            breach = max(0, tables.slots[slot].opens - arrival) * (position < tables.first_wait)
            penalty = parent.penalty + aim.breach_price * breach
            if (
                (breach and aim.keeps_rules)
                or ready + own.work_left > tables.shift
                or penalty + per_tick * ready >= room
            ):
                break
            penalty += price * tables.penalties[own.node, slot]
            if penalty + per_tick * ready < room:
                slot_ends = min(own.twin_at, parent.slot_ends if slot == parent.slot else NEVER)
                count = _admit(state, position + 1, count, most_labels, (ready, penalty, slot, slot_ends, number))
    return count


@inlined
def _admit(state: State, row: int, count: int, most: int, new: tuple[int, float, int, int, int]) -> int:
    """A label beats another if it is no later, no dearer, and as free in its slots. Returns the row's new count."""
    ready, penalty, slot, slot_ends, _ = new
    labels, number = state.labels, 0
    while number < count:
        old = labels[row, number]
        if old.ready <= ready and old.penalty <= penalty and (old.slot, -old.slot_ends) <= (slot, -slot_ends):
            return count
        if ready <= old.ready and penalty <= old.penalty and (slot, -slot_ends) <= (old.slot, -old.slot_ends):
            count -= 1
            labels[row, number] = labels[row, count]
        else:
            number += 1
    if count == most and _outlook(state, labels[row, most - 1]) <= penalty + time_price(state) * ready:
        return count
    label = labels[row, min(count, most - 1)]
    label.ready, label.penalty, label.slot, label.slot_ends, label.parent = new
    return min(count + 1, most)


@kernel
def adopt_slots(state: State, draft: Records, size: int) -> None:
    for position in range(size):
        state.tours.nodes[draft[position].node].slot = draft[position].slot


@kernel
def total_route(state: State, route: int) -> bool:
    """With each visit as early as its slot allows. False if the route breaks a rule."""
    tables, tours, own = state.tables, state.tours, state.tours.routes[route]
    count_route(state, route, -1)
    own.load, own.points, own.breach, here, clock, waits, is_valid = 0, 0, 0, DEPOT, 0, 0, True
    for option in range(len(OPTIONS)):
        own.penalties[option] = 0
    for position in range(own.size):
        node = tours.stops[route, position]
        stop, visit, arrival = tours.nodes[node], tables.visits[node], clock + tables.travel[here, node]
        stop.start = max(arrival, tables.slots[stop.slot].opens)
        stop.idle = stop.start - arrival
        own.breach += stop.idle * (position < tables.first_wait)
        is_valid &= stop.start <= tables.slots[stop.slot].closes
        if visit.twin != NONE:
            is_valid &= tours.nodes[visit.twin].route == route and tours.nodes[visit.twin].slot != stop.slot
        own.load, own.points = own.load + visit.demand, own.points | visit.points
        own.penalties[visit.option] += tables.penalties[node, stop.slot]
        here, clock, waits = node, stop.start + visit.service, waits + stop.idle
    own.back = clock + tail_time(state, here, own.points)
    own.work = own.back - waits
    count_route(state, route, 1)
    _note_slack(state, route, tables.shift - own.back + clock)
    return is_valid and own.back <= tables.shift and own.load <= tables.capacity


@kernel
def _note_slack(state: State, route: int, latest_end: int) -> None:
    tables, tours, idle = state.tables, state.tours, 0
    for position in range(tours.routes[route].size - 1, -1, -1):
        node = tours.stops[route, position]
        stop = tours.nodes[node]
        idle += stop.idle
        stop.idle, stop.latest = idle, min(tables.slots[stop.slot].closes, latest_end - tables.visits[node].service)
        latest_end = stop.latest - tables.travel[tours.stops[route, position - 1] if position else DEPOT, node]
