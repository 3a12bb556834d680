import numpy as np

from equiroute.conf.settings import Exchange
from equiroute.engine.search.messages import Counters, Report
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cooperation.elites import Elites
from equiroute.manager.manager import Manager
from equiroute.manager.supervision.progress import SearchProgress

AB, BA = ("a", "b"), ("b", "a")


def plan(a, b, arcs=(), shortfall=0, origin=-1):
    return Solution(np.zeros(0, int), np.array(arcs, int), shortfall, {"a": a, "b": b}, origin)


def report(worker, ordering, *solutions, known=(0, 9, 9), wants_network=False):
    return Report(worker, ordering, solutions, known, wants_network, Counters(iterations=10))


def manager(enabled=True):
    return Manager([AB, BA], Exchange(enabled, 3, 0.1, 1, 1, 3, 150, 1), num_arcs=20, plans=[plan(9, 9, [1, 2])])


def test_elites_are_sorted_distinct_and_bounded():
    elites = Elites(AB, capacity=3)
    offers = [plan(5, 5, [1]), plan(5, 5, [1]), plan(5, 5, [2]), plan(4, 9), plan(0, 0, shortfall=1), plan(5, 4)]
    assert [elites.offer(each) for each in offers] == [True, False, False, True, False, False]
    assert elites.ranked == [offers[3], offers[5], offers[0]]


def test_arcs_score_by_the_ranks_of_their_plans():
    """With room for 4, the ranks give 4, 3 and 2 points: arc 7 has 7, arc 8 has 5, arc 1 has 4 and arc 2 has 2."""
    elites = Elites(AB, capacity=4)
    for each in (plan(3, 0, [2, 8]), plan(1, 0, [1, 7]), plan(2, 0, [7, 8])):
        elites.offer(each)
    assert elites.network(3).tolist() == [7, 8, 1]
    assert elites.network(100).tolist() == [7, 8, 1, 2]


def test_a_plan_is_offered_to_every_ordering():
    hub, good_for_b = manager(), plan(10, 1, origin=0)
    own, other = hub.exchange(report(0, AB, good_for_b), report(1, BA))
    assert own.best is None
    assert (other.best, other.found_for) == (good_for_b, AB)
    assert [(gain.ordering, gain.solution) for gain in hub.news().improvements] == [(BA, good_for_b)]
    assert hub.news().improvements == []


def test_only_what_is_wanted_is_sent():
    hub = manager()
    (advice,) = hub.exchange(report(0, AB, plan(1, 1, [2, 3]), known=(0, 1, 1)))
    assert (advice.best, advice.network) == (None, None)
    assert hub.exchange(report(0, AB, wants_network=True))[0].network.tolist() == [2, 3]


def test_independent_workers_get_nothing_but_their_plans_count():
    hub = manager(enabled=False)
    assert hub.exchange(report(0, AB, plan(1, 1)), report(1, BA))[1].best is None
    assert len(hub.news().improvements) == 2


def test_the_driver_takes_no_worse_plan_from_a_rebuilt_manager_and_misses_no_better_one():
    standing, hub, better = SearchProgress({AB: plan(5, 5), BA: plan(5, 5)}), manager(), plan(7, 1)
    hub.exchange(report(0, AB, plan(6, 6), better))
    hub.news()  # is lost on its way
    gains = standing.take(hub.news(everything=True), has_tolerances=False)
    assert [(gain.ordering, gain.solution) for gain in gains] == [(BA, better)]
    assert [own.key(AB) for own in standing.best.values()] == [(0, 5, 5), (0, 7, 1)]
