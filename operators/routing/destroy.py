"""Removal operators. Each moves about `size` visits from the routes to the pool."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.schedule import remove_to_pool, touch
from equiroute.operators.routing.state import LST, NAC, NAL, NQL, PWT, PWZ, STW, TLV, TTW, VTW, State
from equiroute.operators.routing.tables import NONE

SPLIT_RATE = 0.5
SPLIT_GROWTH = 0.7  # chance that the spared run takes one more stop
CRITICAL_DRAWS = 200


@inlined
def random_visit(state: State) -> int:
    return below(state.rng, len(state.plan.slots))


@inlined
def remove_visit(state: State, visit: int) -> None:
    slot = state.plan.slots[visit]
    if slot.route != NONE:
        remove_to_pool(state, slot.route, slot.position, 1)


@kernel
def remove_strings(state: State, seed: int, size: int) -> None:
    """Adjacent string removal (Christiaens and Vanden Berghe 2020): a string from each route near `seed`."""
    plan, rng, work = state.plan, state.rng, state.scratch.work
    longest = min(work.max_string, size, max(2, len(plan.slots) / len(plan.routes)))
    num_strings = int(1 + uniform(rng) * max(1, 4 * size / (1 + longest) - 1))
    for rank in range(state.tables.neighbours.shape[1]):
        slot = plan.slots[state.tables.neighbours[seed, rank]]
        route, position = slot.route, slot.position
        if route == NONE or not touch(state, route):
            continue
        length = int(1 + uniform(rng) * min(plan.routes[route].size, longest))
        _remove_string(state, route, position, length)
        if work.num_touched >= num_strings:
            return


@inlined
def _remove_string(state: State, route: int, around: int, length: int) -> None:
    rng, size = state.rng, state.plan.routes[route].size
    spared = 0
    if 1 < length < size and uniform(rng) < SPLIT_RATE:
        spared = 1
        while length + spared < size and uniform(rng) < SPLIT_GROWTH:
            spared += 1
    span = length + spared
    lowest, highest = max(0, around - span + 1), min(around, size - span)
    first = lowest + below(rng, highest - lowest + 1)
    head = length if spared == 0 else 1 + below(rng, length - 1)
    if head < length:
        remove_to_pool(state, route, first + head + spared, length - head)
    remove_to_pool(state, route, first, head)


@kernel
def remove_related(state: State, seed: int, count: int) -> None:
    """`seed` and the visits nearest to it (Shaw 1998)."""
    for rank in range(min(count, state.tables.neighbours.shape[1])):
        remove_visit(state, state.tables.neighbours[seed, rank])


@kernel
def remove_random_clients(state: State, count: int) -> None:
    """Random visits, mostly with the client's other visits: alone, a visit would return to their side."""
    tables = state.tables
    for _ in range(count):
        visit = random_visit(state)
        remove_visit(state, visit)
        if uniform(state.rng) < 0.7:
            visit = tables.clients[tables.visits[visit].client].first_visit
            while visit != NONE:
                remove_visit(state, visit)
                visit = tables.visits[visit].sibling
        if state.scratch.work.num_pooled >= count:
            return


@inlined
def _is_critical(state: State, visit: int) -> bool:
    route, target = state.plan.slots[visit].route, state.steering.target
    if route == NONE:
        return True
    totals, care = state.plan.routes[route], state.plan.care[state.tables.visits[visit].client]
    fit = state.tables.fit[route, visit]
    return (
        (totals.overrun > 0)
        | (totals.finish > target[TLV])
        | (totals.travel + totals.service > target[TTW])
        | (totals.service > target[STW])
        | (fit.zone_rank > target[PWZ])
        | (fit.qualification_gap > target[NQL])
        | (care.lateness > target[LST])
        | (care.carers > target[NAC])
        | (care.adequacy_gap > target[NAL])
        | (care.deviation > target[VTW])
        | (care.waiting > target[PWT])
    )


@kernel
def critical_visit(state: State) -> int:
    """A random visit whose route or client is over a target; any visit if none turns up."""
    visit = random_visit(state)
    for _ in range(min(CRITICAL_DRAWS, 2 * len(state.plan.slots))):
        if _is_critical(state, visit):
            break
        visit = random_visit(state)
    return visit
