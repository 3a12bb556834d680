"""The shortest schedule of the tasks on trial with one team, and all that the route then adds to the measures."""

from equiroute.engine.families.teams.kernels.objectives import (
    COST,
    DISTANCE,
    DURATION,
    NUM_SUMS,
    PAY,
    ROUTES,
    TTT,
    WASTE,
)
from equiroute.engine.families.teams.kernels.state import TeamState, day_of, place_of, size_needed, vehicle_of
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.legs import distance, travel_time
from equiroute.operators.routing.tables import NEVER, NONE

Segment = tuple[int, int, int]  # the least duration, and the first and the last departure that have it


@inlined
def ends_of(state: TeamState, route: int, tour: Record) -> tuple[int, int]:
    if tour.team_size == 1:
        return state.tables.people[tour.team[0]].home, state.tables.people[tour.team[0]].home
    vehicle = state.tables.routing.vehicles[vehicle_of(state, route)]
    return vehicle.start + 0, vehicle.end + 0


@inlined
def _hours(state: TeamState, route: int, tour: Record) -> tuple[int, int, int]:
    """The earliest departure, the latest return and the longest duration that suit all."""
    tables, shift = state.tables, state.tables.shifts[route]
    opens, closes, longest = shift.opens, shift.closes, tables.routing.vehicles[vehicle_of(state, route)].max_duration
    for seat in range(tour.team_size):
        duty = tables.duties[day_of(state, route), tour.team[seat]]
        opens, closes = max(opens, duty.opens), min(closes, duty.closes)
        longest = min(longest, tables.people[tour.team[seat]].longest)
    return opens, closes, longest


@inlined
def _window(state: TeamState, task: int, day: int, leg: int) -> tuple[int, int]:
    """Today, nobody sets off before now for a task that is not fixed."""
    window = state.tables.windows[day, task]
    is_ahead = day == state.tables.today and not state.tables.tasks[task].is_fixed
    return max(window.opens, state.tables.now + leg) if is_ahead else window.opens, window.closes


@inlined
def _extended(segment: Segment, leg: int, opens: int, closes: int, stay: int) -> Segment:
    """By one stop (Vidal et al. 2013). The duration is NEVER once a window is missed."""
    duration, first, last = segment
    arrival = duration + leg
    if duration == NEVER or first + arrival > closes or opens > closes:
        return NEVER, first, last
    wait = max(0, opens - arrival - last)
    return arrival + wait + stay, max(opens - arrival, first) - wait, min(closes - arrival, last)


@kernel
def _route_segment(state: TeamState, route: int, tour: Record, opens: int, closes: int, break_after: int) -> Segment:
    routing, van, day = state.tables.routing, state.tables.vans[vehicle_of(state, route)], day_of(state, route)
    (place, end), segment = ends_of(state, route, tour), (0, opens, closes)
    for position in range(tour.size):
        task = state.sequence[position]
        leg, place = travel_time(routing, place, place_of(state, task)), place_of(state, task)
        first, last = _window(state, task, day, leg)
        segment = _extended(segment, leg, first, last, routing.visits[task].duration)
        if position + 1 == break_after:
            segment = _extended(segment, 0, van.rest_opens, van.rest_closes, van.rest)
    return _extended(segment, travel_time(routing, place, end), 0, closes, 0)


@kernel
def _schedule(state: TeamState, route: int, tour: Record) -> int:
    """Choose the departure and the break. Returns the duration, or NEVER."""
    van, (opens, closes, longest) = state.tables.vans[vehicle_of(state, route)], _hours(state, route, tour)
    least, tour.departure, last = _route_segment(state, route, tour, opens, closes, 0)
    tour.break_after = 0
    if least > longest or least == NEVER:
        return NEVER
    if van.rest == NONE or tour.departure + least <= van.rest_closes:
        return least
    if last >= van.rest_opens + van.rest:  # the break is had at home
        tour.departure = max(tour.departure, van.rest_opens + van.rest)
        return least
    shortest = NEVER
    for after in range(1, tour.size + 1):
        duration, first, _ = _route_segment(state, route, tour, opens, closes, after)
        if duration < shortest:
            shortest, tour.departure, tour.break_after = duration, first, after
        if shortest == least:
            break
    return shortest if shortest <= longest else NEVER


@inlined
def pay_for(state: TeamState, route: int, tour: Record, duration: int) -> float:
    tables, pay = state.tables, 0.0
    for seat in range(tour.team_size):
        person = tour.team[seat]
        terms = tables.people[person]
        pay += tables.duties[day_of(state, route), person].day_pay + terms.overtime_wage * max(
            0, duration - terms.regular
        )
        pay += terms.wage * min(duration, terms.regular) * tables.is_hourly
        pay += tables.fits[vehicle_of(state, route), person].depot_cost * (tour.team_size > 1)
    return pay


@kernel
def time_tour(state: TeamState, route: int, tour: Record) -> bool:
    """For a draft with its size and team, and its tasks in `sequence`. False if they have no schedule."""
    routing, sums = state.tables.routing, tour.sums
    for term in range(NUM_SUMS):
        sums[term] = 0
    tour.service = 0
    if tour.size == 0:
        tour.team_size = 0
        return True
    sums[DURATION] = _schedule(state, route, tour)
    if sums[DURATION] == NEVER:
        return False
    place, end = ends_of(state, route, tour)
    for position in range(tour.size + 1):
        following = place_of(state, state.sequence[position]) if position < tour.size else end
        sums[TTT] += travel_time(routing, place, following)
        sums[DISTANCE] += distance(routing, place, following)
        place = following
    for position in range(tour.size):
        task = state.sequence[position]
        tour.service += routing.visits[task].duration
        sums[WASTE] += routing.visits[task].duration * (tour.team_size - size_needed(state, task))
    vehicle = routing.vehicles[vehicle_of(state, route)]
    sums[ROUTES], sums[PAY] = 1, int(pay_for(state, route, tour, sums[DURATION]) + 0.5)
    running = vehicle.distance_cost * sums[DISTANCE] + vehicle.time_cost * sums[DURATION]
    sums[COST] = int(vehicle.fixed_cost + running + 0.5) + sums[PAY]
    return True


@kernel
def note_starts(state: TeamState, route: int) -> None:
    routing, tour, van = state.tables.routing, state.candidate.tours[route], state.tables.vans[vehicle_of(state, route)]
    place, clock = ends_of(state, route, tour)[0], tour.departure
    for position in range(tour.size):
        task = state.candidate.stops[route, position]
        leg, place = travel_time(routing, place, place_of(state, task)), place_of(state, task)
        state.starts[position] = max(clock + leg, _window(state, task, day_of(state, route), leg)[0])
        clock = state.starts[position] + routing.visits[task].duration
        if position + 1 == tour.break_after:
            state.starts[tour.size] = max(clock, van.rest_opens)
            clock = state.starts[tour.size] + van.rest
