"""Branch-price-and-cut against brute force: its bound holds at every step, and ends at the optimum."""

import functools
import math
import random

import numpy as np
import pytest

from equiroute.engine.exact.pricing.network import Row
from equiroute.engine.exact.pricing.rank_one import RankOneCut, coefficients
from equiroute.engine.exact.pricing.routes import routes_from
from equiroute.engine.exact.tree.master import Master
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.problems.checker.calls import travel, work
from equiroute.problems.model.measures import missing_data
from tests.instances.cases import case, seeds
from tests.instances.days import problem_of, random_day
from tests.instances.mixed_days import day_with, mix_of
from tests.instances.rich_days import any_rich_day, crowded_day
from tests.instances.ride_days import any_ride_day
from tests.instances.tied_days import any_tied_day
from tests.oracles.all_routes import all_routes, cheapest_partition, least_maximum
from tests.oracles.exact_schedule import all_outcomes
from tests.oracles.mixed_brute_force import outcomes
from tests.support.proving import caps_of, in_user_units, prove

SUMS = ("ttt", "distance", "vehicles", "cost", "lost_prizes", "place_cost", "tta", "preference", "ttt+2*tta")
MAXIMA = ("ttw", "tlv", "stw", "lmw", "lst", "mta", "pwz", "nql")
WITHOUT_HELP = {"capacity_cuts": False, "rank_one": 0, "arc_fixing": False, "candidates": 1, "smoothing": False}
VARIANTS = {
    "all": {},
    "no enumeration": {"enumeration": 0, "neighbours": 2},
    "only branching": WITHOUT_HELP | {"neighbours": 1},
}


def _ordering(problem, seed, size):
    names = [name for name in (*SUMS, *MAXIMA) if not missing_data(problem, name)]
    chosen = random.Random(seed).sample(names, size)
    return [name for name in chosen[:-1] if name != "lmw"] + chosen[-1:]  # its later ranks would come between


def _check_against_brute_force(problem, names, **settings):
    _check_against([outcome.rank for outcome in outcomes(problem, names)], problem, names, **settings)


def _check_against(ranks, problem, names, **settings):
    """A rank is the number of required visits that a plan leaves out, and its objectives."""
    family = RoutingFamily(problem, tuple(names))
    if not family.size:
        return
    complete = [
        dict(zip(names, rank[1:], strict=True)) for rank in ranks if rank[0] == family.objectives.least_shortfall
    ]

    def watch(proof, reply):
        for name, bound in in_user_units(proof).items():
            caps = caps_of(proof, name).items()
            within = (plan[name] for plan in complete if all(plan[above] <= most + 1e-6 for above, most in caps))
            assert bound <= min(within, default=math.inf) + 1e-4

    if not complete and problem.has_ties:  # refuting every order of tied visits can take thousands of nodes
        prove(problem, names, watch=watch, most_steps=300, **settings)
        return
    proved = prove(problem, names, watch=watch, **settings)
    if not proved.relaxed and not complete:
        assert proved.bounds[names[0]] == math.inf
    elif not proved.relaxed:
        optimum = pytest.approx(min(ranks)[1:], abs=1.1e-3)
        assert tuple(proved.values[name] for name in names) == optimum
        assert tuple(proved.bounds[name] for name in names) == optimum


def _without_time_costs(day):
    """Brute force tries only the earliest starts."""
    for vehicle in day["vehicles"]:
        vehicle.pop("time_cost", None)
    return problem_of(day)


@pytest.mark.parametrize("seed", seeds(6, 120, faulted=[109, 113]))
def test_rules_of_single_routes(seed):
    problem = _without_time_costs(any_rich_day(seed, 4, 2))
    _check_against_brute_force(problem, _ordering(problem, seed, 2), **list(VARIANTS.values())[seed % 3])


@pytest.mark.parametrize("seed", seeds(6, 120, faulted=[39]))
def test_ties(seed):
    problem = _without_time_costs(any_tied_day(seed, 4, 2))
    settings = list(VARIANTS.values())[seed % 3] | {"ties": ("windows", "benders")[seed % 2]}
    _check_against_brute_force(problem, _ordering(problem, seed, 1 + seed % 2), **settings)


