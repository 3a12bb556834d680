"""The first plan for routes with rides."""

import math

from equiroute.operators.jit import entry
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.fleet import is_missing
from equiroute.operators.routing.repair.heuristics import RANDOM
from equiroute.operators.routing.score import remember_if_best
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing.line.repair import repair_in_order
from equiroute.operators.routing.timing.network.mirror import update_ranges
from equiroute.operators.routing.undo import keep_or_undo


@entry
def place_requests(state: State) -> None:
    """The missing ones in random order, each where it is cheapest."""
    state = by_reference(state)
    for visit in range(len(state.candidate.slots)):
        if is_missing(state, visit):
            add_to_pool(state, visit)
    repair_in_order(state, RANDOM, math.inf)
    update_ranges(state)
    keep_or_undo(state, True)
    remember_if_best(state)
