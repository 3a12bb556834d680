"""The cheapest slots for a sequence of visits, by a labelling algorithm: waiting for a better slot can pay.

Slots never decrease along a route, so two attempts have different slots exactly if the slot changes between them. A
label thus needs only the position by which its slot must change, and not the set of half-served clients.

Where waiting is forbidden, the search may still wait at a penalty: only a long route can hold a second attempt.
"""

import math

from equiroute.engine.families.attended.kernels.collection_points import return_time
from equiroute.engine.families.attended.kernels.state import (
    MOST_LABELS,
    State,
    add_to_card,
    clear_totals,
    penalty_price,
    time_price,
)
from equiroute.engine.families.attended.kernels.tables import DEPOT
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tours import stop_at
from equiroute.operators.jit import Record, Records, inlined, kernel


@kernel
def set_trial(state: State, route: int, node: int, node_position: int, twin_position: int) -> None:
    """Copy the route, with the node and its twin inserted before the stops at these positions, unless NONE."""
    size, count = state.tours.routes[route].size, 0
    for position in range(size + 1):
        if position == node_position:
            state.trial[count].node, count = node, count + 1
        if position == twin_position:
            state.trial[count].node, count = state.tables.visits[node].twin, count + 1
        if position < size:
            state.trial[count].node, count = state.tours.stops[route, position], count + 1
    state.sizes.trial = count


@kernel
def choose_slots(state: State, to_beat: float) -> float:
    """Write the best slots into the trial route. Returns its price, or infinity if none is under `to_beat`."""
    if state.sizes.trial == 0:
        return 0.0
    _set_completion_bounds(state)
    greedy = _run_labelling(state, to_beat, 1)  # this bound prunes most labels of the exact run
    return min(greedy, _run_labelling(state, min(to_beat, greedy * (1 - 1e-12)), MOST_LABELS))


@kernel
def _set_completion_bounds(state: State) -> None:
    tables, trial, size, points = state.tables, state.trial, state.sizes.trial, 0
    for position in range(size):
        state.trial_positions[trial[position].node] = position
        points |= tables.visits[trial[position].node].points
    work, penalty = return_time(state, trial[size - 1].node, points), 0.0
    for position in range(size - 1, -1, -1):
        stop = trial[position]
        visit = tables.visits[stop.node]
        is_first_attempt = visit.twin != NONE and state.trial_positions[visit.twin] > position
        stop.work_left, stop.penalty_left = work, penalty
        stop.twin_position = state.trial_positions[visit.twin] if is_first_attempt else NEVER
        work += visit.service + tables.travel[trial[position - 1].node if position else DEPOT, stop.node]
        penalty += visit.least_penalty * penalty_price(state, visit.option)


@kernel
def _run_labelling(state: State, to_beat: float, most_labels: int) -> float:
    labels, count, size = state.labels, 1, state.sizes.trial
    root = labels[0, 0]
    root.departure, root.penalty, root.slot, root.slot_limit = 0, 0.0, 0, NEVER
    for position in range(size):
        count = _extend_labels(state, position, count, to_beat, most_labels)
        if count == 0:
            return math.inf
    best = 0
    for number in range(1, count):
        if _label_price(state, labels[size, number]) < _label_price(state, labels[size, best]):
            best = number
    price = _label_price(state, labels[size, best]) + time_price(state) * state.trial[size - 1].work_left
    for position in range(size, 0, -1):
        state.trial[position - 1].slot, best = labels[position, best].slot, labels[position, best].parent
    return price


@inlined
def _label_price(state: State, label: Record) -> float:
    return label.penalty + time_price(state) * label.departure


