"""A routing problem and its plans, as data for the page's scripts."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise, starmap, zip_longest
from typing import Any

import numpy as np

from equiroute.problems.catalogue import adapter
from equiroute.problems.checker.calls import Call, departure, visits_in, way_to
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.model.daily import hours_of, staff_of
from equiroute.problems.model.measures import measure_named
from equiroute.problems.model.plan import Plan, missed
from equiroute.problems.model.problem import Link, Problem, Ride, Vehicle, Visit
from equiroute.problems.model.routes import Route

MOST_PLACES_LAID_OUT = 2_000
MOST_IDLE_DRAWN = 200  # a browser takes many seconds over thousands of empty rows
DECIMALS = 3


class RoutingView:
    """The plans must hold the checker's measures."""

    def __init__(self, problem: Problem, limits: Mapping[str, float]) -> None:
        self._problem, self._limits = problem, limits
        self._visits = {visit.id: index for index, visit in enumerate(problem.visits)}
        self._vehicles = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        self._technicians = {name: index for index, name in enumerate(problem.technician_by_id)}

    def facts(self) -> list[str]:
        """The parts of the page's subtitle."""
        problem = self._problem
        facts = adapter(problem).summary().split(", ")
        if problem.clock and problem.clock.date:
            facts.append(problem.clock.date)
        if source := problem.estimate or problem.travel_source:
            facts.append(f"travel times {source}")
        return facts

    def content(self, plans: Iterable[Plan]) -> dict[str, Any]:
        problem, index = self._problem, self._problem.place_index
        vehicles = [
            {"id": vehicle.id, "name": vehicle.name} | self._ends_and_shift(vehicle) for vehicle in problem.vehicles
        ]
        hours = {person.id: hours_of(problem, person) for person in staff_of(problem)} if problem.days else {}
        visits = [
            {
                "id": visit.id,
                "client": visit.client,
                "place": index[problem.place_of(visit).id],
                "duration": visit.duration,
            }
            | {"deadline": problem.deadline_of(visit)}
            | ({"has_choice": True} if len(visit.places) > 1 else {})
            | (self._for_sheet(visit) if problem.clock else {})
            for visit in problem.visits
        ]
        names = dict.fromkeys(name for plan in plans for name in (*plan.objectives, *plan.measures))
        return {
            "places": layout_of(problem)
            | {"ids": [place.id for place in problem.places] if problem.has_ties else []}
            | {"addresses": [place.address or place.zone for place in problem.places] if problem.clock else []},
            "clock": problem.clock and asdict(problem.clock),
            "days": problem.days,
            "staff": [
                {"id": name, "minutes": minutes if math.isfinite(minutes) else None} for name, minutes in hours.items()
            ],
            "vehicles": vehicles,
            "visits": visits,
            "meanings": {name: measure.meaning for name in names if (measure := measure_named(name))},
            "links": [self._link(link) for link in problem.links],
            "rides": [self._ride(ride) for ride in problem.rides],
            "rooms": [
                {"place": index[place.id], "capacity": place.capacity} for place in problem.places if place.capacity
            ],
        }

    def _ends_and_shift(self, vehicle: Vehicle) -> dict[str, Any]:
        index, (opens, closes) = self._problem.place_index, vehicle.shift
        end = None if vehicle.end is None else index[vehicle.end]
        return {"start": index[vehicle.start], "end": end, "shift": [opens, closes if math.isfinite(closes) else None]}

    def _for_sheet(self, visit: Visit) -> dict[str, Any]:
        name = self._problem.client_by_id[visit.client].name
        return {"name": name, "windows": visit.windows, "skills": visit.skills, "note": visit.note}

    def _link(self, link: Link) -> dict[str, Any]:
        ends = {"first": self._visits[link.first], "second": self._visits[link.second]}
        return ends | {"follows": link.follows, "rule": ", ".join(_rules(link))}

    def _ride(self, ride: Ride) -> dict[str, Any]:
        limit = ride.longest(self._problem.direct_minutes(ride))
        needs = [f"{kind} places: {count}" for kind, count in ride.seats.items() if count]
        return {
            "pickup": self._visits[ride.pickup],
            "delivery": self._visits[ride.delivery],
            "limit": limit if math.isfinite(limit) else None,
            "needs": needs + ["with an attendant"] * ride.attendant,
        }

    def plan(self, label: str, plan: Plan) -> dict[str, Any]:
        """Idle staff get a row too, except in a benchmark's fleet and over several days."""
        routes = [route for route in plan.routes if route.stops]
        used = {route.vehicle for route in routes}
        shows_idle = not (self._problem.convention or self._problem.days)
        calls = calls_of(self._problem, Plan("", tuple(routes)))
        idle = [name for name in self._vehicles if name not in used and shows_idle]
        routes += [Route(name, ()) for name in idle[:MOST_IDLE_DRAWN]]
        rows = starmap(self._route, zip_longest(routes, calls, fillvalue=[]))
        return {
            "label": label,
            "objectives": list(plan.objectives),
            "measures": dict(plan.measures),
            "faults": self._faults(plan),
            "unserved": [(entry.visit, entry.reason) for entry in plan.unserved],
            "changes": list(map(asdict, plan.changes)),
            "routes": sorted(rows, key=lambda route: (route.get("day"), route["vehicle"])),
            "idle_not_drawn": len(idle[MOST_IDLE_DRAWN:]),
            "today": plan.replanning and plan.replanning.today,
        }

    def _route(self, route: Route, calls: list[Call]) -> dict[str, Any]:
        problem, index = self._problem, self._problem.place_index
        stops, legs = visits_in(calls), list(_legs(problem, calls))
        return {
            "vehicle": self._vehicles[route.vehicle],
            "visits": [self._visits[stop.visit.id] for stop in stops],
            "places": [index[stop.place] for stop in stops],
            "starts": [round(stop.start, DECIMALS) for stop in stops],
            "legs": [round(minutes, DECIMALS) for _, minutes in legs],
            "leaves": [round(time, DECIMALS) for time, _ in legs],
            "pauses": [
                {"kind": call.pause, "after": len(visits_in(calls[:at])), "place": index[call.place]}
                | {"start": round(call.start, DECIMALS), "duration": call.visit.duration}
                for at, call in enumerate(calls)
                if call.pause
            ],
            "attended": list(route.attended),
        } | (self._day_and_team(calls[0]) if problem.days else {})

    def _day_and_team(self, call: Call) -> dict[str, Any]:
        return {"day": call.day, "team": [self._technicians[name] for name in call.team]} | self._ends_and_shift(
            call.vehicle
        )

    def _faults(self, plan: Plan) -> list[str]:
        if plan.feasible:
            return []
        over = [(name, most) for name, most in self._limits.items() if plan.measures.get(name, 0) > most]
        faults = [f"{name} is {plan.measures[name]:.10g}, over its limit of {most:.10g}." for name, most in over]
        if left_out := missed(self._problem, plan):
            faults.append(f"Required visits left out: {len(left_out)}.")
        return faults or ["This plan breaks a rule; `equiroute check` says which."]


