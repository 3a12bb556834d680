"""The first plan."""

from equiroute.operators.jit import entry
from equiroute.operators.reference import by_reference
from equiroute.operators.rng import below
from equiroute.operators.routing.insertion import detour_if_it_fits
from equiroute.operators.routing.schedule import add_to_pool, insert
from equiroute.operators.routing.score import remember_if_best
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.undo import keep_or_undo


@entry
def insert_unserved(state: State) -> None:
    """Insert the unserved visits in random order, each where it adds the least travel within the shifts.

    One that fits nowhere stays out.
    """
    state = by_reference(state)
    pool, work = state.scratch.pool, state.scratch.work
    for visit in range(len(state.plan.slots)):
        if state.plan.slots[visit].route == NONE:
            add_to_pool(state, visit)
            last, other = pool[work.num_pooled - 1], pool[below(state.rng, work.num_pooled)]
            last.visit, other.visit = other.visit, last.visit
    for index in range(work.num_pooled):
        least, best_route, best_position = NEVER, NONE, NONE
        for route in range(len(state.plan.routes)):
            for position in range(state.plan.routes[route].size + 1):
                detour = detour_if_it_fits(state, pool[index].visit, route, position)
                if detour < least:
                    least, best_route, best_position = detour, route, position
        if best_route != NONE:
            insert(state, pool[index].visit, best_route, best_position)
    keep_or_undo(state, True)
    remember_if_best(state)
