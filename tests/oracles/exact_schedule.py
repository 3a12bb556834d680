"""A route's rules of time written out as difference constraints, and solved with none of the product's shortcuts."""

import math
from itertools import pairwise, permutations, product

import highspy

from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.measures import MEASURES, missing_data
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import BREAK, HANDOVER, Pause, Route, Stop

RULES_OF_TIME = {"shift", "window", "too_early", "max_duration", "ride_time"}


class Timing:
    """The nodes are the departure, the `calls` (visits or pauses) and the return."""

    def __init__(self, problem, vehicle, calls, windows):
        self.problem, self.vehicle, self.calls = problem, vehicle, calls
        places, self.stays = [vehicle.start], [0]
        for call in calls:
            place = places[-1] if call == BREAK else problem.crew.handover.place if call == HANDOVER else None
            places.append(place or problem.place_of(call).id)
            self.stays.append(vehicle.rest.duration if call == BREAK else 0 if call == HANDOVER else call.duration)
        self.legs = [problem.minutes(*leg) for leg in pairwise([*places, vehicle.end])]
        if BREAK in calls:  # it is taken on the spot, even if a leg within one place takes time
            self.legs[calls.index(BREAK)] = 0
        leaves = vehicle.shift[0], math.inf if vehicle.latest_departure is None else vehicle.latest_departure
        self.windows, end = [leaves, *windows, vehicle.shift], len(calls) + 1
        at = {call.id: node for node, call in enumerate(calls, 1) if call not in (BREAK, HANDOVER)}
        self.rides = [(at[ride.pickup], at[ride.delivery], ride) for ride in problem.rides if ride.pickup in at]
        # Each is (i, j, c): the time of j less that of i is at most c.
        self.limits = [(node + 1, node, -self.stays[node] - self.legs[node]) for node in range(end)]
        self.limits += [(i, j, self.stays[i] + ride.longest(problem.direct_minutes(ride))) for i, j, ride in self.rides]
        self.limits.append((0, end, math.inf if vehicle.max_duration is None else vehicle.max_duration))
        if BREAK in calls and vehicle.rest.after is not None:
            node = calls.index(BREAK) + 1
            self.limits += [(0, node, vehicle.rest.after), (node, end, vehicle.rest.duration + vehicle.rest.after)]

    def earliest(self):
        """By Bellman and Ford. None if there is no schedule."""
        times = [opens for opens, _ in self.windows]
        for _ in range(len(times) + 1):
            before = list(times)
            for first, second, most in self.limits:
                times[first] = max(times[first], times[second] - most)
            if any(time > closes for time, (_, closes) in zip(times, self.windows, strict=True)):
                return None
            if times == before:
                return times
        return None

    def least(self, names):
        """Each measure in turn, by linear programming."""
        lp = highspy.Highs()
        lp.silent()
        times, longest = [lp.addVariable(*window) for window in self.windows], lp.addVariable()
        for first, second, most in self.limits:
            lp.addConstr(times[second] - times[first] <= most)
        rides = [times[last] - times[first] - self.stays[first] for first, last, _ in self.rides]
        for ride in rides:
            lp.addConstr(ride <= longest)
        waits = [times[node + 1] - times[node] - self.stays[node] - leg for node, leg in enumerate(self.legs)]
        people = [sum(ride.people for i, j, ride in self.rides if i <= node < j) for node in range(len(waits))]
        measures = {
            "duration": times[-1] - times[0],
            "max_ride": 1 * longest,
            "mean_ride": sum(rides, 0 * longest) * (1 / max(1, len(rides))),
            "waiting_aboard": sum(wait * bool(count) for wait, count in zip(waits, people, strict=True)),
            "passenger_waiting": sum(wait * count for wait, count in zip(waits, people, strict=True)),
        }
        values = []
        for name in names:
            lp.minimize(measures[name])
            values.append(lp.getObjectiveValue())
            if name == "max_ride":  # the product makes it least only to a hundredth of a minute
                values[-1] = math.ceil(100 * values[-1] - 1e-6) / 100
            lp.addConstr(measures[name] <= values[-1] + 1e-7)
        return values

    def route(self, times, attended):
        stops, pauses = [], []
        for call, time in zip(self.calls, times[1:], strict=False):
            if call in (BREAK, HANDOVER):
                pauses.append(Pause(call, len(stops), time))
            else:
                stops.append(Stop(call.id, time))
        return Route(self.vehicle.id, tuple(stops), tuple(pauses), attended)


def _with(calls, pause):
    return [[*calls[:gap], pause, *calls[gap:]] for gap in range(len(calls) + 1)]


