"""Random days of patient transport, after the recipes of Cordeau (2006) and Parragh (2009, chapters 5 and 6)."""

import math
import random
from dataclasses import replace
from typing import NamedTuple

from equiroute.conf.errors import InputError
from equiroute.problems.model.problem import (
    ANY_TIME,
    Break,
    Client,
    Crew,
    Handover,
    Place,
    Problem,
    Ride,
    Vehicle,
    Visit,
)

Window = tuple[float, float]

T0 = {"patient": 3}
T1 = {"staff": 1, "patient": 6, "wheelchair": 1}
T2 = {"staff": 2, "patient": 1, "stretcher": 1, "wheelchair": 1}
NEEDS = ("patient", "stretcher", "wheelchair")


class Mix(NamedTuple):
    """The probabilities of what a request needs."""

    needs: tuple[float, float, float]
    companion: float = 0
    attendant: float = 0
    fewest_attendants: float = 0  # half-days for each driver; up to one more is drawn


MIXES = {
    "U": Mix((1, 0, 0)),
    "E": Mix((0.5, 0.25, 0.25), 0.1),
    "I": Mix((0.83, 0.11, 0.06), 0.5),
    "X": Mix((0.5, 0.25, 0.25), 0, 0.25, 0.5),
    "Y": Mix((0.25, 0.25, 0.5), 0.1, 0.5, 1),
    "Z": Mix((0.83, 0.11, 0.06), 0.5, 0.5, 1),
    "graz": Mix((0.83, 0.11, 0.06), 0.5, 0.4),
}
HOUR, BREAK = 60, 30

# Cordeau's set a
HALF_SIDE, SERVICE, WIDTH, MAX_RIDE = 10, 3, 15, 30
SHORTEST_DAY = 240

# Graz. The thesis gives the rules and the fleet; the map, the stays and the times of day are ours.
START, LUNCH, NOON, LONGEST_SHIFT = (390, 510), (660, 840), (750, 780), 510
CITY_WIDTH, MAX_EXCESS = 30, 30
APPOINTMENTS, DISCHARGES = (450, 780), (540, 900)  # the openings of the windows
HOSPITAL_SHARES, HOSPITAL_SPREAD, HOME_SPREAD = (8, 4, 3, 2, 2, 1), 4, 7  # spreads are in minutes
STAYS = {"patient": 5, "wheelchair": 8, "stretcher": 10}
VEHICLES_PER_DRIVER, T1_SHARE, ATTENDANTS_PER_DRIVER = 34 / 30, 3 / 34, 1.5


def draw_base(num_requests: int, num_vehicles: int, rng: random.Random) -> Problem:
    """Cordeau's recipe.

    The first half of the requests have their window at the delivery. The day has an hour for each request of a vehicle.
    """
    day = max(SHORTEST_DAY, round(HOUR * num_requests / num_vehicles))
    places, visits, rides = [Place("depot", 0, 0)], list[Visit](), list[Ride]()
    for number in range(1, num_requests + 1):
        is_outbound = number <= num_requests // 2
        opens = rng.randint(0, day - HOUR) + (HOUR - WIDTH) * is_outbound
        ends = [Place(f"{end}{number}", *_in_square(rng)) for end in ("from", "to")]
        visits += _ends(number, ends[0], ends[1], SERVICE, (opens, opens + WIDTH), is_outbound)
        places += ends
        rides.append(Ride(visits[-2].id, visits[-1].id, max_ride=MAX_RIDE))
    fleet = (Vehicle("", "depot", "depot", (0, day), max_duration=day),) * num_vehicles
    return Problem("", tuple(places), fleet, _clients(num_requests), tuple(visits), rides=tuple(rides))


def converted(base: Problem, name: str, recipe: str, rng: random.Random) -> Problem:
    """The requests of `base` with the passengers, fleet and crew of one of the sets U to Z."""
    mix, template, size = MIXES[recipe], base.vehicles[0], len(base.vehicles)
    day = min(template.shift[1] - template.shift[0], template.max_duration or math.inf)
    if not base.rides or not 2 * HOUR <= day < math.inf:
        cause = "needs rides, and a working day that ends after two hours or more"
        raise InputError(f"setting base: {base.source} {cause}")
    template, crew = Vehicle("", template.start, template.end, template.shift, max_duration=day), None
    if recipe == "I":
        large = rng.randint(1, max(1, size - 1))
        seats = [T1] * large + [T2] * (size - large)
    elif not mix.attendant:
        seats = [T0 if recipe == "U" else T2] * size
    else:
        opens, day, sets = template.shift[0], day - HOUR, math.ceil(size / 4)  # the thesis has up to four drivers
        noon = opens + day / 2
        rest = Break(BREAK, (round(noon - day / 6), round(noon + day / 6)))
        template = replace(template, max_duration=day, latest_departure=opens + HOUR, rest=rest)
        attendants = math.ceil(size * (mix.fewest_attendants + rng.random()))
        seats = [T1] * 2 * sets + [T2] * 4 * sets
        crew = Crew(size, attendants, Handover(template.start, (noon, noon + WIDTH)))
    rides = tuple(_with_passengers(ride, mix, rng) for ride in base.rides)
    visits = tuple(replace(visit, demand=(), skills=(), vehicles=None, preferences={}) for visit in base.visits)
    day_of_base = replace(base, name=name, source="", convention=None, objectives=("distance",))
    return replace(day_of_base, vehicles=_fleet(template, seats), visits=visits, rides=rides, crew=crew)


