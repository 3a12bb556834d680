"""Insertion. A lone request is scanned for as on any line, and tried on the network only where it meets a tie.

Larger groups, and visits with a choice of places, take the network's branch and bound.
"""

import math

from equiroute.operators.jit import Record, inlined, kernel
from equiroute.operators.routing.feature_hooks import route_cost
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.line import insertion as line_insertion
from equiroute.operators.routing.timing.line.insertion import find_insertion, may_fit_in
from equiroute.operators.routing.timing.line.trial import largest_saving, request_forgone_price, trial_insertion_price
from equiroute.operators.routing.timing.line_network.starts import fit_lines, price_lines
from equiroute.operators.routing.timing.line_network.state import LineNetwork
from equiroute.operators.routing.timing.network import gaps, insertion, scan
from equiroute.operators.routing.timing.network.gaps import choose, splice, time_spliced
from equiroute.operators.routing.timing.network.journal import begin_step, begin_trial, roll_back, save
from equiroute.operators.routing.timing.network.longest_paths import suits_links
from equiroute.operators.routing.timing.network.starts import find_starts
from equiroute.operators.routing.timing.network.state import MOST_RANKS


@inlined
def _size_of(state: State, visit: int) -> int:
    """The number of visits in the visit's request."""
    return 1 if state.tables.rides.ends[visit].partner == visit else 2


@inlined
def _has_one_place(state: State, visit: int) -> bool:
    return state.tables.ties.choices[visit].next == NONE


@inlined
def _is_request(state: State, size: int) -> bool:
    """Whether the members are just one ride, or one visit at a given place."""
    visit = state.scheduler.members[0].visit
    return size == _size_of(state, visit) and _has_one_place(state, visit)


@kernel
def _pick_gaps(state: State, row: int, lead: int, route: int, pickup_gap: int, delivery_gap: int) -> None:
    """Make the request the members, and write its gaps into a row of the picks."""
    network, stops = state.scheduler, state.candidate.stops
    for member in range(_size_of(state, lead)):
        visit = lead if member == 0 else state.tables.rides.ends[lead].partner + 0
        pick, gap = network.picks[row, member], pickup_gap if member == 0 else delivery_gap
        network.members[member].visit, pick.choice, pick.route = visit, visit, route
        pick.after = stops[route, gap].visit
        pick.before = lead if member == 1 and gap == pickup_gap else stops[route, gap - 1].visit if gap > 0 else NONE


@kernel
def _attach_request(state: State, size: int) -> bool:
    """Attach both ends in one step, as a route may have time for a pickup only by way of its delivery."""
    network = state.scheduler
    begin_step(state, math.inf)
    for member in range(size):
        visit, pick = network.members[member].visit, network.picks[0, member]
        choose(state, visit, pick.choice)
        if not suits_links(state, visit, pick.route, network.nodes[visit].place):
            return False
        splice(state, visit, pick)
    for member in range(size):
        if not time_spliced(state, network.members[member].visit):
            return False
    return find_starts(state)


@kernel
def _price_of_trial(state: State, size: int) -> float:
    price = price_lines(state) if fit_lines(state) else math.inf
    for member in range(size):
        visit = state.scheduler.members[member].visit
        price += request_forgone_price(state, visit) if state.tables.rides.ends[visit].lead == visit else 0.0
    return price


@gaps.price_of_trial.implement(LineNetwork)
def _price_of_picks(state: State, size: int, known: float) -> float:
    return _price_of_trial(state, size)


@inlined
def _has_ties(state: State, visit: int) -> bool:
    """Whether the visit has any tie beside its ride."""
    tie = state.tables.ties.visits[visit]
    return tie.is_tied or tie.end_edge - tie.first_edge >= _size_of(state, visit)


@kernel
def _try_on_network(state: State, lead: int, route: int, pickup_gap: int, delivery_gap: int) -> float:
    size = _size_of(state, lead)
    _pick_gaps(state, 0, lead, route, pickup_gap, delivery_gap)
    begin_trial(state)
    save(state, 0)
    price = _price_of_trial(state, size) if _attach_request(state, size) else math.inf
    roll_back(state, 0)
    return price + route_cost(state, lead, route) if state.tracks.assignment else price


@line_insertion.exact_price.implement(LineNetwork)
def _exact_price(
    state: State, lead: int, route: int, gaps: tuple[int, int], estimate: float, needs_trial: bool
) -> float:
    partner = state.tables.rides.ends[lead].partner
    if state.scheduler.route_sums[route].has_tied or _has_ties(state, lead) or _has_ties(state, partner):
        return _try_on_network(state, lead, route, gaps[0], gaps[1])
    return trial_insertion_price(state, lead, route, gaps[0], gaps[1]) if needs_trial else estimate


@kernel
def _scan_request(state: State, visit: int, bound: float, blink_rate: float) -> float:
    """As `cheapest_places`."""
    lead, cheapest = state.tables.rides.ends[visit].lead + 0, state.scheduler.cheapest
    if not find_insertion(state, lead, bound, blink_rate, NONE):
        return math.inf
    _pick_gaps(state, 1, lead, cheapest.route, cheapest.pickup_gap, cheapest.delivery_gap)
    return cheapest.price


@insertion.cheapest_places.implement(LineNetwork)
def _cheapest_places(state: State, size: int, bound: float, blink_rate: float) -> float:
    if _is_request(state, size):
        return _scan_request(state, state.scheduler.members[0].visit, bound, blink_rate)
    return insertion.cheapest_gaps(state, size, bound, blink_rate)


@insertion.rank_places.implement(LineNetwork)
def _rank_places(state: State, visit: int, bound: float, num_ranks: int) -> float:
    """A request's second best route stands for all further ranks, and a pickup for its ride."""
    if not _has_one_place(state, visit):
        return insertion.rank_gaps(state, visit, bound, 0.0, num_ranks)
    network, second = state.scheduler, math.inf
    least = _scan_request(state, visit, bound, 0.0) if state.tables.rides.ends[visit].lead == visit else math.inf
    if least < math.inf and num_ranks > 1 and find_insertion(state, visit, bound, 0.0, network.cheapest.route):
        second = network.cheapest.price
    for rank in range(MOST_RANKS):
        network.least_prices[rank] = least if rank == 0 else second
    return least


@insertion.attach_picks.implement(LineNetwork)
def _attach_picks(state: State, size: int) -> None:
    if _is_request(state, size):
        _attach_request(state, size)
    else:
        insertion.attach_in_turn(state, size)
    fit_lines(state)


@insertion.further_saving.implement(LineNetwork)
def _largest_route_saving(state: State) -> float:
    saving = 0.0
    for route in range(len(state.candidate.routes)):
        saving = max(saving, largest_saving(state, route))
    return saving


@scan.may_fit.implement(LineNetwork)
def _may_fit(state: State, visit: int, member: int, gap: Record) -> bool:
    """The lines know the routes as they are before any member is attached. A ride's second end follows the first."""
    network = state.scheduler
    if member > 0 and network.nodes[network.members[0].visit].route != NONE:
        return True
    for earlier in range(member):
        if network.members[earlier].visit == state.tables.rides.ends[visit].partner:
            return False
    position = 0 if gap.before == NONE else state.candidate.slots[gap.before].position + 1
    return may_fit_in(state, visit, gap.route, position)
