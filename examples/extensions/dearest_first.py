"""A repair operator. Turn it on with search.repair.operators.dearest_first=0.2."""

import math

from equiroute import extend as ex


@ex.repair
def dearest_first(routes):
    """Always insert the visit whose cheapest insertion costs most."""
    for _ in range(ex.num_removed(routes)):
        chosen, highest = ex.NONE, -math.inf
        for index in range(ex.num_removed(routes)):
            visit = ex.removed(routes, index)
            cost = ex.insertion_cost(routes, visit, ex.ANY_ROUTE)
            if highest < cost < math.inf:
                chosen, highest = visit, cost
        if not ex.insert(routes, chosen, ex.ANY_ROUTE):
            return
