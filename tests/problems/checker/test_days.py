"""Links, joint visits, rides and breaks over several days, on a plan that can be followed by hand."""

from dataclasses import replace

import pytest

import equiroute
from equiroute.problems.checker.judging import scored
from equiroute.problems.completion.days_completion import completed_over_days
from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.model.measures import MEASURES
from equiroute.problems.model.plan import Plan, Unserved, write_plan
from equiroute.problems.model.routes import Pause, Route, Stop, without
from equiroute.problems.replanning.carry_over_days import from_day_on
from tests.instances.days import problem_of
from tests.instances.weeks import mixed_week

BUS_STOPS = {"fetch ann": 30, "fetch bob": 42, "drop ann": 54, "drop bob": 56}


def route(day, vehicle, starts, *pauses):
    return Route(vehicle, tuple(Stop(*stop) for stop in starts.items()), pauses, day=day)


def routes(**changed):
    usual = {
        "n1_1": route(1, "n1", {"lift": 10, "wash": 20}),
        "n2_1": route(1, "n2", {"lift": 10}),
        "bus_1": route(1, "bus", BUS_STOPS, Pause("break", 4, 58)),
        "n1_2": route(2, "n1", {"lift": 50}),
        "n2_2": route(2, "n2", {"lift": 50, "wash": 65}),
    }
    return tuple(filter(None, (usual | changed).values()))


def test_clients_and_staff_add_up_their_days_and_the_last_visit_is_the_latest_of_any_day():
    verdict = equiroute.check(problem_of(mixed_week()), Plan("", routes(), objectives=dict.fromkeys(MEASURES, 0)))
    lateness = (0 + 5 + 15 + 39) + (35 + 50)  # Ann's, on each day
    expected = {"ttt": 140, "routes": 5, "vehicles": 3, "tlv": 75, "tta": lateness, "lst": lateness, "mta": 50}
    expected |= {"pwt": 22 + 5, "nac": 3, "ttw": 70, "stw": 30, "twr": 2, "swr": 22}
    expected |= {"mean_ride": 17, "max_ride": 22, "excess_ride": 4}
    assert verdict.feasible
    assert {name: verdict.measures[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        ({"n1_2": None}, {("people", 2)}),
        ({"n2_2": route(2, "n2", {"wash": 20, "lift": 50})}, {("link", 2)}),
        ({"bus_1": route(1, "bus", BUS_STOPS)}, {("break", 1)}),
        ({"n1_1": route(1, "n1", {"lift": 10, "wash": 25})}, {("overlap", 1)}),
        ({"n1_1": route(1, "n1", {"lift": 10})}, {("calendar", None)}),
        (
            {
                "bus_1": route(1, "bus", {"fetch ann": 30, "fetch bob": 42, "drop ann": 54}, Pause("break", 3, 56)),
                "bus_2": route(2, "bus", {"drop bob": 30}, Pause("break", 1, 32)),
            },
            {("ride", 1), ("ride", 2)},
        ),
    ],
    ids=["people", "link", "break", "overlap", "calendar", "ride"],
)
def test_a_rule_is_broken_on_its_day(changed, broken):
    violations = equiroute.check(problem_of(mixed_week()), Plan("", routes(**changed))).violations
    assert {(fault.rule, fault.day) for fault in violations} == broken


def test_a_link_does_not_bind_visits_on_different_days():
    document = mixed_week()
    for visit in document["visits"]:
        visit.pop("calendar", None)
    apart = routes(n1_1=route(1, "n1", {"wash": 10}), n2_1=None, n2_2=route(2, "n2", {"lift": 50}))
    assert equiroute.check(problem_of(document), Plan("", apart)).feasible
    document["links"][0]["all_or_none"] = True
    assert {fault.rule for fault in equiroute.check(problem_of(document), Plan("", apart)).violations} == {
        "all_or_none"
    }


def test_the_ends_of_a_ride_need_like_calendars_and_share_their_open_days():
    document = mixed_week()
    document["visits"][2]["calendar"] = {"days": [2]}
    problem = problem_of(document)
    assert reach_of(problem).open_days[problem.visit_index["drop ann"]] == {2}
    document["visits"][2]["calendar"] = {"times": 2}
    with pytest.raises(equiroute.InputError, match=r"rides\[0\]: 'fetch ann' and 'drop ann' are made on the same days"):
        problem_of(document)


def test_a_latest_departure_before_the_shift_of_some_day_is_refused():
    document = mixed_week()
    document["vehicles"][0] |= {"latest_departure": 15, "day_shifts": {"2": [20, 170]}}
    with pytest.raises(equiroute.InputError, match="latest_departure: is before the shift of day 2 begins at 20"):
        problem_of(document)


def test_changes_count_stops_by_day_and_list_each_visit_once():
    problem = from_day_on(problem_of(mixed_week()), Plan("", routes()), 2)
    swapped = routes(n1_2=route(2, "n1", {"lift": 50, "wash": 65}), n2_2=route(2, "n2", {"lift": 50}))
    plan, faults = scored(problem, Plan("", swapped, objectives={"changes": 0}), {})
    assert (faults, plan.objectives) == ([], {"changes": 1})
    assert [(change.visit, change.kind, change.day) for change in plan.changes] == [("wash", "reassigned", 2)]


def test_completion_adds_a_joint_visit_on_both_days_and_a_ride_to_a_shared_trip():
    problem, left_out = problem_of(mixed_week()), ("lift", "fetch bob", "drop bob")
    shorter = (without(route, left_out) for route in routes())
    plan = Plan("", tuple(route for route in shorter if route.stops), tuple(Unserved(name, "") for name in left_out))
    plan, _ = scored(problem, replace(plan, objectives={"ttt": 0}), {})
    plan = completed_over_days(problem, plan, {})
    assert equiroute.check(problem, plan).feasible
    assert plan.objectives == {"ttt": 140}


def test_the_command_checks_such_a_plan(cli, save, tmp_path):
    write_plan(Plan("week", routes(bus_1=route(1, "bus", BUS_STOPS))), tmp_path / "plan.json")
    done = cli("check", save(mixed_week()), tmp_path / "plan.json")
    assert done.returncode == 3
    assert "day 1: 'bus' is out from 20 to 88 without its break" in done.stdout