def _legs(problem: Problem, calls: list[Call]) -> Iterator[tuple[float, float]]:
    """The departure time and the minutes of each leg."""
    if calls:
        vehicle = calls[0].vehicle
        yield departure(problem, calls), way_to(problem, vehicle.start, calls[0])
        yield from ((call.end, way_to(problem, call.place, following)) for call, following in pairwise(calls))
        yield calls[-1].end, problem.minutes(calls[-1].place, vehicle.end)


def _rules(link: Link) -> Iterator[str]:
    if link.min_gap == link.max_gap == 0:
        yield "same start"
    else:
        gaps = (("at least", link.min_gap), ("at most", link.max_gap))
        if bounds := [f"{words} {gap:.10g}" for words, gap in gaps if gap is not None]:
            yield f"{' and '.join(bounds)} minutes from start to start"
    if link.follows:
        yield "one after the other"
    if link.vehicle:
        yield "same person" if link.vehicle == "same" else "different people"
    if link.all_or_none:
        yield "both or neither"


def layout_of(problem: Problem) -> dict[str, Any]:
    """The places' coordinates. If there are none, they come from classical scaling of travel times (Torgerson 1952)."""
    points, are_given = problem.coordinates, problem.is_on_globe or all(place.x is not None for place in problem.places)
    if not are_given and 2 <= len(points) <= MOST_PLACES_LAID_OUT:
        squares = ((problem.travel + problem.travel.T) / 2) ** 2
        centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
        spreads, directions = np.linalg.eigh(-centred / 2)
        points = directions[:, :-3:-1] * np.sqrt(np.abs(spreads[:-3:-1]))
    elif not are_given:
        points = points[:0]
    return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist(), "are_given": are_given}
