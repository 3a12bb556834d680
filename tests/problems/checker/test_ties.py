"""The native keys for ties, and the checker's rules for them, on the day of `examples/home-care.json`."""

import json
from dataclasses import replace

import pytest

import equiroute
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.instances.days import EXAMPLES, problem_of

STOPS = {
    "ana": [("lift", 20), ("insulin", 70), ("meal", 90), ("dressing", 220)],
    "ben": [("lift", 20), ("wash", 40), ("walk", 100, "gym")],
    "cleo": [("stretch", 145, "gym")],
}


def home_care():
    return json.loads((EXAMPLES / "home-care.json").read_text())


def verdict_of(day=None, **routes):
    stops = STOPS | routes
    plan = Plan("", tuple(Route(name, tuple(Stop(*stop) for stop in route)) for name, route in stops.items()))
    return equiroute.check(problem_of(day or home_care()), replace(plan, objectives={"2*tta+preference": 0}))


def test_a_team_counts_for_each_of_its_people_and_a_room_may_change_hands_at_once():
    verdict = verdict_of()
    assert verdict.violations == ()
    wanted = {"tta": 20, "mta": 20, "preference": -15, "place_cost": 0, "swr": 50, "2*tta+preference": 25}
    assert wanted.items() <= verdict.measures.items()


@pytest.mark.parametrize(
    ("rule", "routes"),
    [
        ("people", {"ana": STOPS["ana"][1:]}),
        ("people", {"ben": [("lift", 21), ("wash", 41), STOPS["ben"][2]]}),
        ("link", {"ana": [*STOPS["ana"][:2], ("meal", 84), ("dressing", 220)]}),
        ("link", {"ana": [*STOPS["ana"][:2], ("meal", 101), ("dressing", 220)]}),
        ("link", {"ana": [*STOPS["ana"][:3], ("dressing", 200)]}),
        ("link_vehicle", {"ben": [("lift", 20), ("walk", 100, "gym")], "cleo": [("wash", 40), *STOPS["cleo"]]}),
        ("room", {"cleo": [("stretch", 144, "gym")]}),
        ("place", {"cleo": [("stretch", 145, "office")]}),
        ("overlap", {"ben": [("lift", 20), ("wash", 80), ("stretch", 145, "gym")], "cleo": [("walk", 100, "gym")]}),
    ],
)
def test_the_checker_names_the_one_broken_tie(rule, routes):
    assert [violation.rule for violation in verdict_of(**routes).violations] == [rule]


def test_an_optional_visit_may_not_be_left_out_without_its_partner():
    day = home_care()
    day["visits"][4]["prize"] = 1
    verdict = verdict_of(day, ana=[*STOPS["ana"][:2], STOPS["ana"][3]])
    assert [violation.rule for violation in verdict.violations] == ["all_or_none"]


@pytest.mark.parametrize(
    ("links", "named"),
    [
        ([("meal", "insulin", {"min_gap": 0})], ["meal", "insulin"]),
        ([("meal", "walk", {"min_gap": 0}), ("insulin", "walk", {"max_gap": 14})], ["meal", "walk", "insulin"]),
        ([("wash", "lift", {"vehicle": "different"})], ["wash", "lift"]),
        ([("wash", "walk", {"min_gap": 0, "max_gap": 0})], ["wash", "walk", "adler"]),
    ],
)
def test_links_that_contradict_each_other_get_exit_2_and_their_ids(cli, save, links, named):
    day = home_care()
    day["links"] += [{"first": first, "second": second, **rules} for first, second, rules in links]
    done = cli("solve", save(day))
    assert done.returncode == 2
    assert [name for name in named if repr(name) not in done.stderr] == []


@pytest.mark.parametrize(
    ("key", "index", "change", "message"),
    [
        ("visits", 2, {"places": []}, "visits[2]: 'walk' has no place"),
        ("clients", 1, {"place": None}, "visits[3]: 'insulin' has no place"),
        ("visits", 2, {"places": {"gim": 0}}, "did you mean 'gym'?"),
        ("visits", 1, {"preferences": {"cloe": 1}}, "did you mean 'cleo'?"),
        ("visits", 0, {"people": 11}, "visits[0].people"),
        ("places", 4, {"capacity": 0}, "places[4].capacity"),
        ("links", 2, {"follows": False}, "links[2]: sets no rule"),
    ],
)
def test_a_faulty_tie_gets_exit_2_and_its_place(cli, save, key, index, change, message):
    day = home_care()
    day[key][index] |= change
    done = cli("solve", save(day))
    assert done.returncode == 2
    assert message in done.stderr


def test_a_visit_for_more_people_than_are_qualified_is_left_out_with_that_reason(cli, save):
    day = home_care()
    day["visits"][0]["skills"] = ["nurse"]
    done = cli("solve", save(day), "cluster=inline", "tracking=none", "budget.iterations=200", "out=out")
    assert done.returncode == 3
    (entry,) = equiroute.read_plan("out/plan.json").unserved
    assert (entry.visit, entry.reason) == ("lift", "impossible even alone: it needs 2 qualified people, and there is 1")
