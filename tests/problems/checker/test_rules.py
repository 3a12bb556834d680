"""The checker, the timetable and the reasons, under the rules of classic routing."""

import itertools

import pytest

import equiroute
from equiroute import InputError
from equiroute.problems.completion.impossible import impossible_visits
from equiroute.problems.completion.timetable import timed_plan
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.instances.days import by_hand, problem_of
from tests.instances.rich_days import any_rich_day, rich_day
from tests.oracles.rich_brute_force import schedules

# n1 leaves at 5, waits 10 minutes at the far place, and is back at 140.
PLAN = Plan("", (Route("n1", (Stop("v1", 15), Stop("v2", 35), Stop("v3", 80))),))


def _day(vehicle=(), visit=(), travel=()):
    """Changes to all vehicles, to v3 and to the travel."""
    day = by_hand() | {"waiting": "anywhere"}
    for entry in day["vehicles"]:
        entry.update(vehicle)
    day["visits"][2].update(visit)
    day["travel"].update(travel)
    return problem_of(day)


@pytest.mark.parametrize(
    ("rule", "kept", "broken"),
    [
        ("window", {"visit": {"windows": [[0, 9], [80, 80]]}}, {"visit": {"windows": [[0, 79.9], [80.1, 99]]}}),
        ("max_duration", {"vehicle": {"max_duration": 135}}, {"vehicle": {"max_duration": 134.9}}),
        ("max_distance", {"vehicle": {"max_distance": 60}}, {"vehicle": {"max_distance": 59.9}}),
        ("shift", {"vehicle": {"shift": [0, 110], "end": None}}, {"vehicle": {"shift": [0, 110]}}),
        ("not_allowed", {"visit": {"vehicles": ["n1"]}}, {"visit": {"vehicles": ["n2"]}}),
        (
            "skills",
            *({"visit": {"skills": ["a", "b"]}, "vehicle": {"skills": skills}} for skills in (["b", "a"], ["a"])),
        ),
        ("capacity", *({"visit": {"demand": [1, 2.5]}, "vehicle": {"capacity": [9, room]}} for room in (2.5, 2.4))),
        ("forbidden", {"travel": {"forbidden": [["base", "far"]]}}, {"travel": {"forbidden": [["far", "base"]]}}),
    ],
)
def test_each_rule_is_kept_at_its_limit_and_broken_just_beyond(rule, kept, broken):
    assert equiroute.check(_day(**kept), PLAN).feasible
    assert [fault.rule for fault in equiroute.check(_day(**broken), PLAN).violations] == [rule]


def test_costs_by_hand():
    rates = {"fixed_cost": 100, "distance_cost": 2, "time_cost": 0.5}
    problem = _day(rates, {"prize": 7.5}, {"distance": [[0, 1, 3], [4, 0, 2], [9, 2, 0]]})
    short = Plan("", (Route("n1", PLAN.routes[0].stops[:2]),))
    names = ("ttt", "distance", "duration", "vehicles", "lost_prizes", "cost")
    for plan, values in ((PLAN, (60, 12, 135, 1, 0, 191.5)), (short, (20, 5, 55, 1, 7.5, 145))):
        verdict = equiroute.check(problem, plan)
        assert (verdict.feasible, *(verdict.measures[name] for name in names)) == (True, *values)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"visit": {"skills": ["lift"]}}, "has the skills 'lift'"),
        ({"visit": {"vehicles": []}}, "it allows no vehicle"),
        ({"visit": {"demand": 5}, "vehicle": {"capacity": 4}}, "its demand of 5 fits in no vehicle"),
        ({"visit": {"windows": [[0, 29]]}}, "can start it from 30 to 140"),
        ({"vehicle": {"max_duration": 89}}, "needing 90 minutes with travel in a route of 89"),
        ({"vehicle": {"max_distance": 59}}, "a distance of 60 with a limit of 59"),
        ({"travel": {"forbidden": [["base", "far"], ["east", "far"]]}}, "is forbidden"),
    ],
)
def test_a_visit_that_nobody_can_serve_is_named_and_the_rest_is_planned(changes, reason):
    plan = equiroute.solve(_day(**changes), iterations=500, workers=1).plan
    assert [(entry.visit, reason in entry.reason) for entry in plan.unserved] == [("v3", True)]
    assert not plan.feasible


def test_a_visit_that_is_in_time_only_by_way_of_another_is_possible():
    minutes = [[0, 10, 90], [10, 0, 20], [30, 20, 0]]
    problem = _day(visit={"windows": [[0, 45]]}, travel={"minutes": minutes})
    assert impossible_visits(problem) == {}
    assert equiroute.solve(problem, iterations=2_000, workers=1).feasible


@pytest.mark.parametrize("seed", range(6))
def test_routes_without_times_get_their_shortest_schedule(seed):
    problem = problem_of(rich_day(seed, 5, 1, ["several windows" if seed % 3 else "windows"], matrix="wild"))
    feasible = 0
    for visits in itertools.permutations(problem.visits, 3):
        durations = schedules(problem, problem.vehicles[0], visits)[1]
        verdict = equiroute.check(problem, timed_plan(problem, [(0, visits)]))
        assert all(fault.rule == "unserved" for fault in verdict.violations) == (len(durations) > 0)
        if len(durations):
            feasible += 1
            assert verdict.measures["duration"] == pytest.approx(durations.min(), abs=1e-5)
    assert feasible


@pytest.mark.parametrize("seed", range(12))
def test_every_key_survives_writing(seed):
    problem = problem_of(any_rich_day(seed, 9, 3))
    again = problem_of(instance_document(problem))
    assert (again.vehicles, again.visits, again.forbidden) == (problem.vehicles, problem.visits, problem.forbidden)
    assert again.lengths(range(4), range(1, 5)).tolist() == problem.lengths(range(4), range(1, 5)).tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"visit": {"windows": [5, 9]}}, r"visits\[2\]\.windows: expected a list of windows"),
        ({"visit": {"demand": [1, 2]}, "vehicle": {"capacity": 3}}, r"demand: has 2 dimensions, but vehicles\[0\]"),
        ({"visit": {"vehicles": ["n3"]}}, "unknown vehicle 'n3'"),
        ({"visit": {"prize": -1}}, r"visits\[2\]\.prize: "),
        ({"travel": {"forbidden": [["base"]]}}, r"travel\.forbidden\[0\]: expected two places"),
        ({"travel": {"distance": [[0]]}}, r"travel\.distance: has 1 rows"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_place(changes, message):
    with pytest.raises(InputError, match=message):
        _day(**changes)
