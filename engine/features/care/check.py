"""The measures of clients. A time counts once for a visit, and a qualification once for each person who makes it."""

from collections.abc import Callable
from functools import partial
from statistics import fmean

from equiroute.problems.checker.calls import Call, Calls, service
from equiroute.problems.checker.timed_plan import Formulas, grouped
from equiroute.problems.model.problem import BEST_QUALIFICATION, Problem


def _worst_client(calls: Calls, value: Callable[[Calls], float]) -> float:
    return max(map(value, grouped(calls, lambda call: call.client.id).values()), default=0)


def _tardiness(problem: Problem, call: Call) -> float:
    deadline = problem.deadline_of(call.visit)
    return 0 if deadline is None else max(0, call.start - deadline)


def _total_tardiness(problem: Problem, calls: Calls) -> float:
    return sum(_tardiness(problem, call) for call in calls)


def _zone_rank(problem: Problem, call: Call) -> int:
    """A place at which the visit may not be made need have no rank."""
    return call.vehicle.zone_rank.get(str(problem.place_of(call.visit, call.place).zone), 0)


def _qualification_gap(call: Call) -> int:
    return BEST_QUALIFICATION - call.vehicle.qualification[str(call.visit.service)]


def _window_deviation(call: Call) -> float:
    if call.client.preferred_window is None:
        return 0
    opens, closes = call.client.preferred_window
    return max(0, opens - call.start) + max(0, call.start - closes)


def _waiting(calls: Calls) -> float:
    """The time between a client's visits within each day."""
    return sum(
        max(0, max(call.end for call in day) - min(call.start for call in day) - service(day))
        for day in grouped(calls, lambda call: call.day).values()
    )


FORMULAS: Formulas = {
    "tta": lambda plan: _total_tardiness(plan.problem, plan.visits),
    "mta": lambda plan: max((_tardiness(plan.problem, call) for call in plan.visits), default=0),
    "lst": lambda plan: _worst_client(plan.visits, partial(_total_tardiness, plan.problem)),
    "vtw": lambda plan: _worst_client(plan.visits, lambda calls: sum(map(_window_deviation, calls))),
    "pwt": lambda plan: _worst_client(plan.visits, _waiting),
    "pwz": lambda plan: max((_zone_rank(plan.problem, call) for call in plan.calls), default=0),
    "nql": lambda plan: max(map(_qualification_gap, plan.calls), default=0),
    "nal": lambda plan: _worst_client(plan.calls, lambda calls: fmean(map(_qualification_gap, calls))),
    "nac": lambda plan: _worst_client(plan.calls, lambda calls: len({call.vehicle.id for call in calls})),
    "preference": lambda plan: sum(call.visit.preferences.get(call.vehicle.id, 0) for call in plan.calls),
}
