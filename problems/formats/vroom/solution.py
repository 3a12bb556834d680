"""Writing a plan as a VROOM solution, and reading one as a plan."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from equiroute.conf.errors import shown
from equiroute.problems.checker.calls import Call, departure, reported_distance, travel, visits_in, way_to
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.checker.measures import route_cost
from equiroute.problems.documents import Node
from equiroute.problems.formats.sol import Sol
from equiroute.problems.formats.vroom.keys import LARGEST_ID, entries_of, identifier
from equiroute.problems.formats.vroom.times import LEAD
from equiroute.problems.model.clock import Timeline
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import MAX_VEHICLES, Problem
from equiroute.problems.model.routes import BREAK, Pause, Route, Stop

TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")
STEP_TYPES = ("start", "job", "pickup", "delivery", BREAK, "end")

NOISE = 1e-5  # floating-point error in a cost, whose true fractions are multiples of 1/18,000

Members = dict[str, Any]


def is_vroom_solution(document: Node) -> bool:
    top = document.value
    return isinstance(top, dict) and "format" not in top and "code" in top and ("routes" in top or "error" in top)


def parse_vroom_solution(document: Node, problem: Problem) -> Sol:
    """Only the order of the stops and their start times are read. The checker recomputes all other figures."""
    top = document.entries()
    if "routes" not in top:
        document.fail(f"it has no routes, but VROOM's error {shown(top['error'].value, 200)}")
    routes = tuple(_parsed_route(node, problem.timeline) for node in top["routes"].items(MAX_VEHICLES))
    summary = entries_of(top, "summary")
    return Sol(Plan(problem.name, routes), summary["cost"].number(0, LARGEST_ID) if "cost" in summary else None)


def _parsed_route(node: Node, timeline: Timeline) -> Route:
    given, stops, pauses = node.fields(("vehicle", "steps"), node.entries()), list[Stop](), []
    for item in given["steps"].items():
        step = item.fields(("type", "arrival"), item.entries())
        kind = step["type"].choice("type", STEP_TYPES)
        written = sum(step[key].number(0, LARGEST_ID) for key in ("arrival", "waiting_time") if key in step)
        start = _route_time(timeline, written)
        if kind == BREAK:
            pauses.append(Pause(BREAK, len(stops), start))
        elif kind not in ("start", "end"):
            number = identifier(step.get("id") or step.get("job") or item.fields(("id",), step)["id"])
            stops.append(Stop(str(number) if kind == "job" else f"{kind} {number}", start))
    return Route(str(identifier(given["vehicle"])), tuple(stops), tuple(pauses))


def _route_time(timeline: Timeline, written: float) -> float:
    """Convert a timestamp.

    A route of many days may reach into the period that the timeline skips, and must keep its duration there.
    """
    if written >= timeline.origin:
        return written - timeline.origin
    return written if written < LEAD else timeline.internal(written)


def vroom_cost(problem: Problem, plan: Plan) -> int:
    """As VROOM states it: each route's cost is a whole number, and priorities are no part of it."""
    return sum(_cost(problem, calls) for calls in calls_of(problem, plan))


def vroom_solution_text(problem: Problem, plan: Plan) -> str:
    request = _request(problem)
    routes = [_route(problem, calls, request) for calls in calls_of(problem, plan)]
    tasks = (request["tasks"][entry.visit] for entry in plan.unserved)
    unassigned = [_picked(task, "id", "type", "description") | task["at"] for task in tasks]
    summary: Members = {"cost": 0, "routes": len(routes), "unassigned": len(unassigned)}
    summary |= _amounts(routes, request)
    summary |= {key: sum(route[key] for route in routes) for key in (*TOTALS, *["distance"] * request["has_metres"])}
    answer = {"code": 0, "summary": summary | {"violations": []}, "unassigned": unassigned, "routes": routes}
    return json.dumps(answer, ensure_ascii=False, indent=1) + "\n"


