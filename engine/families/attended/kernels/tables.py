"""Attended deliveries in integers. The nodes are the sites, and then one more for each client with two attempts."""

from collections.abc import Collection
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.families.attended.problem import model
from equiroute.engine.families.attended.problem.model import OPTIONS, SECOND_ATTEMPT, AttendedProblem, Client
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tabulating import Customers, tabulate_customers
from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables.ticks import ticks_down, ticks_up, whole_scale

COST, WORKING_TIME, PENALTY, FIRST_OPTION = range(4)  # the measures; the penalty of each option follows
DEPOT = 0
PER_MINUTE = 10**7
MOST_ENUMERATED = 5  # collection points of a route, whose best order is found by enumeration
MOST_PENALTY = 10**14

VISIT = record_type(
    site=np.int64,
    service=np.int64,
    demand=np.int64,  # only one of two twins has it
    twin=np.int64,  # the other attempt at the same client, or NONE; either may come first
    points=np.int64,  # the bit of its collection point, or 0
    option=np.int64,
    least_penalty=np.int64,  # in its best slot
)
SLOT = record_type(opens=np.int64, closes=np.int64)


class Tables(NamedTuple):
    customers: Customers
    travel: NDArray[np.int64]
    visits: Records  # by node
    penalties: NDArray[np.int64]  # [node, slot]
    slots: Records
    permutations: NDArray[np.int64]  # the first k! rows permute only the first k columns
    num_vehicles: int
    most_stops: int  # of a route
    capacity: int
    shift: int
    first_wait: int  # the first position at which a vehicle may wait
    mean_regret: int  # what a random slot costs a visit over its best


def tabulate(problem: AttendedProblem, impossible: Collection[str]) -> Tables:
    clients = [client for client in problem.clients if client.id not in impossible]
    scale = whole_scale([[problem.capacity or 0], [client.demand for client in clients]], 1)
    visits, penalties = _visits(problem, clients, scale)
    travel = ticks_up(np.minimum(problem.minutes, problem.shift + 1), PER_MINUTE)[np.ix_(*[visits["site"]] * 2)]
    slots, shift = np.zeros(len(problem.slots), SLOT), int(ticks_down(problem.shift, PER_MINUTE))
    slots["opens"], slots["closes"] = np.rint(np.array(problem.slots).T * PER_MINUTE)
    servable = [problem.index[client.id] for client in clients]
    services = np.sort(visits["service"][np.isin(visits["site"], servable)])
    keys = np.zeros(len(visits)), -visits["demand"], -travel[DEPOT], travel[DEPOT], visits["twin"] == NONE
    return Tables(
        customers=tabulate_customers(servable, len(impossible), travel, zip(keys, (4, 1, 2, 1, 2), strict=True)),
        travel=np.ascontiguousarray(travel),
        visits=visits,
        penalties=penalties,
        slots=slots,
        permutations=np.array([order[::-1] for order in permutations(reversed(range(MOST_ENUMERATED)))]),
        num_vehicles=max(1, min(problem.vehicles, len(clients))),
        most_stops=max(1, int((services.cumsum() <= shift).sum())),
        capacity=NEVER if problem.capacity is None else int(ticks_down(problem.capacity, scale)),
        shift=shift,
        first_wait={model.ANYWHERE: 0, model.AFTER_FIRST: 1, model.NEVER: NEVER}[problem.waiting],
        mean_regret=int((penalties.mean(axis=1) - penalties.min(axis=1)).sum() / max(1, len(services))),
    )


def _visits(problem: AttendedProblem, clients: list[Client], demand_scale: int) -> tuple[Records, NDArray[np.int64]]:
    """With their penalties."""
    num_sites = len(problem.sites)
    visits, penalties = np.zeros(num_sites, VISIT), np.zeros((num_sites, len(problem.slots)), np.int64)
    visits["site"], visits["twin"], visits["service"] = range(num_sites), NONE, ticks_up(problem.services, PER_MINUTE)
    for client in clients:
        node, misses = problem.index[client.id], problem.cost_of_miss(client) * (1 - np.array(client.availability))
        penalties[node] = np.rint(np.minimum(misses * PER_MINUTE, MOST_PENALTY))
        visit = visits[node]
        visit["demand"], visit["option"] = ticks_up(client.demand, demand_scale), OPTIONS.index(client.option)
        visit["points"] = 0 if client.point is None else 1 << problem.index[client.point]
    visits["least_penalty"] = penalties.min(axis=1)
    doubled = [problem.index[client.id] for client in clients if client.option == SECOND_ATTEMPT]
    sites, twins = [*range(num_sites), *doubled], num_sites + np.arange(len(doubled))
    visits = visits[sites]
    visits["twin"][twins], visits["twin"][doubled], visits["demand"][twins] = doubled, twins, 0
    return visits, penalties[sites]
