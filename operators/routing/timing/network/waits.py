"""Chosen waits, from which `vtw`, `pwt` and durations gain. Some are tried; the timing MIP does the rest."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.interface import scheduler_hook
from equiroute.operators.routing.timing.network.gaps import price_of_trial
from equiroute.operators.routing.timing.network.journal import begin_trial, edit_node, roll_back, save
from equiroute.operators.routing.timing.network.longest_paths import push, retime
from equiroute.operators.routing.timing.network.starts import find_starts
from equiroute.operators.routing.timing.network.sync import apply_trial

TRIES_PER_ROUTE = 6
NOISE = 1e-12


@kernel
def try_release(state: State, visit: int, release: int) -> None:
    start = state.scheduler.nodes[visit].start
    if release == start or release < 0:
        return
    begin_trial(state)
    save(state, 0)
    edit_node(state, visit).release = release
    if release < start:
        retime(state, visit)
    fits = (release < start or push(state, visit, release, NONE)) and find_starts(state)
    if (price_of_trial(state, 0, 0.0) if fits else math.inf) < -NOISE:
        apply_trial(state)
    else:
        roll_back(state, 0)


@inlined
def _waits_after(state: State, visit: int, count: int) -> int:
    """The sum of the waits on the next so many legs."""
    nodes, waits = state.scheduler.nodes, 0
    while count > 0 and nodes[visit].after != NONE:
        after = nodes[visit].after
        visit, count, waits = after, count - 1, waits + nodes[after].start - nodes[visit].start - nodes[visit].onward
    return waits


@inlined
def _likely_release(state: State, visit: int) -> int:
    tables, node, draw = state.tables, state.scheduler.nodes[visit], below(state.rng, 6)
    data, wishes = tables.visits[visit], tables.clients[tables.visits[visit].client]
    sibling = wishes.first_visit if data.sibling == NONE else data.sibling
    if draw == 0:
        return 0
    if draw == 1:
        return wishes.opens
    if draw == 2 and state.scheduler.nodes[sibling].route != NONE:
        return state.scheduler.nodes[sibling].start - data.duration
    if draw == 3:
        return node.start + _waits_after(state, visit, 1 + below(state.rng, 3))
    room = min(node.latest, tables.horizon) - node.start
    return node.start + int((2 * uniform(state.rng) - 1) ** 3 * room) // tables.scale * tables.scale


@inlined
def try_some_release(state: State, visit: int) -> None:
    try_release(state, visit, min(_likely_release(state, visit), state.scheduler.nodes[visit].latest))


@scheduler_hook
def choose_waits(state: State, route: int) -> None:
    size, first = state.candidate.routes[route].size, state.candidate.stops[route, 0].visit
    for _ in range(TRIES_PER_ROUTE if size > 0 else 0):
        try_some_release(state, state.candidate.stops[route, below(state.rng, size)].visit)
    for count in range(size - 1 if state.tracks.durations else 0, 0, -1):  # leave later, to spend the waits at home
        node = state.scheduler.nodes[first]
        try_release(state, first, min(node.start + _waits_after(state, first, count), node.latest))
