"""Windows and arcs that no solution can use (Dumas, Desrosiers and Soumis 1991; Cordeau 2006)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.timing.line.tables import Rides

MOST_PRUNED = 1_200  # visits; the table of arcs is their square

# The orders in which two rides can be made: 0 and 1 are the ends of one, 2 and 3 those of the other.
ORDERS = ((0, 1, 2, 3), (0, 2, 1, 3), (0, 2, 3, 1))


def tighten(visits: Records, ends: Records, is_metric: bool) -> None:
    """Each end's window follows from the other's. A window that this would empty is left as it is."""
    pickups = np.flatnonzero(ends["boards"] > 0)
    deliveries, longest = ends["partner"][pickups], ends["longest"][pickups]
    shortest = visits["duration"][pickups] + ends["direct"][pickups] * is_metric
    opens, closes = visits["opens"].copy(), visits["closes"].copy()
    opens[pickups] = np.maximum(opens[pickups], opens[deliveries] - longest)
    opens[deliveries] = np.maximum(opens[deliveries], opens[pickups] + shortest)
    closes[deliveries] = np.minimum(closes[deliveries], closes[pickups] + longest)
    closes[pickups] = np.minimum(
        closes[pickups], np.where(closes[deliveries] < NEVER, closes[deliveries] - shortest, NEVER)
    )
    is_open = opens <= closes
    visits["opens"][is_open], visits["closes"][is_open] = opens[is_open], closes[is_open]


def usable_arcs(visits: Records, rides: Rides, legs: NDArray[np.int64]) -> NDArray[np.bool_]:
    """`legs` is the time from visit to visit, which no detour may beat."""
    ends, steps = rides.ends, visits["duration"][:, None] + legs
    usable = visits["opens"][:, None] + steps <= visits["closes"]
    pickups = np.flatnonzero(ends["boards"] > 0)
    deliveries = ends["partner"][pickups]
    stops = (pickups[:, None], deliveries[:, None], pickups[None, :], deliveries[None, :])
    both = rides.changes[stops[0]] + rides.changes[stops[2]]
    may_share = np.zeros(both.shape[:2], bool)
    for limits in np.unique(rides.limits, axis=0):
        may_share |= (both <= limits).all(axis=2)
    apart, crossed, nested = (_keeps_times(visits, ends, steps, [stops[end] for end in order]) for order in ORDERS)
    crossed, nested = crossed & may_share, nested & may_share
    usable[stops[0], stops[2]] &= crossed | nested
    usable[stops[1], stops[2]] &= apart
    usable[stops[2], stops[1]] &= crossed
    usable[stops[1], stops[3]] &= crossed | nested.T
    usable[pickups, deliveries], usable[deliveries, pickups] = True, False
    return usable


def _keeps_times(visits: Records, ends: Records, steps: NDArray[np.int64], path: Sequence[Any]) -> Any:
    """For all pairs of rides at once: the windows, and the limits of the rides if nobody waited."""
    time, work, holds = visits["opens"][path[0]], [0], np.True_
    for one, other in pairwise(path):
        time = np.maximum(time + steps[one, other], visits["opens"][other])
        work.append(work[-1] + steps[one, other])
        holds = holds & (time <= visits["closes"][other])
    for first, pickup in enumerate(path):
        for last, delivery in enumerate(path[first + 1 :], first + 1):
            holds = holds & (
                (ends["partner"][pickup] != delivery) | (work[last] - work[first] <= ends["longest"][pickup])
            )
    return holds
