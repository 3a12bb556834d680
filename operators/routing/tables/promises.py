"""From an earlier plan to its tables."""

import numpy as np

from equiroute.operators.routing.tables import NONE, PROMISE, Promises
from equiroute.operators.routing.tables.ticks import ticks_up
from equiroute.problems.model.problem import Problem, Vehicle
from equiroute.problems.model.routes import SAME_TIME


def tabulate_promises(problem: Problem, models: list[Vehicle], scale: int) -> Promises:
    """The problem has a visit for each row."""
    if (earlier := problem.earlier) is None:
        return Promises(np.zeros(0, PROMISE), np.zeros((0, 0), bool), 0, 0)
    visits, was_made_by = np.zeros(len(problem.visits), PROMISE), np.zeros((len(models), len(problem.visits)), bool)
    kinds, now, stops = {model.id: kind for kind, model in enumerate(models)}, ticks_up(problem.now, scale), {}
    for row, visit in enumerate(problem.visits):
        booking = earlier.bookings.get(visit.id)
        start = round(booking.start * scale) if booking else NONE
        visits[row] = start, now * (visit.id not in problem.done), visit.id in earlier.fixed
        if booking:
            was_made_by[[kinds[name] for name in booking.vehicles if name in kinds], row] = True
            stops[visit.id] = min(visit.people, len(booking.vehicles))
    return Promises(visits, was_made_by, sum(stops.values()), SAME_TIME * scale)
