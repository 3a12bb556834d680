"""A solution as the guide of a path from another."""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.routing.tables import NONE, Tables
from equiroute.operators.routing.tradeoffs import BEFORE, ROUTE


def guide_for(tables: Tables, code: NDArray[np.int64], other: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each visit's route, position and predecessor in `other`, whose routes are paired with those of `code`."""
    guide, served = np.array(other), np.flatnonzero(other[:, 0] != NONE)
    in_order = served[np.lexsort((other[served, 1], other[served, 0]))]
    guide[:, BEFORE] = NONE
    guide[in_order, BEFORE] = np.where(other[in_order, 1] == 0, NONE, np.roll(in_order, 1))
    guide[served, ROUTE] = _pairing(tables, code[served, 0], other[served, 0])[other[served, 0]]
    return guide


def path_length(code: NDArray[np.int64], guide: NDArray[np.int64]) -> int:
    """About the number of moves: of the visits whose route or predecessor differs."""
    before = guide[:, BEFORE]
    position = np.where(before == NONE, 0, code[before, 1] + 1)
    return int(((code[:, 0] != guide[:, ROUTE]) | ((code[:, 0] != NONE) & (code[:, 1] != position))).sum())


def _pairing(tables: Tables, routes: NDArray[np.int64], others: NDArray[np.int64]) -> NDArray[np.int64]:
    """Greedily by shared visits, among vehicles that keep the same rules. The index is the other solution's route."""
    rules = tables.vehicles[["start", "end", "opens", "closes", "capacity", "max_duration", "max_distance"]].tolist()
    has_more_rules = tables.has.barred_visits or tables.has.more_loads or tables.has.rides
    groups = tables.vehicles["kind"].tolist() if has_more_rules else rules
    pairs, counts = np.unique(np.stack([others, routes], axis=1)[routes != NONE], axis=0, return_counts=True)
    partner, is_taken = np.full(len(groups), NONE), np.zeros(len(groups), bool)
    for other, route in pairs[np.argsort(-counts, kind="stable")].tolist():
        if partner[other] == NONE and not is_taken[route] and groups[other] == groups[route]:
            partner[other], is_taken[route] = route, True
    free: dict[object, list[int]] = {}
    for route in np.flatnonzero(~is_taken).tolist():
        free.setdefault(groups[route], []).append(route)
    for other in np.flatnonzero(partner == NONE).tolist():
        partner[other] = free[groups[other]].pop()
    return partner
