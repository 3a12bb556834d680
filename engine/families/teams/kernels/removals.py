"""Removal operators for teams: strings across days, and the two that steering at wasted service."""

import math

from equiroute.engine.families.teams.kernels.cover import covers
from equiroute.engine.families.teams.kernels.insertion import add_to_pool, remove_task
from equiroute.engine.families.teams.kernels.objectives import WASTE
from equiroute.engine.families.teams.kernels.state import TeamState, size_needed
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.tables import NONE

MOST_WASTEFUL = 4  # routes of one move
MOST_FETCHED = 10  # tasks from other routes
OFFER_RATE = 0.7


@kernel
def remove_strings(state: TeamState, seed: int, size: int) -> None:
    """From each route near the seed, on whichever day (Christiaens and Vanden Berghe 2020)."""
    neighbours, rng = state.tables.routing.neighbours, state.rng
    wanted = state.pooled.fill.size + 1 + below(rng, 2 * size - 1)
    for rank in range(neighbours.shape[1]):
        slot = state.candidate.slots[neighbours[seed, rank]]
        route, around = slot.route + 0, slot.position + 0
        if route == NONE or state.touched.holds[route]:
            continue
        stops = state.candidate.tours[route].size
        length = 1 + below(rng, min(stops, state.work.max_string, wanted - state.pooled.fill.size))
        lowest = max(0, around - length + 1)
        first = lowest + below(rng, min(around, stops - length) - lowest + 1)
        for position in range(first + length - 1, first - 1, -1):
            remove_task(state, state.candidate.stops[route, position])
        if state.pooled.fill.size >= wanted:
            return


@kernel
def remove_route(state: TeamState, route: int) -> None:
    for position in range(state.candidate.tours[route].size - 1 if route != NONE else -1, -1, -1):
        remove_task(state, state.candidate.stops[route, position])


@inlined
def _most_wasteful(state: TeamState) -> int:
    """Of the routes not yet touched, with some noise; NONE if none has waste."""
    chosen, most = NONE, 0.0
    for route in range(state.tables.today * len(state.tables.vans), len(state.candidate.tours)):
        waste = state.candidate.tours[route].sums[WASTE]
        if waste > most and not state.touched.holds[route]:
            noisy = waste * uniform(state.rng)
            chosen, most = (route, noisy) if noisy > most else (chosen, most)
    return chosen


@kernel
def _release_member(state: TeamState, route: int) -> None:
    """Remove the fewest tasks that set somebody free."""
    tour, stops, chosen, fewest = state.candidate.tours[route], state.candidate.stops, NONE, math.inf
    for seat in range(tour.team_size):
        count = uniform(state.rng)
        for position in range(tour.size):
            count += not covers(state, stops[route, position], tour, seat)
        chosen, fewest = (seat, count) if count < fewest else (chosen, fewest)
    for position in range(tour.size - 1, -1, -1):
        if not covers(state, stops[route, position], tour, chosen):
            remove_task(state, stops[route, position])


@kernel
def _raise_utilisation(state: TeamState, route: int) -> None:
    """Remove the tasks at which somebody stands by, and near ones that would keep all of the team busy."""
    tour = state.candidate.tours[route]
    neighbours = state.tables.routing.neighbours
    seed = state.candidate.stops[route, 0]
    for position in range(tour.size - 1, -1, -1):
        if size_needed(state, state.candidate.stops[route, position]) < tour.team_size:
            remove_task(state, state.candidate.stops[route, position])
    wanted = state.pooled.fill.size + 1 + below(state.rng, MOST_FETCHED)
    for rank in range(neighbours.shape[1]):
        task = neighbours[seed, rank] + 0
        is_wanted = state.pooled.fill.size < wanted and size_needed(state, task) == tour.team_size
        if is_wanted and state.candidate.slots[task].route != route and covers(state, task, tour, NONE):
            remove_task(state, task)


@kernel
def remove_waste(state: TeamState, releases: bool) -> None:
    for _ in range(1 + below(state.rng, MOST_WASTEFUL)):
        route = _most_wasteful(state)
        if route != NONE and releases:
            _release_member(state, route)
        elif route != NONE:
            _raise_utilisation(state, route)


@kernel
def remove_successors(state: TeamState) -> None:
    """Of the pooled tasks, and theirs in turn."""
    tables, index = state.tables, 0
    while index < state.pooled.fill.size:
        data, index = tables.tasks[state.pooled.members[index]], index + 1
        for link in range(data.first_after, data.end_after):
            remove_task(state, tables.links[link])


@kernel
def offer_unserved(state: TeamState, seed: int, count: int, is_near: bool) -> None:
    """Tasks that are out: those nearest to the seed, or needed ones from anywhere."""
    tables = state.tables
    for rank in range(tables.routing.neighbours.shape[1] if is_near else len(tables.tasks)):
        task = tables.routing.neighbours[seed, rank] + 0 if is_near else (seed + rank) % len(tables.tasks)
        is_out = state.is_out[task] and not (state.is_pending[task] or tables.tasks[task].is_impossible)
        if count > 0 and is_out and (uniform(state.rng) < OFFER_RATE if is_near else tables.tasks[task].is_needed):
            add_to_pool(state, task)
            count -= 1
