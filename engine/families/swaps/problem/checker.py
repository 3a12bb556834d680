"""The independent checker of plans with swap bodies. It simulates the stops of all vessels in the order of time."""

from collections import Counter, deque
from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.engine.families.swaps.problem.model import ALWAYS, ATTACH, DETACH, NEVER, PICKUP, SwapProblem, Vessel
from equiroute.engine.families.swaps.problem.routes import Job, Route, Stop
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.kit.coverage import coverage_violations, fleet_violations

Causes = Iterator[tuple[str, str]]  # each a broken rule and its cause


def check_routes(problem: SwapProblem, routes: list[Route]) -> Verdict:
    violations = [*fleet_violations(route.vessel.id for route in routes), *_Simulation(problem).run(routes)]
    jobs = Counter((stop.job.request.id, stop.job.action) for route in routes for stop in route.stops if stop.job)
    unserved = []
    for request in problem.requests:
        counts = {action: jobs[request.id, action] for action in ("pickup", "delivery") if getattr(request, action)}
        if not any(counts.values()):
            unserved.append(request)
        elif any(count != 1 for count in counts.values()):
            message = f"{shown(request.id)} needs just one {' and one '.join(counts)}"
            violations.append(Violation("request", message, visit=request.id))
    violations += coverage_violations((request.id for request in unserved if not problem.may_outsource(request)), ())
    return Verdict(_measures(problem, routes, len(unserved)), tuple(violations))


class _Simulation:
    def __init__(self, problem: SwapProblem) -> None:
        self._problem, bodies, requests = problem, problem.bodies, problem.requests
        self._towed_by = {body.id: body.vessel for body in bodies}
        self._parked = {body.id: (body.place, 0.0) for body in bodies if body.place is not None}  # and from when
        self._cargo = {body.id: {request for request in requests if request.body == body.id} for body in bodies}

    def run(self, routes: list[Route]) -> Iterator[Violation]:
        queues = [(route.vessel, deque(route.stops)) for route in routes]
        while queues := [(vessel, stops) for vessel, stops in queues if stops]:
            # Of stops at the same time, an attach may wait for a detach. If all wait, that is a deadlock.
            earliest = min(stops[0].start for _, stops in queues)
            due = [(vessel, stops) for vessel, stops in queues if stops[0].start <= earliest + TOLERANCE]
            vessel, stops = next(((vessel, stops) for vessel, stops in due if not self._must_wait(stops[0])), due[0])
            stop = stops.popleft()
            visit = stop.job.request.id if stop.job else None
            for rule, cause in self._make_stop(vessel, stop):
                yield Violation(rule, f"{shown(vessel.id)}: {cause}", vessel.id, visit)

    def _must_wait(self, stop: Stop) -> bool:
        return stop.action == ATTACH and stop.body not in self._parked

    def _make_stop(self, vessel: Vessel, stop: Stop) -> Causes:
        subject = stop.job.request.id if stop.job and stop.action != DETACH else stop.body
        what = f"the {stop.action} of {shown(subject)}"
        if stop.start < stop.arrival - TOLERANCE:
            yield "travel", f"{what} starts at {stop.start:.10g}, before it arrives at {stop.arrival:.10g}"
        if stop.action == ATTACH:
            yield from self._attach(vessel, stop, what)
        elif self._towed_by[stop.body] != vessel.id:
            yield "body", f"it does not tow {shown(stop.body)} at {what}"
        if stop.action == DETACH:
            yield from self._detach(vessel, stop, what)
        if stop.job:
            yield from self._serve(stop.body, stop.job)

    def _attach(self, vessel: Vessel, stop: Stop, what: str) -> Causes:
        place, ready = self._parked.pop(stop.body, (None, 0))
        if place != stop.place:
            yield "transfer", f"{what} is at {stop.start:.10g}, when that is not parked at {shown(stop.place)}"
        elif stop.start < ready - TOLERANCE:
            yield "transfer", f"{what} starts at {stop.start:.10g}, before that is ready at {ready:.10g}"
        self._towed_by[stop.body] = vessel.id
        if (count := [*self._towed_by.values()].count(vessel.id)) > self._problem.max_bodies:
            yield "towing", f"after {what} it tows {count} bodies, over {self._problem.max_bodies}"

    def _detach(self, vessel: Vessel, stop: Stop, what: str) -> Causes:
        parking, job = self._problem.places[self._problem.index[stop.place]].parking, stop.job
        if not (parking == ALWAYS or (job and parking != NEVER) or (stop.place == vessel.place and not job)):
            yield "transfer", f"{what} is at {shown(stop.place)}, where it may not be left like this"
        if job and (job.service.place != stop.place or job.start < stop.end - TOLERANCE):
            yield "transfer", f"the {job.action} of {shown(job.request.id)} must follow {what}, at the same place"
        self._towed_by[stop.body], self._parked[stop.body] = None, (stop.place, job.end if job else stop.end)

    def _serve(self, body: str, job: Job) -> Causes:
        (opens, closes), cargo, capacity = job.service.window, self._cargo[body], self._problem.body_capacity
        what = f"the {job.action} of {shown(job.request.id)}"
        if job.start < opens - TOLERANCE or job.end > closes + TOLERANCE:
            yield "window", f"{what} lasts from {job.start:.10g} to {job.end:.10g}, outside {opens:g} to {closes:g}"
        if job.action == PICKUP:
            cargo.add(job.request)
            if (load := sum(request.containers for request in cargo)) > capacity:
                yield "capacity", f"after {what}, {shown(body)} holds {load} containers, over {capacity}"
        elif job.request in cargo:
            cargo.remove(job.request)
        else:
            yield "request", f"at {what}, it is not in {shown(body)}"


def _measures(problem: SwapProblem, routes: list[Route], num_unserved: int) -> dict[str, float]:
    travel, outsourcing = sum(route.travel for route in routes), num_unserved * (problem.outsourcing_cost or 0)
    busy = sum(route.stops[-1].end - route.vessel.start for route in routes)
    actions = Counter(stop.action for route in routes for stop in route.stops)
    return {
        "cost": travel + outsourcing,
        "time_cost": busy + outsourcing,
        "travel": travel,
        "outsourced": num_unserved,
        "detaches": actions[DETACH],
        "attaches": actions[ATTACH],
        "vehicles": len(routes),
    }
