"""The built-in cooperation policies, and what the interface offers to another one."""

from dataclasses import fields, replace

import numpy as np
import pytest

from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Cooperation, Settings
from equiroute.configs import groups
from equiroute.engine.search import snapshot
from equiroute.engine.search.columns import Columns
from equiroute.engine.search.cooperation.messages import Counters, ManagerReply, Report
from equiroute.engine.search.protocols import Solution
from equiroute.manager.cooperation.policies import POLICIES, IndependentWorkers
from equiroute.manager.manager import Manager

ORDERING = ("ttt",)
ANY_SOLUTION = Solution(np.zeros((2, 1), np.int64), np.zeros(0, np.int64), 0, {"ttt": 1})


def search_with(policy, **exchange):
    search = default_search()
    cooperation = replace(search.cooperation, policy=policy)
    return replace(search, cooperation=cooperation, exchange=replace(search.exchange, **exchange))


def report(worker, **more):
    return Report(worker, ORDERING, (), (0, 0), False, Counters(), **more)


def test_every_policy_is_a_choice_and_has_an_option_in_the_group():
    (policy,) = (spec for spec in fields(Cooperation) if spec.name == "policy")
    assert sorted(POLICIES) == sorted(policy.metadata["choices"]) == groups()["search/cooperation"]


def test_the_policy_leaves_the_keys_of_stored_studies_and_simulations_as_they_are():
    key = repr(default_search().for_stored_key())
    assert "cooperation" not in key
    assert "seconds=0.25, iterations=10000, routes=1500, region=1000, region_seconds=0.1)" in key


@pytest.mark.parametrize(("policy", "pooled"), [("population", [1, 2]), ("elites", [1, 2]), ("independent", [2])])
def test_only_cooperating_workers_get_each_others_routes(policy, pooled):
    def route(tag):
        return Columns(*map(np.array, ([tag], [1], [1.0], [0], [1], [tag])))

    manager = Manager([ORDERING], search_with(policy), 0, [ANY_SOLUTION])
    first, second = manager.exchange(report(0, columns=route(1)), report(1, columns=route(2), wants_pool=True))
    assert first.pool is None
    assert second.pool.elements.tolist() == pooled


@snapshot.register
class Counting(IndependentWorkers):
    """It sends each worker the number of exchanges so far, in place of a network."""

    count = 0

    def exchange(self, reports, may_hold):
        self.count += 1
        return {report.worker: ManagerReply(network=np.array([self.count])) for report in reports}


def test_another_policy_goes_on_from_snapshots_if_it_is_registered(monkeypatch):
    monkeypatch.setitem(POLICIES, "counting", Counting)
    manager = Manager([ORDERING], search_with("counting"), 0, [ANY_SOLUTION])
    manager.exchange(report(0))
    assert Manager.from_snapshot(manager.snapshot()).exchange(report(0))[0].network.tolist() == [2]

    monkeypatch.setitem(POLICIES, "counting", type("Unregistered", (Counting,), {}))
    with pytest.raises(TypeError, match="cannot hold a Unregistered"):
        Manager([ORDERING], search_with("counting"), 0, [ANY_SOLUTION]).snapshot()


@pytest.mark.parametrize("preset", groups()["search"])
def test_only_the_default_search_has_a_population(preset):
    search = load_settings("solve", Settings, [f"search={preset}"]).search
    runs_the_default_search = preset in ("default", "exact", "jungwirth_windows", "jungwirth_benders")
    assert search.policy == ("population" if runs_the_default_search else "elites")
