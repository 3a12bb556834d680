"""The independent judge of a plan of vessels: it plays all their calls in the order of time."""

from collections import Counter, deque
from collections.abc import Iterator

from equiroute.conf.errors import shown
from equiroute.engine.families.swaps.problem.model import (
    ALWAYS,
    ATTACH,
    DETACH,
    NEVER,
    PICKUP,
    Request,
    Vessel,
    Waterway,
)
from equiroute.engine.families.swaps.problem.routes import Call, Job, Voyage
from equiroute.problems.checker.calls import TOLERANCE, Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.kit.coverage import fleet_faults

Faults = Iterator[tuple[str, str]]  # each a rule and its cause


def check_voyages(way: Waterway, voyages: list[Voyage]) -> Verdict:
    replay, faults = _Replay(way), [*fleet_faults(own.vessel.id for own in voyages)]
    waiting = [(own.vessel, deque(own.calls)) for own in voyages]
    while waiting := [own for own in waiting if own[1]]:
        # Of calls at the same time, an attach may wait for a detach. If all wait, that is a deadlock.
        earliest = min(calls[0].start for _, calls in waiting)
        due = (own for own in waiting if own[1][0].start <= earliest + TOLERANCE)
        vessel, calls = min(due, key=lambda own: replay.is_blocked(own[1][0]))
        call = calls.popleft()
        visit = call.job.request.id if call.job else None
        faults += (
            Violation(rule, f"{shown(vessel.id)}: {cause}", vessel.id, visit)
            for rule, cause in replay.play(vessel, call)
        )
    jobs = Counter((call.job.request.id, call.job.action) for own in voyages for call in own.calls if call.job)
    left_out = [
        request for request in way.requests if not any(jobs[request.id, action] for action in _actions(request))
    ]
    for request in way.requests:
        if request not in left_out and any(jobs[request.id, action] != 1 for action in _actions(request)):
            needs = " and one ".join(_actions(request))
            faults.append(Violation("request", f"{shown(request.id)} needs just one {needs}", visit=request.id))
    faults += (
        Violation("unserved", f"{shown(own.id)} is not served", visit=own.id)
        for own in left_out
        if not way.may_outsource(own)
    )
    return Verdict(_measures(way, voyages, len(left_out)), tuple(faults))


def _actions(request: Request) -> list[str]:
    return [action for action in ("pickup", "delivery") if getattr(request, action)]


class _Replay:
    def __init__(self, way: Waterway) -> None:
        self._way = way
        self._towed_by = {body.id: body.vessel for body in way.bodies}
        self._parked = {body.id: (body.place, 0.0) for body in way.bodies if body.place is not None}  # and from when
        self._cargo = {body.id: {request for request in way.requests if request.body == body.id} for body in way.bodies}

    def is_blocked(self, call: Call) -> bool:
        return call.action == ATTACH and call.body not in self._parked

    def play(self, vessel: Vessel, call: Call) -> Faults:
        subject = call.job.request.id if call.job and call.action != DETACH else call.body
        what = f"the {call.action} of {shown(subject)}"
        if call.start < call.arrival - TOLERANCE:
            yield "travel", f"{what} starts at {call.start:.10g}, before it arrives at {call.arrival:.10g}"
        if call.action == ATTACH:
            yield from self._attach(vessel, call, what)
        elif self._towed_by[call.body] != vessel.id:
            yield "body", f"it does not tow {shown(call.body)} at {what}"
        if call.action == DETACH:
            yield from self._detach(vessel, call, what)
        if call.job:
            yield from self._serve(call.body, call.job)

    def _attach(self, vessel: Vessel, call: Call, what: str) -> Faults:
        place, ready = self._parked.pop(call.body, (None, 0))
        if place != call.place:
            yield "transfer", f"{what} is at {call.start:.10g}, when that is not parked at {shown(call.place)}"
        elif call.start < ready - TOLERANCE:
            yield "transfer", f"{what} starts at {call.start:.10g}, before that is ready at {ready:.10g}"
        self._towed_by[call.body] = vessel.id
        if (count := sum(own == vessel.id for own in self._towed_by.values())) > self._way.max_bodies:
            yield "towing", f"after {what} it tows {count} bodies, over {self._way.max_bodies}"

    def _detach(self, vessel: Vessel, call: Call, what: str) -> Faults:
        parking, job = self._way.places[self._way.index[call.place]].parking, call.job
        if not (parking == ALWAYS or (job and parking != NEVER) or (call.place == vessel.place and not job)):
            yield "transfer", f"{what} is at {shown(call.place)}, where it may not be left like this"
        if job and (job.service.place != call.place or job.start < call.end - TOLERANCE):
            yield "transfer", f"the {job.action} of {shown(job.request.id)} must follow {what}, at the same place"
        self._towed_by[call.body], self._parked[call.body] = None, (call.place, job.end if job else call.end)

    def _serve(self, body: str, job: Job) -> Faults:
        (opens, closes), cargo, what = (
            job.service.window,
            self._cargo[body],
            f"the {job.action} of {shown(job.request.id)}",
        )
        if job.start < opens - TOLERANCE or job.end > closes + TOLERANCE:
            yield "window", f"{what} lasts from {job.start:.10g} to {job.end:.10g}, outside {opens:g} to {closes:g}"
        if job.action == PICKUP:
            cargo.add(job.request)
            if (load := sum(own.containers for own in cargo)) > self._way.body_capacity:
                yield "capacity", f"after {what}, {shown(body)} holds {load} containers, over {self._way.body_capacity}"
        elif job.request in cargo:
            cargo.remove(job.request)
        else:
            yield "request", f"at {what}, it is not in {shown(body)}"


def _measures(way: Waterway, voyages: list[Voyage], left_out: int) -> dict[str, float]:
    travel, outsourcing = sum(own.travel for own in voyages), left_out * (way.outsourcing_cost or 0)
    busy = sum(own.calls[-1].end - own.vessel.start for own in voyages)
    actions = Counter(call.action for own in voyages for call in own.calls)
    return {
        "cost": travel + outsourcing,
        "time_cost": busy + outsourcing,
        "travel": travel,
        "outsourced": left_out,
        "detaches": actions[DETACH],
        "attaches": actions[ATTACH],
        "vehicles": len(voyages),
    }
