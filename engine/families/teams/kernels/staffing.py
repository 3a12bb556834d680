"""The best team and position for one route. The team comes first, since it fixes the route's ends and hours."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from equiroute.engine.families.teams.kernels.cover import can_ride, complete_team, covers, is_available
from equiroute.engine.families.teams.kernels.edits import tour_price
from equiroute.engine.families.teams.kernels.objectives import COST, DISTANCE, PAY, TTT
from equiroute.engine.families.teams.kernels.state import (
    CHOSEN,
    CONSTRUCTIVE,
    NO_WASTE,
    TRIAL,
    TeamState,
    day_of,
    size_needed,
    vehicle_of,
)
from equiroute.engine.families.teams.kernels.tables import WORD
from equiroute.engine.families.teams.kernels.timing import ends_of, pay_for, time_tour
from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.legs import distance
from equiroute.operators.routing.tables import NEVER, NONE


@inlined
def distance_price(state: TeamState, route: int) -> float:
    price, routing = state.objectives.steering.price, state.tables.routing
    travel = 0.0 if routing.has.separate_times else price[TTT]
    return travel + price[DISTANCE] + price[COST] * routing.vehicles[vehicle_of(state, route)].distance_cost


@inlined
def write_sequence(state: TeamState, route: int, task: int, position: int) -> int:
    """The route's tasks, with one more unless that is NONE. Returns their number."""
    size = state.candidate.tours[route].size
    for index in range(size):
        state.sequence[index + (task != NONE and index >= position)] = state.candidate.stops[route, index]
    if task != NONE:
        state.sequence[position] = task
    return size + (task != NONE)


@kernel
def _try_team(state: TeamState, route: int, task: int, base: float) -> None:
    """The draft's team, at each listed gap. `base` is what the price has beside that of the new route."""
    work, trial, routing, price = state.work, state.drafts[TRIAL], state.tables.routing, state.objectives.steering.price
    service = state.candidate.tours[route].service + (0 if task == NONE else routing.visits[task].duration)
    least = base + (price[COST] + price[PAY]) * pay_for(state, route, trial, service)
    (start, end), rate = ends_of(state, route, trial), distance_price(state, route)
    for index in range(work.num_gaps if least < work.price else 0):
        gap = state.gaps[index]
        length = distance(routing, start, gap.first) + gap.between + distance(routing, gap.last, end)
        if least + rate * length < work.price and uniform(state.rng) >= work.blink_rate:
            trial.size = write_sequence(state, route, task, gap.position)
            if time_tour(state, route, trial) and base + tour_price(state, route, trial) < work.price:
                work.price, work.route, work.position = base + tour_price(state, route, trial), route, gap.position
                state.drafts[CHOSEN] = trial


@inlined
def _narrow(state: TeamState, task: int) -> None:
    matrix, need = state.tables.matrix, state.tables.tasks[task].need
    for word in range(len(state.candidates)):
        state.candidates[word] &= matrix.covering[need, word]
        if state.work.method == NO_WASTE and not state.tables.tasks[task].is_fixed:
            state.candidates[word] &= matrix.of_size[size_needed(state, task), word]


@inlined
def _least_price(state: TeamState, route: int, base: float) -> tuple[float, float]:
    """Of the route with any team, and what each member adds at the least."""
    between, day_pay, price = NEVER, math.inf, state.objectives.steering.price
    for index in range(state.work.num_gaps):
        between = min(between, state.gaps[index].between)
    for person in range(len(state.tables.people)):
        day_pay = min(day_pay, state.tables.duties[day_of(state, route), person].day_pay)
    return base + distance_price(state, route) * between, (price[COST] + price[PAY]) * day_pay


@kernel
def _try_matrix(state: TeamState, route: int, task: int, base: float) -> None:
    """Every team of members and free people that covers all the tasks."""
    matrix, trial, candidates = state.tables.matrix, state.drafts[TRIAL], state.candidates
    for word in range(len(candidates)):
        candidates[word] = matrix.riding[vehicle_of(state, route), word]
    for person in range(len(state.tables.people)):
        for word in range(0 if is_available(state, route, person) else len(candidates)):
            candidates[word] &= matrix.lacking[person, word]
    for position in range(state.candidate.tours[route].size):
        _narrow(state, state.candidate.stops[route, position])
    if task != NONE:
        _narrow(state, task)
    least, per_member = _least_price(state, route, base)
    for word in range(len(candidates)):
        bits = candidates[word]
        while bits:
            team, bits, trial.team_size = word * WORD + trailing_zeros(bits), bits & (bits - 1), 0
            for seat in range(matrix.teams.shape[1]):
                trial.team[seat] = matrix.teams[team, seat]
                trial.team_size += matrix.teams[team, seat] != NONE
            if least + per_member * trial.team_size >= state.work.price:  # no later team is smaller
                return
            _try_team(state, route, task, base)


@inlined
def _is_needless(state: TeamState, route: int, tour: Record, seat: int) -> bool:
    is_needless = True
    for position in range(state.candidate.tours[route].size):
        is_needless = is_needless and covers(state, state.candidate.stops[route, position], tour, seat)
    return is_needless


@kernel
def _drop_needless(state: TeamState, route: int, tour: Record) -> None:
    for seat in range(tour.team_size - 1, -1, -1):
        if _is_needless(state, route, tour, seat):
            tour.team_size -= 1
            tour.team[seat], tour.team[tour.team_size] = tour.team[tour.team_size], tour.team[seat]
            tour.team_size += not can_ride(state, route, tour)


@kernel
def try_teams(state: TeamState, route: int, task: int, base: float) -> None:
    """For the route with the task at one of the listed gaps, or as it is. A better insertion is noted in `work`."""
    trial, is_locked = state.drafts[TRIAL], state.tables.is_locked[route]
    state.drafts[TRIAL] = state.candidate.tours[route]
    if is_locked:
        if task == NONE or covers(state, task, trial, NONE):
            _try_team(state, route, task, base)
    elif state.work.method != CONSTRUCTIVE:
        _try_matrix(state, route, task, base)
    elif task == NONE:
        _drop_needless(state, route, trial)
        _try_team(state, route, task, base)
    elif complete_team(state, route, trial, task):
        _try_team(state, route, task, base)
