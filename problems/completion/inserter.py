"""Insertion into a valid plan of one day. The order of each route stays, but its times and its break may move."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from equiroute.problems.checker.calls import TOLERANCE, Call, Calls, Violation, pause_on, visits_in
from equiroute.problems.checker.checker import calls_of, day_faults, route_faults
from equiroute.problems.checker.measures import route_cost
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.completion.gaps import Gaps, Opening
from equiroute.problems.completion.scheduling import Allowance, route_of, schedule, untimed
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import HALVES, MAX_PEOPLE, Problem, Visit
from equiroute.problems.model.routes import BREAK, HANDOVER, Route

Changed = dict[str, Calls]  # routes by vehicle
MOST_GAPS_PER_STOP = 50  # that are screened in the time that it takes to time one stop


class PlanInserter:
    def __init__(self, problem: Problem, routes: Sequence[Route], allowance: Allowance) -> None:
        """What is done or pinned must be stated as windows and allowed vehicles, as `committed` does."""
        self.problem, self._allowance = problem, allowance
        self.calls = {route[0].vehicle.id: route for route in calls_of(problem, Plan("", tuple(routes)))}

    def routes(self, changed: Changed | None = None) -> tuple[Route, ...]:
        """The fleet of a public format may be unlimited, so its idle vehicles are not listed."""
        calls = self.calls | (changed or {})
        listed = (vehicle.id for vehicle in self.problem.vehicles if vehicle.id in calls or not self.problem.convention)
        return tuple(route_of(calls[name]) if name in calls else Route(name, ()) for name in listed)

    def apply(self, changed: Changed) -> None:
        self.calls |= changed
        for name in ("_gaps", "_vehicles_by_tie"):
            self.__dict__.pop(name, None)

    def fits(self, visits: Sequence[Visit]) -> Iterator[Changed]:
        """The ways to add all these, the least detour first. A pickup comes before its delivery."""
        for changed in self.placements(visits):
            if (timed := self.timed(changed)) is not None:
                yield timed

    def extra_cost(self, changed: Changed) -> float:
        def cost(routes: list[Calls]) -> float:
            places = {call.visit.id: call.visit.places.get(call.place, 0) for route in routes for call in route}
            return sum(route_cost(self.problem, route) for route in routes) + sum(places.values())

        return cost(list(changed.values())) - cost([self.calls[name] for name in changed if name in self.calls])

    def placements(self, visits: Sequence[Visit]) -> Iterator[Changed]:
        """As `fits`, before any is timed."""
        return self._placements([visit for visit in visits for _ in range(visit.people)], {}, None)

    def timed(self, changed: Changed) -> Changed | None:
        """The changed routes and those tied to them, with valid times; None if there are none.

        At first stops may only start later than they did. If that fails, all times and breaks are chosen anew.
        """
        alone = schedule(self.problem, list(map(untimed, changed.values())), self._allowance)
        if alone is None or any(route_faults(self.problem, route) for route in alone):
            return None
        tied = [self.calls[name] for name in self._tied_to(changed)]
        for routes in ([*changed.values(), *tied], list(map(untimed, [*changed.values(), *tied]))):
            if (timed := schedule(self.problem, routes, self._allowance)) and not self.faults(timed):
                return {route[0].vehicle.id: self._restored(route) for route in timed}
        return None

    def faults(self, routes: list[Calls]) -> list[Violation]:
        """The rules that these routes break among themselves, or by needing more than the crew has left."""
        changed = {route[0].vehicle.id: self._restored(route) for route in routes}
        judged = self.calls | changed if self.problem.crew else changed
        return list(day_faults(TimedPlan(self.problem, list(judged.values()))))

    @cached_property
    def _gaps(self) -> Gaps:
        routes = {name: visits_in(calls) for name, calls in self.calls.items()}
        most = MAX_PEOPLE if self.problem.has_ties else 1
        for kind in self.problem.fleet:
            names = (self.problem.vehicles[index].id for index in kind)
            routes |= {name: [] for name in [name for name in names if name not in self.calls][:most]}
        return Gaps(self.problem, routes)

    @cached_property
    def _vehicles_by_tie(self) -> dict[object, set[str]]:
        vehicles = defaultdict(set)
        for name, calls in self.calls.items():
            for tie in self._ties_of(calls):
                vehicles[tie].add(name)
        return vehicles

    @cached_property
    def _linked(self) -> dict[str, list[int]]:
        linked = defaultdict(list)
        for number, link in enumerate(self.problem.links):
            for name in (link.first, link.second):
                linked[name].append(number)
        return linked

    def _ties_of(self, calls: Calls) -> Iterator[object]:
        for call in visits_in(calls):
            has_room = self.problem.places[self.problem.place_index[call.place]].capacity is not None
            shared = {"visit": call.visit.people > 1, "client": call.client.one_at_a_time, "place": has_room}
            names = call.visit.id, call.client.id, call.place
            yield from ((kind, name) for (kind, is_tie), name in zip(shared.items(), names, strict=True) if is_tie)
            yield from self._linked.get(call.visit.id, ())

    def _tied_to(self, changed: Changed) -> list[str]:
        found, waiting = set(changed), list(changed.values()) if self.problem.has_ties else []
        while waiting:
            for name in {
                name for tie in self._ties_of(waiting.pop()) for name in self._vehicles_by_tie.get(tie, ())
            } - found:
                found.add(name)
                waiting.append(self.calls[name])
        return [name for name in self.calls if name in found and name not in changed]

    def _placements(self, slots: Sequence[Visit], changed: Changed, last: Opening | None) -> Iterator[Changed]:
        if not slots:
            for routes in product(*(_with_attendants(self.problem, route) for route in changed.values())):
                yield dict(zip(changed, routes, strict=True))
            return
        visit, problem = slots[0], self.problem
        is_helper = last is not None and any(call.visit is visit for call in changed[last.vehicle])
        for opening in self._openings(visit, changed, last if is_helper else None):
            if self._allowance.is_spent:
                return
            route = changed.get(opening.vehicle) or self.calls.get(opening.vehicle, [])
            vehicle, client = problem.vehicle_by_id[opening.vehicle], problem.client_by_id[visit.client]
            call = Call(visit, client, vehicle, 0, opening.place, attended=route[0].attended if route else ())
            longer = _inserted(route, opening.position, call)
            yield from self._placements(slots[1:], changed | {opening.vehicle: longer}, opening)

    def _openings(self, visit: Visit, changed: Changed, mate: Opening | None) -> list[Opening]:
        """`mate` is the opening of the visit's previous person. Vehicles go in order, so no team is tried twice."""
        ride = self.problem.ride_of.get(visit.id)
        is_delivery = ride is not None and ride.delivery == visit.id
        openings = (
            [] if is_delivery else [opening for opening in self._gaps.openings(visit) if opening.vehicle not in changed]
        )
        self._allowance.stops -= (0 if is_delivery else len(self.problem.visits) / MOST_GAPS_PER_STOP) * bool(changed)
        if changed:
            routes = {name: visits_in(calls) for name, calls in changed.items()}
            openings = sorted([*openings, *Gaps(self.problem, routes).openings(visit)])
            self._allowance.stops -= sum(map(len, routes.values()))
        if ride is not None and is_delivery:
            pickups = {
                name: index
                for name, calls in routes.items()
                for index, call in enumerate(calls)
                if call.visit.id == ride.pickup
            }
            return [opening for opening in openings if pickups.get(opening.vehicle, math.inf) < opening.position]
        return list(filter(None, (_joined(opening, mate) for opening in openings)))

    def _restored(self, route: Calls) -> Calls:
        """The route with its vehicle as the problem has it, since `schedule` may narrow a shift to avoid a break."""
        return [call._replace(vehicle=self.problem.vehicle_by_id[call.vehicle.id]) for call in route]


