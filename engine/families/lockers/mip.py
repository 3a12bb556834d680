"""The two-index MILP of Bonomi (2024), equations 8.1 to 8.12."""

from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.linear import Model
from equiroute.engine.families.kit.kernels.scorecard import NEVER, NONE
from equiroute.engine.families.kit.kernels.tours import routes_of
from equiroute.engine.families.kit.mip import Arcs, add_measures, minus, total
from equiroute.engine.families.kit.planner import Code, WholeModel
from equiroute.engine.families.lockers.kernels.tables import DEPOT, PER_GRAM, PER_MINUTE, Tables


def locker_model(tables: Tables) -> WholeModel:
    model, lockers, customers = Model(), range(1, tables.num_lockers + 1), tables.customers.servable.tolist()
    nodes = [*lockers, *customers]
    arcs = Arcs(model, permutations([DEPOT, *nodes], 2))
    visited = {node: model.column(1) for node in nodes}
    for node, column in visited.items():
        model.row([*arcs.entering(node), (column, -1)], 0, 0)
        model.row([*arcs.leaving(node), (column, -1)], 0, 0)
    model.row(arcs.leaving(DEPOT), upper=tables.num_vans)
    for pair in combinations(nodes, 2):
        for end in pair:
            model.row([*arcs.total([pair, pair[::-1]]), (visited[end], -1)], upper=0)  # no cycle of two
    shift = tables.shift + len(nodes) + 2  # each leg is rounded up by at most a tick, and the shift down
    _add_flow(model, arcs, nodes, tables.durations / PER_MINUTE, shift / PER_MINUTE)
    _add_flow(model, arcs, nodes, np.ones_like(tables.durations), len(nodes) + 1)  # tighter, and legs may take no time

    driven = []
    for customer in customers:
        choices = {locker: model.column(1) for locker in lockers if tables.pickups[customer, locker] < NEVER}
        model.row([(visited[customer], 1), *total(choices.values())], 1, 1)
        for locker, column in choices.items():
            model.at_least(visited[locker], [(column, 1)])
            driven.append((column, tables.pickups[customer, locker] / PER_GRAM))
    vans = [(column, tables.emissions[leg] / PER_GRAM) for leg, column in arcs.columns.items()]
    columns = add_measures(model, {"co2": vans + driven, "van_co2": vans, "customer_co2": driven})

    def decoded(values: NDArray[np.float64]) -> Code:
        code = np.full((len(tables.emissions), 2), NONE, np.int64)
        for van, path in enumerate(arcs.paths(values, DEPOT, DEPOT)):
            code[path] = [(van, position) for position in range(len(path))]
        return code

    def encoded(code: Code) -> dict[int, float]:
        return {column: 1 for path in routes_of(code).values() for column in arcs.values_of([DEPOT, *path, DEPOT])}

    return WholeModel(model, columns, decoded, encoded)


def _add_flow(model: Model, arcs: Arcs, nodes: list[int], used: NDArray[np.float64], most: float) -> None:
    """A single-commodity flow of a resource: each arc carries what its route has used by the arc's end."""
    flow = Arcs(model, arcs.columns, most, integer=False)
    for leg, column in arcs.columns.items():
        model.row([(flow.columns[leg], 1), (column, -most)], upper=0)
        model.at_least(flow.columns[leg], [(column, used[leg])])
    for node in nodes:
        added = [(arcs.columns[node, other], -used[node, other]) for other in (DEPOT, *nodes) if other != node]
        model.row([*minus(flow.leaving(node), flow.entering(node)), *added], 0, 0)
