"""The routing problem. Times are minutes from a common zero; windows and deadlines bind the start of a visit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.problems.model.clock import Clock, Timeline, exact_time
from equiroute.problems.model.days import ONCE, Calendar, Days, Span, Teams, Technician
from equiroute.problems.model.routes import Earlier
from equiroute.problems.travel.globe import Estimate, directions, flattened, kilometres
from equiroute.problems.travel.rounding import ROUNDINGS

BEST_QUALIFICATION = 5
ANY_TIME = (0.0, math.inf)

MAX_VISITS = 20_000
MAX_PLACES = 21_000
MAX_MATRIX_PLACES = 11_000
MAX_VEHICLES = 20_000
MAX_LOADS = 16  # dimensions of a load
MAX_WINDOWS = 100  # of one visit
MAX_PEOPLE = 10  # for one visit
MAX_CHOICES = 100  # of places, for one visit
MAX_LINKS = 40_000
MOST_LEGS_KEPT = 100_000

SEATS = ("staff", "patient", "stretcher", "wheelchair")
# Who needs a kind of seat may use any that is listed for it. People may change seats on the way.
SEAT_RULES = (("staff", "patient", "stretcher"), ("patient", "stretcher"), ("stretcher",), ("wheelchair",))
HALVES = ("morning", "afternoon")


@dataclass(frozen=True)
class Place:
    id: str
    x: float | None = None
    y: float | None = None
    zone: str | None = None
    capacity: int | None = None  # visits under way at once
    latitude: float | None = None
    longitude: float | None = None
    address: str | None = None


@dataclass(frozen=True)
class Break:
    """A route has at most one, taken where the vehicle is. It counts towards the duration, but not as work."""

    duration: float
    window: tuple[float, float] | None = None  # of its start
    after: float | None = None  # the longest time out before it, and again after it
    longer_than: float | None = None  # a route up to this duration needs none
    empty: bool = False  # nobody may be aboard

    @property
    def longest_without(self) -> float | None:
        """The longest route that needs no break. None if the window decides, and one at home will do."""
        if self.longer_than is not None:
            return self.longer_than
        return self.after if self.after is not None else None if self.window else 0


@dataclass(frozen=True)
class Vehicle:
    id: str
    start: str
    end: str | None  # None for an open route, which ends with its last visit
    shift: tuple[float, float] = ANY_TIME
    qualification: Mapping[str, int] = field(default_factory=dict)  # by service; 5 is best
    zone_rank: Mapping[str, int] = field(default_factory=dict)  # by zone; 1 is the favourite
    capacity: tuple[float, ...] = ()  # by dimension; empty for no limit
    skills: tuple[str, ...] = ()
    max_duration: float | None = None  # from departure to return, waits included
    max_distance: float | None = None
    fixed_cost: float = 0
    distance_cost: float = 1
    time_cost: float = 0  # of a minute of the route's duration
    seats: Mapping[str, int] = field(default_factory=dict)  # by kind; empty for no limit
    latest_departure: float | None = None
    rest: Break | None = None  # "break" in a file
    absent: bool = False  # it makes no visit but those that are done
    name: str | None = None
    days: Days | None = None  # on which it works
    day_shifts: Mapping[int, Span] = field(default_factory=dict)  # in place of `shift`
    driver_skill: str | None = None  # somebody in its team has it
    travel_cost: float = 0  # of a minute of driving

    @property
    def team_seats(self) -> int:
        return self.seats.get("staff", 0)


@dataclass(frozen=True)
class Client:
    id: str
    place: str | None = None  # None if all of the client's visits have places of their own
    deadline: float | None = None
    preferred_window: tuple[float, float] | None = None
    one_at_a_time: bool = False  # the client's visits do not overlap
    name: str | None = None
    prize: float | None = None  # makes all its visits optional, but only together
    max_carers: int | None = None  # vehicles that it sees over all days
    release: int = 0  # the day by whose evening it is known; only a simulation looks at this
    one_depot: bool = False  # all its vehicles start from the same place, on all days


@dataclass(frozen=True)
class Visit:
    id: str
    client: str
    duration: float
    service: str | None = None
    windows: tuple[tuple[float, float], ...] = ()  # in order and apart; empty for any time
    demand: tuple[float, ...] = ()
    skills: tuple[str, ...] = ()
    vehicles: tuple[str, ...] | None = None  # the only ones allowed
    prize: float | None = None  # makes the visit optional, and is lost if it is left out
    soft_window: tuple[float, float] | None = None  # it never starts before this, and is tardy after it
    people: int = 1  # vehicles that make it together
    places: Mapping[str, float] = field(default_factory=dict, hash=False)  # to choose from, each with its cost
    preferences: Mapping[str, float] = field(default_factory=dict, hash=False)  # a cost by vehicle; negative if wanted
    place: str | None = None  # if it is not the client's
    note: str | None = None  # for whoever makes it
    calendar: Calendar = ONCE
    profiles: tuple[tuple[str, ...], ...] = ()  # each takes a technician of its own, who has all its skills
    after: tuple[str, ...] = ()  # visits that are made before it
    place_windows: Mapping[str, Span] = field(default_factory=dict, hash=False)  # on its start at some of its `places`

    @property
    def hard_windows(self) -> tuple[tuple[float, float], ...]:
        """`windows`, cut off before the soft window opens. Empty for any time."""
        if self.soft_window is None:
            return self.windows
        first = self.soft_window[0]
        return tuple((max(opens, first), closes) for opens, closes in self.windows or (ANY_TIME,) if closes >= first)

    @property
    def start_windows(self) -> tuple[tuple[float, float], ...]:
        """The times at which it may start; never empty."""
        return self.hard_windows or (ANY_TIME,)

    def windows_at(self, place: str) -> tuple[tuple[float, float], ...]:
        """The times at which it may start there, if there are any."""
        if place not in self.place_windows:
            return self.start_windows
        first, last = self.place_windows[place]
        spans = ((max(opens, first), min(closes, last)) for opens, closes in self.start_windows)
        return tuple((opens, closes) for opens, closes in spans if opens <= closes)

    @property
    def start_span(self) -> tuple[float, float]:
        """Its earliest and its latest start."""
        windows = self.start_windows
        return windows[0][0], windows[-1][1]


@dataclass(frozen=True)
class Link:
    """A rule between two visits. But for `all_or_none`, it binds only if both are served."""

    first: str
    second: str
    min_gap: float | None = None  # of the second's start less the first's
    max_gap: float | None = None
    follows: bool = False  # the second starts after the first's end and the way between their places
    vehicle: str | None = None  # "same" or "different"
    all_or_none: bool = False


@dataclass(frozen=True)
class Ride:
    """Two visits of one route, between which somebody or something is aboard.

    Its time runs from the end of the pickup to the start of the delivery.
    """

    pickup: str
    delivery: str
    load: tuple[float, ...] = ()
    seats: Mapping[str, int] = field(default_factory=dict, hash=False)
    max_ride: float | None = None
    max_excess: float | None = None  # over the direct trip
    max_factor: float | None = None  # on the direct trip
    attendant: bool = False  # one is aboard at both ends

    @property
    def people(self) -> int:
        return sum(self.seats.values()) or 1

    def longest(self, direct: float) -> float:
        limits = (
            self.max_ride,
            None if self.max_excess is None else direct + self.max_excess,
            None if self.max_factor is None else direct * self.max_factor,
        )
        return min((limit for limit in limits if limit is not None), default=math.inf)


@dataclass(frozen=True)
class Handover:
    """Where and when a route drops its morning attendant, and collects its afternoon one."""

    place: str
    window: tuple[float, float]


@dataclass(frozen=True)
class Crew:
    """Each route takes a driver. One who has no route can stand in for an attendant, for half a day."""

    drivers: int
    attendants: int = 0  # half-day shifts
    handover: Handover | None = None


@dataclass(frozen=True)
class Forecast:
    """The pooled requests of `samples` similar horizons, such as earlier ones. Scenarios are drawn from them."""

    samples: int
    clients: tuple[Client, ...]
    visits: tuple[Visit, ...]


class Convention(NamedTuple):
    """How a public benchmark set states the cost in its solution files."""

    factor: float = 1
    decimals: int = 6
    solution_file: str = "solution.sol"
    request: dict[str, Any] | None = None  # what the answer to a VROOM request repeats of it
    remark: str | None = None  # on how the file was read


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A day, or several days, to plan. Get one from `read` or `generate`, which validate it."""

    name: str
    places: tuple[Place, ...]
    vehicles: tuple[Vehicle, ...]
    clients: tuple[Client, ...]
    visits: tuple[Visit, ...]
    matrix: NDArray[np.float64] | None = None  # minutes, row = from; None for straight lines
    waits_on_the_way: bool = True
    objectives: tuple[str, ...] = ()  # the default that its file names
    source: str = ""  # where it was read from, for messages
    distances: NDArray[np.float64] | None = None  # None if a leg's distance is its time
    rounding: str = "none"  # of every leg's time and distance
    forbidden: tuple[tuple[str, str], ...] = ()  # legs, from place to place
    convention: Convention | None = None  # set for a file in a public format
    links: tuple[Link, ...] = ()
    rides: tuple[Ride, ...] = ()
    crew: Crew | None = None
    estimate: Estimate | None = None  # without a matrix: times come from latitudes and longitudes
    travel_source: str | None = None  # of the matrix, in words
    clock: Clock | None = None
    tolerance: Mapping[str, str] = field(default_factory=dict)  # that goes with `objectives`
    earlier: Earlier | None = None
    days: int | None = None  # if it spans several, each with its own routes
    teams: Teams | None = None
    forecast: Forecast | None = None
    read_with: Mapping[str, Any] = field(default_factory=dict)  # the settings that have changed it, by their keys
    reported_distances: NDArray[np.float64] | None = None  # only for results, if rules and costs use other distances
    notices: tuple[str, ...] = ()  # on what the input says but the problem does not hold; repeated at the end of a run

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.visits)} visits, {len(self.vehicles)} vehicles>"

    @cached_property
    def place_index(self) -> dict[str, int]:
        return {place.id: index for index, place in enumerate(self.places)}

    @cached_property
    def client_by_id(self) -> dict[str, Client]:
        return {client.id: client for client in self.clients}

    @cached_property
    def visit_index(self) -> dict[str, int]:
        return {visit.id: index for index, visit in enumerate(self.visits)}

    @cached_property
    def vehicle_by_id(self) -> dict[str, Vehicle]:
        return {vehicle.id: vehicle for vehicle in self.vehicles}

    @cached_property
    def technician_by_id(self) -> dict[str, Technician]:
        return {technician.id: technician for technician in self.teams.technicians} if self.teams else {}

    @cached_property
    def ride_of(self) -> dict[str, Ride]:
        """The rides by the id of either end."""
        return {end: ride for ride in self.rides for end in (ride.pickup, ride.delivery)}

    @cached_property
    def coordinates(self) -> NDArray[np.float64]:
        """[place, x or y]"""
        if self.estimate or (self.is_on_globe and any(place.x is None for place in self.places)):
            return flattened(self.degrees) * (self.estimate or Estimate()).minutes(1)
        return np.array([(place.x or 0, place.y or 0) for place in self.places], float).reshape(-1, 2)

    @cached_property
    def is_on_globe(self) -> bool:
        return bool(self.places) and all(place.latitude is not None for place in self.places)

    @cached_property
    def degrees(self) -> NDArray[np.float64]:
        """[place, latitude or longitude]"""
        return np.array([(place.latitude, place.longitude) for place in self.places], float).reshape(-1, 2)

    @cached_property
    def _directions(self) -> NDArray[np.float64]:
        return directions(self.degrees)

    @cached_property
    def _known_minutes(self) -> dict[tuple[str, str], float]:
        return {}

    @cached_property
    def now(self) -> float:
        """The time at which it is planned again. Nobody sets off earlier for a visit that is not done."""
        return (self.earlier and self.earlier.now) or 0

    @cached_property
    def done(self) -> frozenset[str]:
        return frozenset(self.earlier.past if self.earlier and not self.days else ())

    @cached_property
    def forbidden_legs(self) -> frozenset[tuple[str, str]]:
        return frozenset(self.forbidden)

    @cached_property
    def fleet(self) -> list[list[int]]:
        """The vehicles' indices, grouped by kind: no rule or measure tells two of a kind apart."""
        named: dict[str, list[object]] = {vehicle.id: [] for vehicle in self.vehicles}
        for number, allowed in enumerate(dict.fromkeys(visit.vehicles for visit in self.visits if visit.vehicles)):
            for name in allowed:
                named[name].append(number)
        for visit in self.visits:
            for name, cost in visit.preferences.items():
                named[name].append((visit.id, cost))
        for route in self.earlier.routes if self.earlier else ():
            if route.stops and route.vehicle in named:
                named[route.vehicle].append(route.vehicle)
        kinds: dict[tuple[Any, ...], list[int]] = {}
        for index, vehicle in enumerate(self.vehicles):
            rules = (value for key, value in vars(vehicle).items() if key not in ("id", "name"))
            values = [frozenset(each.items()) if isinstance(each, Mapping) else each for each in rules]
            kinds.setdefault((*values, *named[vehicle.id]), []).append(index)
        return list(kinds.values())

    @cached_property
    def is_plain(self) -> bool:
        """Whether it has only shifts, travel times, and the wishes of clients and carers."""
        return (
            self.distances is None
            and self.convention is None
            and not (self.forbidden or self.has_ties or self.has_rides_or_duties)
            and all(visit == Visit(visit.id, visit.client, visit.duration, visit.service) for visit in self.visits)
            and all(
                replace(vehicle, qualification={}, zone_rank={})
                == Vehicle(vehicle.id, vehicle.start, vehicle.end, vehicle.shift)
                for vehicle in self.vehicles
            )
        )

    @cached_property
    def has_ties(self) -> bool:
        """Whether routes depend on each other's times, or places are to be chosen."""
        return (
            bool(self.links)
            or any(visit.people > 1 or visit.places for visit in self.visits)
            or any(client.one_at_a_time for client in self.clients)
            or any(place.capacity is not None for place in self.places)
        )

    @cached_property
    def has_duties(self) -> bool:
        """Whether it has rules for those who drive: breaks, latest departures or a crew."""
        return bool(self.crew) or any(vehicle.rest or vehicle.latest_departure is not None for vehicle in self.vehicles)

    @property
    def has_rides_or_duties(self) -> bool:
        return bool(self.rides) or self.has_duties

    @property
    def travel(self) -> NDArray[np.float64]:
        """The minutes between all places. For straight lines it is computed on each use."""
        everywhere = np.arange(len(self.places))
        return self.times(everywhere[:, None], everywhere)

    def times(self, origins: Any, destinations: Any) -> Any:
        """The minutes of legs between places given by index, or by arrays of indices."""
        if self.matrix is not None:
            return ROUNDINGS[self.rounding](self.matrix[origins, destinations])
        if self.estimate:
            return ROUNDINGS[self.rounding](self.estimate.minutes(kilometres(self._directions, origins, destinations)))
        across, up = (self.coordinates[origins, axis] - self.coordinates[destinations, axis] for axis in (0, 1))
        return ROUNDINGS[self.rounding](np.sqrt(across * across + up * up))

    def lengths(self, origins: Any, destinations: Any) -> Any:
        """As `times`, for distances."""
        if self.distances is None:
            return self.times(origins, destinations)
        return ROUNDINGS[self.rounding](self.distances[origins, destinations])

    def minutes(self, origin: str, destination: str | None) -> float:
        if destination is None:
            return 0
        known = self._known_minutes
        if (minutes := known.get((origin, destination))) is None:
            if len(known) >= MOST_LEGS_KEPT:
                known.clear()
            minutes = float(self.times(self.place_index[origin], self.place_index[destination]))
            known[origin, destination] = minutes
        return minutes

    def distance(self, origin: str, destination: str | None) -> float:
        if destination is None or self.distances is None:
            return self.minutes(origin, destination)
        return float(self.lengths(self.place_index[origin], self.place_index[destination]))

    def visit(self, name: str) -> Visit:
        return self.visits[self.visit_index[name]]

    def without_visits(self, names: Collection[str]) -> "Problem":
        """Their links and rides go with them."""
        return replace(
            self,
            visits=tuple(visit for visit in self.visits if visit.id not in names),
            links=tuple(link for link in self.links if link.first not in names and link.second not in names),
            rides=tuple(ride for ride in self.rides if ride.pickup not in names and ride.delivery not in names),
        )

    def is_required(self, visit: Visit) -> bool:
        return visit.prize is None and self.client_by_id[visit.client].prize is None

    def choices(self, visit: Visit) -> list[tuple[str, float]]:
        """The places at which the visit may be made, with their costs, the cheapest first."""
        if not visit.places:
            return [(str(visit.place or self.client_by_id[visit.client].place), 0)]
        return sorted(visit.places.items(), key=lambda choice: choice[1])

    def place_of(self, visit: Visit, chosen: str | None = None) -> Place:
        """The `chosen` place of a visit with a choice, and else its cheapest or only place."""
        name = chosen if chosen is not None and visit.places else self.choices(visit)[0][0]
        return self.places[self.place_index[name]]

    def ends_of(self, ride: Ride) -> tuple[Visit, Visit]:
        return self.visit(ride.pickup), self.visit(ride.delivery)

    def direct_minutes(self, ride: Ride) -> float:
        pickup, delivery = self.ends_of(ride)
        return self.minutes(self.place_of(pickup).id, self.place_of(delivery).id)

    def reported_distance(self, origin: str, destination: str | None) -> float:
        if destination is None or self.reported_distances is None:
            return self.distance(origin, destination)
        return float(self.reported_distances[self.place_index[origin], self.place_index[destination]])

    @property
    def request(self) -> dict[str, Any] | None:
        """What is kept of a VROOM request, if it was read from one."""
        return self.convention.request if self.convention else None

    @cached_property
    def timeline(self) -> Timeline:
        request = self.request or {}
        if "origin" in request:  # in a checkpoint of release 0.1
            return Timeline((0,), (request["origin"],))
        return Timeline(*request.get("timeline", ()))

    def when(self, time: float) -> str:
        """A time for a message, as the file would write it."""
        if self.clock and math.isfinite(time):
            return exact_time(time)
        return f"{self.timeline.written(time):.13g}" if self.request else f"{time:.10g}"

    @property
    def time_unit(self) -> str:
        return "seconds" if self.request else "minutes"

    @property
    def distance_name(self) -> str:
        """For a message on `max_distance`, which also stands for a request's `max_travel_time`."""
        return "travel time" if self.request and self.distances is None else "distance"

    def load_name(self, dimension: int) -> str | None:
        """A request's `max_tasks` is a further dimension of the load."""
        return "max_tasks" if self.request and dimension == self.request["dimensions"] else None

    def deadline_of(self, visit: Visit) -> float | None:
        return visit.soft_window[1] if visit.soft_window else self.client_by_id[visit.client].deadline
