"""Whole searches, inline, on awkward days and under each group of settings."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.conf.operator_names import INTRA_ROUTE, SHAKE
from equiroute.conf.settings import Budget, Mip
from equiroute.configs import groups
from equiroute.engine.families.routing.arcs import MAX_LEGS, restricted_legs
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.assignment import Assignment
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.mip_step import MipSlice
from equiroute.engine.search.protocols import SolveLimit
from equiroute.engine.search.standalone import solve_alone
from equiroute.problems.model.measures import MEASURES
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, by_hand, problem_of, random_day
from tests.oracles.brute_force import BruteForce

TRIPLET = ["tlv", "ttw", "lst"]
SEARCHES = ["default", "bonomi"]


@pytest.fixture(scope="module")
def small():
    return equiroute.read(EXAMPLES / "small-01.json")


def total(table, column, **where):
    return sum(row[column] for row in table.to_pylist() if all(row[key] == value for key, value in where.items()))


def test_the_proven_optima_of_the_example_are_found(small):
    plans = equiroute.solve(small, TRIPLET, orderings="all", iterations=60_000).plans
    assert (
        min(plan.objectives["tlv"] for plan in plans.values()) == plans["tlv", "lst", "ttw"].objectives["tlv"] == 393.18
    )
    assert plans["ttw", "lst", "tlv"].objectives["ttw"] == 438.78


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(("visits", "vehicles"), [(0, 0), (0, 2), (1, 1), (1, 4), (2, 9), (3, 1)])
def test_degenerate_days_are_planned(search, visits, vehicles):
    problem = problem_of(random_day(1, visits, vehicles, waits=vehicles > 2))
    absent = ("lost_prizes", "preference", "place_cost", "service_cost", "mean_ride", "max_ride", "excess_ride")
    absent += ("waiting_aboard", "passenger_waiting", "changes")
    names = [name for name in MEASURES if name not in absent]
    for objectives in (names, [name for name in names if name not in ("mta", "twr", "swr")]):  # on both kernels
        result = equiroute.solve(problem, objectives, iterations=3_000, search=search)
        assert result.feasible
        assert len(result.plan.routes) == vehicles
        assert sum(len(route.stops) for route in result.plan.routes) == visits


def test_a_file_of_empty_lists_is_planned():
    document = {"format": "equiroute/1", "places": [], "vehicles": [], "clients": [], "visits": []}
    assert equiroute.solve(problem_of(document), TRIPLET).objectives == dict.fromkeys(TRIPLET, 0)


def test_solves_can_run_side_by_side_in_threads(small):
    def solve(seed):
        return equiroute.solve(small, ["ttw"], iterations=1_000, seed=seed).plan

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(solve, range(100, 104)))
    assert together == [solve(seed) for seed in range(100, 104)]


def test_a_day_on_which_nothing_takes_time():
    document = by_hand()
    document["travel"]["minutes"] = [[0] * 3] * 3
    for visit in document["visits"]:
        visit["duration"] = 0
    result = equiroute.solve(problem_of(document), ["vtw", "ttt", "nal"], iterations=5_000)
    assert result.objectives == {"vtw": 0, "ttt": 0, "nal": 1}


def test_without_vehicles_every_visit_is_unserved():
    plan = equiroute.solve(problem_of(random_day(1, 3, 0)), iterations=10).plan
    assert not plan.feasible
    assert [entry.reason for entry in plan.unserved] == ["impossible even alone: there is no vehicle"] * 3


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("seed", range(3))
def test_an_overfull_day_serves_as_many_as_possible(search, seed):
    document = random_day(seed, 6, 2, shift=90)

    def has_plan(visits):
        return bool(BruteForce(problem_of(document | {"visits": list(visits)})).plans)

    most = next(n for n in range(6, -1, -1) if any(map(has_plan, itertools.combinations(document["visits"], n))))
    assert most < 6
    result = equiroute.solve(problem_of(document), TRIPLET, iterations=20_000, search=search)
    assert not result.feasible
    assert len(result.plan.unserved) == 6 - most


def test_times_finer_than_any_scale_are_not_truncated():
    """Straight lines are irrational. The shift is just too short for the best plan of a day with a longer one."""
    document = random_day(3, 6, 1, matrix="coordinates", shift=900)
    least = equiroute.solve(problem_of(document), ["ttw"], iterations=5_000).objectives["ttw"]
    assert least == BruteForce(problem_of(document)).optimum(("ttw",))[0]
    for change, feasible in ((1e-4, True), (-1e-4, False)):
        document["vehicles"][0]["shift"] = [0, least + change]
        assert equiroute.solve(problem_of(document), ["ttw"], iterations=5_000).feasible == feasible


def test_a_nurse_leaves_late_or_waits_only_where_allowed():
    """One nurse, p2 wanted by 45 and p1 from 150: only waiting on the way meets both."""
    document = by_hand()
    del document["vehicles"][1]
    document["clients"][0]["preferred_window"] = [150, 175]
    late_start = equiroute.solve(problem_of(document), ["vtw"], iterations=5_000)
    assert late_start.objectives["vtw"] == 30
    assert late_start.plan.routes[0].stops[0].start == 75
    assert (
        equiroute.solve(problem_of(document | {"waiting": "anywhere"}), ["vtw"], iterations=5_000).objectives["vtw"]
        == 0
    )


def test_bonomi_has_its_operators_and_solves_the_mip(small):
    stalls_soon = ["search.schedule.epoch=500", "search.exchange.iterations=500", "search.mip.share=0.5"]
    result = equiroute.solve(small, TRIPLET, search="bonomi", workers=1, iterations=30_000, overrides=stalls_soon)
    rows = result.operators.to_pylist()
    assert [sum(row["role"] == role and row["calls"] > 0 for row in rows) for role in ("destroy", "repair")] == [56, 28]
    assert total(result.operators, "calls", role="destroy") == total(result.operators, "calls", role="repair") > 20_000
    assert total(result.operators, "gain", role="repair") > 0
    assert 0 < total(result.operators, "seconds") <= total(result.workers, "cpu_seconds")
    assert total(result.workers, "mip_calls") > 0
    assert result.objectives["tlv"] < 393.18 * 1.06


CHOICES = [f"{group}={name}" for group, names in groups().items() if "/" in group for name in names]


@pytest.mark.parametrize("search", [case(name, is_quick=name == "default") for name in SEARCHES])
@pytest.mark.parametrize("choice", [line for line in CHOICES if not line.endswith((SHAKE, INTRA_ROUTE, "=patterns"))])
def test_every_group_option_works_with_either_search(small, search, choice):
    result = equiroute.solve(small, TRIPLET, search=search, workers=1, iterations=4_000, overrides=[choice])
    assert result.feasible
    assert result.objectives["tlv"] < 393.18 * 1.12
    assert total(result.workers, "iterations") == 4_000


def test_moves_of_calendars_alone_are_refused_for_a_single_day(small):
    with pytest.raises(equiroute.InputError, match="needs a weight on one of strings"):
        equiroute.solve(small, workers=1, iterations=10, overrides=["search/destroy=patterns"])


def test_a_seed_repeats_and_another_differs():
    medium = equiroute.read(EXAMPLES / "medium-01.json")
    plans = [equiroute.solve(medium, ["lst"], iterations=5_000, workers=3, seed=seed).plan for seed in (1, 1, 2)]
    assert plans[0] == plans[1] != plans[2]


def test_the_mip_slice_shrinks_until_it_pays():
    step = MipSlice(Mip(True, 1, 0.5, 0.5, 0, 0), BudgetClock(Budget(100, None)))
    slices, stalls = [], []
    for paid in (False, False, False, False, False, True, False):
        stalls.append(next(count for count in itertools.count(1) if step.note_stall()))
        slices.append(step.limit(lambda: False).seconds)
        step.record(paid)
    assert slices == [1, 0.5, 0.25, 0.125, 0.125, 0.125, 1]
    assert stalls == [1, 1, 1, 1, 2, 4, 1]


def test_the_mip_improves_a_plan_on_the_network_and_uses_no_other_arc(small):
    family = RoutingFamily(small, ("ttt",))
    starts = (family.construct(seed) for seed in itertools.count())
    poor, good = sorted(itertools.islice((s for s in starts if not s.shortfall), 40), key=lambda s: -s.values["ttt"])[
        ::39
    ]
    found = family.capabilities.mip_improver.improve(poor, ("ttt",), good.arcs, SolveLimit(math.inf), seed=0)
    assert found.values["ttt"] <= good.values["ttt"] < poor.values["ttt"]
    assert set(found.arcs) <= {*poor.arcs, *good.arcs}


def test_on_a_large_day_the_mip_frees_only_some_routes():
    family = RoutingFamily(equiroute.generate("large", feasible=False), ("ttt",))
    start, network = family.construct(0), [arc for seed in range(1, 9) for arc in family.construct(seed).arcs]
    legs = set(restricted_legs(family.tables, start.code, network, seed=0))
    assert 2 * len(start.arcs) < len(legs) <= MAX_LEGS + len(start.arcs)


def test_a_worker_without_a_manager_does_not_wait_for_a_route_pool():
    family, search = RoutingFamily(equiroute.read(EXAMPLES / "deliveries.json"), ("distance",)), default_search()
    search = replace(search, mip=replace(search.mip, recombination_share=0.5))
    assignment, polls = Assignment(0, ("distance",), 0, search, search, Budget(None, 25_000)), itertools.count()
    solve_alone(family, assignment, cancelled=lambda: next(polls) == 100)
    assert next(polls) < 100
