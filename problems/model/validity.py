"""What a problem of several days may not be: too large, circular, or with rules that only a single day has."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.model.days import MAX_VEHICLE_DAYS, MAX_VISIT_DAYS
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
    yield from _present("", ONE_DAY, {key: getattr(problem, key) for key in ("links", "rides", "crew", "clock")})
    yield from _present("", ONE_DAY, {"travel.reported_distance": problem.reported_distances is not None})
    if problem.teams:
        waiting = not problem.waits_on_the_way
        yield from _present("", NO_TEAMS, {"travel.forbidden": problem.forbidden, "waiting": waiting})
        yield from _present("", NO_TEAMS, {"forecast": forecast})
    for index, place in enumerate(problem.places):
        yield from _present(f"places[{index}].", ONE_DAY, {"capacity": place.capacity})
    for index, vehicle in enumerate(problem.vehicles):
        yield from _vehicle_faults(f"vehicles[{index}].", vehicle, bool(problem.teams))
    yield from _request_faults("", problem.clients, problem.visits, bool(problem.teams))
    if forecast:
        yield from _request_faults("forecast.", forecast.clients, forecast.visits, False)
    yield from _precedence_faults(problem)


def _present(path: str, cause: str, keys: dict[str, object]) -> Iterator[Fault]:
    return ((path + key, cause) for key, value in keys.items() if value)


def _vehicle_faults(path: str, vehicle: Vehicle, has_teams: bool) -> Iterator[Fault]:
    yield from _present(path, ONE_DAY, {"latest_departure": vehicle.latest_departure is not None})
    yield from _present(path, ONE_DAY, {"travel_cost": vehicle.travel_cost})
    if not has_teams:
        yield from _present(path, f"over several days, it {NEEDS_TEAMS}", {"break": vehicle.rest})
        yield from _present(path, NEEDS_TEAMS, {"driver_skill": vehicle.driver_skill})
        return
    yield from _present(
        path, NO_TEAMS, {"capacity": vehicle.capacity, "max_distance": vehicle.max_distance is not None}
    )
    if vehicle.rest and vehicle.rest.longest_without is not None:
        yield path + "break", "a team's break has a 'window', and neither 'after' nor 'longer_than'"
    if not 1 <= vehicle.seats.get("staff", 0) <= MAX_PEOPLE:
        yield path + "seats", f'with teams, each vehicle has 1 to {MAX_PEOPLE} seats for them, as in {{"staff": 2}}'


def _request_faults(path: str, clients: Sequence[Client], visits: Sequence[Visit], has_teams: bool) -> Iterator[Fault]:
    whole = {client.id for client in clients if client.prize is not None}
    for index, client in enumerate(clients):
        where = f"{path}clients[{index}]."
        yield from _present(where, ONE_DAY, {"one_at_a_time": client.one_at_a_time})
        if has_teams:
            yield from _present(where, NO_TEAMS, {"prize": client.id in whole, "max_carers": client.max_carers})
    for index, visit in enumerate(visits):
        where = f"{path}visits[{index}]."
        yield from _present(where, ONE_DAY, {"people": visit.people > 1, "places": visit.places})
        yield from _present(where, ONE_DAY, {"soft_window": visit.soft_window})
        if visit.prize is not None and visit.client in whole:
            yield where + "prize", f"{shown(visit.client)} has a prize for all its visits, so none has one of its own"
        if not has_teams:
            yield from _present(where, NEEDS_TEAMS, {"after": visit.after, "profiles": visit.profiles})
        elif not visit.calendar.is_once:
            yield where + "calendar", "with teams, a visit is made once; choose its day by 'days' and 'due'"
        elif any(len(windows) > 1 for windows in (visit.windows, *visit.calendar.windows.values())):
            yield where + "windows", "with teams, a visit has one window a day"
        else:
            yield from _present(where, NO_TEAMS, {"demand": visit.demand})


def _precedence_faults(problem: Problem) -> Iterator[Fault]:
    for index, visit in enumerate(problem.visits):
        for name in (own for own in visit.after if own not in problem.visit_index):
            yield f"visits[{index}].after", unknown("visit", name, problem.visit_index)
    try:
        TopologicalSorter({visit.id: visit.after for visit in problem.visits if visit.after}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        chain = " before ".join(map(shown, cycle[:MOST_NAMED])) + " and so on" * (len(cycle) > MOST_NAMED)
        yield f"visits[{problem.visit_index[cycle[0]]}].after", f"visits wait for each other in a cycle: {chain}"