@inlined
def _extend_labels(state: State, position: int, num_parents: int, to_beat: float, most_labels: int) -> int:
    """Each label starts the visit at once, or at the opening of a later slot. Returns the number of new labels."""
    tables, stop, count = state.tables, state.trial[position], 0
    visit, per_tick, aim = tables.visits[stop.node], time_price(state), state.card.aim
    leg = tables.travel[state.trial[position - 1].node if position else DEPOT, stop.node]
    price, bound = penalty_price(state, visit.option), to_beat - stop.penalty_left - per_tick * stop.work_left
    for number in range(num_parents):
        parent = state.labels[position, number]
        arrival = parent.departure + leg
        for slot in range(parent.slot + (parent.slot_limit <= position), len(tables.slots)):
            if arrival > tables.slots[slot].closes:
                continue
            departure = max(arrival, tables.slots[slot].opens) + visit.service
            forbidden_wait = max(0, tables.slots[slot].opens - arrival) * (position < tables.first_wait)
            penalty = parent.penalty + aim.breach_price * forbidden_wait
            is_infeasible = (forbidden_wait > 0 and aim.keeps_rules) or departure + stop.work_left > tables.shift
            if is_infeasible or penalty + per_tick * departure >= bound:
                break
            penalty += price * tables.penalties[stop.node, slot]
            if penalty + per_tick * departure < bound:
                limit = min(stop.twin_position, parent.slot_limit if slot == parent.slot else NEVER)
                count = _add_label(state, position + 1, count, most_labels, (departure, penalty, slot, limit, number))
    return count


@inlined
def _add_label(state: State, row: int, count: int, most: int, new: tuple[int, float, int, int, int]) -> int:
    """A label dominates another if it is no later, no dearer, and as free in its slots. Returns the row's new count."""
    departure, penalty, slot, slot_limit, _ = new
    labels, number = state.labels, 0
    while number < count:
        old = labels[row, number]
        if old.departure <= departure and old.penalty <= penalty and (old.slot, -old.slot_limit) <= (slot, -slot_limit):
            return count
        if departure <= old.departure and penalty <= old.penalty and (slot, -slot_limit) <= (old.slot, -old.slot_limit):
            count -= 1
            labels[row, number] = labels[row, count]
        else:
            number += 1
    if count == most and _label_price(state, labels[row, most - 1]) <= penalty + time_price(state) * departure:
        return count
    label = labels[row, min(count, most - 1)]
    label.departure, label.penalty, label.slot, label.slot_limit, label.parent = new
    return min(count + 1, most)


@kernel
def adopt_slots(state: State, route: int, trial: Records) -> bool:
    """Give a route the slots of a trial with the same visits, and update it."""
    for position in range(state.tours.routes[route].size):
        state.tours.nodes[trial[position].node].slot = trial[position].slot
    return update_route(state, route)


@kernel
def update_route(state: State, route: int) -> bool:
    """Start each visit as early as its slot allows, and update the totals. False if the route breaks a rule."""
    tables, tours, totals = state.tables, state.tours, state.tours.routes[route]
    add_to_card(state.card, totals, -1)
    clear_totals(totals)
    here, clock, waits, is_valid = DEPOT, 0, 0, True
    for position in range(totals.size):
        node = tours.stops[route, position]
        stop, visit, arrival = tours.nodes[node], tables.visits[node], clock + tables.travel[here, node]
        stop.start = max(arrival, tables.slots[stop.slot].opens)
        wait = stop.wait_left = stop.start - arrival  # `_update_slack` adds the later ones
        totals.forbidden_wait += wait * (position < tables.first_wait)
        is_valid &= stop.start <= tables.slots[stop.slot].closes
        if visit.twin != NONE:
            is_valid &= tours.nodes[visit.twin].route == route and tours.nodes[visit.twin].slot != stop.slot
        totals.load, totals.points = totals.load + visit.demand, totals.points | visit.points
        totals.penalties[visit.option] += tables.penalties[node, stop.slot]
        here, clock, waits = node, stop.start + visit.service, waits + wait
    totals.end = clock + return_time(state, here, totals.points)
    totals.work = totals.end - waits
    add_to_card(state.card, totals, 1)
    _update_slack(state, route, tables.shift - totals.end + clock)
    return is_valid and totals.end <= tables.shift and totals.load <= tables.capacity


@kernel
def _update_slack(state: State, route: int, latest_departure: int) -> None:
    tables, tours, waits = state.tables, state.tours, 0
    for position in range(tours.routes[route].size - 1, -1, -1):
        node = tours.stops[route, position]
        stop = tours.nodes[node]
        stop.wait_left = waits = waits + stop.wait_left
        stop.latest_start = min(tables.slots[stop.slot].closes, latest_departure - tables.visits[node].service)
        latest_departure = stop.latest_start - tables.travel[stop_at(tours, route, position - 1, DEPOT), node]
