"""The last look at a plan: whatever still fits is added, and what does not gets a reason that has been verified."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from equiroute.problems.checker.calls import TOLERANCE
from equiroute.problems.checker.judging import judged, standing
from equiroute.problems.completion.alone import Alone
from equiroute.problems.completion.inserter import Changed, PlanInserter
from equiroute.problems.completion.scheduling import Allowance
from equiroute.problems.model.contradictions import inseparable
from equiroute.problems.model.plan import CROWDED_OUT, IMPOSSIBLE, NOT_WORTH_IT, Plan, Unserved, unserved_for
from equiroute.problems.model.problem import Problem, Visit
from equiroute.problems.replanning.carry_over import skeleton
from equiroute.problems.replanning.commitments import committed

ALLOWANCE = 150_000  # stops that are timed: a few seconds
OPTIONAL_ALLOWANCE = 50_000
MOST_COMPARED = 5  # places for an optional visit
NO_ROOM = "it could be made alone, but fits nowhere beside the visits that are planned"
NOT_ALL_TRIED = "no room was found for it beside the visits that are planned, though not every place was tried"
NOT_ALONE = "not_alone"  # no kind of a plan: it does not fit alone, but other visits might make it possible

Verdict = tuple[str | None, str]  # the kind and the cause


def completed(problem: Problem, plan: Plan, limits: Mapping[str, float], is_over: Callable[[], bool] = bool) -> Plan:
    """For a plan that passes the checker but for its unserved visits and its limits. It stops once `is_over`."""
    if all(entry.kind == IMPOSSIBLE for entry in plan.unserved):
        return plan
    return _Completion(problem, plan, limits, is_over).plan()


def visit_groups(problem: Problem, names: Iterable[str]) -> list[list[Visit]]:
    """These visits in groups that are served together or not at all.

    The required come first, and the small before the large, which may use up the allowance.
    """
    group_of = {index: tuple(sorted(group)) for group in inseparable(problem, whole_clients=True) for index in group}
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
        self._bound, self._allowance = committed(problem), Allowance(ALLOWANCE, is_over)
        self._roster = PlanInserter(self._bound, plan.routes, self._allowance)
        self._alone = Alone(self._bound, skeleton(problem), self._allowance)
        self._left = {entry.visit: entry for entry in plan.unserved}
        self._hopeless = {entry.visit for entry in plan.unserved if entry.kind == IMPOSSIBLE}

    def plan(self) -> Plan:
        """An addition can change why another visit is out, so all are looked at again after one."""
        before = None
        while before != len(self._left):
            before = len(self._left)
            for visits in visit_groups(self._bound, [name for name in self._left if name not in self._hopeless]):
                if all(visit.prize is not None for visit in visits):
                    self._allowance.stops = min(self._allowance.stops, OPTIONAL_ALLOWANCE)
                if verdict := self._attempt(visits):
                    self._left |= {visit.id: _unserved(visit.id, *verdict) for visit in visits}
            if self._allowance.is_spent:
                break
        return replace(self._plan, unserved=tuple(self._left.values()))

    def _attempt(self, visits: Sequence[Visit]) -> Verdict | None:
        """The kind and the cause, if they stay out."""
        if self._allowance.is_spent:
            return None, NOT_ALL_TRIED
        is_required, least = any(visit.prize is None for visit in visits), None
        for changed in islice(self._roster.fits(visits), None if is_required else MOST_COMPARED):
            extra, prize = self._roster.extra_cost(changed), sum(visit.prize or 0 for visit in visits)
            is_hopeless = not is_required and next(iter(self._plan.objectives)) == "cost" and extra > prize + TOLERANCE
            if not is_hopeless and self._add(visits, changed, is_required):
                return None
            least = extra if least is None else min(least, extra)
            if is_hopeless:
                break
        if least is not None and not is_required:
            if least > prize - TOLERANCE:
                return NOT_WORTH_IT, f"it fits, but adds a cost of {least:.6g} for a prize of {prize:.6g}"
            return NOT_WORTH_IT, f"it fits, but the plan would be no better in {', '.join(self._plan.objectives)}"
        if self._needs_attendant(visits):
            return None, NOT_ALL_TRIED
        if self._alone.fits(visits):
            verdict: Verdict = CROWDED_OUT, NO_ROOM
        else:
            verdict = IMPOSSIBLE if self._alone.is_impossible(visits) else NOT_ALONE, self._alone.obstacle(visits)
        return (None, NOT_ALL_TRIED) if self._allowance.is_spent else verdict

    def _add(self, visits: Sequence[Visit], changed: Changed, is_required: bool) -> bool:
        names = {visit.id for visit in visits}
        unserved = tuple(entry for entry in self._left.values() if entry.visit not in names)
        self._allowance.stops -= 0 if is_required else len(self._problem.visits)
        routes, problem, limits = self._roster.routes(changed), self._problem, self._limits
        plan = judged(problem, replace(self._plan, routes=routes, unserved=unserved), limits)
        if plan is None or not standing(problem, plan, limits) < standing(problem, self._plan, limits):
            return False
        self._plan, self._left = plan, {entry.visit: entry for entry in unserved}
        self._roster.apply(changed)
        return True

    def _needs_attendant(self, visits: Sequence[Visit]) -> bool:
        """Attendants are not moved here, so a failure proves nothing."""
        return any(ride.attendant for visit in visits if (ride := self._problem.ride_of.get(visit.id)))
