"""The manager's side of a shared round. A code has two rows here, and a region is one of them."""

from dataclasses import replace

import numpy as np
import pytest

from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.search.cooperation.messages import Counters, EpochResult, Report
from equiroute.engine.search.cooperation.sharing import regions_per_solution, regions_that_pay
from equiroute.engine.search.protocols import Solution, SubproblemResult
from equiroute.engine.search.schedules.round import Cooling
from equiroute.manager.cooperation.shared_solution import LOST_AFTER, SharedSolution
from equiroute.manager.manager import Manager
from equiroute.manager.supervision.manager_actor import ManagerActor

ORDERING, COOLING = ("ttt",), Cooling(level=1, began=0, until=1, skip=0)


def solution(*rows, origin=-1):
    return Solution(np.array(rows)[:, None], np.array(rows), 0, {"ttt": sum(rows)}, origin)


def report(worker, found, epoch=0, done=0.1, most_regions=2, group_size=4):
    result = EpochResult(COOLING, done, epoch, found, group_size, most_regions, size=100)
    return Report(worker, ORDERING, (), (0, 0), False, Counters(), result=result)


def whole(*rows):
    code = solution(*rows).code
    return SubproblemResult(None, code, code, (0, sum(rows)))


def region(task, value):
    rows = np.array([[value]])
    return SubproblemResult(np.array([task.subproblem.index]), rows, rows, (0, value))


def codes(replies):
    return {worker: reply.task.subproblem.code.ravel().tolist() for worker, reply in replies.items()}


@pytest.fixture
def manager():
    return Manager([ORDERING], default_search(), 0, [solution(90, 90)])


@pytest.fixture
def tasks(manager):
    """Workers 0 and 2 divide the solution (10, 10), and workers 1 and 3 the solution (20, 20)."""
    firsts = [report(worker, whole(10 + 10 * worker, 10 + 10 * worker)) for worker in range(4)]
    assert [manager.hear(each) for each in firsts[:3]] == [{}, {}, {}]
    replies = manager.hear(firsts[3])
    assert codes(replies) == {0: [10, 10], 2: [10, 10], 1: [20, 20], 3: [20, 20]}
    return {worker: reply.task for worker, reply in replies.items()}


def hear_regions(manager, tasks, values, **more):
    replies = {}
    for worker, value in values.items():
        replies |= manager.hear(report(worker, region(tasks[worker], value), tasks[worker].epoch, **more))
    return replies


def test_regions_are_joined_and_cut_anew_when_all_have_reported(manager, tasks):
    replies = hear_regions(manager, tasks, {0: 1, 1: 2, 2: 3, 3: 4})
    assert codes(replies) == {0: [1, 3], 2: [1, 3], 1: [2, 4], 3: [2, 4]}
    assert replies[0].task.subproblem.seed not in (tasks[0].subproblem.seed, replies[1].task.subproblem.seed)


def test_a_late_region_keeps_its_routes_and_its_worker_joins_again(manager, tasks):
    assert hear_regions(manager, tasks, {0: 1, 1: 2, 2: 3}) == {}
    replies = hear_regions(manager, tasks, {0: 0})
    assert codes(replies) == {0: [0, 3], 2: [0, 3], 1: [2, 20]}

    assert hear_regions(manager, tasks, {3: 77}) == {}
    newer = {worker: reply.task for worker, reply in replies.items()}
    assert manager.hear(report(1, whole(2, 9), newer[1].epoch)) == {}
    assert codes(hear_regions(manager, newer, {0: 0, 2: 3})) == {0: [0, 3], 2: [0, 3], 1: [2, 9], 3: [2, 9]}


def test_a_report_that_crosses_the_next_task_is_answered_at_once_and_changes_nothing(manager, tasks):
    newer = {worker: reply.task for worker, reply in hear_regions(manager, tasks, dict.fromkeys(range(4), 5)).items()}
    assert hear_regions(manager, tasks, {0: 77})[0].task is None
    assert hear_regions(manager, newer, {1: 6, 2: 6, 3: 6}) == {}


def test_late_in_the_cooling_the_worst_gives_way_to_the_best_crossed_with_the_others(manager, tasks):
    replies = hear_regions(manager, tasks, {0: 5, 1: 2, 2: 6, 3: 4}, done=0.9)
    assert codes(replies) == {worker: [2, 4] for worker in range(4)}
    assert [[mate.ravel().tolist() for mate in replies[worker].task.mates] for worker in (0, 1)] == [[[5, 6]], []]


