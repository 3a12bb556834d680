"""Completing a plan of one day: each visit that still fits is added, and each other gets a verified reason."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.checker.judging import judged, plan_rank
from equiroute.problems.completion.alone import AloneTest
from equiroute.problems.completion.inserter import Changed, PlanInserter
from equiroute.problems.completion.scheduling import Allowance
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.plan import CROWDED_OUT, IMPOSSIBLE, NOT_WORTH_IT, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.replanning.carry_over import fixed_routes
from equiroute.problems.replanning.commitments import committed

ALLOWANCE = 150_000  # stops that are timed: a few seconds
OPTIONAL_ALLOWANCE = 50_000
MOST_COMPARED = 5  # places for an optional visit
NO_ROOM = "it could be made alone, but fits nowhere beside the visits that are planned"
NOT_ALL_TRIED = "no room was found for it beside the visits that are planned, though not every place was tried"
NOT_ALONE = "not_alone"  # never written to a plan: a visit does not fit alone, but other visits might make it possible

Reason = tuple[str | None, str]  # the kind and the cause


def completed(problem: Problem, plan: Plan, limits: Mapping[str, float], is_over: Callable[[], bool] = bool) -> Plan:
    """The plan must pass the checker, but for its unserved visits and its limits. The work stops once `is_over`."""
    if all(entry.kind == IMPOSSIBLE for entry in plan.unserved):
        return plan
    return _Completion(problem, plan, limits, is_over).plan()


def visit_groups(problem: Problem, names: Iterable[str]) -> list[list[Visit]]:
    """These visits in groups that are served together or not at all.

    The required come first, and the small before the large, which may use up the allowance.
    """
    group_of = {index: tuple(group) for group in inseparable(problem, whole_clients=True) for index in group}
    left_out = (problem.visit_index[name] for name in names)
    deliveries = {ride.delivery for ride in problem.rides}
    groups = [
        sorted((problem.visits[index] for index in group), key=lambda visit: visit.id in deliveries)
        for group in dict.fromkeys(group_of.get(index, (index,)) for index in left_out)
    ]
    return sorted(groups, key=lambda visits: (not any(map(problem.is_required, visits)), len(visits)))


def _unserved(visit: str, kind: str | None, cause: str) -> Unserved:
    if kind == NOT_ALONE:
        return Unserved(visit, f"no plan was found in which other visits make it possible, and alone {cause}")
    return unserved_for(visit, kind, cause)


class _Completion:
    def __init__(self, problem: Problem, plan: Plan, limits: Mapping[str, float], is_over: Callable[[], bool]) -> None:
        self._problem, self._plan, self._limits = problem, plan, limits
        self._committed, self._allowance = committed(problem), Allowance(ALLOWANCE, is_over)
        self._inserter = PlanInserter(self._committed, plan.routes, self._allowance)
        self._alone = AloneTest(self._committed, fixed_routes(problem), self._allowance)
        self._unserved = {entry.visit: entry for entry in plan.unserved}
        self._impossible = {entry.visit for entry in plan.unserved if entry.kind == IMPOSSIBLE}

    def plan(self) -> Plan:
        """An addition can change why another visit is out, so all are looked at again after one."""
        before = None
        while before != len(self._unserved):
            before = len(self._unserved)
            for visits in visit_groups(
                self._committed, [name for name in self._unserved if name not in self._impossible]
            ):
                if all(visit.prize is not None for visit in visits):
                    self._allowance.stops = min(self._allowance.stops, OPTIONAL_ALLOWANCE)
                if reason := self._attempt(visits):
                    self._unserved |= {visit.id: _unserved(visit.id, *reason) for visit in visits}
            if self._allowance.is_spent:
                break
        return replace(self._plan, unserved=tuple(self._unserved.values()))

    def _attempt(self, visits: Sequence[Visit]) -> Reason | None:
        """Add the visits, or give the reason why they stay out."""
        if self._allowance.is_spent:
            return None, NOT_ALL_TRIED
        is_required, least = any(visit.prize is None for visit in visits), None
        for changed in islice(self._inserter.fits(visits), None if is_required else MOST_COMPARED):
            extra, prize = self._inserter.extra_cost(changed), sum(visit.prize or 0 for visit in visits)
            is_too_dear = not is_required and next(iter(self._plan.objectives)) == "cost" and extra > prize + TOLERANCE
            if not is_too_dear and self._add(visits, changed, is_required):
                return None
            least = extra if least is None else min(least, extra)
            if is_too_dear:
                break
        if least is not None and not is_required:
            if least > prize - TOLERANCE:
                return NOT_WORTH_IT, f"it fits, but adds a cost of {least:.6g} for a prize of {prize:.6g}"
            return NOT_WORTH_IT, f"it fits, but the plan would be no better in {', '.join(self._plan.objectives)}"
        if self._needs_attendant(visits):
            return None, NOT_ALL_TRIED
        if self._alone.fits(visits):
            reason: Reason = CROWDED_OUT, NO_ROOM
        else:
            reason = IMPOSSIBLE if self._alone.is_impossible(visits) else NOT_ALONE, self._alone.obstacle(visits)
        return (None, NOT_ALL_TRIED) if self._allowance.is_spent else reason

    def _add(self, visits: Sequence[Visit], changed: Changed, is_required: bool) -> bool:
        names = {visit.id for visit in visits}
        unserved = tuple(entry for entry in self._unserved.values() if entry.visit not in names)
        self._allowance.stops -= 0 if is_required else len(self._problem.visits)
        routes, problem, limits = self._inserter.routes(changed), self._problem, self._limits
        plan = judged(problem, replace(self._plan, routes=routes, unserved=unserved), limits)
        if plan is None or not plan_rank(problem, plan, limits) < plan_rank(problem, self._plan, limits):
            return False
        self._plan, self._unserved = plan, {entry.visit: entry for entry in unserved}
        self._inserter.apply(changed)
        return True

    def _needs_attendant(self, visits: Sequence[Visit]) -> bool:
        """The attendants of other routes are not moved, so a failure proves nothing."""
        return any(ride.attendant for visit in visits if (ride := self._problem.ride_of.get(visit.id)))
