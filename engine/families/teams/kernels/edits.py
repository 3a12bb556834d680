"""Changing routes, with the totals kept up to date, and undoing that."""

from equiroute.engine.families.teams.kernels.objectives import (
    COST,
    DELAY,
    LOST_PRIZES,
    NUM_SUMS,
    ROUTES,
    TTT,
    VEHICLES,
    add_work,
    is_tracked,
    load_price,
    work_price,
)
from equiroute.engine.families.teams.kernels.state import TeamState, Tours, day_of
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.tables import NONE
from equiroute.operators.subset import add, shrink


@inlined
def delay_on(state: TeamState, task: int, day: int) -> int:
    return max(0, day - state.tables.tasks[task].due) * state.tables.tasks[task].delay_cost


@kernel
def count_route(state: TeamState, route: int, sign: int) -> None:
    """Add it to the totals with 1, and take it off with -1."""
    objectives, tour, day, delay = state.objectives, state.candidate.tours[route], day_of(state, route), 0
    for term in range(NUM_SUMS):
        objectives.totals.sums[term] += sign * tour.sums[term]
    for position in range(tour.size):
        delay += delay_on(state, state.candidate.stops[route, position], day)
    objectives.totals.sums[DELAY] += sign * delay
    objectives.totals.sums[COST] += sign * delay
    for seat in range(tour.team_size):
        state.route_of[day, tour.team[seat]] = route if sign > 0 else NONE
    count_loads(state, route, sign)


@inlined
def count_loads(state: TeamState, route: int, sign: int) -> None:
    objectives, tour = state.objectives, state.candidate.tours[route]
    for seat in range(tour.team_size if objectives.steering.has_maxima else 0):
        add_work(objectives, tour.team[seat], sign * tour.service, sign * tour.sums[TTT])
    if is_tracked(objectives, VEHICLES):
        objectives.loads[VEHICLES, day_of(state, route)] += sign * tour.sums[ROUTES]


@kernel
def count_task(state: TeamState, task: int) -> None:
    """After it has come or gone. One that is out is as late as the last day."""
    totals, data, is_out = state.objectives.totals, state.tables.tasks[task], state.candidate.slots[task].route == NONE
    change = (1 if is_out else 0) - (1 if state.is_out[task] else 0)
    delay = delay_on(state, task, state.tables.days - 1)
    totals.sums[LOST_PRIZES] += change * data.prize
    totals.sums[DELAY] += change * delay
    totals.sums[COST] += change * (data.prize + delay)
    totals.shortfall += change * (not data.is_optional)
    totals.absence += change * (not data.is_optional) * state.absences[task]
    state.is_out[task] = is_out


@kernel
def tour_price(state: TeamState, route: int, tour: Record) -> float:
    """The route's loads must have been taken off the totals."""
    objectives, price = state.objectives, 0.0
    for term in range(NUM_SUMS):
        price += objectives.steering.price[term] * tour.sums[term]
    if objectives.steering.has_maxima:
        price += load_price(objectives, VEHICLES, day_of(state, route), tour.sums[ROUTES])
        for seat in range(tour.team_size):
            price += work_price(objectives, tour.team[seat], tour.service, tour.sums[TTT])
    return price


@kernel
def replace_route(state: TeamState, route: int, draft: int) -> None:
    """By a draft that has been timed, with the tasks of `sequence`."""
    candidate = state.candidate
    add(state.touched, route)
    count_route(state, route, -1)
    candidate.tours[route] = state.drafts[draft]
    for position in range(candidate.tours[route].size):
        task = candidate.stops[route, position] = state.sequence[position]
        candidate.slots[task].route, candidate.slots[task].position = route, position
    count_route(state, route, 1)


@inlined
def _copy(state: TeamState, source: Tours, destination: Tours) -> None:
    for index in range(state.pooled.fill.size):
        destination.slots[state.pooled.members[index]] = source.slots[state.pooled.members[index]]
    for index in range(state.touched.fill.size):
        route = state.touched.members[index]
        destination.tours[route] = source.tours[route]
        for position in range(source.tours[route].size):
            task = destination.stops[route, position] = source.stops[route, position]
            destination.slots[task] = source.slots[task]


@kernel
def keep_or_undo(state: TeamState, keep: bool) -> None:
    touched, pooled = state.touched, state.pooled
    if keep:
        _copy(state, state.candidate, state.accepted)
    else:
        for index in range(touched.fill.size):
            count_route(state, touched.members[index], -1)
        _copy(state, state.accepted, state.candidate)
        for index in range(touched.fill.size):
            count_route(state, touched.members[index], 1)
    for index in range(pooled.fill.size):
        task = pooled.members[index]
        count_task(state, task)
        state.is_pending[task] = False
        if (
            state.objectives.steering.counts_absences
            and state.is_out[task]
            and not state.tables.tasks[task].is_optional
        ):
            state.absences[task] += 1
            state.objectives.totals.absence += 1
    shrink(touched, 0)
    shrink(pooled, 0)
    state.work.is_broken = False


@kernel
def has_changed(state: TeamState) -> bool:
    for index in range(state.touched.fill.size):
        route = state.touched.members[index]
        new, old = state.candidate.tours[route], state.accepted.tours[route]
        is_same = new.size == old.size and new.team_size == old.team_size
        for position in range(new.size if is_same else 0):
            is_same &= state.candidate.stops[route, position] == state.accepted.stops[route, position]
        for seat in range(new.team_size if is_same else 0):
            is_same &= new.team[seat] == old.team[seat]
        if not is_same:
            return True
    return False
