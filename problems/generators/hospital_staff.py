"""The therapists of a generated hospital day. The thesis does not say how many, so a planted plan decides."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice, tee

from equiroute.conf.errors import InputError
from equiroute.problems.completion.builder import Booking, PlanBuilder, common
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem, Vehicle, Visit

BREAK_ROOM = "break-room"
HALF_DAYS = {"am": (0, 240), "pm": (300, 540)}  # from 08:00, with lunch from 12:00 to 13:00
SKILLS = ("level1", "level2", "level3")
SKILLS_HELD = (0.1, 0.6, 0.3)
SHIFTS = {("am", "pm"): 0.8, ("am",): 0.1, ("pm",): 0.1}
# More attempts give a smaller staff. With these, planning by hand serves all about as often as in the thesis.
ATTEMPTS = 4
NOISE = 15  # minutes, on the order of the treatments

Therapist = tuple[Vehicle, ...]  # one for each half day of the shift


def staffed(day: Problem, held: Sequence[Booking], wanted: int | None, rng: random.Random) -> tuple[Problem, Plan]:
    """The staff is the start of one random line of applicants, so its skills and shifts follow the recipe.

    `held` has a time and a place for each visit which suit the patients and the centre.
    """
    applicants, *lines = tee(_applicants(random.Random(rng.getrandbits(64))), ATTEMPTS + 1)
    size, diary = _planted(day, held, lines[0], 1, rng)
    for line in lines[1:]:
        size, diary = min((size, diary), _planted(day, held, line, max(1, size - 1), rng), key=lambda own: own[0])
    if wanted is not None and wanted < size:
        raise InputError(f"setting nurses: no plan was found for this day with fewer than {size} therapists")
    vehicles = tuple(vehicle for therapist in islice(applicants, wanted or size) for vehicle in therapist)
    return replace(day, vehicles=vehicles), diary.plan(vehicles)


def _applicants(rng: random.Random) -> Iterator[Therapist]:
    for number in count(1):
        skills = SKILLS[: rng.choices((1, 2, 3), SKILLS_HELD)[0]]
        halves = rng.choices(list(SHIFTS), list(SHIFTS.values()))[0]
        yield tuple(
            Vehicle(f"t{number}-{own}", BREAK_ROOM, BREAK_ROOM, HALF_DAYS[own], skills=skills) for own in halves
        )


def _planted(
    day: Problem, held: Sequence[Booking], applicants: Iterator[Therapist], size: int, rng: random.Random
) -> tuple[int, PlanBuilder]:
    """Begin with `size` therapists, and take on more whenever a treatment fits nobody."""
    diary, vehicles = PlanBuilder(day), [vehicle for therapist in islice(applicants, size) for vehicle in therapist]
    for booking in held:
        diary.book(booking)  # until its turn, so that a new therapist can always take it
    for visit in sorted(day.visits, key=lambda visit: visit.windows[0][1] + NOISE * rng.random()):
        diary.cancel(visit)
        best = _best_fit(diary, visit, vehicles)
        while best is None:
            hired, size = next(applicants), size + 1
            vehicles += hired
            best = _best_fit(diary, visit, hired)
        diary.book(best)
    return size, diary


def _best_fit(diary: PlanBuilder, visit: Visit, vehicles: Sequence[Vehicle]) -> Booking | None:
    """The one that wastes the least of a therapist's time, on the way or idle, and then of skill."""
    options = []
    for place, _ in diary.problem.choices(visit):
        spans = diary.open_times(visit, place)
        for vehicle in vehicles:
            if vehicle.shift[0] <= visit.windows[0][0] <= vehicle.shift[1] and diary.may_make(vehicle, visit):
                for start, _ in common(spans, diary.free_times(vehicle, visit, place))[:1]:
                    ends = (own.end for own in diary.routes[vehicle.id] if own.end <= start)
                    waste = start - max(ends, default=vehicle.shift[0])
                    options.append(((waste, len(vehicle.skills)), Booking(visit, place, start, (vehicle,))))
    return min(options, key=lambda option: option[0])[1] if options else None
