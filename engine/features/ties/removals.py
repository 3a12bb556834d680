"""The removal operators that Jungwirth (2020) made for visits with a choice of places."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.destroy.removals import random_visit, remove_visit
from equiroute.operators.routing.legs import due_time, travel_time
from equiroute.operators.routing.repair.pool import set_key, sort_by_key
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE

WINDOW_WEIGHT, START_WEIGHT = 0.25, 0.75
CLUSTER_COUNTS = (2, 3, 6)
MEDOID_ROUNDS, MEDOID_DRAWS = 3, 8
ZONE_GROWTH = 4


@inlined
def _window(state: State, visit: int) -> tuple[int, int]:
    data = state.tables.visits[visit]
    return data.opens, min(due_time(state.tables, data), state.tables.horizon)


@inlined
def _time_apart(state: State, visit: int, other: int) -> float:
    (opens, closes), (other_opens, other_closes) = _window(state, visit), _window(state, other)
    starts = abs(state.scheduler.nodes[visit].start - state.scheduler.nodes[other].start)
    return WINDOW_WEIGHT * abs(opens + closes - other_opens - other_closes) / 2 + START_WEIGHT * starts


@inlined
def _shared_places(state: State, visit: int, other: int) -> float:
    """The places that both visits may have, as a share of the shorter list."""
    choices, shared, count, other_count = state.tables.ties.choices, 0, 0, 0
    while visit != NONE:
        theirs, other_count = other, 0
        while theirs != NONE:
            shared += choices[visit].place == choices[theirs].place
            theirs, other_count = choices[theirs].next, other_count + 1
        visit, count = choices[visit].next, count + 1
    return shared / min(count, other_count)


@inlined
def _nearest_choice(state: State, origin: int, visit: int) -> tuple[int, int]:
    """The time to the nearest of the visit's places, and that place."""
    choices, least, nearest = state.tables.ties.choices, NEVER, NONE
    while visit != NONE:
        leg = travel_time(state.tables, origin, choices[visit].place)
        if leg < least:
            least, nearest = leg, choices[visit].place
        visit = choices[visit].next
    return least, nearest


@inlined
def _set_rank(state: State, visit: int, key: float) -> None:
    state.scratch.ranking[visit].visit = visit
    set_key(state.scratch.ranking[visit], key, uniform(state.rng))


@kernel
def _remove_ranked(state: State, count: int) -> None:
    ranking = state.scratch.ranking
    sort_by_key(ranking, 0, len(ranking))
    for index in range(len(ranking)):
        if state.scratch.work.num_pooled < count:
            remove_visit(state, ranking[index].visit)


@kernel
def remove_alike(state: State, seed: int, count: int, time_share: float) -> None:
    """Remove the visits nearest to `seed` in time, in the places that they may have, or in a mix of both."""
    widest = 1.0
    for visit in range(len(state.scheduler.nodes)):
        widest = max(widest, _time_apart(state, seed, visit))
    for visit in range(len(state.scheduler.nodes)):
        apart = time_share * _time_apart(state, seed, visit) / widest
        _set_rank(state, visit, apart - (1 - time_share) * _shared_places(state, seed, visit) - (visit == seed))
    _remove_ranked(state, count)


@kernel
def remove_flexible(state: State, count: int) -> None:
    """Remove the visits with the widest windows."""
    for visit in range(len(state.scheduler.nodes)):
        opens, closes = _window(state, visit)
        _set_rank(state, visit, opens - closes)
    _remove_ranked(state, count)


@kernel
def remove_zone(state: State, seed: int, count: int) -> None:
    """Remove all that could be served within a radius of `seed`, which grows until enough are out."""
    centre, radius, farthest = state.scheduler.nodes[seed].place, NEVER, 0
    for visit in range(len(state.scheduler.nodes)):
        leg = _nearest_choice(state, centre, visit)[0]
        radius, farthest = min(radius, leg) if leg > 0 else radius, max(farthest, leg)
    while True:
        for visit in range(len(state.scheduler.nodes)):
            if _nearest_choice(state, centre, visit)[0] <= radius:
                remove_visit(state, visit)
        if state.scratch.work.num_pooled >= count or radius >= farthest:
            return
        radius *= ZONE_GROWTH


@kernel
def remove_subroute(state: State, seed: int, count: int) -> None:
    """Remove the visits of an imagined route from `seed`, which always goes on to the one it can start first."""
    visits, visit = state.tables.visits, seed
    place, start = int(state.scheduler.nodes[seed].place), visits[seed].opens
    while visit != NONE and state.scratch.work.num_pooled < count:
        remove_visit(state, visit)
        origin, clock, visit, start = place, start + visits[visit].duration, NONE, NEVER
        for other in range(len(visits)):
            leg, nearest = _nearest_choice(state, origin, other)
            earliest = max(clock + leg, visits[other].opens)
            if state.candidate.slots[other].route != NONE and earliest <= visits[other].closes and earliest < start:
                visit, place, start = other, nearest, earliest


@inlined
def _spread(state: State, centre: int, cluster: int) -> float:
    total = 0.0
    for visit in range(len(state.scheduler.nodes)):
        if state.scratch.ranking[visit].key[0] == cluster:
            total += float(travel_time(state.tables, centre, state.scheduler.nodes[visit].place)) ** 2
    return total


@inlined
def _assign_to_centres(state: State, num_clusters: int) -> None:
    centres = state.scratch.sequence
    for visit in range(len(state.scheduler.nodes)):
        least = math.inf
        for cluster in range(num_clusters):
            leg = travel_time(state.tables, centres[cluster], state.scheduler.nodes[visit].place)
            if leg < least:
                least, state.scratch.ranking[visit].key[0] = leg, cluster


@kernel
def remove_medoid_clusters(state: State, count: int) -> None:
    """Remove whole clusters of k-means, whose centres are the best of some members under squared travel time."""
    nodes, centres, ranking = state.scheduler.nodes, state.scratch.sequence, state.scratch.ranking
    num_clusters = min(len(nodes), CLUSTER_COUNTS[below(state.rng, len(CLUSTER_COUNTS))])
    for cluster in range(num_clusters):
        centres[cluster] = nodes[random_visit(state)].place
    for _ in range(MEDOID_ROUNDS):
        _assign_to_centres(state, num_clusters)
        for _ in range(MEDOID_DRAWS):
            drawn = random_visit(state)
            cluster = int(ranking[drawn].key[0])
            if _spread(state, nodes[drawn].place, cluster) < _spread(state, centres[cluster], cluster):
                centres[cluster] = nodes[drawn].place
    _assign_to_centres(state, num_clusters)
    for cluster in range(num_clusters):  # their order is that of the first draws
        for visit in range(len(nodes) if state.scratch.work.num_pooled < count else 0):
            if ranking[visit].key[0] == cluster:
                remove_visit(state, visit)
