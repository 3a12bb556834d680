"""A problem with lockers in integers. Node 0 is the depot; then come the lockers, and then the customers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.kit.kernels import tabulating
from equiroute.engine.families.kit.kernels.scorecard import NEVER
from equiroute.engine.families.kit.kernels.tabulating import Customers, has_shortcuts, shortest_from
from equiroute.engine.families.lockers.problem.model import DISTANCE_TOLERANCE, LockerProblem
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up

CO2, VAN_CO2, CUSTOMER_CO2 = range(3)
DEPOT = 0
PER_GRAM, PER_MINUTE = 10**4, 10**7


class Tables(NamedTuple):
    customers: Customers
    emissions: NDArray[np.int64]  # of a van's leg
    durations: NDArray[np.int64]  # of a leg, with the service at its end
    pickups: NDArray[np.int64]  # [customer, locker]: the emission of collecting there; NEVER if it is out of reach
    nearest_lockers: NDArray[np.int32]  # by node
    num_lockers: int
    num_vans: int
    shift: int
    has_shortcuts: bool


def tabulate(problem: LockerProblem) -> Tables:
    num_lockers, num_nodes, km = len(problem.lockers), len(problem.sites), problem.km
    emissions = np.rint(km * problem.van_emission * PER_GRAM).astype(np.int64)
    durations = ticks_up(np.minimum(problem.minutes + problem.services, problem.shift + 1), PER_MINUTE)
    np.fill_diagonal(durations, 0)
    shift = int(ticks_down(problem.shift, PER_MINUTE))
    least = np.maximum(0, durations - 1)  # rounding up must not make anybody impossible
    van_reaches = (shortest_from(least, DEPOT) + shortest_from(least.T, DEPOT) <= shift) & (problem.vans > 0)

    to_lockers = km[:, : num_lockers + 1]
    driven = 2 * to_lockers * problem.car_emission * (to_lockers > problem.green_distance + DISTANCE_TOLERANCE)
    may_collect = (to_lockers <= problem.max_distance + DISTANCE_TOLERANCE) & van_reaches[: num_lockers + 1]
    may_collect[:, DEPOT] = may_collect[: num_lockers + 1] = False
    servable = np.flatnonzero((van_reaches | may_collect.any(axis=1)) & (np.arange(num_nodes) > num_lockers))
    keys = (np.zeros(num_nodes), 4), (-km[DEPOT], 2), (km[DEPOT], 1)
    has_matrix = problem.distances is not None or problem.travel_times is not None
    return Tables(
        customers=tabulating.tabulate_customers(servable, len(problem.customers) - len(servable), km, keys),
        emissions=emissions,
        durations=durations,
        pickups=np.where(may_collect, np.rint(driven * PER_GRAM).astype(np.int64), NEVER),
        nearest_lockers=tabulating.nearest_first(to_lockers[:, 1:]) + np.int32(1),
        num_lockers=num_lockers,
        num_vans=max(1, min(problem.vans, num_nodes - 1)),
        shift=shift,
        has_shortcuts=has_matrix and (has_shortcuts(emissions) or has_shortcuts(durations)),
    )
