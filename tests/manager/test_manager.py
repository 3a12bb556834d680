import numpy as np
import pytest

from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.search.cooperation.messages import Counters, Report
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cooperation.elites import Elites
from equiroute.manager.manager import Manager
from equiroute.manager.supervision.progress import SearchProgress

AB, BA = ("a", "b"), ("b", "a")


def solution(a, b, arcs=(), shortfall=0, origin=-1):
    return Solution(np.zeros(0, int), np.array(arcs, int), shortfall, {"a": a, "b": b}, origin)


def report(worker, ordering, *solutions, known=(0, 9, 9), wants_network=False):
    return Report(worker, ordering, solutions, known, wants_network, Counters(iterations=10))


def manager(*overrides):
    search = load_settings("solve", Settings, ["search.exchange.elites=3", *overrides]).search
    return Manager([AB, BA], search, num_arcs=20, starts=[solution(9, 9, [1, 2])])


def test_elites_are_sorted_distinct_and_bounded():
    elites = Elites(AB, capacity=3)
    offers = [
        solution(5, 5, [1]),
        solution(5, 5, [1]),
        solution(5, 5, [2]),
        solution(4, 9),
        solution(0, 0, shortfall=1),
        solution(5, 4),
    ]
    assert [elites.offer(each) for each in offers] == [True, False, False, True, False, False]
    assert elites.ranked == [offers[3], offers[5], offers[0]]


def test_arcs_score_by_the_ranks_of_their_plans():
    """With room for 4, the ranks give 4, 3 and 2 points: arc 7 has 7, arc 8 has 5, arc 1 has 4 and arc 2 has 2."""
    elites = Elites(AB, capacity=4)
    for each in (solution(3, 0, [2, 8]), solution(1, 0, [1, 7]), solution(2, 0, [7, 8])):
        elites.offer(each)
    assert elites.network(3).tolist() == [7, 8, 1]
    assert elites.network(100).tolist() == [7, 8, 1, 2]


def test_a_plan_is_offered_to_every_ordering():
    hub, good_for_b = manager(), solution(10, 1, origin=0)
    first, other = hub.exchange(report(0, AB, good_for_b), report(1, BA))
    assert first.best is None
    assert (other.best, other.found_for) == (good_for_b, AB)
    assert [(gain.ordering, gain.solution) for gain in hub.news().improvements] == [(BA, good_for_b)]
    assert hub.news().improvements == []


def test_only_what_is_wanted_is_sent():
    hub = manager()
    (reply,) = hub.exchange(report(0, AB, solution(1, 1, [2, 3]), known=(0, 1, 1)))
    assert (reply.best, reply.network) == (None, None)
    assert hub.exchange(report(0, AB, wants_network=True))[0].network.tolist() == [2, 3]


@pytest.mark.parametrize("setting", ["search/cooperation=independent", "search.exchange.enabled=false"])
def test_independent_workers_get_nothing_but_their_plans_count(setting):
    hub = manager(setting)
    assert hub.exchange(report(0, AB, solution(1, 1)), report(1, BA))[1].best is None
    assert len(hub.news().improvements) == 2


def test_the_driver_takes_no_worse_plan_from_a_rebuilt_manager_and_misses_no_better_one():
    progress, hub, better = SearchProgress({AB: solution(5, 5), BA: solution(5, 5)}), manager(), solution(7, 1)
    hub.exchange(report(0, AB, solution(6, 6), better))
    hub.news()  # is lost on its way
    gains = progress.take(hub.news(everything=True), has_tolerances=False)
    assert [(gain.ordering, gain.solution) for gain in gains] == [(BA, better)]
    assert [best.key(AB) for best in progress.best.values()] == [(0, 5, 5), (0, 7, 1)]
