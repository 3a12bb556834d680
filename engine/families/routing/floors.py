"""Plain lower bounds on measures, at which a search can stop."""

import numpy as np

from equiroute.operators.routing.tables import Tables


def floors(tables: Tables) -> dict[str, int]:
    """For a plan that serves every required visit that anybody can serve. A measure that is not listed has 0."""
    due = ~tables.visits["is_impossible"] & ~tables.visits["is_optional"]
    if not due.any():
        return {}
    fit, vehicles = tables.fit[:, : len(due)][:, due], tables.vehicles
    longest = np.minimum(vehicles["closes"] - vehicles["opens"], vehicles["max_duration"])
    needs = ((tables.visits["demand"], vehicles["capacity"]), (tables.visits["duration"], longest))
    fewest = max(np.sort(room.astype(float))[::-1].cumsum().searchsorted(need[due].sum()) + 1 for need, room in needs)
    service = tables.visits["duration"][due]
    busiest = max(int(service.max()), int(service.sum()) // len(vehicles))
    return {
        **dict.fromkeys(("stw", "ttw", "tlv"), busiest),
        "nac": 1,
        "pwz": 0 if tables.has.choices else int(fit["zone_rank"].min(axis=0).max()),
        "nql": int(fit["qualification_gap"].min(axis=0).max()),
        "vehicles": int(fewest),
    }
