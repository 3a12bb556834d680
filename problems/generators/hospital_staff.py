"""The therapists of a generated hospital day. The thesis does not give their number, so it comes from a greedy plan."""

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


def staffed(day: Problem, bookings: Sequence[Booking], wanted: int | None, rng: random.Random) -> tuple[Problem, Plan]:
    """Add therapists until a greedy plan serves every visit, and return the problem with that plan.

    All attempts hire from the same random sequence, so skills and shifts follow the recipe. `bookings` gives each visit
    a time and a place that suit the patients and the centre.
    """
    applicants, *sequences = tee(_applicants(random.Random(rng.getrandbits(64))), ATTEMPTS + 1)
    size, builder = _greedy_plan(day, bookings, sequences[0], 1, rng)
    for sequence in sequences[1:]:
        attempt = _greedy_plan(day, bookings, sequence, max(1, size - 1), rng)
        if attempt[0] < size:
            size, builder = attempt
    if wanted is not None and wanted < size:
        raise InputError(f"setting nurses: no plan was found for this day with fewer than {size} therapists")
    vehicles = tuple(vehicle for therapist in islice(applicants, wanted or size) for vehicle in therapist)
    return replace(day, vehicles=vehicles), builder.plan(vehicles)


def _applicants(rng: random.Random) -> Iterator[Therapist]:
    for number in count(1):
        skills = SKILLS[: rng.choices((1, 2, 3), SKILLS_HELD)[0]]
        halves = rng.choices(list(SHIFTS), list(SHIFTS.values()))[0]
        yield tuple(
            Vehicle(f"t{number}-{half}", BREAK_ROOM, BREAK_ROOM, HALF_DAYS[half], skills=skills) for half in halves
        )


def _greedy_plan(
    day: Problem, bookings: Sequence[Booking], applicants: Iterator[Therapist], size: int, rng: random.Random
) -> tuple[int, PlanBuilder]:
    """Build a plan with `size` therapists, and hire another whenever a treatment fits nobody."""
    builder, vehicles = PlanBuilder(day), [vehicle for therapist in islice(applicants, size) for vehicle in therapist]
    for booking in bookings:
        builder.book(booking)  # reserved until its turn, so that a new therapist can always take it
    for visit in sorted(day.visits, key=lambda visit: visit.windows[0][1] + NOISE * rng.random()):
        builder.cancel(visit)
        best = _best_fit(builder, visit, vehicles)
        while best is None:
            hired, size = next(applicants), size + 1
            vehicles += hired
            best = _best_fit(builder, visit, hired)
        builder.book(best)
    return size, builder


def _best_fit(builder: PlanBuilder, visit: Visit, vehicles: Sequence[Vehicle]) -> Booking | None:
    """The booking that wastes the least time on travel and waiting, and then uses the least qualified therapist."""
    options = []
    for place, _ in builder.problem.choices(visit):
        spans = builder.open_times(visit, place)
        for vehicle in vehicles:
            if vehicle.shift[0] <= visit.windows[0][0] <= vehicle.shift[1] and builder.may_make(vehicle, visit):
                for start, _ in common(spans, builder.free_times(vehicle, visit, place))[:1]:
                    ends = (booking.end for booking in builder.routes[vehicle.id] if booking.end <= start)
                    waste = start - max(ends, default=vehicle.shift[0])
                    options.append(((waste, len(vehicle.skills)), Booking(visit, place, start, (vehicle,))))
    return min(options, key=lambda option: option[0])[1] if options else None