def draw_city_day(name: str, num_requests: int, num_drivers: int, rng: random.Random) -> Problem:
    """Patients go from their homes to a few hospitals, or back."""
    numbers = range(1, len(HOSPITAL_SHARES) + 1)
    hospitals = [Place(f"hospital{number}", *_near_centre(HOSPITAL_SPREAD, rng)) for number in numbers]
    places, visits, rides = [Place("depot", 0, 0), *hospitals], list[Visit](), list[Ride]()
    for number in range(1, num_requests + 1):
        ride = _with_passengers(Ride("", "", max_excess=MAX_EXCESS), MIXES["graz"], rng)
        home, is_outbound = Place(f"home{number}", *_near_centre(HOME_SPREAD, rng)), rng.random() < 0.5
        ends = (home, *rng.choices(hospitals, HOSPITAL_SHARES))[:: 1 if is_outbound else -1]
        opens = 5 * round(rng.uniform(*(APPOINTMENTS if is_outbound else DISCHARGES)) / 5)
        stay = max(STAYS.get(kind, 0) for kind in ride.seats)
        visits += _ends(number, ends[0], ends[1], stay, (opens, opens + CITY_WIDTH), is_outbound)
        places.append(home)
        rides.append(replace(ride, pickup=visits[-2].id, delivery=visits[-1].id))
    shift, size = (START[0], START[1] + LONGEST_SHIFT), math.ceil(num_drivers * VEHICLES_PER_DRIVER)
    template = Vehicle("", "depot", "depot", shift, max_duration=LONGEST_SHIFT, latest_departure=START[1])
    large = round(size * T1_SHARE)
    return Problem(
        name,
        tuple(places),
        _fleet(replace(template, rest=Break(BREAK, LUNCH)), [T1] * large + [T2] * (size - large)),
        _clients(num_requests),
        tuple(visits),
        objectives=("distance",),
        rides=tuple(rides),
        crew=Crew(num_drivers, math.ceil(num_drivers * ATTENDANTS_PER_DRIVER), Handover("depot", NOON)),
    )


def with_limits_as_windows(problem: Problem) -> Problem:
    """Replace each limit on the ride time by a window, at the end whose window is wider.

    This is a relaxation: a ride can then exceed its limit by the width of the other window.
    """
    visits, rides = {visit.id: visit for visit in problem.visits}, []
    for ride in problem.rides:
        pickup, delivery = problem.ends_of(ride)
        direct, first, last = problem.direct_minutes(ride), _overall_window(pickup), _overall_window(delivery)
        least, most = pickup.duration + direct, pickup.duration + ride.longest(direct)
        if last[1] - last[0] < first[1] - first[0]:
            free, window = pickup, (last[0] - most, last[1] - least)
        else:
            free, window = delivery, (first[0] + least, first[1] + most)
        if 0 <= window[1] < math.inf and most < math.inf:
            outwards = math.floor(100 * max(0, window[0])) / 100, math.ceil(100 * window[1]) / 100
            visits[free.id] = replace(free, windows=(outwards,))
            ride = replace(ride, max_ride=None, max_excess=None, max_factor=None)
        rides.append(ride)
    return replace(problem, visits=tuple(visits.values()), rides=tuple(rides))


def _overall_window(visit: Visit) -> Window:
    return (visit.windows[0][0], visit.windows[-1][1]) if visit.windows else ANY_TIME


def _in_square(rng: random.Random) -> tuple[float, float]:
    return round(rng.uniform(-HALF_SIDE, HALF_SIDE), 3), round(rng.uniform(-HALF_SIDE, HALF_SIDE), 3)


def _near_centre(spread: float, rng: random.Random) -> tuple[float, float]:
    return round(rng.gauss(0, spread), 2), round(rng.gauss(0, spread), 2)


def _ends(number: int, origin: Place, goal: Place, stay: float, window: Window, is_outbound: bool) -> list[Visit]:
    return [
        Visit(f"{end}{number}", f"p{number}", stay, windows=(window,) * has_window, place=place.id)
        for end, place, has_window in (("on", origin, not is_outbound), ("off", goal, is_outbound))
    ]


def _clients(count: int) -> tuple[Client, ...]:
    return tuple(Client(f"p{number}") for number in range(1, count + 1))


def _fleet(template: Vehicle, seats: list[dict[str, int]]) -> tuple[Vehicle, ...]:
    return tuple(replace(template, id=f"car{number}", seats=layout) for number, layout in enumerate(seats, 1))


def _with_passengers(ride: Ride, mix: Mix, rng: random.Random) -> Ride:
    seats = {rng.choices(NEEDS, mix.needs)[0]: 1} | ({"staff": 1} if rng.random() < mix.companion else {})
    return replace(ride, load=(), seats=seats, attendant=rng.random() < mix.attendant)