def test_a_better_solution_from_elsewhere_enters_the_population(manager, tasks):
    manager.offer([solution(1, 1, origin=99)])
    assert codes(hear_regions(manager, tasks, {0: 5, 1: 2, 2: 6, 3: 4}, done=0.9))[0] == [1, 1]


def test_at_the_end_all_get_the_best_solutions_and_one_gets_the_pool(manager, tasks):
    lasts = [replace(report(each, region(tasks[each], each), 1, done=1), wants_pool=True) for each in range(4)]
    replies = manager.exchange(*lasts)
    assert all([code.ravel().tolist() for code in reply.unscored] == [[0, 2], [1, 3]] for reply in replies)
    assert [reply.pool is not None for reply in replies] == [True, False, False, False]


def test_whole_solutions_travel_only_to_the_losers(manager):
    def exchange(epoch, done):
        return manager.exchange(*(report(each, whole(each, 1), epoch, done, most_regions=1) for each in range(4)))

    exchange(0, 0.1)
    assert [reply.task.subproblem is not None for reply in exchange(1, 0.9)] == [False, False, False, True]


def selections(*overrides):
    """The tasks of the worst of four whole solutions, at each of five selections. Worker w has the arcs w and 9."""
    search = load_settings("solve", Settings, [f"search.cooperation.{line}" for line in overrides]).search
    manager, tasks = Manager([ORDERING], search, 0, [solution(90, 90)]), []
    for epoch in range(5):
        reports = [report(each, whole(each, 9), epoch, 0.5 + epoch / 10, most_regions=1) for each in range(4)]
        tasks.append(manager.exchange(*(replace(each, solutions=(solution(each.worker, 9),)) for each in reports))[3])
    return [reply.task for reply in tasks]


def test_the_network_has_the_arcs_of_recent_solutions_with_the_most_common_first():
    tasks = selections()
    assert tasks[1].network is None
    assert tasks[-1].network.tolist() == [9, 0, 1, 2, 3]


def test_each_part_of_a_population_can_be_switched_off():
    assert len(selections()[-1].mates) == 3
    assert selections("network_rate=0")[-1].network is None
    assert selections("selection=false")[-1].subproblem is None
    uncrossed = selections("mates=0")[-1]
    assert (uncrossed.subproblem.code.ravel().tolist(), uncrossed.mates) == ([0, 9], ())


def test_a_new_manager_starts_a_population_from_the_best_solution(manager, tasks):
    successor = Manager([ORDERING], default_search(), 0, [solution(7, 7)])
    assert codes(hear_regions(successor, tasks, dict.fromkeys(range(4), 5))) == {each: [7, 7] for each in range(4)}


def test_a_solution_that_stays_broken_goes_back_to_its_best():
    best = solution(1, 2).code
    shared, broken = SharedSolution(best, best, (0, 3), [0]), SubproblemResult(np.arange(2), best[::-1], None, (0, 0))
    for merges in range(1, LOST_AFTER + 1):
        list(shared.divide(2, seed=0))
        shared.merge({0: broken})
        assert (np.array_equal(shared.code, best), shared.key) == (merges == LOST_AFTER, (0, 3))


def test_the_actor_holds_a_reply_until_the_epoch_ends_or_the_run_stops(manager):
    actor = ManagerActor(lambda: manager)
    first = actor.report(report(0, whole(1, 1), group_size=2))
    assert not first.done()
    assert actor.report(report(1, whole(2, 2), group_size=2)).done()
    waiting = actor.report(report(0, whole(1, 1), first.result().task.epoch, group_size=2))
    assert not waiting.done()
    actor.stop()
    assert waiting.result(0).task is None


@pytest.mark.parametrize(("workers", "size", "regions"), [(2, 400, 1), (2, 1000, 2), (16, 400, 4), (16, 10_000, 16)])
def test_more_workers_and_more_visits_make_more_regions(workers, size, regions):
    assert regions_per_solution(workers, size) == regions


@pytest.mark.parametrize(
    ("workers", "size", "iterations", "regions"),
    [
        (16, 1000, 1e5, 6),
        (16, 1000, 1e7, 1),
        (16, 1000, 1e9, 0),
        (2, 1000, 1e6, 2),
        (2, 1000, 1e7, 0),
        (2, 400, 1e5, 0),
    ],
)
def test_a_longer_budget_makes_fewer_regions_and_two_workers_share_only_regions(workers, size, iterations, regions):
    assert regions_that_pay(workers, size, iterations, round_length=2e8, most_regions=6) == regions
