"""The lexicographic optimum of a tiny day, by trying every plan. It uses the checker and nothing of the kernels."""

from itertools import combinations_with_replacement, permutations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop

STEP = 0.01  # waits are whole hundredths of a minute
TIMED = ("tta", "tlv", "lst", "vtw", "pwt")
GAIN_FROM_WAITING = ("vtw", "pwt")


class BruteForce:
    def __init__(self, problem):
        self.problem = problem
        self.plans = []  # without waits, each with its measures
        count = len(problem.visits)
        for order in permutations(problem.visits):
            for cuts in combinations_with_replacement(range(count + 1), len(problem.vehicles) - 1):
                pieces = [order[first:end] for first, end in zip((0, *cuts), (*cuts, count), strict=True)]
                routes = tuple(map(self._route, problem.vehicles, pieces))
                if None not in routes:
                    plan = Plan(problem.name, routes)
                    self.plans.append((plan, check_plan(problem, plan).measures))

    def _route(self, vehicle, visits):
        place, clock, stops = vehicle.start, vehicle.shift[0], []
        for visit in visits:
            start = clock + self.problem.minutes(place, self.problem.place_of(visit).id)
            stops.append(Stop(visit.id, start))
            place, clock = self.problem.place_of(visit).id, start + visit.duration
        fits = not visits or clock + self.problem.minutes(place, vehicle.end) <= vehicle.shift[1]
        return Route(vehicle.id, tuple(stops)) if fits else None

    def optimum(self, ordering):
        def bound(entry):
            return tuple(0 if name in GAIN_FROM_WAITING else entry[1][name] for name in ordering)

        if set(ordering).isdisjoint(GAIN_FROM_WAITING):
            return min(map(bound, self.plans))
        best = (np.inf,)
        for entry in sorted(self.plans, key=bound):
            if bound(entry) >= best:
                break
            best = min(best, self._best_timing(*entry, ordering, best))
        return best

    def _best_timing(self, plan, measures, ordering, to_beat):
        timing, values = _Timing(self.problem, plan), ()
        for name in ordering:
            values += (timing.minimise(name) if name in TIMED else measures[name],)
            if values > to_beat[: len(values)]:
                return (np.inf,)
        return values


class _Timing:
    """Columns: each stop's total delay in steps, three helpers for each stop, and the timed measures."""

    def __init__(self, problem, plan):
        visits = {visit.id: visit for visit in problem.visits}
        count = len(visits)
        self.size, self.rows, self.lower = 4 * count + len(TIMED), [], []
        self.column = {name: 4 * count + index for index, name in enumerate(TIMED)}
        self.upper = np.full(self.size, np.inf)
        self.integer = np.arange(self.size) < count
        by_client, at = {}, 0
        for vehicle, route in zip(problem.vehicles, plan.routes, strict=True):
            for position, stop in enumerate(route.stops):
                visit = visits[stop.visit]
                by_client.setdefault(visit.client, []).append((at, stop.start, visit.duration))
                if position:
                    self.at_least({at: 1, at - 1: -1}, 0)
                    if not problem.waits_on_the_way:
                        self.at_least({at: -1, at - 1: 1}, 0)
                if stop is route.stops[-1]:
                    back = stop.start + visit.duration + problem.minutes(problem.place_of(visit).id, vehicle.end)
                    self.upper[at] = round((vehicle.shift[1] - back) / STEP)
                self.at_least({self.column["tlv"]: 1, at: -STEP}, stop.start + visit.duration)
                at += 1
        for name, stops in by_client.items():
            self._add_client(problem.client_by_id[name], stops, count)
        self.at_least({self.column["tta"]: 1} | {count + at: -1 for at in range(count)}, 0)

    def _add_client(self, client, stops, count):
        opens, closes = client.preferred_window
        service = sum(duration for _, _, duration in stops)
        for at, start, duration in stops:
            self.at_least({count + at: 1, at: -STEP}, start - client.deadline)
            self.at_least({2 * count + at: 1, at: STEP}, opens - start)
            self.at_least({3 * count + at: 1, at: -STEP}, start - closes)
            for other, other_start, _ in stops:
                if other != at:
                    self.at_least(
                        {self.column["pwt"]: 1, at: -STEP, other: STEP}, start + duration - other_start - service
                    )
        self.at_least({self.column["lst"]: 1} | {count + at: -1 for at, _, _ in stops}, 0)
        self.at_least({self.column["vtw"]: 1} | {part * count + at: -1 for at, _, _ in stops for part in (2, 3)}, 0)

    def at_least(self, terms, constant):
        row = np.zeros(self.size)
        row[list(terms)] = list(terms.values())
        self.rows.append(row)
        self.lower.append(constant)

    def minimise(self, name):
        cost = np.arange(self.size) == self.column[name]
        rows = LinearConstraint(np.array(self.rows), self.lower)
        found = milp(
            cost, constraints=rows, integrality=self.integer, bounds=Bounds(0, self.upper), options={"mip_rel_gap": 0}
        )
        self.upper[self.column[name]] = found.fun + 1e-5
        return round(found.fun, 3)
