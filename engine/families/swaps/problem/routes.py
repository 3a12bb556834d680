"""The routes of a plan, as the checker and the report read them."""

from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.swaps.problem.model import ACTIONS, ATTACH, DETACH, Request, Service, SwapProblem, Vessel
from equiroute.problems.documents import Node
from equiroute.problems.kit.parsing import by_id, lookup, members_of, routes_in


class Job(NamedTuple):
    """A pickup or a delivery."""

    request: Request
    action: str
    service: Service
    start: float
    end: float


class Stop(NamedTuple):
    action: str
    body: str
    place: str
    arrival: float
    start: float
    end: float  # for the vessel
    job: Job | None  # after a detach, the body does it alone


class Route(NamedTuple):
    vessel: Vessel
    stops: list[Stop]
    travel: float


def parse_routes(problem: SwapProblem, plan: Node) -> list[Route]:
    reader, vessels, routes = _StopReader(problem), by_id(problem.vessels), []
    for route in routes_in(plan):
        vessel, stops, travel = lookup(route["vehicle"], "vessel", vessels), [], 0.0
        here, departure = vessel.place, vessel.start
        for stop in map(reader.stop, route["stops"].items()):
            leg = float(problem.minutes[problem.index[here], problem.index[stop.place]])
            stops.append(stop._replace(arrival=departure + leg))
            here, departure, travel = stop.place, stop.end, travel + leg
        if stops:
            routes.append(Route(vessel, stops, travel))
    return routes


class _StopReader:
    def __init__(self, problem: SwapProblem) -> None:
        self._problem, self._requests, self._bodies = problem, by_id(problem.requests), by_id(problem.bodies)

    def stop(self, node: Node) -> Stop:
        """Its arrival is left to the caller."""
        problem, members = self._problem, members_of(node, "visit", "start", "action")
        action, start = members["action"].choice("action", ACTIONS), float(members["start"].value)
        if action not in (ATTACH, DETACH):
            job, body = self._job(node), members_of(node, "body")["body"].choice("body", self._bodies)
            return Stop(action, body, job.service.place, 0, start, job.end, job)
        place, body = members_of(node, "place")["place"], members["visit"].choice("body", self._bodies)
        end = start + (problem.attach_time if action == ATTACH else problem.detach_time)
        alone = self._job(members["service"]) if action == DETACH and "service" in members else None
        return Stop(action, body, place.choice("place", problem.index), 0, start, end, alone)

    def _job(self, node: Node) -> Job:
        members = members_of(node, "visit", "start", "action")
        request = lookup(members["visit"], "request", self._requests)
        action = members["action"].choice("action", ACTIONS[:2])
        if (service := getattr(request, action)) is None:
            members["action"].fail(f"the request {shown(request.id)} has no {action}")
        start = members["start"].number(0, 10**18)
        return Job(request, action, service, start, start + request.containers * self._problem.container_time)
