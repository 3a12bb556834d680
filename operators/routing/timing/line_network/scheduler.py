"""Where an iteration differs from that of the network."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.jit.indexing import row_of
from equiroute.operators.rng import below, uniform
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.terms import OVERRUN
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.line import scheduler as line
from equiroute.operators.routing.timing.line.pauses import SHUFFLE_PRIME
from equiroute.operators.routing.timing.line.removals import remove_from_routes, shed_until_feasible
from equiroute.operators.routing.timing.line.schedule import choose_times
from equiroute.operators.routing.timing.line.state import TIMED
from equiroute.operators.routing.timing.line.totals import count_split_rides
from equiroute.operators.routing.timing.line_network import insertion  # noqa: F401  (it implements hooks)
from equiroute.operators.routing.timing.line_network.starts import (
    ANY_TIME,
    LATER_WITHIN_LINKS,
    schedule_trial_line,
    write_network_route,
)
from equiroute.operators.routing.timing.line_network.state import LineNetwork, new_line_network
from equiroute.operators.routing.timing.network import scheduler as network
from equiroute.operators.routing.timing.network import waits
from equiroute.operators.routing.timing.network.groups import complete_teams
from equiroute.operators.routing.timing.network.waits import try_release, try_some_release

# Of the repairs, those in which a route's pauses go to its best gaps even if that makes tied visits wait; and those in
# which they go to any gaps, since the best for one route may leave another without a schedule.
BEST_PAUSES_RATE, ANY_PAUSES_RATE = 0.4, 0.1

allocate = new_line_network
network.remove_from_routes.implement(LineNetwork)(remove_from_routes)
interface.largest_tardiness.implement(LineNetwork)(line.largest_tardiness)
interface.longest_ride.implement(LineNetwork)(line.longest_ride)
interface.is_over_target.implement(LineNetwork)(line.is_over_target)
interface.route_share.implement(LineNetwork)(line.route_share)


@interface.update_totals.implement(LineNetwork)
def _update_totals(state: State, route: int, first: int, distance: int, load: int, service: int) -> None:
    """Nothing: the totals follow when the route takes the network's starts."""


@interface.finish_removals.implement(LineNetwork)
def _finish_removals(state: State) -> None:
    trial = state.scheduler.trial
    trial.tied_starts = ANY_TIME
    shed_until_feasible(state)
    complete_teams(state)
    draw = uniform(state.rng) if state.tables.rides.rules[0].has_pauses else 1.0
    trial.moves_pauses = draw < BEST_PAUSES_RATE + ANY_PAUSES_RATE
    trial.pause_shuffle = 1 + below(state.rng, SHUFFLE_PRIME - 1) if draw < ANY_PAUSES_RATE else 0


@interface.time_loaded_routes.implement(LineNetwork)
def _time_loaded_routes(state: State) -> bool:
    state.scheduler.trial.moves_pauses, state.scheduler.trial.pause_shuffle = False, 0
    num_split = count_split_rides(state)
    state.candidate.totals.excess[OVERRUN] += num_split
    return num_split == 0 and network.time_loaded_routes(state)


@interface.copy_changes.implement(LineNetwork)
def _copy_changes(state: State, keep: bool) -> None:
    network.copy_changes(state, keep)
    line.copy_changes(state, keep)


@inlined
def _best_start(state: State, route: int, visit: int) -> int:
    """The start that is best for the visit's route alone, if it may be put off; NONE if there is none."""
    end = write_network_route(state, state.candidate.stops[route, 0].visit)[0]
    timed_end = schedule_trial_line(state, route, end, LATER_WITHIN_LINKS)
    timed = row_of(state.scheduler.trial_lines, TIMED)
    if timed_end != NONE:
        choose_times(state, timed, timed_end)
    for index in range(1, timed_end):
        if timed[index].visit == visit:
            return timed[index].time + timed[index].work
    return NONE


@kernel
def _choose_tied_waits(state: State, route: int) -> None:
    """Try other starts for the tied visits. The line finds the best ones for all the rest."""
    for position in range(state.candidate.routes[route].size):
        visit = state.candidate.stops[route, position].visit
        if state.tables.ties.visits[visit].is_tied:
            try_release(state, visit, _best_start(state, route, visit))
            try_some_release(state, visit)


waits.choose_waits.implement(LineNetwork)(_choose_tied_waits)
