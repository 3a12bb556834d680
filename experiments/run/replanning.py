"""Planning again: applying `start`, `now`, `pin`, `sick` and `cancel` to a problem."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.conf.settings import Settings
from equiroute.experiments.run.now import parse_now
from equiroute.experiments.run.replanning_days import replanned_days
from equiroute.experiments.run.runtime import announcing_compilation
from equiroute.experiments.storage.stored_runs import read_with_settings
from equiroute.problems.formats.applied_settings import as_recorded
from equiroute.problems.model.durations import scaling_of, with_scaling
from equiroute.problems.model.plan import Plan, Replanning
from equiroute.problems.model.problem import Problem
from equiroute.problems.model.routes import Route, bookings_of
from equiroute.problems.replanning.carry_over import fixed_routes
from equiroute.problems.replanning.carry_over_days import known_part
from equiroute.problems.replanning.events import absorbed, begun_by, with_partners_required
from equiroute.problems.sheets.sheet import Names

REPLANNING_KEYS = ("start", "now", "pin", "sick", "cancel", "today", "urgent")


def earlier_plan(problem: Problem, settings: Settings, start: Plan | None) -> tuple[Problem, Plan | None]:
    """The problem under the earlier plan's settings, and that plan. `start` overrides `settings.start`."""
    if start is None and settings.start is not None:
        problem, solution = read_with_settings(problem, Path(settings.start), allows_unknown=True)
        return problem, solution.plan
    return (problem, None) if start is None else (as_recorded(problem, start.settings), start)


def replanned(problem: Problem, settings: Settings, start: Plan | None) -> Problem:
    """The problem as it stands now. Absences and cancellations that the earlier plan records still hold."""
    if start is None and all(getattr(settings, key) is None for key in REPLANNING_KEYS):
        return problem
    if start is None and settings.pin is not None:
        raise InputError("setting pin: it needs the plan whose visits are to stay, as start=PLAN")
    _require_applicable(problem, settings)
    if problem.days:
        return _over_days(problem, settings, start)
    routes, recorded = start.routes if start else (), (start and start.replanning) or Replanning()
    _require_related(problem, routes, settings.start or "start")
    sick = _named("sick", settings.sick, "vehicle", {vehicle.id: [vehicle.id] for vehicle in problem.vehicles})
    now = recorded.now if settings.now is None else parse_now(problem, settings.now, recorded.now, sick)
    cancelled = _cancelled(problem, settings.cancel, begun_by(problem, routes, now))
    news = replace(
        recorded.news,
        cancelled=tuple(dict.fromkeys([*recorded.news.cancelled, *cancelled])),
        absent=tuple(dict.fromkeys([*recorded.news.absent, *sick])),
    )
    day = absorbed(problem, routes, now, news)
    assert day.earlier is not None
    earlier = replace(
        day.earlier, objectives=tuple(start.objectives if start else ()), pinned=_pinned(day, settings.pin)
    )
    day = with_scaling(with_partners_required(replace(day, earlier=earlier), earlier.fixed), scaling_of(problem))
    fixed_routes(day)  # raises an error if the fixed visits cannot be kept
    return day


def _require_applicable(problem: Problem, settings: Settings) -> None:
    for_one_day = "it is for a single day; over several, change the file, and give start and today"
    refusals = dict.fromkeys(("today", "urgent"), f"it is for several days, and {shown(problem.name)} has one")
    if problem.days:
        refusals = dict.fromkeys(("sick", "cancel"), for_one_day)
        refusals |= dict.fromkeys(
            () if problem.teams else ("now", "pin", "urgent"), "over several days, it needs 'teams'"
        )
    for key, cause in refusals.items():
        if getattr(settings, key) is not None:
            raise InputError(f"setting {key}: {cause}")


