import json

import pytest

import equiroute
from equiroute.problems.model.plan import Plan, Unserved
from equiroute.problems.model.routes import Route, Stop
from tests.instances.days import NURSE_FAIR, by_hand, needs_reference_data, problem_of


def plan_of(unserved=(), **routes):
    made = tuple(Route(vehicle, tuple(Stop(*stop) for stop in stops)) for vehicle, stops in routes.items())
    return Plan("by-hand", made, tuple(Unserved(visit, "") for visit in unserved))


def rules_broken(plan, document=None):
    return [violation.rule for violation in equiroute.check(problem_of(document or by_hand()), plan).violations]


def without_dispersions(measures):
    return {name: value for name, value in measures.items() if name not in ("gini", "sdw", "mad", "jain")}


def test_all_twelve_measures_by_hand():
    """n1 washes p1 and drives on to p2; n2 leaves late and dresses p1's wound."""
    verdict = equiroute.check(problem_of(by_hand()), plan_of(n1=[("v1", 10), ("v3", 50)], n2=[("v2", 70)]))
    assert verdict.feasible
    assert without_dispersions(verdict.measures) == {
        "ttt": 60 + 20,
        "tta": 5 + 10 + 65,
        "tlv": 85,
        "ttw": 60 + 50,
        "stw": 50,
        "pwz": 2,
        "nql": 3,
        "lst": 5 + 65,
        "nac": 2,
        "nal": 3,
        "vtw": 20 + 10,
        "pwt": 85 - 10 - 35,
    }


@pytest.mark.parametrize(
    ("plan", "rules"),
    [
        (plan_of(n1=[("v1", 9.99), ("v2", 29.99)], n2=[("v3", 30)]), ["too_early"]),
        (plan_of(n1=[("v1", 10), ("v2", 29)], n2=[("v3", 30)]), ["too_early"]),
        (plan_of(n1=[("v1", 10), ("v2", 31)], n2=[("v3", 30)]), ["waiting"]),
        (plan_of(n1=[("v1", 10), ("v2", 30)], n2=[("v3", 140)]), []),
        (plan_of(n1=[("v1", 10), ("v2", 30)], n2=[("v3", 140.01)]), ["shift"]),
        (plan_of(n1=[("v1", 10), ("v2", 30)]), ["unserved"]),
        (plan_of(["v3"], n1=[("v1", 10), ("v2", 30)]), ["unserved"]),
        (plan_of(["v3"], n1=[("v1", 10), ("v2", 30)], n2=[("v3", 30)]), ["listed_unserved"]),
        (plan_of(n1=[("v1", 10), ("v2", 30), ("v3", 65)], n2=[("v3", 30)]), ["visit_repeated"]),
    ],
)
def test_each_broken_rule_is_named(plan, rules):
    assert rules_broken(plan) == rules


def test_a_vehicle_may_have_one_route():
    routes = plan_of(n1=[("v1", 10), ("v2", 30)]).routes + plan_of(n1=[("v3", 100)]).routes
    assert rules_broken(Plan("", routes)) == ["vehicle_repeated"]


def test_waiting_on_the_way_is_allowed_without_the_key():
    document = by_hand()
    del document["waiting"]
    assert rules_broken(plan_of(n1=[("v1", 10), ("v2", 31)], n2=[("v3", 30)]), document) == []


def test_a_measure_without_data_is_left_out():
    document = by_hand()
    del document["vehicles"][1]["qualification"]
    measures = equiroute.check(problem_of(document), plan_of(n1=[("v1", 10)])).measures
    assert set(without_dispersions(measures)) == {"ttt", "tta", "tlv", "ttw", "stw", "pwz", "lst", "nac", "vtw", "pwt"}


def test_an_unknown_visit_is_bad_input():
    with pytest.raises(equiroute.InputError, match=r"routes\[0\].stops\[0\].visit: unknown visit 'V1'.*'v1'"):
        rules_broken(plan_of(n1=[("V1", 10)]))


@needs_reference_data
def test_the_measures_of_every_reference_plan_are_reproduced():
    paths = sorted((NURSE_FAIR / "plans").glob("*.json"))
    assert len(paths) == 132
    for path in paths:
        stated = json.loads(path.read_text())
        verdict = equiroute.check(equiroute.read(NURSE_FAIR / f"{stated['instance']}.json"), equiroute.read_plan(path))
        assert verdict.feasible, path.name
        assert len(stated["measures"]) == 12
        assert without_dispersions(verdict.measures) == pytest.approx(stated["measures"], abs=1e-4), path.name
