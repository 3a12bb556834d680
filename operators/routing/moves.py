"""The routing operators by name, and the removals that the schedulers share."""

from equiroute.operators.hooks import CUSTOM
from equiroute.operators.jit import inlined
from equiroute.operators.rng import below
from equiroute.operators.routing.destroy.clusters import pool_cluster
from equiroute.operators.routing.destroy.removals import (
    remove_clusters,
    remove_misfits,
    remove_random_clients,
    remove_related,
    remove_route,
    remove_strings,
)
from equiroute.operators.routing.destroy.rewire import (
    change_vehicle,
    cross_at_gaps,
    exchange_tails,
    exchange_vehicles,
    reverse_piece,
    split_at_gap,
    turn_at_gap,
)
from equiroute.operators.routing.destroy.sortings import remove_sorted
from equiroute.operators.routing.fleet import offer_missing, offer_some_missing
from equiroute.operators.routing.repair.heuristics import ORDERS
from equiroute.operators.routing.repair.pool import is_short, offer_optional
from equiroute.operators.routing.state import State

# The operators whose names begin with "sorted" come in one variant for each sorting.
DESTROYS = (
    *("strings", "critical", "crossed", "turned", "split", "refleet"),
    *("related", "random", "worst", "history", "cluster", "route"),
    *("tails", "reverse", "vehicles", "sorted_worst", "sorted_shaw"),
)
STRINGS, CRITICAL, CROSSED, TURNED, SPLIT, REFLEET, RELATED, RANDOM, WORST, HISTORY, CLUSTER, ROUTE = range(12)
TAILS, REVERSE, VEHICLES, SORTED_WORST, SORTED_SHAW = range(12, len(DESTROYS))
REPAIRS = (*ORDERS, "regret", "sorted")
REGRET, SORTED = range(len(ORDERS), len(REPAIRS))


@inlined
def remove_by_kind(state: State, kind: int, variant: int, seed: int, size: int) -> None:
    if kind == CUSTOM:
        return
    if kind <= REFLEET:
        remove_strings(state, seed, size)
        if kind == TURNED:
            turn_at_gap(state)
        if kind in (CROSSED, TURNED):
            cross_at_gaps(state)
        elif kind == SPLIT:
            split_at_gap(state)
        elif kind == REFLEET:
            change_vehicle(state)
    elif kind == RELATED:
        remove_related(state, seed, 1 + below(state.rng, 2 * size - 1))
    elif kind == RANDOM:
        remove_random_clients(state, 1 + below(state.rng, size))
    elif kind in (WORST, HISTORY):
        remove_misfits(state, seed, 1 + below(state.rng, 2 * size - 1), kind == HISTORY)
    elif kind == CLUSTER:
        remove_clusters(state, seed, size)
    elif kind == ROUTE:
        remove_route(state, seed)
    elif kind == TAILS:
        exchange_tails(state, seed, size)
    elif kind == REVERSE:
        reverse_piece(state, seed, size)
    elif kind == VEHICLES:
        exchange_vehicles(state, seed, size)
    else:
        remove_sorted(state, variant, size, kind == SORTED_SHAW)


@inlined
def offer_unserved(state: State, num_missing: int, size: int) -> None:
    """Pool some of the visits that are out: a cluster, or so many required ones and the optional ones nearby."""
    if state.scratch.chaining.has_cluster:
        pool_cluster(state)
        return
    if state.steering.keeps_rules:
        offer_missing(state)
    elif is_short(state):
        offer_some_missing(state, num_missing)
    if state.tables.has.optional_visits:
        offer_optional(state, 1 + below(state.rng, size + size // 2))
