"""Workloads as shares of the shifts, for the leximax measure.

The score holds each route to a quota of work, since the ranks above the one being improved must stay as they are.
"""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import WHOLE_SHIFT


@inlined
def share_of(state: State, route: int) -> int:
    totals, vehicle = state.candidate.routes[route], state.tables.vehicles[route]
    return int((totals.travel + totals.service) / max(1, vehicle.closes - vehicle.opens) * WHOLE_SHIFT + 0.5)


@inlined
def overwork_change(state: State, route: int, old: int, new: int) -> int:
    """How the weighted work over all quotas changes when the route's goes from `old` to `new`."""
    quota = state.scratch.quotas[route]
    return quota.weight * (max(new, quota.work) - max(old, quota.work))


@kernel
def ranked_share(state: State, rank: int) -> int:
    """Rank 0 sorts the routes, largest share first, and must be asked for before the others."""
    order = state.scratch.by_share
    for index in range(1, len(order) if rank == 0 else 0):  # an iteration leaves them all but sorted
        route, share, place = order[index], share_of(state, order[index]), index
        while place > 0 and share_of(state, order[place - 1]) < share:
            order[place], place = order[place - 1], place - 1
        order[place] = route
    return share_of(state, order[rank]) if len(order) > 0 else 0