def _joined(opening: Opening, mate: Opening | None) -> Opening | None:
    """The part of the opening in which the visit can be made together with its mate."""
    if mate is None:
        return opening
    earliest, latest = max(opening.earliest, mate.earliest), min(opening.latest, mate.latest)
    suits = opening.vehicle > mate.vehicle and opening.place == mate.place and earliest <= latest + TOLERANCE
    return opening._replace(earliest=earliest, latest=latest) if suits else None


def _with_attendants(problem: Problem, route: Calls) -> Iterator[Calls]:
    """The route with the attendants that its rides need: first with the handover where it is, then anywhere else."""

    def needs_one(call: Call) -> bool:
        return call.pause is None and (ride := problem.ride_of.get(call.visit.id)) is not None and ride.attendant

    if not (problem.crew and problem.crew.handover and any(map(needs_one, route))):
        yield route
        return
    stops, handover = visits_in(route), pause_on(route, Visit(HANDOVER, "", 0), 0, problem.crew.handover.place)
    present = [position for position, call in enumerate(route) if call.pause == HANDOVER]
    for position in dict.fromkeys([*present, *range(len(stops) + 1)]):
        morning, afternoon = stops[:position], stops[position:]
        halves = tuple(
            half for half, part in zip(HALVES, (morning, afternoon), strict=True) if any(map(needs_one, part))
        )
        yield [call._replace(attended=halves) for call in (*morning, handover, *afternoon)]


def _inserted(route: Calls, position: int, call: Call) -> Calls:
    """The break is placed anew. A handover stays before the visit, unless its window opens later."""
    route = [stop for stop in route if stop.pause != BREAK]
    stops = [index for index, stop in enumerate(route) if stop.pause is None]
    index = stops[position] if position < len(stops) else len(route)
    if index and route[index - 1].pause and call.visit.start_span[1] < route[index - 1].start:
        index -= 1
    return [*route[:index], call, *route[index:]]
