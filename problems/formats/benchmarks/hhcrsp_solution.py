"""The solution files of the HHCRSP sets. A stop names a patient and a service, and `arrival_time` is its start."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from equiroute.conf.errors import shown
from equiroute.problems.documents import Node, dumps
from equiroute.problems.formats.sol import Sol
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import MAX_VEHICLES, MAX_VISITS, Problem, Visit
from equiroute.problems.model.routes import Route, Stop

LATEST = 10**18
STATED_TOLERANCE = 0.01  # other solvers round their times
DECIMALS = 6

Needs = Mapping[str, Mapping[str, list[Visit]]]  # by patient and service


class _Location(NamedTuple):
    node: Node
    visits: list[Visit]  # the candidates: those of its patient and service
    start: float
    end: float | None

    def fits(self, visit: Visit) -> bool:
        return self.end is None or abs(self.end - self.start - visit.duration) <= STATED_TOLERANCE


def is_hhcrsp_solution(document: Node) -> bool:
    top = document.value
    if not isinstance(top, dict) or "format" in top:
        return False
    routes = top["routes"] if isinstance(top.get("routes"), list) else []
    keys = {key for route in routes if isinstance(route, dict) for key in route}
    return "global_ordering" in top or not keys.isdisjoint(("caregiver_id", "locations"))


def parse_hhcrsp_solution(document: Node, problem: Problem) -> Sol:
    """`global_ordering` is ignored, since the start times imply it."""
    needs: dict[str, dict[str, list[Visit]]] = {client.id: {} for client in problem.clients}
    for visit in problem.visits:
        needs[visit.client].setdefault(visit.service or "", []).append(visit)
    vehicles, tours = dict.fromkeys(vehicle.id for vehicle in problem.vehicles), []
    for route in document.fields(("routes",), ("global_ordering",))["routes"].items(MAX_VEHICLES):
        fields = route.fields(("caregiver_id",), ("locations",))
        vehicle = fields["caregiver_id"].choice("caregiver", vehicles)
        nodes = fields["locations"].items(MAX_VISITS) if "locations" in fields else []
        tours.append((vehicle, [_location(node, needs) for node in nodes]))
    locations = [location for _, stops in tours for location in stops]
    made = _visits_made(locations)
    routes = [Route(vehicle, tuple(Stop(made[at.node.path].id, at.start) for at in stops)) for vehicle, stops in tours]
    notes = [
        f"{at.node.path} states a departure at {at.end:.10g}, but {shown(visit.id)} ends at "
        f"{at.start + visit.duration:.10g}"
        for at in locations
        if not at.fits(visit := made[at.node.path])
    ]
    return Sol(Plan(problem.name, tuple(route for route in routes if route.stops)), notes=notes)


def _location(node: Node, needs: Needs) -> _Location:
    fields = node.fields(("arrival_time",), ("patient", "patient_id", "service", "service_id", "departure_time"))

    def named(kind: str, valid: Collection[str]) -> str:
        names = {fields[key].choice(kind, valid) for key in (kind, f"{kind}_id") if key in fields}
        if len(names) != 1:
            node.fail(f"{kind!r} and '{kind}_id' differ" if names else f"the key {kind!r} is missing")
        return names.pop()

    services = needs[named("patient", needs)]
    end = fields["departure_time"].number(0, LATEST) if "departure_time" in fields else None
    return _Location(node, services[named("service", services)], fields["arrival_time"].number(0, LATEST), end)


def _visits_made(locations: list[_Location]) -> dict[str, Visit]:
    """The visit of each location, by the location's path.

    If a patient needs one service twice, the two are told apart by duration, and then by order.
    """
    made, taken = {}, defaultdict[str, int](int)
    for location in sorted(locations, key=lambda stop: stop.start):
        ranks = [(taken[visit.id] >= visit.people, not location.fits(visit)) for visit in location.visits]
        visit = made[location.node.path] = location.visits[ranks.index(min(ranks))]
        taken[visit.id] += 1
    return made


def hhcrsp_solution_text(problem: Problem, plan: Plan) -> str:
    """The format requires an entry for every caregiver, even an idle one."""

    def location(stop: Stop) -> dict[str, object]:
        visit = problem.visits[problem.visit_index[stop.visit]]
        times = {"arrival_time": stop.start, "departure_time": round(stop.start + visit.duration, DECIMALS)}
        return {"patient": visit.client, "service": visit.service, **times}

    made = {route.vehicle: list(map(location, route.stops)) for route in plan.routes if route.stops}
    routes = [{"caregiver_id": vehicle.id, "locations": made.get(vehicle.id, [])} for vehicle in problem.vehicles]
    return dumps({"routes": routes})
