"""The cheapest day, vehicle, team and position for a task, and taking tasks out."""

import math

from equiroute.engine.families.teams.kernels.edits import (
    count_loads,
    count_route,
    count_task,
    delay_on,
    replace_route,
    tour_price,
)
from equiroute.engine.families.teams.kernels.objectives import COST, DELAY
from equiroute.engine.families.teams.kernels.staffing import distance_price, try_teams, write_sequence
from equiroute.engine.families.teams.kernels.state import (
    CHOSEN,
    TRIAL,
    TeamState,
    day_of,
    place_of,
    size_needed,
    vehicle_of,
)
from equiroute.engine.families.teams.kernels.timing import ends_of, time_tour
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below
from equiroute.operators.routing.legs import distance, travel_time
from equiroute.operators.routing.tables import NONE
from equiroute.operators.subset import add, shrink

IDLE_DAYS = 3  # on which a new route is tried, once the task has some place


@kernel
def _days_between(state: TeamState, task: int) -> tuple[int, int]:
    """The first and the last that its predecessors and successors leave. None if a predecessor is out."""
    tables, data = state.tables, state.tables.tasks[task]
    first, last = tables.today, tables.days - 1
    for link in range(data.first_before, data.end_after):
        route = state.candidate.slots[tables.links[link]].route
        if link < data.first_after:
            first = max(first, tables.days if route == NONE else day_of(state, route))
        elif route != NONE:
            last = min(last, day_of(state, route))
    return first, last


@inlined
def _positions_between(state: TeamState, task: int, route: int) -> tuple[int, int]:
    """On one day, linked tasks share a route."""
    tables, data = state.tables, state.tables.tasks[task]
    first, last = 0, state.candidate.tours[route].size
    for link in range(data.first_before, data.end_after):
        slot = state.candidate.slots[tables.links[link]]
        if slot.route == route and link < data.first_after:
            first = max(first, slot.position + 1)
        elif slot.route == route:
            last = min(last, slot.position + 0)
        elif slot.route != NONE and day_of(state, slot.route) == day_of(state, route):
            return 1, 0
    return first, last


@inlined
def _length_between(state: TeamState, route: int) -> int:
    stops, length = state.candidate.stops, 0
    for position in range(1, state.candidate.tours[route].size):
        length += distance(
            state.tables.routing, place_of(state, stops[route, position - 1]), place_of(state, stops[route, position])
        )
    return length


@inlined
def _may_be_in_time(state: TeamState, task: int, route: int, position: int) -> bool:
    """By the windows of its two neighbours alone."""
    routing = state.tables.routing
    windows = state.tables.windows
    day = day_of(state, route)
    stops = state.candidate.stops
    start, place = windows[day, task].opens, place_of(state, task)
    if position > 0:
        before = stops[route, position - 1]
        ready = windows[day, before].opens + routing.visits[before].duration
        start = max(start, ready + travel_time(routing, place_of(state, before), place))
    if position == state.candidate.tours[route].size:
        return start <= windows[day, task].closes
    after = stops[route, position]
    arrival = start + routing.visits[task].duration + travel_time(routing, place, place_of(state, after))
    return start <= windows[day, task].closes and arrival <= windows[day, after].closes


@kernel
def list_gaps(state: TeamState, task: int, route: int, longest_detour: float) -> None:
    """Each with the route's first and last place and the distance between them, were the task put there."""
    routing = state.tables.routing
    tour = state.candidate.tours[route]
    stops = state.candidate.stops
    place = place_of(state, task)
    (first, last), (start, end), between = _positions_between(state, task, route), ends_of(state, route, tour), NONE
    state.work.num_gaps = 0
    for position in range(first, last + 1):
        before = place_of(state, stops[route, position - 1]) if position > 0 else start
        after = place_of(state, stops[route, position]) if position < tour.size else end
        way_in = distance(routing, before, place)
        way_out = distance(routing, place, after)
        direct = distance(routing, before, after)
        if (tour.size == 0 or way_in + way_out - direct < longest_detour) and _may_be_in_time(
            state, task, route, position
        ):
            between = _length_between(state, route) if between == NONE else between
            gap, has_before, has_after = state.gaps[state.work.num_gaps], position > 0, position < tour.size
            gap.position = position
            gap.between = between + way_in * has_before + way_out * has_after - direct * (has_before and has_after)
            gap.first = place_of(state, stops[route, 0]) if has_before else place
            gap.last = place_of(state, stops[route, tour.size - 1]) if has_after else place
            state.work.num_gaps += 1


