"""A constraint. Turn it on with constraints=[few_stops]."""

from equiroute import extend as ex

MOST_STOPS = 16


def check_few_stops(problem, plan):
    return sum(max(0, len(route.stops) - MOST_STOPS) for route in plan.routes)


@ex.constraint(check=check_few_stops)
def few_stops(routes, route):
    """The stops beyond the most that a route may have."""
    return max(0, ex.num_stops(routes, route) - MOST_STOPS)
