"""The optimum of a tiny day with rules, by trying every plan and every departure. It uses the checker alone."""

import functools
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np

from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.measures import MEASURES
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop

DEPARTURES = np.arange(0, 420, 0.25)
# Starting as early as possible is best for the first, and leaving late for the second. Other measures do not care.
WANT_EARLY, WANT_SHORT = ("tta", "tlv", "lst"), ("duration", "cost")


def schedules(problem, vehicle, visits):
    """The starts and the duration at each departure that meets the windows, the shift and the limit of duration."""
    place, clock, starts = vehicle.start, vehicle.shift[0] + DEPARTURES, []
    for visit in visits:
        arrival = clock + problem.minutes(place, problem.place_of(visit).id)
        start = np.full(len(arrival), np.nan) if visit.windows else arrival
        for opens, closes in reversed(visit.windows):
            start = np.where(arrival <= closes, np.maximum(arrival, opens), start)
        starts.append(start if problem.waits_on_the_way else np.where(start == arrival, start, np.nan))
        place, clock = problem.place_of(visit).id, starts[-1] + visit.duration
    back = clock + problem.minutes(place, vehicle.end)
    duration = back - vehicle.shift[0] - DEPARTURES
    fits = (back <= vehicle.shift[1]) & (duration <= (vehicle.max_duration or np.inf))
    return np.array(starts).T[fits], duration[fits]


class RichBruteForce:
    def __init__(self, problem):
        self.problem = problem
        self._route = functools.cache(self._route)
        self._outcomes = functools.cache(self._outcomes)

    def optimum(self, ordering):
        """The fewest required visits left out, then the ordering's values."""
        is_short = not set(ordering).isdisjoint(WANT_SHORT)
        assert not is_short or set(ordering).isdisjoint(WANT_EARLY)
        return min((missed, *(measures[name] for name in ordering)) for missed, measures in self._outcomes(is_short))

    def _outcomes(self, is_short):
        problem, outcomes = self.problem, []
        for count in range(len(problem.visits) + 1):
            for order in (order for chosen in combinations(problem.visits, count) for order in permutations(chosen)):
                for cuts in combinations_with_replacement(range(count + 1), len(problem.vehicles) - 1):
                    pieces = [order[first:end] for first, end in zip((0, *cuts), (*cuts, count), strict=True)]
                    routes = tuple(self._route(index, piece, is_short) for index, piece in enumerate(pieces) if piece)
                    if None not in routes:
                        verdict = check_plan(problem, Plan("", routes, objectives=dict.fromkeys(MEASURES, 0)))
                        if all(fault.rule == "unserved" for fault in verdict.violations):
                            outcomes.append((len(verdict.violations), verdict.measures))
        return outcomes

    def _route(self, index, visits, is_short):
        vehicle = self.problem.vehicles[index]
        starts, durations = schedules(self.problem, vehicle, visits)
        if len(durations) == 0:
            return None
        chosen = starts[durations.argmin() if is_short else 0].tolist()
        return Route(vehicle.id, tuple(map(Stop, (visit.id for visit in visits), chosen)))
