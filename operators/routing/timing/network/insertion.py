"""The cheapest gaps for a group of linked visits, its members, found together by branch and bound."""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.edits import insert
from equiroute.operators.routing.pricing import excess_price
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.interface import scheduler_hook
from equiroute.operators.routing.timing.network.gaps import (
    attach,
    choose,
    estimate,
    price_of_trial,
    start_bounds,
    vehicle_price,
)
from equiroute.operators.routing.timing.network.journal import begin_trial, roll_back, save
from equiroute.operators.routing.timing.network.scan import ALONE, is_picked, scan_picked_routes, scan_routes
from equiroute.operators.routing.timing.network.state import MOST_RANKS
from equiroute.operators.routing.timing.network.sync import apply_trial

TRIALS_PER_MEMBER = 150  # of a group; a fifth of that once it has places


@scheduler_hook
def further_saving(state: State) -> float:
    """The most that an insertion can take off the score, beside the timing of clients."""
    return 0.0


@inlined
def _begin(state: State) -> None:
    begin_trial(state)
    state.scheduler.trial.saving = excess_price(state, state.tracks.wait_terms, state.steering.price) + further_saving(
        state
    )


@kernel
def rank_gaps(state: State, visit: int, bound: float, blink_rate: float, num_ranks: int) -> float:
    """Fill `least_prices` for a visit alone, with infinity for ranks that are not under `bound`. Returns the first."""
    network = state.scheduler
    _begin(state)
    network.members[0].visit = visit
    for rank in range(MOST_RANKS):
        network.least_prices[rank] = math.inf
    scan_routes(state, visit, ALONE, 1, bound, blink_rate, num_ranks)
    return network.least_prices[0]


@inlined
def _list_gaps(state: State, size: int, bound: float, blink_rate: float) -> bool:
    """List each member's best gaps. False if the first has none; a later one may fit beside an earlier one."""
    network, rest = state.scheduler, 0.0
    for member in range(size - 1, -1, -1):
        entry = network.members[member]
        entry.num_gaps, entry.rest = 0, rest
        scan_routes(state, entry.visit, member, size, bound, blink_rate, 0)
        entry.num_listed = entry.num_gaps
        if entry.num_listed > 0 and _is_apart(state, entry.visit, member):
            rest += network.listed_gaps[member, 0].price
    return network.members[0].num_listed > 0


@inlined
def _is_apart(state: State, visit: int, member: int) -> bool:
    """Whether its links keep the visit off the routes of all earlier members, so that its list bounds its price."""
    ties, num_apart = state.tables.ties, 0
    for earlier in range(member):
        other, is_apart = state.scheduler.members[earlier].visit, False
        for index in range(ties.visits[visit].first_edge, ties.visits[visit].end_edge):
            edge = ties.edges[index]
            overlaps = edge.lag > -state.tables.visits[other].duration
            overlaps &= ties.edges[edge.twin].lag > -state.tables.visits[visit].duration
            is_apart |= edge.other == other and overlaps
        num_apart += is_apart
    return num_apart == member


@inlined
def _pick_next_gap(state: State, depth: int, room: float) -> bool:
    """Pick the member's next gap whose listed price is under `room`. Those beside earlier members come last."""
    network = state.scheduler
    entry = network.members[depth]
    while entry.tried < entry.num_gaps:
        gap, is_listed = network.listed_gaps[depth, entry.tried], entry.tried < entry.num_listed
        entry.tried += 1
        if gap.price >= room:
            entry.tried = entry.num_listed if is_listed else entry.num_gaps
        elif not (is_listed and is_picked(state, gap.route, depth)):
            network.picks[0, depth] = gap
            return True
    return False


@inlined
def _price_so_far(state: State, depth: int) -> float:
    return state.scheduler.picks[0, depth - 1].price if depth > 0 else 0.0


@inlined
def _try_pick(state: State, depth: int, bound: float) -> bool:
    """Estimate the pick again, now that the earlier members have their times, and attach it if it is promising."""
    network = state.scheduler
    visit, gap = network.members[depth].visit, network.picks[0, depth]
    choose(state, visit, gap.choice)
    fixed = _price_so_far(state, depth) + vehicle_price(state, visit, gap.route)
    ready, due = start_bounds(state, visit)
    room = bound - network.members[depth].rest + network.trial.saving - fixed
    way, times = estimate(state, visit, gap, ready, due, room - network.trial.price)
    gap.price = fixed + way
    return way + times + network.trial.price < room and attach(state, visit, depth, room - way)


@inlined
def _keep_if_cheaper(state: State, size: int, least: float) -> float:
    picks = state.scheduler.picks
    price = price_of_trial(state, size, picks[0, size - 1].price)
    for member in range(size if price < least else 0):
        picks[1, member] = picks[0, member]
    return min(price, least)


@kernel
def _branch(state: State, size: int, bound: float, blink_rate: float) -> float:
    network, least, depth, trials = state.scheduler, bound, 0, 0
    network.members[0].tried = 0
    save(state, 0)
    while depth >= 0 and trials < size * TRIALS_PER_MEMBER:
        roll_back(state, depth)
        if not _pick_next_gap(state, depth, least - _price_so_far(state, depth) - network.members[depth].rest):
            depth -= 1
            continue
        trials += 1 if least == bound else 5
        if not _try_pick(state, depth, least):
            continue
        if depth + 1 == size:
            least = _keep_if_cheaper(state, size, least)
            continue
        depth += 1
        network.members[depth].tried = 0
        save(state, depth)
        scan_picked_routes(state, depth, least - _price_so_far(state, depth) - network.trial.price, blink_rate)
    roll_back(state, 0)
    return least if least < bound else math.inf


@scheduler_hook
def rank_places(state: State, visit: int, bound: float, num_ranks: int) -> float:
    """As `rank_gaps`, for regret."""
    return rank_gaps(state, visit, bound, 0.0, num_ranks)


@kernel
def cheapest_gaps(state: State, size: int, bound: float, blink_rate: float) -> float:
    if size == 1:
        return rank_gaps(state, state.scheduler.members[0].visit, bound, blink_rate, 1)
    _begin(state)
    return _branch(state, size, bound, blink_rate) if _list_gaps(state, size, bound, blink_rate) else math.inf


@scheduler_hook
def cheapest_places(state: State, size: int, bound: float, blink_rate: float) -> float:
    """The lowest price under `bound` for the first `size` members, or infinity. `place_best` then inserts them."""
    return cheapest_gaps(state, size, bound, blink_rate)


@inlined
def attach_in_turn(state: State, size: int) -> None:
    network = state.scheduler
    for member in range(size):
        choose(state, network.members[member].visit, network.picks[0, member].choice)
        attach(state, network.members[member].visit, member, math.inf)


@scheduler_hook
def attach_picks(state: State, size: int) -> None:
    """Repeat the trial that has found the picks."""
    attach_in_turn(state, size)


@kernel
def place_best(state: State, size: int) -> None:
    network = state.scheduler
    begin_trial(state)
    for member in range(size):
        network.picks[0, member] = network.picks[1, member]
    attach_picks(state, size)
    for member in range(size):
        gap = network.picks[0, member]
        position = 0 if gap.before == NONE else state.candidate.slots[gap.before].position + 1
        insert(state, network.members[member].visit, gap.route, position)
    apply_trial(state)
