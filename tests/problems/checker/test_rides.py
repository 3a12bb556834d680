"""The checker on rides and duties, the reasons for rides that nobody can make, and faults in their keys."""

import copy
from dataclasses import replace

import pytest

import equiroute
from equiroute import InputError
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Pause, Route, Stop
from tests.instances.days import problem_of

# All places lie on a line, ten minutes apart.
DAY = {
    "format": "equiroute/1",
    "places": [{"id": name, "x": 10 * number, "y": 0} for number, name in enumerate(["base", "a", "b", "c", "d"])],
    "vehicles": [
        {
            "id": name,
            "start": "base",
            "end": "base",
            "shift": [0, 300],
            "latest_departure": 30,
            "seats": {"staff": 1, "patient": 1, "stretcher": 1},
            "break": {"duration": 20, "window": [50, 100]},
        }
        for name in ("van", "spare")
    ],
    "clients": [{"id": "ann"}, {"id": "bo"}],
    "visits": [
        {"id": "ann on", "client": "ann", "place": "a", "duration": 2},
        {"id": "bo on", "client": "bo", "place": "b", "duration": 2},
        {"id": "ann off", "client": "ann", "place": "c", "duration": 2},
        {"id": "bo off", "client": "bo", "place": "d", "duration": 2},
    ],
    "rides": [
        {"pickup": "ann on", "delivery": "ann off", "seats": {"patient": 1}, "max_ride": 30, "attendant": True},
        {"pickup": "bo on", "delivery": "bo off", "seats": {"patient": 1}, "max_excess": 28},
    ],
    "crew": {"drivers": 1, "attendants": 1, "handover": {"place": "base", "window": [110, 130]}},
}
STOPS = (Stop("ann on", 15), Stop("bo on", 30), Stop("ann off", 42), Stop("bo off", 80))
ROUTE = Route("van", STOPS, (Pause("break", 3, 50), Pause("handover", 4, 122)), ("morning",))


def changed(*changes):
    """Each change is a path of keys, and then a value."""
    day = copy.deepcopy(DAY)
    for *path, key, value in changes:
        node = day
        for step in path:
            node = node[step]
        node[key] = value
    return day


def verdict_on(day, *routes):
    return equiroute.check(problem_of(day), Plan("", routes))


def test_the_measures_of_rides():
    """Ann rides from 17 to 42, and Bo from 32 to 80. The van waits 3 with one aboard, then 6 and its break."""
    verdict = verdict_on(changed(), ROUTE)
    assert verdict.violations == ()
    expected = {"mean_ride": 36.5, "max_ride": 48, "excess_ride": 33, "waiting_aboard": 29, "passenger_waiting": 29}
    expected |= {"distance": 80, "duration": 117, "service_cost": 8 * 80 + 3 * 33 + 29 + 117}
    assert {name: verdict.measures[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("changes", "route", "rule"),
    [
        ([("rides", 0, "max_ride", 24)], {}, "ride_time"),
        ([("rides", 1, "max_excess", 27)], {}, "ride_time"),
        ([("rides", 1, "max_factor", 2.3)], {}, "ride_time"),
        ([("rides", 1, "pickup", "bo off"), ("rides", 1, "delivery", "bo on")], {}, "ride"),
        ([("rides", 1, "seats", {"stretcher": 1, "staff": 1})], {}, "seats"),
        ([("rides", 1, "seats", {"wheelchair": 1})], {}, "seats"),
        ([("vehicles", 0, "seats", {"staff": 2, "patient": 1})], {}, "seats"),
        ([("vehicles", 0, "capacity", [3]), ("rides", 0, "load", [2]), ("rides", 1, "load", [2])], {}, "capacity"),
        ([("vehicles", 0, "latest_departure", 0), ("vehicles", 0, "max_duration", 120)], {}, "max_duration"),
        ([], {"pauses": ROUTE.pauses[1:]}, "break"),
        ([("vehicles", 0, "break", "window", [51, 100])], {}, "break"),
        ([("vehicles", 0, "break", "after", 51)], {}, "break"),
        ([("vehicles", 0, "break", "empty", True)], {}, "break"),
        ([("vehicles", 0, "break", "duration", 21)], {}, "too_early"),
        ([], {"pauses": ROUTE.pauses[:1]}, "handover"),
        ([("crew", "handover", "window", [110, 121])], {}, "handover"),
        ([], {"attended": ("afternoon",)}, "attendant"),
        ([], {"attended": ("morning", "afternoon")}, "attendants"),
        ([("crew", "drivers", 0)], {}, "drivers"),
    ],
)
def test_each_broken_rule_is_named(changes, route, rule):
    assert {fault.rule for fault in verdict_on(changed(*changes), replace(ROUTE, **route)).violations} == {rule}


@pytest.mark.parametrize(
    ("changes", "route"),
    [
        ([("vehicles", 0, "seats", {"stretcher": 3})], {}),
        ([("crew", "drivers", 2), ("crew", "attendants", 0)], {}),
        ([("vehicles", 0, "break", "longer_than", 117)], {"pauses": ROUTE.pauses[1:]}),
        ([("vehicles", 0, "break", "window", [50, 122])], {"pauses": ROUTE.pauses[1:]}),
    ],
)
def test_upgrades_spare_drivers_and_short_routes_are_allowed(changes, route):
    assert verdict_on(changed(*changes), replace(ROUTE, **route)).violations == ()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (("rides", 1, "seats", {"wheelchair": 1}), "no vehicle can carry it: it needs 1 wheelchair"),
        (("rides", 1, "seats", {"patient": 3}), "no vehicle can carry it: it needs 3 patient"),
        (("rides", 1, "max_ride", 19), "its direct trip takes 20 minutes, over its limit of 19"),
        (("visits", 3, "windows", [[0, 41]]), "no vehicle can deliver it in time"),
    ],
)
def test_a_ride_that_nobody_can_make_is_left_out_with_the_reason(cli, save, change, reason):
    done = cli("solve", save(changed(change)), "budget.iterations=200", "cluster=inline", "tracking=none", "out=out")
    plan = equiroute.read_plan("out/plan.json")
    assert done.returncode == 3
    assert [(entry.visit, reason in entry.reason) for entry in plan.unserved] == [("bo on", True), ("bo off", True)]
    assert reason in " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("rides", 1, "pickup", "ann on"), r"rides\[1\].pickup.*already rides\[0\].pickup"),
        (("rides", 1, "delivery", "bo of"), r"rides\[1\].delivery.*'bo off'"),
        (("rides", 1, "seats", {"bed": 1}), r"rides\[1\].seats.*bed"),
        (("rides", 1, "max_factor", 0.5), r"rides\[1\].max_factor"),
        (("visits", 0, "prize", 3), r"rides\[0\].*give both a 'prize'"),
        (("crew", {"drivers": 1}), r"rides\[0\].*needs a 'crew' with a 'handover'"),
        (("vehicles", 0, "break", {"window": [1, 2]}), r"vehicles\[0\].break.*duration"),
        (("vehicles", 0, "seats", 3), r"vehicles\[0\].seats.*seats by kind"),
        (("crew", "handover", "place", "moon"), r"crew.handover.place.*moon"),
    ],
)
def test_a_fault_is_named_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        problem_of(changed(change))
