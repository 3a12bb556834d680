"""The measures of workload. Waiting is not work, and over several days each person's days add up."""

from collections.abc import Collection

from equiroute.problems.checker.calls import service, work
from equiroute.problems.checker.measures import by_person, workloads
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan


def _work_times(plan: TimedPlan) -> Collection[float]:
    return by_person(plan, lambda route: work(plan.problem, route)).values()


def _service_times(plan: TimedPlan) -> Collection[float]:
    return by_person(plan, service).values()


def _range(loads: Collection[float]) -> float:
    return max(loads, default=0) - min(loads, default=0)


FORMULAS: Formulas = {
    "tlv": lambda plan: max((call.end for call in plan.calls), default=0),
    "ttw": lambda plan: max(_work_times(plan), default=0),
    "stw": lambda plan: max(_service_times(plan), default=0),
    "lmw": lambda plan: max(workloads(plan).values(), default=0),
    "twr": lambda plan: _range(_work_times(plan)),
    "swr": lambda plan: _range(_service_times(plan)),
}
