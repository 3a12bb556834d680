"""Reasons for unserved visits, and that none stays out while it fits."""

import random
from dataclasses import replace
from itertools import combinations_with_replacement

import pytest

import equiroute
from equiroute.problems.checker.judging import judged
from equiroute.problems.completion.completion import completed
from equiroute.problems.model.plan import Plan, Unserved
from equiroute.problems.model.routes import Pause, Route, Stop
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.ride_days import RULES, any_ride_day
from tests.instances.sheets import changed, day, read, rows
from tests.instances.tied_days import any_tied_day
from tests.oracles.earliest_starts import earliest_starts
from tests.oracles.exact_schedule import is_feasible, requests_of


def from_nothing(problem, objective="ttt"):
    unserved = [Unserved(visit.id, "") for visit in problem.visits]
    random.Random(0).shuffle(unserved)
    plan = completed(problem, judged(problem, Plan("", (), tuple(unserved), objectives={objective: 0}), {}), {})
    assert {fault.rule for fault in equiroute.check(problem, plan).violations} <= {"unserved"}
    return plan


def orders_with(visits, request):
    for positions in combinations_with_replacement(range(len(visits) + 1), len(request)):
        order = list(visits)
        for position, visit in reversed(list(zip(positions, request, strict=True))):
            order.insert(position, visit)
        yield order


@pytest.mark.parametrize("seed", seeds(15, 300, faulted=(128, 226)))
def test_no_ride_stays_out_while_it_fits_and_each_reason_is_true(seed):
    rules = [name for name in RULES if name not in ("crew", "attendants", "drivers", "prizes")]
    problem = problem_of(any_ride_day(seed, 6, 2, rules))
    plan = from_nothing(problem)
    kinds = {entry.visit: entry.kind for entry in plan.unserved}
    tours = {route.vehicle: [problem.visit(stop.visit) for stop in route.stops] for route in plan.routes}
    for request in (request for request in requests_of(problem) if request[0].id in kinds):
        for vehicle in problem.vehicles:
            orders = orders_with(tours.get(vehicle.id, []), request)
            assert not any(is_feasible(problem, vehicle, order) for order in orders)
        is_possible = any(is_feasible(problem, vehicle, list(request)) for vehicle in problem.vehicles)
        assert kinds[request[0].id] in (["crowded_out"] if is_possible else ["impossible", None])
        assert kinds[request[0].id] or others_might_help(problem)


def others_might_help(problem):
    legs = problem.travel
    has_shortcuts = (legs[:, :, None] + legs[None] < legs[:, None]).any() or problem.distances is not None
    return has_shortcuts or problem.forbidden or any(vehicle.rest for vehicle in problem.vehicles)


def on_a_line(positions, rest, **rules):
    """A visit of ten minutes at each position, and one vehicle at 0."""
    return {
        "format": "equiroute/1",
        "places": [{"id": f"p{x}", "x": x, "y": 0} for x in (0, *positions)],
        "vehicles": [{"id": "n", "start": "p0", "end": "p0", "shift": [0, 400], "break": rest, **rules}],
        "clients": [{"id": f"c{x}", "place": f"p{x}"} for x in positions],
        "visits": [{"id": f"v{x}", "client": f"c{x}", "duration": 10} for x in positions],
    }


def left_out(document):
    plan = from_nothing(problem_of(document))
    return {entry.visit: entry for entry in plan.unserved}


def test_a_ride_gets_its_attendant_and_the_route_its_handover():
    document = on_a_line([10, 20], None)
    document["rides"] = [{"pickup": "v10", "delivery": "v20", "attendant": True}]
    document["crew"] = {"attendants": 1, "handover": {"place": "p0", "window": [60, 70]}}
    document["visits"][0]["windows"] = [[0, 30]]
    (route,) = from_nothing(problem_of(document)).routes
    assert (len(route.stops), route.attended, route.pauses) == (2, ("morning",), (Pause("handover", 2, 60),))


def test_a_break_is_not_blamed_if_the_visit_fails_without_it_too():
    document = on_a_line([100], {"duration": 30, "window": [50, 60]}, latest_departure=0, max_duration=250)
    document["visits"][0]["windows"] = [[200, 210]]
    entry = left_out(document)["v100"]
    assert entry.kind == "impossible"
    assert "its break" not in entry.reason
    assert "over its limit of 250" in entry.reason