def _windows(problem, vehicle, call):
    if call in (BREAK, HANDOVER):
        return [(vehicle.rest if call == BREAK else problem.crew.handover).window or (0, math.inf)]
    return call.windows or [(0, math.inf)]


def _without_break(timing):
    """The ways in which a route may need none."""
    rest, end, (leaves, *between, returns) = timing.vehicle.rest, len(timing.windows) - 1, timing.windows
    if rest.longest_without is not None:
        timing.limits.append((0, end, rest.longest_without))
        yield timing
        return
    for timing.windows in (
        [(rest.window[0] + rest.duration, leaves[1]), *between, returns],
        [leaves, *between, (returns[0], min(returns[1], rest.window[1]))],
    ):
        yield timing


def timings(problem, vehicle, visits):
    """Every choice of pauses and windows, each with the half-days of attendants that it needs."""
    attended = {name for ride in problem.rides if ride.attendant for name in (ride.pickup, ride.delivery)}
    needs_handover = any(visit.id in attended for visit in visits)
    for handed in _with(visits, HANDOVER) if needs_handover else [list(visits)]:
        noon = handed.index(HANDOVER) if needs_handover else 0
        parts = {"morning": handed[:noon], "afternoon": handed[noon + needs_handover :]}
        halves = tuple(half for half, part in parts.items() if any(visit.id in attended for visit in part))
        for calls in [handed, *(_with(handed, BREAK) if vehicle.rest else ())]:
            for windows in product(*(_windows(problem, vehicle, call) for call in calls)):
                timing = Timing(problem, vehicle, calls, windows)
                for variant in _without_break(timing) if vehicle.rest and BREAK not in calls else [timing]:
                    yield variant, halves


def feasible_routes(problem, vehicle, visits):
    """The checker judges what is not a matter of time, and must agree on what is."""
    for timing, halves in timings(problem, vehicle, visits):
        if times := timing.earliest():
            route = timing.route(times, halves)
            broken = {fault.rule for fault in check_plan(problem, Plan("", (route,))).violations} - {"unserved"}
            assert broken.isdisjoint(RULES_OF_TIME), route
            if not broken:
                yield route


def is_feasible(problem, vehicle, visits):
    return any(feasible_routes(problem, vehicle, visits))


def _orders(problem, requests):
    for order in permutations(visit for request in requests for visit in request):
        if all(order.index(request[0]) <= order.index(request[-1]) for request in requests):
            yield order


def requests_of(problem):
    """Each is the two ends of a ride, or a visit alone."""
    rides = [problem.ends_of(ride) for ride in problem.rides]
    return rides + [(visit,) for visit in problem.visits if not any(visit in ends for ends in rides)]


def all_outcomes(problem, timed=()):
    """Of every plan of a tiny day: the required visits left out, and its measures. Those in `timed` are sums or
    maxima over routes without pauses, which are minimised in that order."""
    requests, names = requests_of(problem), [name for name in MEASURES if not missing_data(problem, name)]
    options = {}

    def routes_for(vehicle, share):
        if (vehicle.id, share) not in options:
            found = [
                (route, next(timings(problem, vehicle, order))[0].least(timed) if timed else ())
                for order in _orders(problem, share)
                for route in feasible_routes(problem, vehicle, order)
            ]
            options[vehicle.id, share] = found
        return options[vehicle.id, share]

    for owners in product([None, *problem.vehicles], repeat=len(requests)):
        shares = {
            vehicle.id: tuple(request for request, owner in zip(requests, owners, strict=True) if owner is vehicle)
            for vehicle in problem.vehicles
        }
        for chosen in product(
            *(routes_for(vehicle, shares[vehicle.id]) for vehicle in problem.vehicles if shares[vehicle.id])
        ):
            verdict = check_plan(
                problem, Plan("", tuple(route for route, _ in chosen), objectives=dict.fromkeys(names, 0))
            )
            if all(fault.rule == "unserved" for fault in verdict.violations):
                yield len(verdict.violations), verdict.measures | _joined(problem, chosen, timed)


def _joined(problem, chosen, timed):
    pickups = {ride.pickup for ride in problem.rides}
    counts = [sum(stop.visit in pickups for stop in route.stops) for route, _ in chosen]
    joined = {}
    for index, name in enumerate(timed):
        values = [least[index] for _, least in chosen]
        if name == "mean_ride":
            values = [value * count / max(1, sum(counts)) for value, count in zip(values, counts, strict=True)]
        joined[name] = round(max(values, default=0) if name == "max_ride" else sum(values), 5)
    return joined
