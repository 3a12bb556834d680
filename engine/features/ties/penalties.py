"""Guided local search (Jungwirth 2020): a visit may be out, late or out of step with its links, each at a penalty
that grows while it is so."""

from equiroute.operators.jit import inlined, kernel
from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NONE
from equiroute.operators.routing.timing.network.state import LATE, UNASSIGNED, UNLINKED


@inlined
def violation_price(state: State, visit: int, kind: int) -> float:
    return state.scheduler.guide.price[kind] * state.scheduler.penalties[visit].factor[kind]


@inlined
def _violation(state: State, visit: int, kind: int) -> int:
    """1 or 0, or the ticks of lateness."""
    node, data = state.scheduler.nodes[visit], state.tables.visits[visit]
    if node.route == NONE:
        return 1 if kind == UNASSIGNED and not (data.is_optional or data.is_impossible) else 0
    return max(0, node.start - data.closes) if kind == LATE else int(kind == UNLINKED and node.ignores_links)


@kernel
def penalty_score(state: State) -> float:
    score = 0.0
    for visit in range(len(state.scheduler.nodes)):
        for kind in range(3):
            score += violation_price(state, visit, kind) * _violation(state, visit, kind)
    return score


@kernel
def update_penalties(state: State) -> None:
    """Raise the violated features of greatest utility, and let those that hold decay."""
    guide, penalties, raised = state.scheduler.guide, state.scheduler.penalties, state.scratch.ranking
    for visit in range(len(penalties)):
        for kind in range(3):
            factor, amount = penalties[visit].factor, _violation(state, visit, kind)
            raised[visit].key[kind] = guide.utility[kind] * amount / (1 + factor[kind])
            factor[kind] = factor[kind] if amount > 0 else max(1, factor[kind] - guide.decay)
    for _ in range(guide.num_raised):
        worst, worst_kind = 0, 0
        for visit in range(len(penalties)):
            for kind in range(3):
                if raised[visit].key[kind] > raised[worst].key[worst_kind]:
                    worst, worst_kind = visit, kind
        if raised[worst].key[worst_kind] == 0:
            return
        penalties[worst].factor[worst_kind] += 1
        raised[worst].key[worst_kind] = 0
