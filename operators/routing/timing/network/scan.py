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
from equiroute.operators.routing.timing.network.journal import roll_back, save
from equiroute.operators.routing.timing.network.longest_paths import first_on_route
from equiroute.operators.routing.timing.network.state import MOST_GAPS

ALONE = NONE  # in place of a member: each gap is tried at once, and not listed


@inlined
def _list(state: State, member: int, first: int, price: float) -> float:
    """Add the current gap to the member's list from `first` on, by price. Returns the price that no longer enters."""
    network = state.scheduler
    entry, end = network.members[member], first + MOST_GAPS
    rank = min(entry.num_gaps, end - 1)
    while rank > first and network.listed_gaps[member, rank - 1].price > price:
        network.listed_gaps[member, rank], rank = network.listed_gaps[member, rank - 1], rank - 1
    network.listed_gaps[member, rank] = network.picks[0, member]
    network.listed_gaps[member, rank].price, entry.num_gaps = price, min(entry.num_gaps + 1, end)
    return network.listed_gaps[member, end - 1].price if entry.num_gaps == end else math.inf


@kernel
def _try_alone(state: State, visit: int, fixed: float, bound: float, num_ranks: int) -> float:
    """Try a single visit in the current gap. Returns the bound for further gaps."""
    network, least = state.scheduler, state.scheduler.least_prices
    save(state, 0)
    fits = attach(state, visit, 0, bound - fixed + network.trial.saving)
    price = price_of_trial(state, 1, fixed) if fits else math.inf
    roll_back(state, 0)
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
    """`after` is the route's first visit. `keep` is a member's first row in its list; for ALONE, the ranks wanted."""
    nodes, data, saving = state.scheduler.nodes, state.tables.visits[visit], state.scheduler.trial.saving
    fixed = vehicle_price(state, visit, route)
    if fixed == math.inf:
        return bound
    ready, due = start_bounds(state, visit)
    gap, before, rate = state.scheduler.picks[0, max(0, member)], NONE, state.steering.price[TTA]
    # So far past a deadline, tardiness alone costs more than the bound.
    margin = int(min((bound - fixed + saving) / rate + state.tables.shortcut, NEVER)) if rate > 0 else NEVER
    too_late, done = min(due, data.deadline + margin), ready + data.duration
    while leaves_at(state, route, before) <= too_late or state.tracks.ranges:
        if after == NONE or (done <= nodes[after].latest and done - margin <= nodes[after].latest_on_time):
            gap.choice, gap.route, gap.before, gap.after = nodes[visit].choice, route, before, after
            way, times = estimate(state, visit, gap, ready, due, bound - fixed + saving)
            if (
                fixed + way + times - saving < bound
                and may_fit(state, visit, member, gap)
                and uniform(state.rng) >= blink_rate
            ):
                if member == ALONE:
                    bound = _try_alone(state, visit, fixed + way, bound, keep)
                else:
                    bound = min(bound, _list(state, member, keep, fixed + way + times - saving))
        if after == NONE:
            break
        before, after = after, nodes[after].after
    return bound


@inlined
def _enlist_idle(state: State, count: int, wanted: int) -> int:
    """Add so many idle routes of each kind to the candidates, for the members of a group."""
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
    """Scan the listed routes, or else those in use near the visit and enough idle ones for a group of this size."""
    scratch, choice = state.scratch, visit
    while choice != NONE:
        choose(state, visit, choice)
        scratch.work.insertions += 1
        for stage in range(3):  # the routes that just lost stops come first, and set a good bound
            if scratch.work.num_listed > 0:
                count = scratch.work.num_listed if stage == 0 else 0
            elif stage == 0:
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
    """Whether one of the members before this one has picked the route."""
    is_found = False
    for member in range(depth):
        is_found |= state.scheduler.picks[0, member].route == route
    return is_found


@kernel
def scan_picked_routes(state: State, member: int, bound: float, blink_rate: float) -> None:
    """List the gaps of the routes that the earlier members have changed, after the member's other gaps."""
    network = state.scheduler
    entry = network.members[member]
    entry.num_gaps, choice = entry.num_listed, entry.visit
    while choice != NONE:
        choose(state, entry.visit, choice)
        for earlier in range(member):
            route = network.picks[0, earlier].route
            if not is_picked(state, route, earlier):
                first = first_on_route(state, network.members[earlier].visit)
                bound = _scan_route(state, entry.visit, member, route, first, bound, blink_rate, entry.num_listed)
        choice = state.tables.ties.choices[choice].next
