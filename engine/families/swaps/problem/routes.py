"""A plan of vessels, as the checker and the report read it."""

from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.engine.families.swaps.problem.model import ACTIONS, ATTACH, DETACH, Request, Service, Vessel, Waterway
from equiroute.problems.documents import Node
from equiroute.problems.kit.sites import by_id, members_of, named


class Job(NamedTuple):
    request: Request
    action: str
    service: Service
    start: float
    end: float


class Call(NamedTuple):
    action: str
    body: str
    place: str
    arrival: float
    start: float
    end: float  # for the vessel
    job: Job | None  # after a detach, the body does it alone


class Voyage(NamedTuple):
    vessel: Vessel
    calls: list[Call]
    travel: float


def voyages_of(way: Waterway, plan: Node) -> list[Voyage]:
    reader, voyages = _Reader(way), []
    for route in (members_of(node, "vehicle", "stops") for node in members_of(plan, "routes")["routes"].items()):
        vessel, calls, travel = named(route["vehicle"], "vessel", by_id(way.vessels)), [], 0.0
        here, ready = vessel.place, vessel.start
        for call in map(reader.call, route["stops"].items()):
            leg = float(way.minutes[way.index[here], way.index[call.place]])
            calls.append(call._replace(arrival=ready + leg))
            here, ready, travel = call.place, call.end, travel + leg
        voyages += [Voyage(vessel, calls, travel)] * bool(calls)
    return voyages


class _Reader:
    def __init__(self, way: Waterway) -> None:
        self._way, self._requests, self._bodies = way, by_id(way.requests), by_id(way.bodies)

    def call(self, node: Node) -> Call:
        stop = members_of(node, "visit", "start", "action")
        action, start = stop["action"].choice("action", ACTIONS), float(stop["start"].value)
        if action not in (ATTACH, DETACH):
            job, body = self._job(node), named(members_of(node, "body")["body"], "body", self._bodies)
            return Call(action, body.id, job.service.place, 0, start, job.end, job)
        place, body = members_of(node, "place")["place"], named(stop["visit"], "body", self._bodies)
        named(place, "place", self._way.index)
        end = start + (self._way.attach_time if action == ATTACH else self._way.detach_time)
        alone = self._job(stop["service"]) if action == DETACH and "service" in stop else None
        return Call(action, body.id, place.value, 0, start, end, alone)

    def _job(self, node: Node) -> Job:
        own = members_of(node, "visit", "start", "action")
        request, action = named(own["visit"], "request", self._requests), own["action"].choice("action", ACTIONS[:2])
        if (service := getattr(request, action)) is None:
            own["action"].fail(f"the request {shown(request.id)} has no {action}")
        start = own["start"].number(0, 10**18)
        return Job(request, action, service, start, start + request.containers * self._way.container_time)
