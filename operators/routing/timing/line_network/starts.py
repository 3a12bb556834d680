"""Starts of the tied visits with which every route has a schedule.

The network knows only some of a route's rules. A route that has no schedule with its tied visits where the network
puts them says how long they must wait. The network passes these waits on to other routes, until all agree.
"""

import math

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import STAFF, VEHICLES
from equiroute.operators.routing.timing.line import times
from equiroute.operators.routing.timing.line.capacity import find_free_capacity
from equiroute.operators.routing.timing.line.pauses import add_pauses
from equiroute.operators.routing.timing.line.state import BARE, TIMED
from equiroute.operators.routing.timing.line.summary import evaluate_line, is_broken
from equiroute.operators.routing.timing.line.times import build_line, find_earliest, find_gap_slacks, find_latest
from equiroute.operators.routing.timing.line.totals import crew_shortage, evaluate_route
from equiroute.operators.routing.timing.line.trial import change_price
from equiroute.operators.routing.timing.line_network.state import LineNetwork
from equiroute.operators.routing.timing.network import starts, sync
from equiroute.operators.routing.timing.network.journal import edit_node
from equiroute.operators.routing.timing.network.longest_paths import latest_by_links, push, unvisited_route
from equiroute.operators.routing.timing.network.rooms import MOST_WAITS
from equiroute.operators.routing.timing.network.starts import find_starts

# When a line may start a tied visit: in its windows; from the network's start on; as that, but no later than the
# linked visits can bear; or just at the network's start.
ANY_TIME, LATER, LATER_WITHIN_LINKS, FIXED = range(4)


@times.window_of.implement(LineNetwork)
def _window_of(state: State, visit: int) -> tuple[int, int]:
    data, start = state.tables.visits[visit], state.scheduler.nodes[visit].start
    rule = state.scheduler.trial.tied_starts
    if rule == ANY_TIME or not state.tables.ties.visits[visit].is_tied:
        return data.opens, data.closes
    closes = min(data.closes, state.tables.ties.choices[state.scheduler.nodes[visit].choice].closes)
    if rule == LATER_WITHIN_LINKS:
        return max(start, data.opens), min(closes, latest_by_links(state, visit))
    return max(start, data.opens), start if rule == FIXED else closes


@kernel
def write_network_route(state: State, first: int) -> tuple[int, bool]:
    """Write the network's route into the trial line BARE. Returns its last node, and whether a visit is tied."""
    visit, end, has_tied = first, 1, False
    while visit != NONE:
        state.scheduler.trial_lines[BARE, end].visit = visit
        has_tied |= state.tables.ties.visits[visit].is_tied
        visit, end = state.scheduler.nodes[visit].after, end + 1
    return end, has_tied


@kernel
def schedule_trial_line(state: State, route: int, end: int, rule: int) -> int:
    """Give the trial line BARE its pauses and earliest times, as TIMED. Returns its last node, or NONE."""
    scheduler, line = state.scheduler, row_of(state.scheduler.trial_lines, BARE)
    scheduler.trial.tied_starts = rule
    build_line(state, route, line, end)
    if not find_earliest(line, end):
        return NONE
    find_latest(line, end)
    if state.tables.rides.rules[0].has_attendants:  # who need a seat
        find_free_capacity(state, route, line, end, scheduler.trial_free_capacity)
    shuffle = 0 if rule == FIXED else scheduler.trial.pause_shuffle
    return add_pauses(state, route, line, end, scheduler.trial_free_capacity, scheduler.trial_summary[0], shuffle)


@inlined
def _wait_for_line(state: State, route: int, end: int) -> bool:
    """Put the tied visits of the trial line BARE off until it has a schedule. False if it, or the network, has none."""
    timed_end = schedule_trial_line(state, route, end, LATER_WITHIN_LINKS)
    if timed_end == NONE:  # the bounds of the links may be out of date
        timed_end = schedule_trial_line(state, route, end, LATER)
    for index in range(1, timed_end):
        node = state.scheduler.trial_lines[TIMED, index]
        visit, start = node.visit, node.early + node.work
        if visit >= 0 and state.tables.ties.visits[visit].is_tied and start > state.scheduler.nodes[visit].start:
            edit_node(state, visit).release = start
            if not push(state, visit, start, NONE):
                return False
    return timed_end != NONE and find_starts(state)


@kernel
def fit_lines(state: State) -> bool:
    """Give all routes that the trial has changed a schedule. False if none is found."""
    trial = state.scheduler.trial
    for sweep in range(MOST_WAITS + len(state.candidate.routes)):
        trial.sweeps += 1
        moves_pauses, is_settled = sweep == 0 and trial.moves_pauses, True
        for row in range(trial.journal_size):
            first = unvisited_route(state, row)
            end, has_tied = write_network_route(state, first)
            route = state.scheduler.nodes[first].route if has_tied else NONE
            if has_tied and (moves_pauses or schedule_trial_line(state, route, end, FIXED) == NONE):
                if not _wait_for_line(state, route, end):
                    return False
                is_settled = False
        if is_settled:
            return True
    return False


starts.fit_routes.implement(LineNetwork)(fit_lines)


@inlined
def _has_delivery_first(state: State, end: int) -> bool:
    """Whether a ride is reversed in the trial line BARE, which lags allow if the ride takes no time."""
    line, is_found = row_of(state.scheduler.trial_lines, BARE), False
    for index in range(1, end):
        is_found |= state.tables.rides.ends[line[index].visit].boards < 0 and line[index].first == index
    return is_found


@kernel
def price_lines(state: State) -> float:
    """What the routes that the trial has changed add to the score. Infinity if they break a rule."""
    scheduler, price, route = state.scheduler, 0.0, NONE
    line, summary, drivers, staff = row_of(scheduler.trial_lines, BARE), scheduler.trial_summary[0], 0, 0
    scheduler.trial.sweeps, scheduler.trial.tied_starts = scheduler.trial.sweeps + 1, FIXED
    for row in range(scheduler.trial.journal_size):
        first = unvisited_route(state, row)
        if first != NONE:
            route, end = scheduler.nodes[first].route, write_network_route(state, first)[0]
            timed_end = evaluate_line(state, route, line, end, scheduler.trial_free_capacity, summary)
            if is_broken(summary) or _has_delivery_first(state, end):
                return math.inf
            price += change_price(state, route, timed_end)
            drivers += summary.share[VEHICLES] - scheduler.summaries[route].share[VEHICLES]
            staff += summary.share[STAFF] - scheduler.summaries[route].share[STAFF]
    is_short = route != NONE and crew_shortage(state, route, drivers, staff) > 0  # ties stay within a day
    return math.inf if is_short else price


@sync.update_route.implement(LineNetwork)
def _update_route(state: State, route: int) -> None:
    """The line that is kept ignores the network's starts, so that it rules out only insertions that cannot fit."""
    scheduler, totals, has_tied = state.scheduler, state.candidate.routes[route], False
    scheduler.trial.tied_starts = FIXED
    evaluate_route(state, route)
    for position in range(totals.size):
        has_tied |= state.tables.ties.visits[state.candidate.stops[route, position].visit].is_tied
    scheduler.route_sums[route].has_tied = has_tied
    totals.room = state.tables.vehicles[route].capacity  # loads are left to the line
    if has_tied:
        line, end, scheduler.trial.tied_starts = row_of(scheduler.lines, route), totals.size + 1, ANY_TIME
        build_line(state, route, line, end)
        find_earliest(line, end)
        find_latest(line, end)
        find_gap_slacks(line, end)
