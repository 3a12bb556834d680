"""Branch-price-and-cut with one worker in this thread, after a search has ended."""

import time
from collections.abc import Callable

from equiroute.conf.settings import Budget, Search
from equiroute.engine.exact.route_model import RouteModel
from equiroute.engine.exact.tree.ranked import RankedProof
from equiroute.engine.exact.tree.worker import ITERATIONS_PER_CALL, TreeWorker
from equiroute.engine.search.protocols import Family, Solution


def prove_alone(
    family: Family, model: RouteModel, search: Search, start: Solution, budget: Budget, cancelled: Callable[[], bool]
) -> RankedProof:
    proof, worker = RankedProof(family, model, search, family.objectives.ordering, {}), TreeWorker(search.exact)
    deadline, calls_left = time.monotonic() + (budget.seconds or 1e9), (budget.iterations or 1e15) / ITERATIONS_PER_CALL
    proof.offer([start])
    while calls_left > 0 and time.monotonic() < deadline and not cancelled() and (task := proof.next_task(0)):
        proof.take(0, worker.work(task, deadline - time.monotonic()))
        calls_left -= 1
    return proof
