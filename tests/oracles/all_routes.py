"""The optimum of a day with a dozen visits, from a list of all its routes. It uses the checker and SciPy alone."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from equiroute.problems.checker.calls import Call, travel, work
from equiroute.problems.checker.checker import route_faults

GOING_ON_MAY_MEND = ("shift",)  # without the triangle inequality


def all_routes(problem, vehicle):
    """Each as its calls, at their earliest."""
    routes, partial = [], [[]]
    while partial:
        route = partial.pop()
        place, free = (route[-1].place, route[-1].end) if route else (vehicle.start, vehicle.shift[0])
        for visit in problem.visits:
            if all(call.visit is not visit for call in route):
                there = problem.place_of(visit).id
                start = max(free + problem.minutes(place, there), visit.start_span[0])
                longer = [*route, Call(visit, problem.client_by_id[visit.client], vehicle, start, there)]
                faults = route_faults(problem, longer)
                routes += [] if faults else [longer]
                if longer[-1].end <= vehicle.shift[1] and all(fault.rule in GOING_ON_MAY_MEND for fault in faults):
                    partial.append(longer)
    return routes


def cheapest_partition(problem, routes, value=travel):
    """For like vehicles; None if the routes cannot serve every visit."""
    best = {}
    for route in routes:
        key = frozenset(call.visit.id for call in route)
        best[key] = min(best.get(key, route), route, key=lambda route: value(problem, route))
    serves = np.array([[visit.id in key for key in best] for visit in problem.visits], float)
    rows = [LinearConstraint(serves, 1, 1), LinearConstraint(np.ones((1, len(best))), 0, len(problem.vehicles))]
    costs = [value(problem, route) for route in best.values()]
    found = milp(costs, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    return [route for route, used in zip(best.values(), found.x, strict=True) if used > 0.5] if found.success else None


def least_maximum(problem, routes, value=work):
    limits = sorted({value(problem, route) for route in routes})
    while len(limits) > 1:
        middle = (len(limits) - 1) // 2
        within = [route for route in routes if value(problem, route) <= limits[middle]]
        limits = limits[: middle + 1] if cheapest_partition(problem, within, lambda *_: 0) else limits[middle + 1 :]
    return limits[0]
