"""Clusters and chains for teams: see `routing.clusters` and `routing.chains`."""

import math

from equiroute.engine.families.teams.kernels.cover import complete_team, covers
from equiroute.engine.families.teams.kernels.edits import count_task, replace_route
from equiroute.engine.families.teams.kernels.insertion import add_to_pool, remove_task
from equiroute.engine.families.teams.kernels.staffing import write_sequence
from equiroute.engine.families.teams.kernels.state import CHOSEN, TRIAL, TeamState, day_of, place_of, vehicle_of
from equiroute.engine.families.teams.kernels.timing import time_tour
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, log_uniform, uniform
from equiroute.operators.routing.destroy.clusters import REBUILD_RATE, draw_nearest, span_between
from equiroute.operators.routing.repair.chains import IDLE_RATE, draw_noise, leg_span, with_noise
from equiroute.operators.routing.repair.pool import set_key
from equiroute.operators.routing.tables import NONE


@kernel
def pool_cluster(state: TeamState, seed: int) -> None:
    """Any number of the tasks that are out, from those nearest to the seed."""
    tables, ranking, count = state.tables, state.pool, 0
    rebuilds = uniform(state.rng) < REBUILD_RATE
    for task in range(len(tables.tasks)):
        is_wanted = state.is_out[task] or (rebuilds and tables.tasks[task].is_optional)
        if is_wanted and not tables.tasks[task].is_impossible:
            ranking[count].visit = task
            set_key(ranking[count], span_between(tables.routing, seed, task), uniform(state.rng))
            count += 1
    for rank in range(draw_nearest(ranking, count, state.rng)):
        if state.is_out[ranking[rank].visit]:
            add_to_pool(state, ranking[rank].visit)
        else:
            remove_task(state, ranking[rank].visit)


@inlined
def _may_join(state: TeamState, task: int, route: int) -> bool:
    """A task that is linked to another is left to the repair, which knows their order."""
    tables, data = state.tables, state.tables.tasks[task]
    is_open = tables.windows[day_of(state, route), task].closes != NONE
    is_free = state.is_pending[task] and data.first_before == data.end_after
    return is_free and is_open and tables.may_serve[vehicle_of(state, route), task]


@kernel
def _next_task(state: TeamState, route: int, origin: int, noise: float) -> int:
    nearest, least = NONE, math.inf
    for index in range(state.pooled.fill.size):
        task = state.pooled.members[index]
        if _may_join(state, task, route):
            remoteness = with_noise(state.rng, leg_span(state.tables.routing, origin, place_of(state, task)), noise)
            if remoteness < least:
                nearest, least = task, remoteness
    return nearest


@inlined
def _draw_route(state: TeamState) -> int:
    """One that has just lost tasks, or any from today on."""
    touched, first = state.touched, state.tables.today * len(state.tables.vans)
    if touched.fill.size > 0 and uniform(state.rng) >= IDLE_RATE:
        return int(touched.members[below(state.rng, touched.fill.size)])
    return first + below(state.rng, len(state.candidate.tours) - first)


@kernel
def insert_chain(state: TeamState) -> None:
    """Into any gap of one route, whose team grows as the tasks need."""
    route, sequence, trial, rng = _draw_route(state), state.sequence, state.drafts[TRIAL], state.rng
    if state.tables.shifts[route].closes == NONE or state.tables.is_locked[route]:
        return
    state.drafts[TRIAL] = state.candidate.tours[route]
    trial.team_size *= trial.size > 0
    size = write_sequence(state, route, NONE, 0)
    first, wanted, noise = below(rng, size + 1), log_uniform(rng, 2 * state.pooled.fill.size), draw_noise(rng)
    start = state.tables.routing.vehicles[vehicle_of(state, route)].start + 0
    walked = kept = 0
    while (walked < wanted or kept == 0) and trial.size + 1 < len(sequence):
        origin = place_of(state, sequence[first + walked - 1]) if first + walked > 0 else start
        task = _next_task(state, route, origin, noise)
        if task == NONE or not (covers(state, task, trial, NONE) or complete_team(state, route, trial, task)):
            break
        for position in range(trial.size, first + walked, -1):
            sequence[position] = sequence[position - 1]
        sequence[first + walked], state.is_pending[task] = task, False
        walked, trial.size = walked + 1, trial.size + 1
        if time_tour(state, route, trial):
            kept, state.drafts[CHOSEN] = walked, trial
    _keep_chain(state, route, first, kept, walked)


@inlined
def _keep_chain(state: TeamState, route: int, first: int, kept: int, walked: int) -> None:
    """Of the tasks that were walked to, the first so many have a schedule. The others wait for the repair again."""
    sequence = state.sequence
    for position in range(first + kept, first + walked):
        state.is_pending[sequence[position]] = True
    if kept > 0:
        for position in range(first + kept, state.drafts[CHOSEN].size):
            sequence[position] = sequence[position + walked - kept]
        replace_route(state, route, CHOSEN)
        for position in range(first, first + kept):
            count_task(state, sequence[position])
