"""A plan for a map (RFC 7946): a line for each round, and a point for each visit. Lines are straight, not roads."""

from collections.abc import Iterator
from typing import Any

from equiroute.problems.checker.calls import departure, homecoming, legs, travel, visits_in
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.documents import dumps
from equiroute.problems.model.clock import time_of_day
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem


def geojson_text(problem: Problem, plan: Plan) -> str:
    return dumps({"type": "FeatureCollection", "features": list(_features(problem, plan))})


def _features(problem: Problem, plan: Plan) -> Iterator[dict[str, Any]]:
    """Places without coordinates are left out."""
    points = {place.id: [place.longitude, place.latitude] for place in problem.places if place.latitude is not None}
    routes, reasons = calls_of(problem, plan), {entry.visit: entry.reason for entry in plan.unserved}
    when = time_of_day if problem.clock else float
    for route in routes:
        vehicle = route[0].vehicle
        line = [points[name] for name in (vehicle.start, *(end for _, end in legs(route))) if name in points]
        properties: dict[str, Any] = {
            "kind": "round",
            "staff": vehicle.id,
            "name": vehicle.name,
            "visits": len(visits_in(route)),
            "start": when(departure(problem, route)),
            "end": when(homecoming(problem, route)),
            "travel_minutes": round(travel(problem, route), 1),
        }
        if len(line) > 1:
            yield _feature("LineString", line, properties)
    served = TimedPlan(problem, routes).served
    for visit in problem.visits:
        calls = served.get(visit.id, [])
        place = problem.place_of(visit, calls[0].place if calls else None)
        properties = {"kind": "visit" if calls else "unserved", "visit": visit.id, "client": visit.client}
        properties |= {
            "name": problem.client_by_id[visit.client].name,
            "address": place.address,
            "reason": reasons.get(visit.id),
        }
        if calls:
            properties["staff"] = ", ".join(call.vehicle.id for call in calls)
            properties |= {"start": when(calls[0].start), "end": when(calls[0].end)}
        if place.id in points:
            yield _feature("Point", points[place.id], properties)


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    properties = {key: value for key, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}
