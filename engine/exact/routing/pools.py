"""Vehicles that share one set of legs in the MIP, which makes it smaller and takes away their symmetry."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from equiroute.engine.exact.routing.features import feature_mips
from equiroute.engine.exact.routing.model import Pools, single_pools
from equiroute.engine.search.ordering import Names
from equiroute.operators.routing.tables import NEVER, Tables
from equiroute.operators.routing.timing.network.tables import OTHER_VEHICLE, SAME_VEHICLE, SHARED_VEHICLE
from equiroute.problems.model.measures import plain_measures

POOLABLE = {"ttt", "distance", "vehicles", "lost_prizes", "cost", "place_cost"}  # of the core's measures
TRAITS = ["start", "end", "opens", "closes", "fixed_cost", "distance_cost", "travel_cost"]


def pools_for(tables: Tables, measures: Names) -> Pools:
    """Vehicles are pooled if they are alike for these measures, and no rule or measure follows a whole route."""
    names = set(plain_measures(measures))
    traits = {name: trait for mip in feature_mips() for name, trait in mip.poolable.items() if name in names}
    if names - POOLABLE - set(traits) or ("cost" in names and tables.has.time_costs) or _links_name_vehicles(tables):
        return single_pools(tables)
    pools: dict[Hashable, list[int]] = defaultdict(list)
    for index, vehicle in enumerate(tables.vehicles):
        kind = vehicle["kind"]
        fit = tables.barred[kind].tobytes(), *(trait(tables, kind) for trait in traits.values())
        pools[index if _has_limits(tables, index) else (vehicle[TRAITS].item(), *fit)].append(index)
    return {pool[0]: pool for pool in pools.values()}


def _has_limits(tables: Tables, index: int) -> bool:
    vehicle = tables.vehicles[index]
    return bool(
        min(vehicle["max_duration"], vehicle["max_distance"]) < NEVER
        or vehicle["capacity"] < tables.visits["demand"].sum()
        or (tables.more_capacities[vehicle["kind"]] < tables.more_demands.sum(axis=0)).any()
    )


def _links_name_vehicles(tables: Tables) -> bool:
    """Visits that must overlap are on different vehicles anyway."""
    edges = tables.ties.edges
    may_precede = edges["lag"] <= -tables.visits["duration"][edges["other"]]
    is_joining = np.isin(edges["vehicle"], (SAME_VEHICLE, SHARED_VEHICLE))
    return bool(np.any(is_joining | ((edges["vehicle"] == OTHER_VEHICLE) & may_precede)))
