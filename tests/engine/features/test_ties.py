"""Searches on tied routes whose best plans are known by reasoning."""

import logging

import pytest

import equiroute
from equiroute.problems.model.measures import missing_data
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.tied_days import any_tied_day

FEW_BACKTRACKS = "search.guidance.backtracks=5"


def street(visits, links=(), fleet=None, size=2):
    """Each visit takes 10 minutes, at a house that is as far from the base as the house's id says."""
    houses = sorted({visit["client"] for visit in visits})
    return problem_of(
        {
            "format": "equiroute/1",
            "places": [{"id": house, "x": int(house), "y": 0} for house in ("0", *houses)],
            "vehicles": fleet or [{"id": f"n{number}", "start": "0", "end": "0"} for number in range(size)],
            "clients": [{"id": house, "place": house} for house in houses],
            "visits": [{"duration": 10, **visit} for visit in visits],
            "links": list(links),
        }
    )


def orders(plan):
    return {route.vehicle: [stop.visit for stop in route.stops] for route in plan.routes}


@pytest.mark.parametrize("search", ["default", "jungwirth"])
def test_two_carers_may_see_two_patients_in_opposite_orders(search):
    """Each begins with one patient and follows the other carer at the second. No one order of patients has this."""
    visits = [
        {"id": "a1", "client": "5", "vehicles": ["n0"], "soft_window": [0, 5]},
        {"id": "a2", "client": "5", "vehicles": ["n1"]},
        {"id": "b1", "client": "9", "vehicles": ["n1"], "soft_window": [0, 9]},
        {"id": "b2", "client": "9", "vehicles": ["n0"]},
    ]
    links = [{"first": f"{name}1", "second": f"{name}2", "min_gap": 10, "max_gap": 20} for name in "ab"]
    plan = equiroute.solve(street(visits, links), ["ttt+tta"], iterations=500, search=search).plan
    assert orders(plan) == {"n0": ["a1", "b2"], "n1": ["b1", "a2"]}
    assert plan.objectives == {"ttt+tta": 36}


def test_a_pair_that_would_deadlock_in_the_short_order_takes_the_same_order_on_both_routes():
    visits = [
        {"id": f"{house}/{nurse}", "client": house, "vehicles": [nurse]} for house in "59" for nurse in ("n0", "n1")
    ]
    links = [{"first": f"{house}/n0", "second": f"{house}/n1", "min_gap": 0, "max_gap": 0} for house in "59"]
    fleet = [{"id": "n0", "start": "5", "end": "9"}, {"id": "n1", "start": "9", "end": "5"}]
    plan = equiroute.solve(street(visits, links, fleet), ["ttt"], iterations=500).plan
    assert len({tuple(name[0] for name in order) for order in orders(plan).values()}) == 1
    assert plan.measures["ttt"] == 4 + 12


def test_a_range_counts_vehicles_beyond_the_number_of_visits():
    problem = street([{"id": "a", "client": "5"}, {"id": "b", "client": "9"}], size=4)
    result = equiroute.solve(problem, ["swr", "ttt"], iterations=500, search="mathalns")
    assert result.objectives == {"swr": 10, "ttt": 28}
    assert result.history["swr"][-1].as_py() == 10


def test_guided_search_never_keeps_a_visit_that_a_link_makes_late(caplog):
    """Either visit fits alone, but the link puts the second 5 minutes past its window, which is within the grace."""
    visits = [
        {"id": "a", "client": "5", "windows": [[50, 50]]},
        {"id": "b", "client": "9", "windows": [[0, 65]]},
    ]
    problem = street(visits, [{"first": "a", "second": "b", "min_gap": 20}])
    with caplog.at_level(logging.WARNING):
        plan = equiroute.solve(problem, ["ttt"], iterations=2_000, search="jungwirth", overrides=FEW_BACKTRACKS).plan
    assert len(plan.unserved) == 1
    assert "dropped" not in caplog.text


@pytest.mark.parametrize("seed", seeds(4, 200))
@pytest.mark.parametrize("search", ["default", "jungwirth", "bonomi"])
def test_no_preset_finds_a_plan_that_the_checker_refuses(search, seed, caplog):
    problem = problem_of(any_tied_day(seed, 12, 5))
    names = [name for name in ("3*ttt+0.5*cost+3*vtw", "tta", "twr")[seed % 3 :] if not missing_data(problem, name)]
    with caplog.at_level(logging.WARNING):
        result = equiroute.solve(problem, names, iterations=400, workers=1, search=search, overrides=FEW_BACKTRACKS)
    assert {fault.rule for fault in equiroute.check(problem, result.plan).violations} <= {"unserved"}
    assert "dropped" not in caplog.text
