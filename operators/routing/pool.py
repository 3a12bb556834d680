"""The visits that a repair has to place, and their order."""

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.schedule import add_to_pool
from equiroute.operators.routing.state import UNSERVED, State
from equiroute.operators.routing.tables import NONE

KEY_LENGTH = 4


@inlined
def swap_entries(entries: Records, one: int, other: int) -> None:
    left, right = entries[one], entries[other]
    left.visit, right.visit = right.visit, left.visit
    for part in range(KEY_LENGTH):
        left.key[part], right.key[part] = right.key[part], left.key[part]


@inlined
def precedes(one: Record, other: Record) -> bool:
    for part in range(KEY_LENGTH):
        if one.key[part] != other.key[part]:
            return one.key[part] < other.key[part]
    return False


@inlined
def set_key(entry: Record, leading: float, tie_break: float) -> None:
    entry.key[0], entry.key[1], entry.key[2], entry.key[3] = leading, 0.0, 0.0, tie_break


@kernel
def sort_by_key(entries: Records, first: int, end: int) -> None:
    """Shell sort: numba's own sorts allocate."""
    gap = 1
    while gap < (end - first) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for index in range(first + gap, end):
            while index - gap >= first and precedes(entries[index], entries[index - gap]):
                swap_entries(entries, index, index - gap)
                index -= gap
        gap //= 3


@kernel
def trade_unserved(state: State) -> None:
    """On an overfull day, offer some unserved visits to the repair, and leave out as many as are allowed."""
    pool, work, rng, visits = state.scratch.pool, state.scratch.work, state.rng, state.tables.visits
    num_waiting = state.plan.totals.excess[UNSERVED] - work.num_pooled
    surplus = num_waiting - state.steering.allowance[UNSERVED]
    wanted = min(num_waiting, max(0, surplus) + below(rng, 3))
    work.num_left_out = min(wanted - surplus, work.num_pooled + wanted)
    visit = below(rng, len(visits))
    while wanted > 0:
        if state.kept.slots[visit].route == NONE:
            add_to_pool(state, visit)
            wanted -= 1
        visit = (visit + 1) % len(visits)
    # Long and remote visits are the likeliest to be left out.
    for index in range(work.num_pooled):
        data = visits[pool[index].visit]
        set_key(pool[index], -uniform(rng) * (data.duration + data.remoteness), uniform(rng))
    sort_by_key(pool, 0, work.num_pooled)
