"""A plan that is built one visit at a time. A booked visit never moves, so a new one has to fit into a gap."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from equiroute.problems.completion.impossible import may_serve
from equiroute.problems.model.plan import Plan, Unserved
from equiroute.problems.model.problem import ANY_TIME, Link, Problem, Vehicle, Visit
from equiroute.problems.model.routes import Route, Stop

NOISE = 1e-9

Spans = list[tuple[float, float]]  # closed intervals of start times, in order


class Booking(NamedTuple):
    visit: Visit
    place: str
    start: float
    team: tuple[Vehicle, ...] = ()  # empty while it only holds its room and its client

    @property
    def end(self) -> float:
        return self.start + self.visit.duration


def common(one: Iterable[tuple[float, float]], other: Spans) -> Spans:
    """The intersection of two sets of intervals."""
    spans = ((max(a, c), min(b, d)) for a, b in one for c, d in other)
    return sorted((opens, closes) for opens, closes in spans if opens <= closes + NOISE)


class PlanBuilder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.minutes = problem, cache(problem.minutes)
        self.bookings: dict[str, Booking] = {}
        self.routes: dict[str, list[Booking]] = defaultdict(list)
        self._at_place: dict[str, list[Booking]] = defaultdict(list)
        self._of_client: dict[str, list[Booking]] = defaultdict(list)
        self._links: dict[str, list[Link]] = defaultdict(list)
        for link in problem.links:
            self._links[link.first].append(link)
            self._links[link.second].append(link)

    def book(self, booking: Booking) -> None:
        self.bookings[booking.visit.id] = booking
        for entries in self._lists(booking):
            entries.append(booking)
            entries.sort(key=lambda entry: (entry.start, entry.end))

    def cancel(self, visit: Visit) -> None:
        booking = self.bookings.pop(visit.id)
        for entries in self._lists(booking):
            entries[:] = [entry for entry in entries if entry is not booking]

    def _lists(self, booking: Booking) -> list[list[Booking]]:
        routes = [self.routes[vehicle.id] for vehicle in booking.team]
        return [self._at_place[booking.place], self._of_client[booking.visit.client], *routes]

    def plan(self, vehicles: Iterable[Vehicle], unserved: Sequence[Unserved] = ()) -> Plan:
        def stop(booking: Booking) -> Stop:
            return Stop(booking.visit.id, booking.start, booking.place if booking.visit.places else None)

        routes = (Route(vehicle.id, tuple(map(stop, self.routes[vehicle.id]))) for vehicle in vehicles)
        return Plan(self.problem.name, tuple(route for route in routes if route.stops), tuple(unserved))

    def open_times(self, visit: Visit, place: str) -> Spans:
        """When the visit's windows, links, room and client let it start there."""
        spans = list(visit.windows_at(place))
        for link, other in self._partners(visit):
            is_second = link.second == visit.id
            least = -math.inf if link.min_gap is None else link.min_gap
            most = math.inf if link.max_gap is None else link.max_gap
            if link.follows:
                first, way = (other.visit, (other.place, place)) if is_second else (visit, (place, other.place))
                least = max(least, first.duration + self.minutes(*way))
            least, most = (least, most) if is_second else (-most, -least)
            spans = common(spans, [(other.start + least, other.start + most)])
        capacity = self.problem.places[self.problem.place_index[place]].capacity
        if capacity is not None:
            spans = common(spans, _with_room(self._at_place[place], capacity, visit.duration))
        if self.problem.client_by_id[visit.client].one_at_a_time:
            spans = common(spans, _with_room(self._of_client[visit.client], 1, visit.duration))
        return spans

    def may_make(self, vehicle: Vehicle, visit: Visit) -> bool:
        visits = (visit, *(booking.visit for booking in self.routes[vehicle.id]))
        loads = map(sum, zip(*(other.demand for other in visits if other.demand), strict=True))
        has_room = all(load <= limit + NOISE for load, limit in zip(loads, vehicle.capacity, strict=False))
        is_barred = any(link.vehicle == "different" and vehicle in other.team for link, other in self._partners(visit))
        return may_serve(vehicle, visit) and has_room and not is_barred

    def shares_enough(self, visit: Visit, team: Sequence[Vehicle]) -> bool:
        """Whether the team has someone of each visit with which it must share a vehicle."""
        mates = (other.team for link, other in self._partners(visit) if link.vehicle == "same")
        return all(any(vehicle in mate_team for vehicle in team) for mate_team in mates)

    def free_times(self, vehicle: Vehicle, visit: Visit, place: str) -> Spans:
        """When the vehicle could start the visit there, between the stops that it has."""
        route = self.routes[vehicle.id]
        return [span for position in range(len(route) + 1) if (span := self._gap(vehicle, position, visit, place))]

    def _gap(self, vehicle: Vehicle, position: int, visit: Visit, place: str) -> tuple[float, float] | None:
        route, minutes = self.routes[vehicle.id], self.minutes
        before, after = route[position - 1] if position else None, route[position] if position < len(route) else None
        origin, free = (before.place, before.end) if before else (vehicle.start, vehicle.shift[0])
        destination, due = (after.place, after.start) if after else (vehicle.end, vehicle.shift[1])
        way_in, way_on = minutes(origin, place), visit.duration + minutes(place, destination)
        opens, closes = free + way_in, due - way_on
        if opens > closes + NOISE or not self.problem.forbidden_legs.isdisjoint(
            [(origin, place), (place, destination)]
        ):
            return None
        if not self.problem.waits_on_the_way:
            opens, closes = closes if after else opens, opens if before else closes
        if after and not visit.duration and not after.visit.duration and closes >= after.start:
            closes = after.start - 10 * NOISE  # at the very same time, it would be listed after that stop
        if vehicle.max_duration is not None:
            if not route and way_in + way_on > vehicle.max_duration + NOISE:
                return None
            if after and not before:
                opens = max(
                    opens, route[-1].end + minutes(route[-1].place, vehicle.end) - vehicle.max_duration + way_in
                )
            if before and not after:
                departure = route[0].start - minutes(vehicle.start, route[0].place)
                closes = min(closes, departure + vehicle.max_duration - way_on)
        if vehicle.max_distance is not None:
            places = [vehicle.start, *(booking.place for booking in route)]
            places.insert(position + 1, place)
            length = sum(self.problem.distance(*leg) for leg in pairwise(places))
            if length + self.problem.distance(places[-1], vehicle.end) > vehicle.max_distance + NOISE:
                return None
        return (opens, closes) if opens <= closes + NOISE else None

    def _partners(self, visit: Visit) -> Iterator[tuple[Link, Booking]]:
        for link in self._links[visit.id]:
            if other := self.bookings.get(link.first if link.second == visit.id else link.second):
                yield link, other


def _with_room(bookings: list[Booking], capacity: int, duration: float) -> Spans:
    """The starts at which one more visit fits in. It may start as another ends; without duration it takes no room."""
    if not duration:
        return [ANY_TIME]
    changes = sorted(
        change for booking in bookings if booking.visit.duration for change in ((booking.start, 1), (booking.end, -1))
    )
    spans, opens, under_way = [], 0.0, 0
    for time, step in changes:
        under_way += step
        if step > 0 and under_way == capacity:
            spans.append((opens, time - duration))
        elif step < 0 and under_way == capacity - 1:
            opens = time
    return [*spans, (opens, math.inf)]
