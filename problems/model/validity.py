"""What a problem of several days may not be: too large, circular, or with rules that do not go together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.model.days import MAX_VEHICLE_DAYS, MAX_VISIT_DAYS, Calendar
from equiroute.problems.model.problem import MAX_PEOPLE, Client, Problem, Vehicle, Visit

ONE_DAY = "is for a single day, and cannot be combined with 'days'"
NO_TEAMS = "cannot be combined with 'teams'"
NEEDS_TEAMS = "needs 'teams'"
MOST_NAMED = 8

Fault = tuple[str, str]  # the place and the cause


def require_valid_days(problem: Problem) -> Problem:
    for place, cause in _faults(problem) if problem.days else ():
        raise InputError(f"{problem.source or problem.name}: {place}: {cause}")
    return problem


def _faults(problem: Problem) -> Iterator[Fault]:
    days, forecast = problem.days or 0, problem.forecast
    for key, count, most in (
        ("visits", len(problem.visits), MAX_VISIT_DAYS),
        ("vehicles", len(problem.vehicles), MAX_VEHICLE_DAYS),
    ):
        if count * days > most:
            yield key, f"{count:,} {key} on {days} days are over the limit of {most:,} for their product"
    single_day_keys = {"clock": problem.clock, "travel.reported_distance": problem.reported_distances is not None}
    yield from _present("", ONE_DAY, single_day_keys)
    if problem.teams:
        yield from _present("", NO_TEAMS, {"links": problem.links, "rides": problem.rides, "crew": problem.crew})
        waiting = not problem.waits_on_the_way
        yield from _present("", NO_TEAMS, {"travel.forbidden": problem.forbidden, "waiting": waiting})
        yield from _present("", NO_TEAMS, {"forecast": forecast})
        for index, place in enumerate(problem.places):
            yield from _present(f"places[{index}].", NO_TEAMS, {"capacity": place.capacity})
    for index, vehicle in enumerate(problem.vehicles):
        yield from _vehicle_faults(f"vehicles[{index}].", vehicle, bool(problem.teams))
    yield from _request_faults("", problem.clients, problem.visits, bool(problem.teams))
    if forecast:
        yield from _request_faults("forecast.", forecast.clients, forecast.visits, False)
    yield from _partner_faults(problem)
    yield from _precedence_faults(problem)


def _present(path: str, cause: str, keys: Mapping[str, object]) -> Iterator[Fault]:
    return ((path + key, cause) for key, value in keys.items() if value)


def _vehicle_faults(path: str, vehicle: Vehicle, has_teams: bool) -> Iterator[Fault]:
    if not has_teams:
        yield from _present(path, NEEDS_TEAMS, {"driver_skill": vehicle.driver_skill})
        for day, (opens, _) in vehicle.day_shifts.items():
            if vehicle.latest_departure is not None and vehicle.latest_departure < opens:
                yield path + "latest_departure", f"is before the shift of day {day} begins at {opens:g}"
        return
    limits = {key: getattr(vehicle, key) is not None for key in ("latest_departure", "max_distance")}
    yield from _present(path, NO_TEAMS, limits | {"capacity": vehicle.capacity, "travel_cost": vehicle.travel_cost})
    if vehicle.rest and vehicle.rest.longest_without is not None:
        yield path + "break", "a team's break has a 'window', and neither 'after' nor 'longer_than'"
    if not 1 <= vehicle.seats.get("staff", 0) <= MAX_PEOPLE:
        yield path + "seats", f'with teams, each vehicle has 1 to {MAX_PEOPLE} seats for them, as in {{"staff": 2}}'


def _request_faults(path: str, clients: Sequence[Client], visits: Sequence[Visit], has_teams: bool) -> Iterator[Fault]:
    whole = {client.id for client in clients if client.prize is not None}
    for index, client in enumerate(clients):
        where = f"{path}clients[{index}]."
        if has_teams:
            yield from _present(where, NO_TEAMS, {"one_at_a_time": client.one_at_a_time, "one_depot": client.one_depot})
            yield from _present(where, NO_TEAMS, {"prize": client.id in whole, "max_carers": client.max_carers})
    for index, visit in enumerate(visits):
        where = f"{path}visits[{index}]."
        if visit.prize is not None and visit.client in whole:
            yield where + "prize", f"{shown(visit.client)} has a prize for all its visits, so none has one of its own"
        if not has_teams:
            yield from _present(where, NEEDS_TEAMS, {"after": visit.after, "profiles": visit.profiles})
        elif not visit.calendar.is_once:
            yield where + "calendar", "with teams, a visit is made once; choose its day by 'days' and 'due'"
        elif any(len(windows) > 1 for windows in (visit.windows, *visit.calendar.windows.values())):
            yield where + "windows", "with teams, a visit has one window a day"
        else:
            yield from _present(where, NO_TEAMS, {"people": visit.people > 1, "places": visit.places})
            yield from _present(where, NO_TEAMS, {"soft_window": visit.soft_window, "demand": visit.demand})


def _partner_faults(problem: Problem) -> Iterator[Fault]:
    """The ends of a ride, and visits that are linked by `all_or_none`, are made on the same days."""

    def rhythm(name: str) -> Calendar:
        return replace(problem.visit(name).calendar, days=None, windows={}, due=None, delay_cost=0)

    pairs = [(f"rides[{index}]", ride.pickup, ride.delivery) for index, ride in enumerate(problem.rides)]
    pairs += [
        (f"links[{index}]", link.first, link.second) for index, link in enumerate(problem.links) if link.all_or_none
    ]
    for place, first, second in pairs:
        if rhythm(first) != rhythm(second):
            need = "the same 'patterns', 'leeway', 'times', gaps and 'first_by'"
            yield place, f"{shown(first)} and {shown(second)} are made on the same days, so their calendars need {need}"
    for index, ride in enumerate(problem.rides):
        if len(set(map(problem.is_required, problem.ends_of(ride)))) > 1:
            names = f"{shown(ride.pickup)} and {shown(ride.delivery)}"
            yield f"rides[{index}]", f"only one of {names} is optional; give the clients of both a 'prize'"


def _precedence_faults(problem: Problem) -> Iterator[Fault]:
    for index, visit in enumerate(problem.visits):
        for name in (name for name in visit.after if name not in problem.visit_index):
            yield f"visits[{index}].after", unknown("visit", name, problem.visit_index)
    try:
        TopologicalSorter({visit.id: visit.after for visit in problem.visits if visit.after}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        chain = " before ".join(map(shown, cycle[:MOST_NAMED])) + " and so on" * (len(cycle) > MOST_NAMED)
        yield f"visits[{problem.visit_index[cycle[0]]}].after", f"visits wait for each other in a cycle: {chain}"