def _over_days(problem: Problem, settings: Settings, start: Plan | None) -> Problem:
    """`today` and `now` default to those that the earlier plan records."""
    recorded, routes = (start and start.replanning) or Replanning(), start.routes if start else ()
    today = settings.today or recorded.today or 1
    if ":" in (settings.now or "") and not (settings.today or recorded.today or problem.days == 1):
        raise InputError(f"setting now: {shown(problem.name)} has {problem.days} days; say which is meant, as today=1")
    now = parse_now(problem, settings.now) if settings.now else recorded.now if today == recorded.today else None
    if today > (problem.days or 0):
        raise InputError(f"setting today: {shown(problem.name)} has {problem.days} days")
    if routes and not known_part(problem, routes) and any(route.stops for route in routes):
        raise InputError(f"{settings.start or 'start'}: it is no plan for the days and visits of {shown(problem.name)}")
    pinned, urgent = (
        _named(key, getattr(settings, key), "visit", _visits_by_name(problem)) for key in ("pin", "urgent")
    )
    with announcing_compilation():
        return replanned_days(problem, start, today, now, pinned, urgent)


def _require_related(problem: Problem, routes: tuple[Route, ...], source: str) -> None:
    visits, used = bookings_of(routes), [route.vehicle for route in routes if route.stops]
    if visits and problem.visits and problem.visit_index.keys().isdisjoint(visits):
        raise InputError(f"{source}: it is a plan for another day: {shown(problem.name)} has none of its visits")
    if len(set(used)) < len(used):
        raise InputError(f"{source}: {shown(Counter(used).most_common(1)[0][0])} has several routes")
    for route in routes:
        if len(names := [stop.visit for stop in route.stops]) > len(set(names)):
            twice = Counter(names).most_common(1)[0][0]
            raise InputError(f"{source}: {shown(route.vehicle)} makes {shown(twice)} twice")


def _named(key: str, text: str | None, kind: str, meanings: Mapping[str, list[str]]) -> list[str]:
    """The ids that a setting names. It is a JSON list, or ids with commas between them, in brackets or not."""
    if text is None:
        return []
    known, written = Names(meanings), [part.strip(" '\"") for part in text.strip().strip("[]").split(",")]
    with suppress(ValueError, RecursionError):
        if isinstance(listed := json.loads(text), list) and all(isinstance(item, str) for item in listed):
            written = listed
    found = []
    for name in filter(None, [text] if text in meanings else written):
        if (part := known.find(name)) is None:
            raise InputError(f"setting {key}: {unknown(kind, name, meanings)}")
        found += meanings[part]
    return list(dict.fromkeys(found))


def _visits_by_name(problem: Problem) -> dict[str, list[str]]:
    """The visits that each name stands for. Either end of a ride, or the id of a sheet's request, means both ends."""
    meanings = {visit.id: [visit.id] for visit in problem.visits}
    for ride in problem.rides:
        ends = [ride.pickup, ride.delivery]
        meanings.setdefault(ride.pickup.removesuffix(" pickup"), ends)
        meanings |= dict.fromkeys(ends, ends)
    return meanings


def _cancelled(problem: Problem, text: str | None, begun: Collection[str]) -> list[str]:
    names = _named("cancel", text, "visit", _visits_by_name(problem)) if text else []
    for name in (name for name in names if name in begun):
        raise InputError(f"setting cancel: {shown(name)} has begun already; give an earlier time as now")
    return names


def _pinned(problem: Problem, text: str | None) -> tuple[str, ...]:
    """A vehicle stands for all its visits."""
    assert problem.earlier is not None
    earlier, vehicles = problem.earlier, problem.vehicle_by_id
    rounds = {
        route.vehicle: [stop.visit for stop in route.stops if stop.visit in problem.visit_index]
        for route in earlier.routes
    }
    names = _named("pin", text, "visit or vehicle", rounds | _visits_by_name(problem)) if text else []
    for name in (name for name in names if name not in problem.done):
        if name not in earlier.bookings:
            raise InputError(f"setting pin: {shown(name)} is on no route of the earlier plan")
        for vehicle in earlier.bookings[name].vehicles:
            if vehicle not in vehicles or vehicles[vehicle].absent:
                raise InputError(f"setting pin: {shown(name)} cannot stay with {shown(vehicle)}, who is absent")
    return tuple(name for name in names if name not in problem.done)
