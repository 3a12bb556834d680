"""The routing operators by name, and the hooks through which the search loop calls them."""

from equiroute.operators import hooks
from equiroute.operators.rng import below
from equiroute.operators.routing.destroy import (
    critical_visit,
    random_visit,
    remove_random_clients,
    remove_related,
    remove_strings,
)
from equiroute.operators.routing.pool import trade_unserved
from equiroute.operators.routing.repair import ORDERS, repair_greedily
from equiroute.operators.routing.rewire import exchange_tails, exchange_vehicles, reverse_piece
from equiroute.operators.routing.score import raw_score, remember_if_best, smooth_score
from equiroute.operators.routing.sortings import remove_sorted, repair_sorted
from equiroute.operators.routing.state import UNSERVED, State
from equiroute.operators.routing.timing import retime, shake_waits
from equiroute.operators.routing.undo import has_changed, keep_or_undo

# The operators whose names begin with "sorted" come in one variant for each sorting.
DESTROYS = ("strings", "critical", "related", "random", "tails", "reverse", "vehicles", "sorted_worst", "sorted_shaw")
STRINGS, CRITICAL, RELATED, RANDOM, TAILS, REVERSE, VEHICLES, SORTED_WORST, SORTED_SHAW = range(len(DESTROYS))
REPAIRS = (*ORDERS, "sorted")
SORTED = REPAIRS.index("sorted")


@hooks.DESTROY.implement(State)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    if kind in (STRINGS, CRITICAL):
        remove_strings(state, critical_visit(state) if kind == CRITICAL else random_visit(state), size)
    elif kind == RELATED:
        remove_related(state, random_visit(state), 1 + below(state.rng, 2 * size - 1))
    elif kind == RANDOM:
        remove_random_clients(state, 1 + below(state.rng, size))
    elif kind == TAILS:
        exchange_tails(state, size)
    elif kind == REVERSE:
        reverse_piece(state, size)
    elif kind == VEHICLES:
        exchange_vehicles(state, size)
    else:
        remove_sorted(state, variant, size, kind == SORTED_SHAW)
    if state.kept.totals.excess[UNSERVED] > 0:
        trade_unserved(state)


@hooks.REPAIR.implement(State)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    if state.steering.tracks_timing:
        shake_waits(state)
    complete = repair_sorted(state, variant) if kind == SORTED else repair_greedily(state, kind, threshold)
    if complete and state.steering.tracks_timing:
        retime(state)
    return complete


@hooks.SCORE.implement(State)
def score(state: State) -> float:
    return raw_score(state) if state.steering.num_raw_levels > 0 else smooth_score(state)


@hooks.DIFFERS.implement(State)
def differs(state: State) -> bool:
    return has_changed(state)


@hooks.RECORD_IF_BEST.implement(State)
def record_if_best(state: State) -> bool:
    return remember_if_best(state)


@hooks.SETTLE.implement(State)
def settle(state: State, keep: bool) -> None:
    keep_or_undo(state, keep)
