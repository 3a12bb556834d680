"""What is known on an evening, what may come, and the decisions on tomorrow's new clients."""

import random
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.model.contradictions import with_partners
from equiroute.problems.model.daily import every_day, is_open_on
from equiroute.problems.model.problem import Forecast, Problem, Visit
from equiroute.problems.replanning.carry_over_days import Routes

IMAGINED = "\0"  # begins the ids of the requests that a scenario adds; no file can name one so


class Decision(NamedTuple):
    """What is decided for one client on one day."""

    visits: frozenset[str] = frozenset()  # that begin on it
    carer: str | None = None  # of a client who has just one


def known_before(problem: Problem, day: int) -> Problem:
    """The problem without the requests that are released on that day or later. Nothing of them may reach a policy."""
    clients = tuple(client for client in problem.clients if client.release < day)
    names = {client.id for client in clients}
    unknown = with_partners(
        problem, (visit.id for visit in problem.visits if visit.client not in names), whole_clients=True
    )
    return replace(problem, clients=clients).without_visits(unknown)


def with_scenario(problem: Problem, day: int, rng: random.Random) -> Problem:
    """The problem with requests from the forecast that would be released on that day or later."""
    forecast = problem.forecast or Forecast(1, (), ())
    drawn = {
        client.id: client
        for client in forecast.clients
        if client.release >= day and rng.random() < 1 / forecast.samples
    }
    visits = (
        replace(
            _closed(problem, visit, range(drawn[visit.client].release + 1)),
            id=IMAGINED + visit.id,
            client=IMAGINED + visit.client,
        )
        for visit in forecast.visits
        if visit.client in drawn
    )
    clients = (replace(client, id=IMAGINED + client.id) for client in drawn.values())
    return replace(problem, clients=(*problem.clients, *clients), visits=(*problem.visits, *visits))


def trimmed(problem: Problem) -> Problem:
    """The problem without its forecast and the places that nothing uses."""
    used = {client.place for client in problem.clients} | {visit.place for visit in problem.visits}
    used |= {place for visit in problem.visits for place in visit.places}
    used |= {problem.crew.handover.place} if problem.crew and problem.crew.handover else set()
    used |= {end for vehicle in problem.vehicles for end in (vehicle.start, vehicle.end)}
    kept = [index for index, place in enumerate(problem.places) if place.id in used]
    matrix, distances = (
        None if legs is None else legs[np.ix_(kept, kept)] for legs in (problem.matrix, problem.distances)
    )
    places, forbidden = tuple(problem.places[at] for at in kept), tuple(filter(used.issuperset, problem.forbidden))
    return replace(problem, places=places, matrix=matrix, distances=distances, forbidden=forbidden, forecast=None)


def _closed(problem: Problem, visit: Visit, days: Collection[int]) -> Visit:
    still_open = tuple(day for day in every_day(problem) if is_open_on(visit, day) and day not in days)
    return replace(visit, calendar=replace(visit.calendar, days=still_open))


def due_clients(problem: Problem, day: int) -> dict[str, list[str]]:
    """The clients who have had no visit yet and could have one on that day, with their visits."""
    assert problem.earlier is not None
    begun, (open_days, reasons) = {problem.visit(name).client for name in problem.earlier.past}, reach_of(problem)
    due = defaultdict(list)
    for index, visit in enumerate(problem.visits):
        if visit.client not in begun and day in open_days[index] and index not in reasons:
            due[visit.client].append(visit.id)
    return dict(due)


def decisions_in(problem: Problem, routes: Routes, day: int, due: Mapping[str, Sequence[str]]) -> dict[str, Decision]:
    maker = {stop.visit: route.vehicle for route in routes if route.day == day for stop in route.stops}
    decisions = {}
    for client, visits in due.items():
        made = [name for name in visits if name in maker]
        has_one = made and problem.client_by_id[client].max_carers == 1
        decisions[client] = Decision(frozenset(made), maker[made[0]] if has_one else None)
    return decisions


def with_decisions(problem: Problem, day: int, decisions: Mapping[str, Decision]) -> Problem:
    def decided(visit: Visit) -> Visit:
        if (decision := decisions.get(visit.client)) is None:
            return visit
        if visit.id not in decision.visits:
            return _closed(problem, visit, [day])
        vehicles = (decision.carer,) if decision.carer else visit.vehicles
        return replace(visit, prize=None, vehicles=vehicles, calendar=replace(visit.calendar, first_by=day))

    accepted = {name for name, decision in decisions.items() if decision.visits}
    clients = tuple(replace(client, prize=None) if client.id in accepted else client for client in problem.clients)
    return replace(problem, clients=clients, visits=tuple(map(decided, problem.visits)))


def relabelled(problem: Problem, routes: Routes, day: int, due: Sequence[str], decided: Collection[str]) -> Routes:
    """Like carers without a commitment are named in the order of their first due client, so that votes can agree."""
    assert problem.earlier is not None
    bound = {problem.visit(name).client for name in problem.earlier.past} | set(decided)
    rank, firsts, held = {name: index for index, name in enumerate(due)}, dict[str, int](), set[str]()
    for route in (route for route in routes if (route.day or 0) >= day):
        for client in (problem.visit(stop.visit).client for stop in route.stops):
            if client in bound:
                held.add(route.vehicle)
            elif route.day == day and client in rank:
                firsts[route.vehicle] = min(rank[client], firsts.get(route.vehicle, len(due)))
    names = dict[str, str]()
    for kind in replace(problem, earlier=None).fleet:
        free = [name for index in kind if (name := problem.vehicles[index].id) not in held]
        names |= dict(zip(sorted(free, key=lambda name: firsts.get(name, len(due))), free, strict=True))
    return tuple(
        replace(route, vehicle=names.get(route.vehicle, route.vehicle)) if (route.day or 0) >= day else route
        for route in routes
    )
