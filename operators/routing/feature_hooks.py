"""What the routing kernels tell and ask the features in `state.features`.

A feature implements the hooks that it needs, with its own NamedTuple as a further first argument:

    @feature_hooks.route_cost.implement(Zones)
    def route_cost(zones: Zones, state: State, visit: int, route: int) -> float: ...

The hooks that follow edits keep a measure exact. Those that return a cost only guide insertions: a measure is optimised
without them, but slowly. All three schedulers call both kinds.
"""

from collections.abc import Callable
from typing import Any

from equiroute.operators.chain import ANY, EACH, MAX, SUM, ChainHook
from equiroute.operators.jit import Kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing import interface


def _hook(join: str, inline: bool = True) -> Callable[[Kernel], ChainHook]:
    return lambda declaration: ChainHook(declaration, "features", join, inline)


def table_reader(kind: type) -> Callable[[State], Any]:
    """A kernel that gives a feature its read-only tables, which have this class."""
    return _reader(kind, "tables.features")


def state_reader(kind: type) -> Callable[[State], Any]:
    """A kernel that gives a feature its link of `state.features`, for use outside the hooks."""
    return _reader(kind, "features")


def _reader(kind: type, path: str) -> Callable[[State], Any]:
    def read_link(state: State) -> Any:
        raise NotImplementedError

    def itself(link: Any, state: State) -> Any:
        return link

    read_link.__name__ = f"read_{kind.__name__}"  # numba names the symbol after it
    reader = ChainHook(read_link, path, MAX)
    reader.implement(kind)(itself)
    return reader


# A measure that is declared `by_visit` needs only these two. The core totals, prices and undoes it.


@_hook(SUM)
def visit_value(state: State, term: int, visit: int, route: int, start: int) -> int:
    """What the visit adds to the term on this route; 0 for another feature's term. A start of NONE means the best."""
    return 0


@_hook(SUM)
def least_visit_value(state: State, term: int, visit: int) -> int:
    """The least of those values, if that is negative. The term counts from their sum, so it is never negative."""
    return 0


# Following edits. A feature adds to `state.candidate.totals.excess`, which the core keeps or undoes.


@_hook(EACH, inline=False)
def visit_assigned(state: State, visit: int, route: int) -> None:
    """The visit is about to go to this route, or out for NONE. Called if `tracks.assignment`."""


@_hook(EACH)
def start_changed(state: State, visit: int, added_lateness: int) -> None:
    """The visit has a new start, or has left its route. Called if `tracks.lateness` or `tracks.timing`."""


@_hook(EACH)
def route_changed(state: State, route: int, work: int, service: int, finish: int) -> None:
    """The route has new stops or starts, and is about to get these totals. Its work is travel plus service.

    Called if `tracks.workloads`.
    """


@_hook(EACH)
def solution_completed(state: State) -> None:
    """A repair has ended or a solution has been loaded: the time to update terms that no edit has kept up to date."""


@_hook(EACH)
def copy_changes(state: State, keep: bool) -> None:
    """Keep or undo the feature's arrays for the touched routes and the pooled visits. The core has done so already."""


@_hook(EACH)
def best_found(state: State) -> None:
    """The candidate has been remembered as the best solution."""


# Values.


@_hook(MAX)
def measure_value(state: State, term: int, rank: int) -> int:
    """Of a maximum, range or ranking. NONE for another feature's term, and for a sum, whose value is its excess."""
    return NONE


@_hook(ANY)
def is_critical(state: State, visit: int, route: int) -> bool:
    """Whether the visit, its client or its route exceeds a target, so that removing it may help."""
    return False


# Costs, in units of the score.


@_hook(SUM)
def route_cost(state: State, visit: int, route: int) -> float:
    """Of giving the visit to the route, at any position. Called if `tracks.assignment`."""
    return 0.0


@_hook(SUM)
def opening_cost(state: State, route: int) -> float:
    """Of giving a first visit to an idle route."""
    return 0.0


@_hook(SUM)
def workload_cost(state: State, route: int, added_work: int, added_service: int) -> float:
    """It must be the sum of a cost for each of the two. Called if `tracks.workloads`."""
    return 0.0


@_hook(SUM)
def finish_cost(state: State, route: int, finish: int) -> float:
    """Of ending the route's last visit at this time."""
    return 0.0


@_hook(SUM)
def start_cost(state: State, visit: int, route: int, start: int, added_lateness: int) -> float:
    """Of trying this start for the visit, on top of the other starts of the same trial."""
    return 0.0


@_hook(SUM)
def timing_cost(state: State, visit: int) -> float:
    """A further cost that is known only once all starts of a trial have been tried. Called if `tracks.timing`."""
    return 0.0


@_hook(EACH)
def end_trial(state: State, visit: int) -> None:
    """Forget the visit's trial start."""


@_hook(SUM)
def delay_cost(state: State, visit: int, route: int, start: int) -> float:
    """A cost that never falls with a later start, so that the network scheduler can give up a trial early."""
    return 0.0


# Commitments, which the line and network schedulers keep.


@_hook(MAX)
def release_time(state: State, visit: int) -> int:
    """The earliest that a vehicle may set off for the visit: 0 if it lies in the past, NONE if there is no limit."""
    return NONE


@_hook(ANY)
def is_fixed(state: State, visit: int) -> bool:
    """Whether a solution without the visit breaks a rule."""
    return False


@_hook(MAX)
def promised_start(state: State, visit: int) -> int:
    """A time for which the visit should wait, or 0. Called if `tracks.promises`."""
    return 0


# The iteration. At most one feature, which decides more than routes, may replace the scheduler's operators with others.


@_hook(EACH)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    interface.destroy(state, kind, variant, size)


@_hook(ANY)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    return interface.repair(state, kind, variant, threshold)


@_hook(EACH)
def settle(state: State, keep: bool) -> None:
    interface.settle(state, keep)


@_hook(EACH)
def insert_missing(state: State) -> None:
    interface.insert_missing(state)


@_hook(ANY)
def has_kept_changes(state: State) -> bool:
    """Whether the repair has already accepted changes, which `settle` can still undo."""
    return False


@_hook(ANY)
def bars_from_chain(state: State, visit: int, route: int) -> bool:
    """Whether a chain on the route must pass over the pooled visit."""
    return False
