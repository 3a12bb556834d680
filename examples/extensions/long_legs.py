"""A destroy operator. Turn it on with search.destroy.operators.long_legs=3."""

from equiroute import extend as ex

DRAWS = 5


def way_to(routes, visit):
    """The distance to the visit from the stop before it."""
    route = ex.route_of(routes, visit)
    before = ex.visit_at(routes, route, ex.position_of(routes, visit) - 1)
    origin = ex.start_place(routes, route) if before == ex.NONE else ex.place_of(routes, before)
    return ex.distance(routes, route, origin, ex.place_of(routes, visit))


@ex.destroy
def long_legs(routes, size):
    """Of a few random visits, take the one at the end of the longest leg, and remove the visits around it."""
    seed = ex.random_visit(routes)
    for _ in range(DRAWS - 1):
        other = ex.random_visit(routes)
        if way_to(routes, other) > way_to(routes, seed):
            seed = other
    for rank in range(1 + ex.below(routes, 2 * size - 1)):
        ex.remove(routes, ex.neighbour(routes, seed, rank))
