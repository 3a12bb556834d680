"""The hooks through which the search loop drives a routing state, whichever scheduler it has."""

from equiroute.operators import hooks
from equiroute.operators.routing import feature_hooks
from equiroute.operators.routing.repair.partners import draw_network_use
from equiroute.operators.routing.state import State
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.tradeoffs import offer_solution
from equiroute.operators.routing.undo import has_changed


@hooks.DESTROY.implement(State)
def destroy(state: State, kind: int, variant: int, size: int) -> None:
    feature_hooks.destroy(state, kind, variant, size)


@hooks.REPAIR.implement(State)
def repair(state: State, kind: int, variant: int, threshold: float) -> bool:
    draw_network_use(state)
    return feature_hooks.repair(state, kind, variant, threshold)


@hooks.SCORE.implement(State)
def score(state: State) -> float:
    return interface.score(state)


@hooks.DIFFERS.implement(State)
def differs(state: State) -> bool:
    return has_changed(state) or feature_hooks.has_kept_changes(state)


@hooks.RECORD_IF_BEST.implement(State)
def record_if_best(state: State) -> bool:
    return interface.counts_as_best(state, offer_solution(state))


@hooks.BEST_VALUE.implement(State)
def best_value(state: State, level: int) -> int:
    return state.levels[level].best


@hooks.SETTLE.implement(State)
def settle(state: State, keep: bool) -> None:
    feature_hooks.settle(state, keep)
