"""What a user's kernel can ask of a solution, and do to it.

Visits, routes and places are handles, and amounts are floats in the problem's units. A wrong handle gives a useless
answer, but touches no memory outside the arrays.
"""

import math

from equiroute.engine.extensions.insertion import make_insertion, price_insertion
from equiroute.engine.features.custom.kernels import visit_data_of
from equiroute.operators import rng
from equiroute.operators.jit import inlined
from equiroute.operators.routing import legs
from equiroute.operators.routing.destroy import removals
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing import interface

Routes = State
ANY_ROUTE = -2
OUTSIDE, DESTROYING, REPAIRING = range(3)  # which kernel of a user's is running
DRAWS = 100  # for a visit that is on a route


@inlined
def _is_index(handle: int, count: int) -> bool:
    return (handle >= 0) & (handle < count)


@inlined
def _visit(routes: Routes, visit: int) -> int:
    return visit if _is_index(visit, len(routes.tables.visits)) else 0


@inlined
def _route(routes: Routes, route: int) -> int:
    return route if _is_index(route, len(routes.tables.vehicles)) else 0


@inlined
def _are_places(routes: Routes, origin: int, destination: int) -> bool:
    count = len(routes.tables.legs.points)
    return _is_index(origin, count) & _is_index(destination, count)


@inlined
def num_routes(routes: Routes) -> int:
    """The routes are those in `range(num_routes(routes))`. Each has one vehicle, and some may have no stops."""
    return len(routes.candidate.routes)


@inlined
def num_stops(routes: Routes, route: int) -> int:
    """The number of visits on the route, or 0 for `NONE`."""
    return routes.candidate.routes[route].size if _is_index(route, num_routes(routes)) else 0


@inlined
def visit_at(routes: Routes, route: int, position: int) -> int:
    """The visit at this position of the route, counted from 0. It is `NONE` beyond either end."""
    return routes.candidate.stops[route, position].visit + 0 if _is_index(position, num_stops(routes, route)) else NONE


@inlined
def route_of(routes: Routes, visit: int) -> int:
    """The visit's route, or `NONE` while it is on none."""
    return routes.candidate.slots[visit].route + 0 if _is_index(visit, len(routes.tables.visits)) else NONE


@inlined
def position_of(routes: Routes, visit: int) -> int:
    """The visit's position on its route, or `NONE`."""
    return NONE if route_of(routes, visit) == NONE else routes.candidate.slots[visit].position + 0


@inlined
def start_of(routes: Routes, visit: int) -> float:
    """The minute at which the visit starts. It is for measures: a search on travel alone keeps no starts."""
    return routes.candidate.starts[_visit(routes, visit)].time / routes.tables.scale


@inlined
def duration_of(routes: Routes, visit: int) -> float:
    """The minutes that the visit takes."""
    return routes.tables.visits[_visit(routes, visit)].duration / routes.tables.scale


@inlined
def data_at(routes: Routes, column: int, visit: int) -> float:
    return visit_data_of(routes).values[column, _visit(routes, visit)]


@inlined
def neighbour(routes: Routes, visit: int, rank: int) -> int:
    """The visits nearest to this one, which itself has rank 0. It is `NONE` beyond the last, at most rank 99."""
    neighbours = routes.tables.neighbours
    return neighbours[_visit(routes, visit), rank] + 0 if _is_index(rank, neighbours.shape[1]) else NONE


@inlined
def place_of(routes: Routes, visit: int) -> int:
    """Where the visit is made."""
    return interface.place_of(routes, _visit(routes, visit)) + 0


@inlined
def start_place(routes: Routes, route: int) -> int:
    """Where the route begins."""
    return routes.tables.vehicles[_route(routes, route)].start + 0


@inlined
def end_place(routes: Routes, route: int) -> int:
    """Where the route ends. It is `NONE` for an open route, and the way there is then 0."""
    return routes.tables.vehicles[_route(routes, route)].end + 0


@inlined
def distance(routes: Routes, route: int, origin: int, destination: int) -> float:
    """The distance between two places, for the route's vehicle."""
    is_leg = _are_places(routes, origin, destination)
    return legs.distance(routes.tables, origin, destination) / routes.tables.scale if is_leg else 0.0


@inlined
def travel_time(routes: Routes, route: int, origin: int, destination: int, departure: float) -> float:
    """The minutes between two places, for the route's vehicle if it leaves at the minute `departure`."""
    is_leg = _are_places(routes, origin, destination)
    return legs.travel_time(routes.tables, origin, destination) / routes.tables.scale if is_leg else 0.0


@inlined
def uniform(routes: Routes) -> float:
    """A random number from 0 up to 1. It follows the run's seed."""
    return rng.uniform(routes.rng)


@inlined
def below(routes: Routes, count: int) -> int:
    """A random integer from 0 to `count - 1`."""
    return rng.below(routes.rng, max(1, count))


@inlined
def random_visit(routes: Routes) -> int:
    """A random visit that is on a route, unless hardly any is."""
    visit = removals.random_visit(routes)
    for _ in range(DRAWS):
        if route_of(routes, visit) != NONE:
            break
        visit = removals.random_visit(routes)
    return visit


@inlined
def remove(routes: Routes, visit: int) -> None:
    """In a destroy operator, take the visit off its route, if it is on one."""
    if routes.scratch.work.custom_phase == DESTROYING and route_of(routes, visit) != NONE:
        removals.remove_visit(routes, visit)


@inlined
def num_removed(routes: Routes) -> int:
    """The number of visits that have been removed so far, or in a repair, of those that are to be inserted."""
    return routes.scratch.work.num_pooled - routes.scratch.work.num_settled


@inlined
def removed(routes: Routes, index: int) -> int:
    """One of those visits, for an index from 0. The list stays as it is during a repair."""
    is_listed = _is_index(index, num_removed(routes))
    return routes.scratch.pool[routes.scratch.work.num_settled + index].visit if is_listed else NONE


@inlined
def _cheapest(routes: Routes, visit: int, route: int) -> tuple[float, int, int]:
    is_waiting = False
    for index in range(num_removed(routes) if routes.scratch.work.custom_phase == REPAIRING else 0):
        is_waiting |= removed(routes, index) == visit
    is_open = route == ANY_ROUTE or (_is_index(route, num_routes(routes)) and not routes.scratch.is_foreign[route])
    if is_waiting and is_open and route_of(routes, visit) == NONE:
        return price_insertion(routes, visit, max(route, NONE))
    return math.inf, NONE, NONE


@inlined
def insertion_cost(routes: Routes, visit: int, route: int) -> float:
    """In a repair, what the cheapest insertion of a removed visit into the route would add to the search's score.

    The route may be `ANY_ROUTE`. The cost is infinite if the visit does not fit, or has been inserted already.
    """
    return _cheapest(routes, visit, route)[0]


@inlined
def insert(routes: Routes, visit: int, route: int) -> bool:
    """Make that insertion, together with the other end of a ride or the rest of a team. `False` if there is none."""
    price, chosen, position = _cheapest(routes, visit, route)
    if price < math.inf:
        make_insertion(routes, visit, chosen, position)
    return price < math.inf