@pytest.mark.parametrize(("other", "kind"), [(50, None), (90, "impossible")])
def test_a_visit_is_not_impossible_if_another_could_be_the_stop_for_the_break(other, kind):
    document = on_a_line([150, other], {"duration": 10, "window": [60, 70]})
    document["visits"][0]["windows"] = [[0, 175]]
    document["visits"][1]["prize"] = 0
    entry = left_out(document)["v150"]
    assert entry.kind == kind
    assert "without its break" in entry.reason


@pytest.mark.parametrize("seed", seeds(11, 300, faulted=(210,)))
def test_no_visit_with_ties_stays_out_while_it_fits(seed):
    problem = problem_of(any_tied_day(seed, 14, 2))
    plan = from_nothing(problem)
    stops = {route.vehicle: route.stops for route in plan.routes}
    for visit in filter(problem.is_required, (problem.visit(entry.visit) for entry in plan.unserved)):
        for vehicle in problem.vehicles:
            for place, _ in problem.choices(visit):
                for order in orders_with(stops.get(vehicle.id, ()), [Stop(visit.id, 0, place)]):
                    assert not has_schedule(problem, stops | {vehicle.id: order})


def has_schedule(problem, stops):
    tours = {
        index: [
            (visit := problem.visit(stop.visit), problem.place_of(visit, stop.place).id) for stop in stops[vehicle.id]
        ]
        for index, vehicle in enumerate(problem.vehicles)
        if stops.get(vehicle.id)
    }
    if (starts := earliest_starts(problem, tours)) is None:
        return False
    routes = (
        Route(name, tuple(replace(stop, start=starts[stop.visit]) for stop in route)) for name, route in stops.items()
    )
    return all(fault.rule == "unserved" for fault in equiroute.check(problem, Plan("", tuple(routes))).violations)


def reasons(tables):
    return {
        entry.visit: entry.reason for entry in equiroute.solve(read(tables), iterations=300, workers=1).plan.unserved
    }


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (
            {"Earliest": "05:00", "Latest": "06:00"},
            "nobody with insulin is on shift between 05:00 and 06:00; the nearest is 007, who is free from 07:30, "
            "1 h 30 min too late",
        ),
        ({"Skill": "insuline"}, "nobody has the skill 'insuline'; is it 'insulin'?"),
        (
            {"Latest": "07:35"},
            "nobody with insulin can make it in time: 007 could be there at 07:39, 5 min after its latest start",
        ),
        (
            {"Earliest": "15:00", "Latest": "15:20"},
            "nobody with insulin can make it in time: 007 would be back at 15:32, 2 min after the shift ends",
        ),
        ({"Staff needed": "2"}, "it needs 2 people with insulin, and only 1 can make it"),
        ({"Allowed staff": "N2"}, "nobody among its allowed staff has insulin"),
        ({"Duration": "400"}, "it would break a rule: '007' is out from 07:30 to 14:28:08 without its break"),
    ],
    ids=range(7),
)
def test_what_is_impossible_even_alone_has_its_rule_and_shortfall(cells, cause):
    tables = day()
    for column, value in cells.items():
        changed(tables, "visits", 2, column, value)
    assert reasons(tables) == {"V1": f"impossible even alone: {cause}"}


def test_crowded_out_and_not_worth_its_cost_are_told_apart():
    staff = rows("Staff|Lat|Lon|Shift start|Shift end\nA|47|15|7:00|12:00")
    visits = rows("""Visit|Lat|Lon|Earliest|Latest|Duration|Prize
        near|47.001|15|8:00|8:10|60|
        other|47.01|15|8:00|8:10|60|
        cheap|47.1|15|9:00|11:00|10|5
        dear|47|15.1|9:00|11:00|10|500""")
    found = reasons({"staff": staff, "visits": visits})
    assert found.keys() == {"other", "cheap"}
    assert found["other"].startswith("crowded out of this plan: it could be made alone")
    assert found["cheap"].startswith("not worth its cost: it fits, but adds a cost of 4")
    assert found["cheap"].endswith("for a prize of 5")
