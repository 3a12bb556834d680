"""The built-in cooperation policies, and what the interface offers to another one."""

from dataclasses import fields, replace

import numpy as np
import pytest

from equiroute.compose import default_search, groups
from equiroute.conf.settings import Budget, Cooperation
from equiroute.engine.families.choice import family_for
from equiroute.engine.search import snapshot
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.messages import Counters, ManagerReply, Report
from equiroute.engine.search.protocols import Solution, SubproblemResult
from equiroute.engine.search.worker import Worker
from equiroute.manager.cooperation.policies import POLICIES
from equiroute.manager.cooperation.shared_solution import SharedSolution
from equiroute.manager.manager import Manager
from tests.search_paths import many_visits

ORDERING = ("ttt",)
ANY_SOLUTION = Solution(np.zeros((2, 1), np.int64), np.zeros(0, np.int64), 0, {"ttt": 1})


def search_with(policy, **exchange):
    search = default_search()
    return replace(search, cooperation=Cooperation(policy), exchange=replace(search.exchange, **exchange))


def report(worker, **more):
    return Report(worker, ORDERING, (), (0, 0), False, Counters(), **more)


def test_every_policy_is_a_choice_and_has_an_option_in_the_group():
    (policy,) = fields(Cooperation)
    assert sorted(POLICIES) == sorted(policy.metadata["choices"]) == groups()["search/cooperation"]


def test_the_policy_leaves_the_keys_of_stored_studies_and_simulations_as_they_are():
    assert "cooperation" not in repr(default_search())


@pytest.mark.parametrize(("policy", "pooled"), [("elites", [1, 2]), ("independent", [2])])
def test_only_cooperating_workers_get_each_others_routes(policy, pooled):
    def route(tag):
        return Columns(*map(np.array, ([tag], [1], [1.0], [0], [1], [tag])))

    manager = Manager([ORDERING], search_with(policy), 0, [ANY_SOLUTION])
    first, second = manager.exchange(report(0, columns=route(1)), report(1, columns=route(2), wants_pool=True))
    assert first.pool is None
    assert second.pool.elements.tolist() == pooled


def test_a_shared_solution_takes_no_result_of_another():
    shared = SharedSolution(solution_id=3)
    assert shared.divide([report(0, most_regions=1)], ANY_SOLUTION)[0].solution_id == 3
    rows = np.array([[7]])
    result = SubproblemResult(np.array([1]), rows, rows, (0, 0), solution_id=4)
    assert shared.merge([report(0, result=result)]) is None
    assert shared.merge([report(0, result=replace(result, solution_id=3))]).tolist() == [[0], [7]]


@snapshot.register
class TwoSolutions:
    """The even workers divide one solution, and the odd ones another."""

    def __init__(self, settings, store, num_arcs):
        self.store, self.population = store, [SharedSolution(0), SharedSolution(1)]

    def exchange(self, reports):
        subproblems, unscored = {}, {}
        for index, shared in enumerate(self.population):
            unscored[index] = shared.merge(reports)
            subproblems |= shared.divide(reports[index::2], self.store.choice(ORDERING))
        return [
            ManagerReply(subproblem=subproblems.get(report.worker), unscored=unscored.get(report.worker))
            for report in reports
        ]


def test_a_policy_can_divide_a_population_and_goes_on_from_snapshots(monkeypatch):
    monkeypatch.setitem(POLICIES, "two", TwoSolutions)
    family, search = family_for(many_visits(), ORDERING), search_with("two", region=40, iterations=300, routes=0)
    start = family.construct(0)

    def last_exchange(rebuilds):
        assignments = [Assignment(index, ORDERING, 0, search, search, Budget(None, 5_000), 4) for index in range(4)]
        workers = [Worker(family, assignment, [start]) for assignment in assignments]
        manager = Manager([ORDERING], search, 0, [start])
        for _ in range(10):
            manager = Manager.from_snapshot(manager.snapshot()) if rebuilds else manager
            for worker in workers:
                worker.work()
            reports = [worker.report() for worker in workers]
            replies = manager.exchange(*reports)
            for worker, reply in zip(workers, replies, strict=True):
                worker.receive(reply)
        assert [report.result.solution_id for report in reports] == [0, 1, 0, 1]
        assert [reply.subproblem.index for reply in replies] == [0, 0, 1, 1]
        return [family.evaluate(reply.unscored).key(ORDERING) for reply in replies[:2]]

    first, second = last_exchange(rebuilds=False)
    assert first != second
    assert max(first, second) < start.key(ORDERING)
    assert last_exchange(rebuilds=True) == [first, second]


def test_a_snapshot_refuses_a_policy_that_is_not_registered(monkeypatch):
    class Unregistered(TwoSolutions):
        pass

    monkeypatch.setitem(POLICIES, "two", Unregistered)
    with pytest.raises(TypeError, match="cannot hold a Unregistered"):
        Manager([ORDERING], search_with("two"), 0, [ANY_SOLUTION]).snapshot()


def test_a_reply_replaces_the_running_solution_within_the_round():
    family, search = family_for(many_visits(), ORDERING), search_with("elites", iterations=500)
    worker = Worker(family, Assignment(0, ORDERING, 0, search, search, Budget(None, 5_000)), [family.construct(0)])
    worker.work()
    before, best, other = worker.report().counters, worker.best, family.construct(1)
    worker.receive(ManagerReply(replacement=other))
    after = worker.report()
    assert [solution.arcs.tolist() for solution in after.solutions] == [other.arcs.tolist()]
    assert (worker.best, after.counters.rounds) == (best, before.rounds)