def _request(problem: Problem) -> Members:
    """A checkpoint of release 0.1 holds locations by place, not by task and vehicle."""
    request = problem.request
    assert request is not None
    if (places := request.get("places")) is None:
        return request
    tasks = {visit.id: request["tasks"][visit.id] | {"at": places[visit.place]} for visit in problem.visits}
    vehicles = {
        vehicle.id: request["vehicles"][vehicle.id]
        | {"start": places.get(vehicle.start), "end": places.get(vehicle.end)}
        for vehicle in problem.vehicles
    }
    return request | {"tasks": tasks, "vehicles": vehicles}


def _cost(problem: Problem, calls: list[Call]) -> int:
    """A checkpoint of release 0.1 holds the cost of a second as `time_rate`, not in its vehicles."""
    request = problem.request or {}
    cost = route_cost(problem, calls) + request.get("time_rate", 0) * travel(problem, calls)
    return math.floor(cost + NOISE + (0 if request.get("truncates_costs") else 0.5))


def _route(problem: Problem, calls: list[Call], request: Members) -> Members:
    vehicle, steps = calls[0].vehicle, list(_steps(problem, calls, request))
    tasks = [request["tasks"][call.visit.id] for call in visits_in(calls)]
    route: Members = {"vehicle": int(vehicle.id), "cost": _cost(problem, calls)}
    route |= _picked(request["vehicles"][vehicle.id], "description") | _amounts(tasks, request)
    route |= {key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")}
    route |= {"duration": round(travel(problem, calls)), "priority": sum(task["priority"] for task in tasks)}
    route |= {"distance": round(reported_distance(problem, calls))} if request["has_metres"] else {}
    return route | {"steps": steps, "violations": []}


def _steps(problem: Problem, calls: list[Call], request: Members) -> Iterator[Members]:
    """`duration` and `distance` add up along the route, and `load` is that after the step.

    An open route starts where its first task is, and ends where its last one is.
    """
    vehicle, tasks = calls[0].vehicle, [request["tasks"][call.visit.id] for call in visits_in(calls)]
    echo, written = request["vehicles"][vehicle.id], problem.timeline.written
    place, driven, metres = vehicle.start, 0.0, 0.0
    ready = written(calls[0].start) - (calls[0].start - departure(problem, calls))
    load = _total([task for task in tasks if task["type"] == "job"], "delivery", request)

    def step(head: Members, arrival: float, start: float, duration: float = 0, setup: float = 0) -> Members:
        times = {"setup": setup, "service": duration - setup, "waiting_time": start - arrival}
        times |= {"arrival": arrival, "duration": driven}
        times |= {"distance": metres} if request["has_metres"] else {}
        loaded = {"load": load.tolist()} if request["dimensions"] else {}
        return head | {key: round(value) for key, value in times.items()} | loaded | {"violations": []}

    yield step({"type": "start", **(echo["start"] or tasks[0]["at"])}, ready, ready)
    for call in calls:
        leg, task = way_to(problem, place, call), {} if call.pause else request["tasks"][call.visit.id]
        driven, metres = driven + leg, metres + (0 if call.pause else problem.reported_distance(place, call.place))
        load = load + _total([task], "pickup", request) - _total([task], "delivery", request)
        if call.pause:
            head = {"type": BREAK, **echo[BREAK]}
        else:
            head = _picked(task, "type", "id", "description") | {"job": task["id"], **task["at"]}
        yield step(head, ready + leg, written(call.start), call.visit.duration, task.get("setup", 0))
        place, ready = call.place, written(call.start) + call.visit.duration
    leg = problem.minutes(place, vehicle.end)
    driven, metres = driven + leg, metres + problem.reported_distance(place, vehicle.end)
    yield step({"type": "end", **(echo["end"] or tasks[-1]["at"])}, ready + leg, ready + leg)


def _amounts(parts: list[Members], request: Members) -> Members:
    """The totals of tasks or routes. `amount` is VROOM's older name for `delivery`."""
    if not request["dimensions"]:
        return {}
    delivery, pickup = (_total(parts, key, request).tolist() for key in ("delivery", "pickup"))
    return {"delivery": delivery, "amount": delivery, "pickup": pickup}


def _total(tasks: list[Members], key: str, request: Members) -> Any:
    return sum((np.rint(task[key]).astype(int) for task in tasks if key in task), np.zeros(request["dimensions"], int))


def _picked(members: Members, *keys: str) -> Members:
    return {key: members[key] for key in keys if key in members}