@kernel
def _try_route(state: TeamState, task: int, route: int, delay: float) -> None:
    """Another team seldom makes up for a detour that costs more than the best insertion so far."""
    tables, work, tour, vehicle = state.tables, state.work, state.candidate.tours[route], vehicle_of(state, route)
    has_room = tour.size + 1 < len(state.sequence) and size_needed(state, task) <= tables.vans[vehicle].seats
    if not (has_room and tables.shifts[route].closes != NONE and tables.may_serve[vehicle, task]):
        return
    rate = distance_price(state, route)
    list_gaps(state, task, route, math.inf if work.is_thorough or rate == 0 else (work.price - delay) / rate)
    if work.num_gaps > 0:
        count_loads(state, route, -1)
        try_teams(state, route, task, delay - tour_price(state, route, tour))
        count_loads(state, route, 1)


@kernel
def _try_day(state: TeamState, task: int, day: int, opens_route: bool) -> bool:
    """Its routes in use, or an idle vehicle of each kind. False if the day is closed or too late."""
    tables, price, count = state.tables, state.objectives.steering.price, len(state.tables.vans)
    delay = (price[COST] + price[DELAY]) * delay_on(state, task, day)
    if tables.windows[day, task].closes == NONE or (delay >= state.work.price and not state.work.is_thorough):
        return False
    shrink(state.seen_kinds, 0)
    for vehicle in range(count):
        is_idle = state.candidate.tours[day * count + vehicle].size == 0
        if is_idle == opens_route and not (is_idle and not add(state.seen_kinds, tables.vans[vehicle].kind)):
            _try_route(state, task, day * count + vehicle, delay)
    return True


@kernel
def insert_task(state: TeamState, task: int, bound: float) -> float:
    """Returns the price, or infinity if nothing is under the bound. Routes in use come first, and set a good bound."""
    work, (first, last), days_left = state.work, _days_between(state, task), state.work.most_days
    work.price, work.route = bound, NONE
    for day in range(first, last + 1):
        _try_day(state, task, day, False)
        days_left -= work.route != NONE
        if days_left == 0:
            last = day
            break
    span, tried = last + 1 - first, 0
    offset = below(state.rng, max(1, min(span, state.tables.tasks[task].due + 1 - first)))
    for turn in range(span):
        tried += _try_day(state, task, first + (offset + turn) % span, True)
        if (
            tried >= IDLE_DAYS
            and (work.route != NONE or work.price < state.objectives.steering.absence_price)
            and not work.is_thorough
        ):
            break
    if work.route == NONE:
        return math.inf
    write_sequence(state, work.route, task, work.position)
    replace_route(state, work.route, CHOSEN)
    count_task(state, task)
    return work.price


@kernel
def has_new_route(state: TeamState, task: int) -> bool:
    """Whether an idle vehicle could make it on some day."""
    work = state.work
    work.price, work.route = math.inf, NONE
    for day in range(state.tables.today, state.tables.days):
        if work.route == NONE:
            _try_day(state, task, day, True)
    return work.route != NONE


@inlined
def add_to_pool(state: TeamState, task: int) -> None:
    state.is_pending[task] = True
    add(state.pooled, task)


@kernel
def remove_task(state: TeamState, task: int) -> None:
    """Its route keeps its figures until `restaff`."""
    candidate = state.candidate
    route = state.candidate.slots[task].route + 0
    first = state.candidate.slots[task].position + 0
    if route == NONE or state.tables.tasks[task].is_fixed:
        return
    add(state.touched, route)
    add_to_pool(state, task)
    count_route(state, route, -1)
    candidate.tours[route].size -= 1
    candidate.tours[route].service -= state.tables.routing.visits[task].duration
    for position in range(first, candidate.tours[route].size):
        candidate.stops[route, position] = candidate.stops[route, position + 1]
        candidate.slots[candidate.stops[route, position]].position = position
    candidate.slots[task].route = NONE
    count_route(state, route, 1)
    count_task(state, task)


@kernel
def restaff(state: TeamState, route: int) -> None:
    """After removals: its best team now, or else the one that it has."""
    work, tour, gap = state.work, state.candidate.tours[route], state.gaps[0]
    work.price, work.route, work.num_gaps = math.inf, NONE, 1
    if tour.size > 0:
        gap.first = place_of(state, state.candidate.stops[route, 0])
        gap.last = place_of(state, state.candidate.stops[route, tour.size - 1])
        gap.between = _length_between(state, route)
        count_loads(state, route, -1)
        try_teams(state, route, NONE, 0.0)
        count_loads(state, route, 1)
    write_sequence(state, route, NONE, 0)
    state.drafts[TRIAL] = tour
    if work.route != NONE or time_tour(state, route, state.drafts[TRIAL]):
        replace_route(state, route, TRIAL if work.route == NONE else CHOSEN)
    else:
        work.is_broken = True
