"""Random days of a hospital's therapists, after the recipe of Jungwirth (2020), section 2.5.1."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import InputError
from equiroute.problems.completion.builder import Booking
from equiroute.problems.generators.hospital_staff import BREAK_ROOM, HALF_DAYS, SKILLS, staffed
from equiroute.problems.generators.place_costs import TIME_UNIT, with_place_costs
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Client, Link, Place, Problem, Visit

CENTRE = "centre"
PATIENTS = {"outpatient": 0.1, "bedridden": 0.1, "ward": 0.4, "flexible": 0.4}
WIDTHS = {"outpatient": (0, 0), "bedridden": (90, 90), "ward": (30, 45), "flexible": (30, 45)}
TREATMENTS = {1: 0.7, 2: 0.15, 3: 0.15}
SKILLS_NEEDED = (0.6, 0.3, 0.1)
PREFERS_WARD = 0.9  # the thesis gives no share
LARGEST_DAY = 120  # of the thesis; the centre grows with a larger one
MAX_DRAWS = 2_000  # of one patient's windows

Room = tuple[int, int, int]  # building, floor, number


def draw_hospital_day(
    name: str,
    num_visits: int,
    num_therapists: int | None,
    buildings: int,
    floors: int,
    place_costs: str,
    rng: random.Random,
) -> tuple[Problem, Plan]:
    """A problem, and the plan by which its staff was sized.

    `place_costs` and `num_therapists` do not affect the other random draws.
    """
    rooms = [(b, f, r) for b in range(buildings) for f in range(floors) for r in range(rng.randint(6, 10))]
    patients, left = [], num_visits
    while left:
        count = min(left, *rng.choices(list(TREATMENTS), list(TREATMENTS.values())))
        patients.append((rng.choices(list(PATIENTS), list(PATIENTS.values()))[0], rng.choice(rooms), count))
        left -= count
    wards = sorted({room for kind, room, _ in patients if kind != "outpatient"})
    centre = Place(CENTRE, capacity=rng.randint(2, 6) * max(1, math.ceil(num_visits / LARGEST_DAY)))
    places = (Place(BREAK_ROOM), centre, *(Place(_room_name(room)) for room in wards))
    hospital = Problem(name, places, (), (), (), _minutes(wards, buildings, rng), objectives=("cost",))
    clients, links, booked, in_centre = list[Client](), list[Link](), list[Booking](), Counter[int]()
    for kind, room, count in patients:
        home = CENTRE if kind == "outpatient" else _room_name(room)
        clients.append(Client(f"p{len(clients) + 1}", home, one_at_a_time=True))
        choices = [] if kind != "flexible" else [home, CENTRE] if rng.random() < PREFERS_WARD else [CENTRE, home]
        treatments = [_treatment(clients[-1], choices, rng) for _ in range(count)]
        timed = _with_windows(hospital, treatments, choices or [home], WIDTHS[kind], in_centre, rng)
        bookings = [one._replace(visit=replace(one.visit, id=f"v{n}")) for n, one in enumerate(timed, len(booked) + 1)]
        for first, second in pairwise(booking.visit for booking in bookings):
            if _half_day(first) == _half_day(second):
                links.append(Link(first.id, second.id, follows=True))
        in_centre.update(slot for one in bookings if one.place == CENTRE for slot in _slots(one))
        booked += bookings
    visits = tuple(booking.visit for booking in booked)
    day = replace(hospital, clients=tuple(clients), visits=visits, links=tuple(links))
    problem, plan = staffed(day, booked, num_therapists, rng)
    return with_place_costs(problem, place_costs), plan


def _room_name(room: Room) -> str:
    return f"b{room[0] + 1}-f{room[1]}-r{room[2] + 1}"


def _minutes(wards: list[Room], buildings: int, rng: random.Random) -> NDArray[np.float64]:
    """Travel times by the shortest paths. The therapy centre is on the ground floor of the first building."""

    def symmetric(size: int, choices: tuple[int, ...]) -> NDArray[np.int16]:
        upper = np.triu(np.array(rng.choices(choices, k=size * size), np.int16).reshape(size, size), 1)
        return upper + upper.T

    building, floor, _ = np.array([(0, 0, 0), *wards], np.int16).T
    inside = TIME_UNIT * abs(floor[:, None] - floor) + symmetric(len(floor), (5, 10))
    across = TIME_UNIT * (floor[:, None] + floor) + symmetric(buildings, (10, 15, 20))[building[:, None], building]
    shortest = np.where(building[:, None] == building, inside, across)
    for via in range(len(shortest)):
        np.minimum(shortest, shortest[:, via, None] + shortest[via], out=shortest)
    matrix = np.zeros((len(shortest) + 1, len(shortest) + 1))
    matrix[1:, 1:] = shortest
    matrix[0, 1:] = matrix[1:, 0] = TIME_UNIT + shortest[0]  # the break room is beside the centre
    return matrix


def _on_grid(least: float, most: float, rng: random.Random) -> int:
    return rng.randrange(int(least), int(most) + 1, TIME_UNIT)


def _treatment(patient: Client, choices: list[str], rng: random.Random) -> Visit:
    skills = tuple(rng.choices(SKILLS, SKILLS_NEEDED))
    return Visit("", patient.id, _on_grid(10, 45, rng), skills=skills, places=dict.fromkeys(choices, 0))


def _with_windows(
    hospital: Problem,
    treatments: list[Visit],
    places: list[str],
    widths: tuple[int, int],
    in_centre: Counter[int],
    rng: random.Random,
) -> list[Booking]:
    """Draw windows uniformly within a half day, and again only if no number of therapists could meet them."""
    for _ in range(MAX_DRAWS):
        visits = []
        for visit in treatments:
            (begins, ends), width = rng.choice(list(HALF_DAYS.values())), _on_grid(*widths, rng)
            opens = _on_grid(begins, ends - width - visit.duration, rng)
            visits.append(replace(visit, windows=((opens, opens + width),)))
        booked: list[Booking] = []
        for visit in sorted(visits, key=lambda visit: visit.windows):
            if (booking := _earliest(hospital, visit, places, booked[-1:], in_centre)) is None:
                break
            booked.append(booking)
        else:
            return booked
    raise InputError("setting floors: some rooms are too far to treat their patients in half a day; give fewer floors")


def _earliest(
    hospital: Problem, visit: Visit, places: list[str], previous: list[Booking], in_centre: Counter[int]
) -> Booking | None:
    (opens, closes), (begins, ends) = visit.windows[0], _half_day(visit)
    capacity = hospital.places[hospital.place_index[CENTRE]].capacity or math.inf
    for place in places:
        travel = hospital.minutes(BREAK_ROOM, place)
        ready = (earlier.end + hospital.minutes(earlier.place, place) for earlier in previous)
        first = max(opens, begins + travel, *ready)
        for start in range(int(first), int(min(closes, ends - travel - visit.duration)) + 1, TIME_UNIT):
            booking = Booking(visit, place, start)
            if place != CENTRE or all(in_centre[slot] < capacity for slot in _slots(booking)):
                return booking
    return None


def _half_day(visit: Visit) -> tuple[int, int]:
    return next(half for half in HALF_DAYS.values() if visit.windows[0][0] < half[1])


def _slots(booking: Booking) -> range:
    return range(int(booking.start), int(booking.end), TIME_UNIT)
