"""The measures of workload. Waiting is not work, and over several days each person's days add up."""

from collections.abc import Collection
from statistics import fmean

from equiroute.problems.checker.calls import service, work
from equiroute.problems.checker.measures import by_person, workloads
from equiroute.problems.checker.timed_plan import Formulas, TimedPlan


def _work_times(plan: TimedPlan) -> Collection[float]:
    return by_person(plan, lambda route: work(plan.problem, route)).values()


def _service_times(plan: TimedPlan) -> Collection[float]:
    return by_person(plan, service).values()


def _range(loads: Collection[float]) -> float:
    return max(loads, default=0) - min(loads, default=0)


def _gini(loads: Collection[float]) -> float:
    """Half the mean difference of two loads, as a share of the mean load."""
    differences = sum((2 * rank + 1 - len(loads)) * load for rank, load in enumerate(sorted(loads)))
    return differences / (len(loads) * sum(loads)) if sum(loads) else 0


def _deviation(loads: Collection[float], power: int) -> float:
    mean = fmean(loads or [0])
    return fmean([abs(load - mean) ** power for load in loads] or [0]) ** (1 / power)


def _unfairness(loads: Collection[float]) -> float:
    """One minus the index of Jain, Chiu and Hawe (1984)."""
    squares = sum(load**2 for load in loads)
    return max(0, 1 - sum(loads) ** 2 / (len(loads) * squares)) if squares else 0


FORMULAS: Formulas = {
    "tlv": lambda plan: max((call.end for call in plan.calls), default=0),
    "ttw": lambda plan: max(_work_times(plan), default=0),
    "stw": lambda plan: max(_service_times(plan), default=0),
    "lmw": lambda plan: max(workloads(plan).values(), default=0),
    "twr": lambda plan: _range(_work_times(plan)),
    "swr": lambda plan: _range(_service_times(plan)),
    "gini": lambda plan: _gini(_work_times(plan)),
    "sdw": lambda plan: _deviation(_work_times(plan), 2),
    "mad": lambda plan: _deviation(_work_times(plan), 1),
    "jain": lambda plan: _unfairness(_work_times(plan)),
}
