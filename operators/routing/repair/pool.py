"""The visits that a repair has to place, and their order."""

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.jit.indexing import choose
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import UNSERVED

KEY_LENGTH = 4
OFFER_RATE = 0.7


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


@inlined
def take_least(entries: Records, first: int, end: int) -> int:
    """Bring the entry with the least leading key to the front, and return its visit. Few repairs need all sorted."""
    least, least_key = first, entries[first].key[0]
    for index in range(first + 1, end):
        key = entries[index].key[0]
        least, least_key = choose(key < least_key, index, least), min(least_key, key)
    front, found = entries[first], entries[least]
    front.visit, found.visit, found.key[0] = found.visit, front.visit, front.key[0]
    return front.visit


@inlined
def is_short(state: State) -> bool:
    """Whether the last accepted solution lacks required visits that might be served."""
    return state.accepted.totals.excess[UNSERVED] > state.tables.num_impossible


@inlined
def num_to_trade(state: State) -> int:
    """The missing visits to offer on an overfull day: those that must come in, and a few to trade for others."""
    return max(0, state.accepted.totals.excess[UNSERVED] - state.steering.allowance[UNSERVED]) + below(state.rng, 3)


@kernel
def leave_out_allowed(state: State) -> None:
    """On an overfull day, withhold from the repair as many required visits as may stay out."""
    pool, work, rng, num_required = state.scratch.pool, state.scratch.work, state.rng, 0
    for index in range(work.num_settled, work.num_pooled):  # long, heavy and remote visits are the likeliest
        data = state.tables.visits[pool[index].visit]
        burden = (1 + data.duration + data.remoteness) * (1 + data.demand)
        set_key(pool[index], 1.0 if data.is_optional else -uniform(rng) * burden, uniform(rng))
        num_required += not data.is_optional
    sort_by_key(pool, work.num_settled, work.num_pooled)
    num_needed = state.candidate.totals.excess[UNSERVED] - state.steering.allowance[UNSERVED]
    work.num_settled += max(0, num_required - max(0, num_needed))


@kernel
def offer_optional(state: State, count: int) -> None:
    """Add optional visits that are out to the pool, from those nearest to the iteration's seed."""
    tables, work = state.tables, state.scratch.work
    for rank in range(tables.neighbours.shape[1]):
        visit = tables.neighbours[work.seed, rank]
        data = tables.visits[visit]
        is_out = data.is_optional and state.accepted.slots[visit].route == NONE
        is_offered = is_out and not (data.is_impossible or state.scratch.notes[visit].is_foreign)
        if is_offered and uniform(state.rng) < OFFER_RATE:
            add_to_pool(state, visit)
            count -= 1
            if count == 0:
                return
