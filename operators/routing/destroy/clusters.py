"""Iterations that take up or drop a whole cluster of visits, of any size.

The prizes of a far village may pay for the trip only all together, so no small move gains from going there, or from
staying away. These iterations are rare, and cost little on average.
"""

from equiroute.operators.jit import Record, Records, inlined, kernel
from equiroute.operators.rng import Rng, below, log_uniform, uniform
from equiroute.operators.routing.destroy.removals import remove_route, remove_visit
from equiroute.operators.routing.edits import add_to_pool
from equiroute.operators.routing.repair.chains import leg_span
from equiroute.operators.routing.repair.pool import set_key, sort_by_key
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE, Tables

CLUSTERS_PER_SWEEP = 3  # in as many iterations as there are visits
MOST_CLUSTER_RATE = 0.2
ROUTE_RATE = 0.15  # of these iterations: those that empty a route, whose fixed cost goes only with its last visit
REBUILD_RATE = 0.4  # those that also remove the cluster's optional visits from their routes
CHAIN_RATE = 0.6
VENTURE_RATE = 0.5  # of all repairs: those that insert their first optional visits at any price
MOST_VENTURED = 4  # in an ordinary iteration


@inlined
def cluster_rate(num_visits: int) -> float:
    return min(MOST_CLUSTER_RATE, CLUSTERS_PER_SWEEP / num_visits)


@inlined
def draw_cluster(chaining: Record, rng: Rng, num_visits: int) -> bool:
    """Decide whether this is such an iteration."""
    chaining.has_cluster = chaining.takes_clusters and uniform(rng) < cluster_rate(num_visits)
    return chaining.has_cluster


@inlined
def draw_chains(chaining: Record, rng: Rng) -> bool:
    rate = CHAIN_RATE if chaining.has_cluster else chaining.chain_rate
    return rate > 0 and uniform(rng) < rate


@inlined
def draw_ventures(chaining: Record, rng: Rng, num_pooled: int) -> int:
    """How many optional visits a repair inserts whatever they cost: a prize seldom pays for a trip alone."""
    if uniform(rng) >= VENTURE_RATE:
        return 0
    return log_uniform(rng, num_pooled) if chaining.has_cluster else 1 + below(rng, MOST_VENTURED)


@inlined
def span_between(tables: Tables, visit: int, other: int) -> int:
    """In the shorter direction, and least of all from a visit to itself."""
    place, other_place = tables.visits[visit].place, tables.visits[other].place
    return -1 if visit == other else min(leg_span(tables, place, other_place), leg_span(tables, other_place, place))


@inlined
def draw_nearest(ranking: Records, count: int, rng: Rng) -> int:
    """Sort the candidates by their keys, and return how many of them make the cluster."""
    sort_by_key(ranking, 0, count)
    return min(count, log_uniform(rng, 2 * count))


@kernel
def pool_cluster(state: State) -> None:
    """Any number of the visits that are out, from those nearest to the seed."""
    scratch, work, rng, count = state.scratch, state.scratch.work, state.rng, 0
    if uniform(rng) < ROUTE_RATE:
        remove_route(state, work.seed)
    rebuilds = uniform(rng) < REBUILD_RATE
    for index in range(work.num_free):
        visit = scratch.free_visits[index]
        data = state.tables.visits[visit]
        if not data.is_impossible and (state.accepted.slots[visit].route == NONE or (rebuilds and data.is_optional)):
            scratch.ranking[count].visit = visit
            set_key(scratch.ranking[count], span_between(state.tables, work.seed, visit), uniform(rng))
            count += 1
    for rank in range(draw_nearest(scratch.ranking, count, rng)):
        visit = scratch.ranking[rank].visit
        if state.accepted.slots[visit].route == NONE:
            add_to_pool(state, visit)
        else:
            remove_visit(state, visit)
