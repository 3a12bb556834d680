"""What an earlier plan has promised, as read-only arrays."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type
from equiroute.operators.routing.tables import NONE, Tables
from equiroute.operators.routing.tables.ticks import ticks_up
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import SAME_TIME

PROMISE = record_type(
    start=np.int64,  # NONE if the visit is new
    release_time=np.int64,  # the earliest that a vehicle sets off for it; 0 if it is done
    is_fixed=np.bool_,  # done or pinned
    had_stop=np.bool_,  # false also for a person of the visit whom the earlier plan lacked
)


class Promises(NamedTuple):
    """The arrays are empty without an earlier plan."""

    visits: Records
    was_made_by: NDArray[np.bool_]  # [kind, visit]
    leeway: int  # by which a start may move without being a change


def tabulate(problem: Problem, tables: Tables) -> Promises:
    if (earlier := problem.earlier) is None:
        return Promises(np.zeros(0, PROMISE), np.zeros((0, 0), bool), 0)
    names = np.array([problem.vehicles[members[0]].id for members in problem.fleet])  # by kind; days may share one
    visits, was_made_by = np.zeros(len(problem.visits), PROMISE), np.zeros((len(names), len(problem.visits)), bool)
    now, num_rows = ticks_up(problem.now, tables.scale), Counter[str]()
    for row, visit in enumerate(problem.visits):
        booking = earlier.bookings.get(visit.id)
        start, vehicles = (round(booking.start * tables.scale), booking.vehicles) if booking else (NONE, ())
        num_rows[visit.id] += 1
        had_stop = num_rows[visit.id] <= len(vehicles)
        visits[row] = start, now * (visit.id not in problem.done), visit.id in earlier.fixed, had_stop
        for name in vehicles:
            was_made_by[:, row] |= names == name
    return Promises(visits, was_made_by, SAME_TIME * tables.scale)
