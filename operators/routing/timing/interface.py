"""What the operators ask of a scheduler, which keeps the start times of a solution and scans insertions.

A state has one of three: `Segments` keeps windows in constant time, `Line` also time lags within a route, and `Network`
also lags between routes. The class of `state.scheduler` chooses each hook's implementation at compile time, so a
problem compiles only the scheduler that it uses. The body of a declaration is its default.
"""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Hook, Kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.terms import COST, DISTANCE, DURATION, STAFF, TTT


def scheduler_hook(declaration: Kernel) -> Hook:
    return Hook(declaration, inline=True, by="scheduler")


# An iteration. These stand for the hooks of the same names in `operators.hooks`.


@scheduler_hook
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    raise NotImplementedError


@scheduler_hook
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    raise NotImplementedError


@scheduler_hook
def score(state: State) -> float:
    raise NotImplementedError


@scheduler_hook
def settle(state: State, keep: bool) -> None:
    raise NotImplementedError


@scheduler_hook
def counts_as_best(state: State, is_best: bool) -> bool:
    """Whether the loop takes the candidate for a new best solution. `is_best` says whether it has been remembered."""
    return is_best


# The steps of an iteration, for a feature that brings its operators. `Line` lacks them.
# A request is a visit with those that are served only together with it.


@scheduler_hook
def rewire_at_gaps(state: State, turns: bool) -> None:
    """After string removal, let two routes trade their tails where the scheduler can. One may be turned round first."""


@scheduler_hook
def finish_removals(state: State) -> None:
    """The last step of a destroy operator. Unless there are chains, a broken route may shed visits into the pool."""


@scheduler_hook
def begin_repair(state: State) -> bool:
    """False if the routes have no schedule, so that the iteration must be undone."""
    raise NotImplementedError


@scheduler_hook
def price_request(state: State, visit: int, bound: float, blink_rate: float) -> tuple[float, int, int]:
    """The cheapest insertion on the listed routes, with the visit's route and position; or infinity and NONE.

    A position of NONE means that the scheduler remembers the insertion, until the next call.
    """
    raise NotImplementedError


@scheduler_hook
def insert_request(state: State, visit: int, route: int, position: int) -> None:
    """As `price_request` has found it."""
    raise NotImplementedError


@scheduler_hook
def follow_removals(state: State) -> bool:
    """Those in the middle of a repair. False if the routes have no schedule."""
    return True


@scheduler_hook
def finish_repair(state: State) -> bool:
    """Choose the waits. False if the solution breaks a rule that the scheduler must keep."""
    raise NotImplementedError


# Building and loading a solution.


@scheduler_hook
def insert_missing(state: State) -> None:
    """Insert the required visits that are out, in random order, each where it is cheapest, and accept the result."""
    raise NotImplementedError


@scheduler_hook
def read_code(state: State, code: NDArray[np.int64]) -> None:
    """Take from a code what is needed to lay out its routes."""


@scheduler_hook
def read_waits(state: State, code: NDArray[np.int64], route: int) -> None:
    """Take from a code the waits of a route that has its visits, but no totals yet."""


@scheduler_hook
def time_loaded_routes(state: State) -> bool:
    """Find the starts of routes that have just been laid out. False if the search cannot go on from them."""
    return True


# Following edits.


@scheduler_hook
def update_totals(state: State, route: int, first: int, distance: int, load: int, service: int) -> None:
    """A route's stops have changed from position `first` on, and it now has these sums."""


@scheduler_hook
def copy_changes(state: State, keep: bool) -> None:
    """Keep or undo the scheduler's part of an iteration. The candidate routes are already the accepted ones."""


# Choices of place. A choice is a row of `tables.ties.choices`; a visit's first choice has the visit's number.


@scheduler_hook
def place_of(state: State, visit: int) -> int:
    return state.tables.visits[visit].place


@scheduler_hook
def choice_of(state: State, visit: int) -> int:
    return visit


@scheduler_hook
def has_new_choice(state: State, visit: int) -> bool:
    """Whether it differs from that of the accepted solution."""
    return False


@scheduler_hook
def set_choice(state: State, visit: int, choice: int) -> None:
    """For a visit that is on no route."""


# Breaks. The feature `breaks` implements these for the schedulers, which ask.


@scheduler_hook
def limits_without_break(state: State, route: int, earliest_return: int) -> tuple[int, int, int]:
    """The longest duration, the earliest departure and the latest return with which the route needs no break."""
    raise NotImplementedError


@scheduler_hook
def rank_break(state: State, is_occupied: bool, delay: int, lateness: int, off_centre: int) -> tuple[float, float]:
    """Of a gap, given what a break there adds and how far it is from the route's middle. Lower is better."""
    raise NotImplementedError


# Values that depend on the schedule.


@scheduler_hook
def largest_tardiness(state: State) -> int:
    return 0


@scheduler_hook
def longest_ride(state: State) -> int:
    return 0


@scheduler_hook
def is_over_target(state: State, visit: int, route: int) -> bool:
    """Whether the visit, or its route, exceeds the target for either of those two."""
    return False


@scheduler_hook
def route_share(state: State, route: int, term: int) -> int:
    """What a route that is in use adds to an additive term."""
    totals = state.candidate.routes[route]
    if term == COST:
        return totals.cost
    if term == DURATION:
        return totals.duration
    for index in range(len(state.tracks.visit_terms)):
        if term == state.tracks.visit_terms[index]:
            return state.candidate.visit_sums[route, index]
    if term == STAFF:
        return 1
    return totals.travel if term == TTT else totals.distance * (term == DISTANCE)
