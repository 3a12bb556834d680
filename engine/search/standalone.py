"""Searches that need no manager."""

import math
from collections.abc import Callable
from dataclasses import replace

from equiroute.conf import settings
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.cooperation.messages import ManagerReply
from equiroute.engine.search.ordering import Ordering
from equiroute.engine.search.protocols import Family, Goal, Solution
from equiroute.engine.search.schedules.round import Round
from equiroute.engine.search.stepper import Stepper
from equiroute.engine.search.worker import Worker

REFINING_ITERATIONS_PER_ELEMENT = 300
REFINING_SKIP = 0.5


def solve_alone(family: Family, assignment: Assignment, cancelled: Callable[[], bool] = lambda: False) -> Solution:
    """One worker for its whole budget, with neither the MIP step nor recombination."""
    search = replace(assignment.search, mip=replace(assignment.search.mip, enabled=False))  # both need a manager
    start = family.construct(assignment.seed, search)
    if not family.size:
        return start
    worker = Worker(family, replace(assignment, search=search), [start])
    worker.begin()
    while not worker.finished and not cancelled():
        worker.work()
        worker.report()
        worker.receive(ManagerReply())
    return worker.best


def refine(
    family: Family,
    search: settings.Search,
    start: Solution,
    ordering: Ordering,
    level: int,
    seconds: float,
    seed: int,
    cancelled: Callable[[], bool] = bool,
) -> Solution:
    """One cool round on a level, which stays near `start`. Never worse."""
    budget = settings.Budget(max(seconds, 1e-3), REFINING_ITERATIONS_PER_ELEMENT * family.size)
    state = family.new_search(ordering, search, seed)
    state.restart(start, Goal(ordering, start, level))
    stepper = Stepper(state, BudgetClock(budget))
    stepper.begin(Round(level, start, math.inf, skip=REFINING_SKIP), Alns(family, ordering, search, seed))
    while (done := stepper.done()) < 1 and not cancelled():
        stepper.step(done)
    return state.best()
