"""Each route's quota of work, by which the score holds the upper ranks of `lmw` and improves the next."""

from collections.abc import Iterable

import numpy as np

from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.terms import WHOLE_SHIFT

HELD_WEIGHT = 4  # against a route that is being relieved


def set_quotas(state: State, held: Iterable[tuple[int, int]], aim: tuple[int, int, int] | None) -> bool:
    """`held` has ranks with their shares; `aim` a rank, the share to get under, and by how much work. True if moved.

    A route has the rank that it has in the best plan, and the quota of the last rank up to that.
    """
    quotas, vehicles, order = state.scratch.quotas, state.tables.vehicles, state.scratch.best_by_share
    before, shifts = quotas.copy(), (vehicles["closes"] - vehicles["opens"]) / WHOLE_SHIFT
    quotas["work"], quotas["weight"] = NEVER, 1 if aim is None else HELD_WEIGHT
    for rank, share in held:
        routes = order[rank:]
        quotas["work"][routes] = np.minimum(quotas["work"][routes], (share + 0.5) * shifts[routes])
    if aim is not None:
        rank, share, margin = aim
        routes = order[rank:]
        quotas["work"][routes] = np.clip((share - 0.5) * shifts[routes] - margin, 0, NEVER)
        quotas["weight"][routes] = 1
    return quotas.tobytes() != before.tobytes()
