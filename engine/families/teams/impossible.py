"""The tasks that no team can make in time, found by trying each alone."""

import numpy as np

from equiroute.engine.families.kit.kernels.tabulating import shortest_from
from equiroute.engine.families.teams.kernels.moves import fits_alone
from equiroute.engine.families.teams.kernels.objectives import new_objectives
from equiroute.engine.families.teams.kernels.state import new_team_state
from equiroute.engine.families.teams.kernels.tables import TeamTables
from equiroute.engine.families.teams.kernels.tabulate import read_only
from equiroute.engine.families.teams.solutions import empty_code
from equiroute.operators.routing.tables import NEVER, NONE, NOWHERE

NO_TIME = "no team that covers it and can ride together makes it in time, on any of its open days"


def late_tasks(tables: TeamTables) -> dict[int, str]:
    """Each with its reason. Only the team matrix tries every team, so without one nothing is certain."""
    free = np.flatnonzero(~tables.tasks["is_impossible"] & ~tables.tasks["is_fixed"]).tolist()
    if not (free and len(tables.matrix.teams)) or tables.is_locked.any():
        return {}
    state = new_team_state(_relaxed(tables), new_objectives({}, np.zeros(0), empty_code(tables).shape), 0)
    return {task: NO_TIME for task in free if not fits_alone(state, task)}


def _relaxed(tables: TeamTables) -> TeamTables:
    """By what other tasks could do for one that is tried alone: be a shortcut, or the stop for a break."""
    routing, vans = tables.routing, tables.vans.copy()
    vans["rest"] = NONE
    if routing.shortcut > routing.visits["duration"].min(initial=NEVER) and len(routing.legs.distance):
        given = routing.legs.minutes if routing.has.separate_times else routing.legs.distance
        minutes = given.copy()
        for base in {*tables.people["home"], *routing.vehicles["start"], *routing.vehicles["end"]} - {NOWHERE}:
            minutes[base], minutes[:, base] = shortest_from(given, base), shortest_from(given.T, base)
        routing = routing._replace(
            legs=routing.legs._replace(minutes=minutes), has=routing.has._replace(separate_times=True)
        )
    return read_only(tables._replace(routing=routing, vans=vans))
