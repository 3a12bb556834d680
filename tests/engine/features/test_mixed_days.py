"""The search and its reasons against brute force, on small days with any mix of features."""

import pytest

import equiroute
from equiroute.problems.model.plan import missed
from tests.instances import sheets
from tests.instances.cases import seeds
from tests.instances.horizons import stops_until
from tests.instances.mixed_days import day_with, mix_of, mixed_day
from tests.instances.sheets import QUICK
from tests.instances.weeks import mixed_week
from tests.oracles.mixed_brute_force import outcomes


def assert_equal_to_brute_force(problem, objectives):
    plan = equiroute.solve(problem, objectives, iterations=4000, workers=1).plan
    possible = outcomes(problem, objectives)
    rank = len(missed(problem, plan)), *plan.objectives.values()
    assert rank == pytest.approx(min(outcome.rank for outcome in possible), abs=2e-3)
    for entry in plan.unserved:
        can_be_served = any(entry.visit in outcome.served for outcome in possible)
        assert entry.kind is None or can_be_served == (entry.kind != "impossible"), entry.reason


@pytest.mark.parametrize("seed", seeds(40, 1000, faulted=[70, 87, 112, 130, 153, 168, 200, 288]))
def test_the_search_equals_brute_force_and_every_reason_is_true(seed):
    assert_equal_to_brute_force(*mixed_day(seed))


@pytest.mark.parametrize("seed", seeds(0, 1024, faulted=[*range(0, 128, 5), 9, 22, 57, 112]))
def test_so_it_is_with_each_mix_of_features(seed):
    assert_equal_to_brute_force(*day_with(mix_of(seed), seed))


def test_a_week_with_a_joint_visit_shared_rides_and_a_break_is_planned_and_planned_again(cli, save):
    assert cli("solve", save(mixed_week()), *QUICK, "out=first").returncode == 0
    first = equiroute.read_plan("first/plan.json")
    assert first.objectives == {"ttt": 140}
    assert any(route.pauses for route in first.routes)

    sick = mixed_week()
    sick["vehicles"] += [sick["vehicles"][1] | {"id": "n3", "days": [2]}]
    sick["vehicles"][1]["days"] = [1]
    for visit in sick["visits"][:2]:
        visit["vehicles"] = ["n1", "n2", "n3"]
    assert cli("solve", save(sick), *QUICK, "start=first", "today=2", "out=second").returncode == 0
    second = equiroute.read_plan("second/plan.json")
    assert second.objectives == {"ttt": 140}
    assert stops_until(second, 1) == stops_until(first, 1)
    assert cli("check", save(sick), "second").returncode == 0


def test_a_planners_day_with_a_joint_visit_and_breaks_shares_its_rides_and_is_planned_again(cli):
    tables = sheets.day()
    tables["transport"] = sheets.rows("""Request|From lat|From lon|To lat|To lon|Pickup earliest|Arrive latest
        R1|47.031|15.457|47.107|15.467|12:00|13:00
        R2|47.032|15.457|47.107|15.467|12:00|13:00""")
    folder = sheets.as_folder(tables)
    assert cli("solve", folder, *QUICK, "objectives=[ttt]", "out=first").returncode == 0
    orders = [[stop.visit for stop in route.stops] for route in equiroute.read_plan("first/plan.json").routes]
    ends = [name.split()[1] for order in orders for name in order if name.startswith("R")]
    assert ends == ["pickup", "pickup", "drop-off", "drop-off"]
    assert cli("solve", folder, *QUICK, "start=first", "now=11:00", "cancel=R1", "out=second").returncode == 0
    assert cli("check", folder, "second").returncode == 0
