"""Going through the gaps in which a visit might fit."""

import math

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.rng import uniform
from equiroute.operators.routing.repair.insertion import enlist_near, enlist_touched
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.terms import TTA
from equiroute.operators.routing.timing.interface import scheduler_hook
from equiroute.operators.routing.timing.network.gaps import (
    attach,
    choose,
    estimate,
    leaves_at,
    price_of_trial,
    start_bounds,
    vehicle_price,
)
from equiroute.operators.routing.timing.network.journal import go_back, save
from equiroute.operators.routing.timing.network.longest_paths import first_on_route
from equiroute.operators.routing.timing.network.state import OPENINGS

ALONE = NONE  # in place of a member: each opening is tried at once, and not listed


@inlined
def _list(state: State, member: int, first: int, price: float) -> float:
    """Add the gap being looked at to the member's openings from `first` on, by price. Returns that which bars more."""
    network = state.scheduler
    own, end = network.members[member], first + OPENINGS
    rank = min(own.num_openings, end - 1)
    while rank > first and network.openings[member, rank - 1].price > price:
        network.openings[member, rank], rank = network.openings[member, rank - 1], rank - 1
    network.openings[member, rank] = network.picks[0, member]
    network.openings[member, rank].price, own.num_openings = price, min(own.num_openings + 1, end)
    return network.openings[member, end - 1].price if own.num_openings == end else math.inf


@kernel
def _try_alone(state: State, visit: int, fixed: float, bound: float, num_ranks: int) -> float:
    """Returns the bound for further openings."""
    network, least = state.scheduler, state.scheduler.least_prices
    save(state, 0)
    fits = attach(state, visit, 0, bound - fixed + network.trial.relief)
    price = price_of_trial(state, 1, fixed) if fits else math.inf
    go_back(state, 0)
    if price >= bound:
        return bound
    rank = num_ranks - 1
    while rank > 0 and least[rank - 1] > price:
        least[rank], rank = least[rank - 1], rank - 1
    least[rank] = price
    if rank == 0:
        network.picks[1, 0] = network.picks[0, 0]
    return min(bound, least[num_ranks - 1])


@scheduler_hook
def may_fit(state: State, visit: int, member: int, gap: Record) -> bool:
    """A screen for the rules that the network does not know."""
    return True


@kernel
def _scan_route(
    state: State, visit: int, member: int, route: int, after: int, bound: float, blink_rate: float, keep: int
) -> float:
    """`after` is its first visit. `keep` is the first row of a member's list, or alone, how many ranks count."""
    nodes, data, relief = state.scheduler.nodes, state.tables.visits[visit], state.scheduler.trial.relief
    fixed = vehicle_price(state, visit, route)
    if fixed == math.inf:
        return bound
    ready, due = start_bounds(state, visit)
    gap, before, rate = state.scheduler.picks[0, max(0, member)], NONE, state.steering.price[TTA]
    # So far past a deadline, tardiness alone costs more than the bound.
    margin = int(min((bound - fixed + relief) / rate + state.tables.shortcut, NEVER)) if rate > 0 else NEVER
    too_late, done = min(due, data.deadline + margin), ready + data.duration
    while leaves_at(state, route, before) <= too_late or state.tracks.ranges:
        if after == NONE or (done <= nodes[after].latest and done - margin <= nodes[after].calm):
            gap.choice, gap.route, gap.before, gap.after = nodes[visit].choice, route, before, after
            way, times = estimate(state, visit, gap, ready, due, bound - fixed + relief)
            if (
                fixed + way + times - relief < bound
                and may_fit(state, visit, member, gap)
                and uniform(state.rng) >= blink_rate
            ):
                if member == ALONE:
                    bound = _try_alone(state, visit, fixed + way, bound, keep)
                else:
                    bound = min(bound, _list(state, member, keep, fixed + way + times - relief))
        if after == NONE:
            break
        before, after = after, nodes[after].after
    return bound


@inlined
def _enlist_idle(state: State, count: int, wanted: int) -> int:
    """So many of each kind, for the members of a group."""
    kinds = state.tables.kinds
    for kind in range(len(kinds)):
        found = 0
        for route in range(kinds[kind].first, kinds[kind].first + kinds[kind].count):
            if state.candidate.routes[route].size == 0:
                state.scratch.candidates[count], count, found = route, count + 1, found + 1
                if found == wanted:
                    break
    return count


@kernel
def scan_routes(state: State, visit: int, member: int, size: int, bound: float, blink_rate: float, keep: int) -> None:
    """Those in use that are near the visit, and idle ones for a group of this size."""
    scratch, choice = state.scratch, visit
    while choice != NONE:
        choose(state, visit, choice)
        scratch.work.insertions += 1
        for stage in range(3):  # the routes that just lost stops come first, and set a good bound
            if stage == 0:
                count = enlist_touched(state)
            else:
                count = enlist_near(state, visit, math.inf) if stage == 1 else _enlist_idle(state, 0, size)
            for index in range(count):
                route = scratch.candidates[index]
                first = state.candidate.stops[route, 0].visit
                bound = _scan_route(state, visit, member, route, first, bound, blink_rate, keep)
        choice = state.tables.ties.choices[choice].next


@inlined
def is_picked(state: State, route: int, depth: int) -> bool:
    """By one of the members before this one."""
    is_found = False
    for member in range(depth):
        is_found |= state.scheduler.picks[0, member].route == route
    return is_found


@kernel
def scan_picked_routes(state: State, member: int, bound: float, blink_rate: float) -> None:
    """The earlier members have changed their gaps, so these are listed anew, after the member's other openings."""
    network = state.scheduler
    own = network.members[member]
    own.num_openings, choice = own.num_listed, own.visit
    while choice != NONE:
        choose(state, own.visit, choice)
        for earlier in range(member):
            route = network.picks[0, earlier].route
            if not is_picked(state, route, earlier):
                first = first_on_route(state, network.members[earlier].visit)
                bound = _scan_route(state, own.visit, member, route, first, bound, blink_rate, own.num_listed)
        choice = state.tables.ties.choices[choice].next
