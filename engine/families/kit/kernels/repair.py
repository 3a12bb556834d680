"""What greedy insertion with blinks (Christiaens and Vanden Berghe 2020) needs in every family."""

import math

from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.families.kit.kernels.tours import TourState
from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import Rng, below, uniform
from equiroute.operators.subset import add

BLINK_RATE = 0.01
MOST_RETRIED = 8  # unserved nodes, in one iteration


@inlined
def blinks(rng: Rng) -> bool:
    return uniform(rng) < BLINK_RATE


@inlined
def leave_unserved(state: TourState, node: int) -> None:
    state.tours.nodes[node].is_unserved = True
    state.card.tally.shortfall += 1


@kernel
def flag_unserved(state: TourState) -> None:
    """After decoding, every customer without a route is unserved."""
    state.card.tally.shortfall = state.tables.customers.num_impossible
    for customer in state.tables.customers.servable:
        if state.tours.nodes[customer].route == NONE:
            leave_unserved(state, customer)


@kernel
def queue_unserved(state: TourState, takes_all: bool) -> int:
    """Make all unserved nodes pending, or a few. Returns their number."""
    nodes = state.tours.nodes
    first, count = below(state.rng, len(nodes)), 0
    for step in range(len(nodes)):
        node = (first + step) % len(nodes)
        if nodes[node].is_unserved and (takes_all or count < MOST_RETRIED):
            nodes[node].is_unserved, count = False, count + 1
            add(state.tours.pending, node)
    return count


@inlined
def retry_unserved(state: TourState, threshold: float) -> None:
    """A repair without a threshold, such as the first, tries them all."""
    if state.card.tally.shortfall > state.tables.customers.num_impossible:
        state.card.tally.shortfall -= queue_unserved(state, threshold == math.inf)


@kernel
def sort_pending(state: TourState) -> None:
    """By a randomly chosen key, least first, and at random among equals."""
    members, count, keys = state.tours.pending.members, state.tours.pending.fill.size, state.tables.customers.sort_keys
    key = below(state.rng, keys.shape[0])
    for index in range(count):
        other = below(state.rng, index + 1)
        members[index], members[other] = members[other], members[index]
    for index in range(1, count):
        node, rank = members[index], index
        while rank > 0 and keys[key, members[rank - 1]] > keys[key, node]:
            members[rank], rank = members[rank - 1], rank - 1
        members[rank] = node
