"""A measure. Minimise it with objectives=[late_starts,ttt]."""

from equiroute import extend as ex

NO_DEADLINE = 1e7


def deadline(problem, visit):
    given = problem.client_by_id[visit.client].deadline
    return NO_DEADLINE if given is None else given


deadline_of = ex.visit_data(deadline)


def check_late_starts(problem, plan):
    stops = [stop for route in plan.routes for stop in route.stops]
    return sum(max(0, stop.start - deadline(problem, problem.visit(stop.visit))) for stop in stops)


@ex.visit_measure(check=check_late_starts, unit="minutes")
def late_starts(routes, visit, route, start):
    """The minutes by which visits start after their clients' deadlines."""
    return max(0.0, start - deadline_of(routes, visit))