@pytest.mark.parametrize("seed", [case(seed, is_quick=seed in (1, 2)) for seed in range(60)])
def test_any_mix_of_rides_breaks_crews_and_ties(seed):
    problem, names = day_with(set(mix_of(seed)) - {"days"}, seed)
    _check_against_brute_force(problem, [name for name in names if name in (*SUMS, *MAXIMA)] or ["ttt"])


@pytest.mark.parametrize("seed", seeds(6, 120, faulted=[45]))
def test_rides_with_seats_breaks_and_attendants(seed):
    problem = _without_time_costs(any_ride_day(seed, 2 + seed % 2, 2))
    ranks = [(missed, measures["cost"]) for missed, measures in all_outcomes(problem)]
    _check_against(ranks, problem, ["cost"], **list(VARIANTS.values())[seed % 3])


@pytest.mark.parametrize("seed", seeds(2, 15))
def test_visits_that_share_places(seed):
    problem = problem_of(random_day(seed, 5, 2, matrix=("metric", "asymmetric", "wild")[seed % 3]))
    _check_against_brute_force(problem, random.Random(seed).sample(["ttt", "ttw", "tlv", "lst"], 3))


@functools.cache
def _listed(seed):
    problem = crowded_day(seed)
    return problem, all_routes(problem, problem.vehicles[0])


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", seeds(2, 12))
def test_no_cut_or_fixing_removes_an_optimal_plan(seed, variant, monkeypatch):
    problem, routes = _listed(seed)
    optimal = cheapest_partition(problem, routes)
    optimum = sum(travel(problem, route) for route in optimal)
    stops = routes_from(
        [0] * len(optimal), [[1 + problem.visit_index[call.visit.id] for call in route] for route in optimal]
    )
    add_rows, seen = Master.add_rows, set()

    def add_checked_rows(master, rows):
        for row in rows:
            if isinstance(row, RankOneCut):
                assert coefficients([row], stops).sum() <= row.upper
            elif row.is_cut and master.network.allowed.sum() == at_root.allowed.sum():
                assert (stops.features(master.network)[:, row.terms.features] @ row.terms.values).sum() >= row.lower
            seen.update([type(row)] * row.is_cut)
        add_rows(master, rows)

    def watch(proof, reply):
        nonlocal at_root
        level = proof._levels["ttt"]
        at_root = level.tree.network if level.tree else at_root
        assert in_user_units(proof)["ttt"] <= optimum + 1e-6
        if reply and reply.findings.root_arcs is not None and level._target >= optimum:
            assert np.all(stops.on_arcs(reply.findings.root_arcs | np.eye(14, dtype=bool)))

    at_root = None
    monkeypatch.setattr(Master, "add_rows", add_checked_rows)
    proved = prove(problem, ["ttt"], watch=watch, **VARIANTS[variant])
    assert proved.values["ttt"] == proved.bounds["ttt"] == optimum
    if seed == 1:
        assert (proved.num_nodes > 1) if variant == "only branching" else seen == {Row, RankOneCut}


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_the_least_largest_workload_is_proved(seed):
    problem, routes = _listed(seed)
    optimum = least_maximum(problem, routes)

    def watch(proof, reply):
        assert in_user_units(proof)["ttw"] <= optimum + 1e-6

    proved = prove(problem, ["ttw", "ttt"], watch=watch)
    within = cheapest_partition(problem, [route for route in routes if work(problem, route) <= optimum])
    assert proved.values == proved.bounds == {"ttw": optimum, "ttt": sum(travel(problem, route) for route in within)}


def test_limits_that_no_plan_keeps_give_an_infinite_bound():
    problem, routes = _listed(0)
    assert prove(problem, ["ttt"], {"ttw": least_maximum(problem, routes) - 1}).bounds == {"ttt": math.inf}
