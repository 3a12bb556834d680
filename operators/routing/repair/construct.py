"""The first plan."""

from equiroute.operators.jit import entry
from equiroute.operators.jit.reference import by_reference
from equiroute.operators.rng import below
from equiroute.operators.routing.edits import add_to_pool, insert
from equiroute.operators.routing.fleet import is_missing
from equiroute.operators.routing.repair.insertion import cheapest_insertion
from equiroute.operators.routing.score import PROHIBITIVE, remember_if_best
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.undo import keep_or_undo


@entry
def insert_missing(state: State) -> None:
    """Insert the missing visits in random order, each where it is cheapest. One that only fits by force stays out."""
    state = by_reference(state)
    order, count = state.scratch.ranking, 0
    for visit in range(len(state.candidate.slots)):
        if is_missing(state, visit):
            other = below(state.rng, count + 1)
            order[count].visit = order[other].visit
            order[other].visit, count = visit, count + 1
    for index in range(count):
        visit = order[index].visit
        _, route, position = cheapest_insertion(state, visit, PROHIBITIVE / 2, 0.0, NONE)
        if route != NONE:
            add_to_pool(state, visit)
            insert(state, visit, route, position)
            keep_or_undo(
                state, state.candidate.routes[route].overrun == 0
            )  # the price of a duration can be an estimate
    remember_if_best(state)
