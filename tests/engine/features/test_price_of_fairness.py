"""Limits, tolerances and the leximax workload, against every plan of tiny days."""

import functools
from dataclasses import replace

import pytest

import equiroute
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, by_hand, problem_of, random_day
from tests.instances.tiny_days import TINY, all_measures, enumerated


def solved(day, names, **settings):
    return equiroute.solve(enumerated(day).problem, names, **{"iterations": 40_000, "workers": 1} | settings)


def chosen(outcomes, names, tolerance):
    for name in names:
        least = min(measures[name] for measures in outcomes)
        share, amount = tolerance.get(name, (0, 0))
        outcomes = [measures for measures in outcomes if measures[name] <= least * (1 + share) + amount + 1e-9]
    ties = [name for name in names if name not in tolerance] + list(tolerance)
    best = min(outcomes, key=lambda measures: [measures[name] for name in ties])
    return {name: best[name] for name in names}


@pytest.mark.parametrize("day", TINY)
@pytest.mark.parametrize(
    ("limited", "names"), [(["ttw"], ["ttt"]), (["ttt"], ["lst", "tlv"]), (["tta", "stw"], ["ttt", "tta"])]
)
def test_limits_give_the_best_plan_within_them(day, limited, names):
    outcomes, limits = all_measures(day), {}
    for name in limited:
        values = sorted({measures[name] for measures in outcomes})
        limits[name] = values[len(values) // 25]
        outcomes = [measures for measures in outcomes if measures[name] <= limits[name]]
    result = solved(day, names, limits=limits)
    assert result.feasible
    assert result.objectives == pytest.approx(chosen(outcomes, names, {}))


@pytest.mark.parametrize("search", ["default", "bonomi"])
def test_a_limit_that_no_plan_meets_gives_the_nearest_marked_as_not_valid(search):
    least = min(measures["ttw"] for measures in all_measures("tight"))
    result = solved("tight", ["ttt"], limits={"max_workload": least - 0.01}, search=search, iterations=10_000)
    assert not result.feasible
    assert result.plan.measures["ttw"] == least
    problem = enumerated("tight").problem
    assert [fault.rule for fault in equiroute.check(problem, result.plan, limits={"ttw": least - 0.01}).violations] == [
        "limit"
    ]
    assert equiroute.check(problem, result.plan, limits={"ttw": least}).feasible


def test_a_limit_on_the_fleet_holds_where_more_vehicles_would_be_quicker():
    plan = solved("roomy", ["tlv"], limits={"vehicles": 2}).plan
    pairs = [
        measures for outcome, measures in enumerated("roomy").plans if sum(bool(r.stops) for r in outcome.routes) <= 2
    ]
    assert plan.measures["vehicles"] == 2
    assert (
        plan.objectives["tlv"]
        == min(measures["tlv"] for measures in pairs)
        > min(measures["tlv"] for measures in all_measures("roomy"))
    )


@pytest.mark.parametrize("day", TINY)
@pytest.mark.parametrize(
    ("names", "texts", "tolerance"),
    [
        (["ttt", "ttw"], {"ttt": "30%"}, {"ttt": (0.3, 0)}),
        (["tlv", "ttt", "lst"], {"ttt": 25}, {"ttt": (0, 25)}),
        (["ttw", "lst", "ttt"], {"ttw": "10%", "lst": 15}, {"ttw": (0.1, 0), "lst": (0, 15)}),
    ],
)
def test_a_tolerance_gives_the_best_plan_near_the_least_value(day, names, texts, tolerance):
    result = solved(day, names, tolerance=texts, workers=2)
    assert result.objectives == pytest.approx(chosen(all_measures(day), names, tolerance))
    first = next(iter(texts))
    assert result.least[first] == chosen(all_measures(day), names, {})[first]


def test_five_percent_more_travel_buys_a_fairer_day():
    problem = equiroute.read(EXAMPLES / "medium-01.json")
    strict, lenient = (
        equiroute.solve(problem, ["ttt", "lst"], iterations=60_000, workers=2, tolerance=extra)
        for extra in ({}, {"ttt": "5%"})
    )
    assert lenient.least["ttt"] < lenient.objectives["ttt"] <= 1.05 * lenient.least["ttt"]
    assert lenient.objectives["lst"] < 0.9 * strict.objectives["lst"]


@pytest.mark.parametrize("search", ["default", "bonomi"])
def test_a_tolerance_on_a_level_that_reaches_zero_ends(search):
    day = by_hand()
    for client in day["clients"]:
        client["deadline"] = 500
    result = equiroute.solve(
        problem_of(day), ["lst", "ttt"], tolerance={"lst": "5%"}, iterations=2_000, search=search, orderings="all"
    )
    assert result.objectives == {"lst": 0, "ttt": 60}


def workloads(problem, plan):
    return list(equiroute.check(problem, replace(plan, objectives={"lmw": 0})).workloads.values())


@functools.cache
def _shares(day):
    oracle = enumerated(day)
    return [(workloads(oracle.problem, plan), measures) for plan, measures in oracle.plans]


@pytest.mark.parametrize("day", [case(name, is_quick=name == "wild") for name in TINY])
@pytest.mark.parametrize("names", [["lmw"], ["lmw", "lst"], ["nac", "lmw", "tlv"]])
def test_leximax_equals_brute_force(day, names):
    def key(shares, measures):
        return [shares if name == "lmw" else measures[name] for name in names]

    plan = solved(day, names, iterations=60_000).plan
    assert key(workloads(enumerated(day).problem, plan), plan.measures) == min(key(*share) for share in _shares(day))


def test_a_limit_and_a_tolerance_on_leximax_bind_its_largest_share():
    least = min(shares[0] for shares, _ in _shares("roomy"))
    best = min(measures["ttt"] for shares, measures in _shares("roomy") if shares[0] <= least + 10)
    assert solved("roomy", ["ttt"], limits={"lmw": least + 10}).objectives["ttt"] == best
    assert solved("roomy", ["lmw", "ttt"], tolerance={"lmw": 10}).objectives["ttt"] == best


def test_workloads_are_shares_of_each_shift_with_the_idle_counted():
    day = by_hand()
    day["vehicles"][1]["shift"] = [100, 500]
    plan = Plan("", (Route("n2", (Stop("v1", 110), Stop("v2", 130), Stop("v3", 165))),), objectives={"lmw": 0})
    verdict = equiroute.check(problem_of(day), plan)
    assert verdict.workloads == {"n2": 31.25, "n1": 0}
    assert verdict.measures["lmw"] == 31.25


def test_a_detour_never_looks_fairer():
    """One long visit fixes the largest workload. Evening out the others by a longer way round must not pay."""
    day = random_day(4, 9, 3, shift=900)
    day["visits"][0]["duration"] = 700
    problem = problem_of(day)
    plan = equiroute.solve(problem, ["lmw"], iterations=40_000, workers=1).plan
    for vehicle, route in zip(problem.vehicles, plan.routes, strict=True):
        served = {stop.visit for stop in route.stops}
        alone = replace(problem, vehicles=(vehicle,), visits=tuple(v for v in problem.visits if v.id in served))
        shortest = equiroute.solve(alone, ["ttt"], iterations=3_000, workers=1).objectives["ttt"]
        assert equiroute.check(alone, Plan("", (route,))).measures["ttt"] == shortest


def test_leximax_needs_shifts_that_end():
    day = by_hand()
    del day["vehicles"][1]["shift"]
    with pytest.raises(equiroute.InputError, match=r"vehicles\[1\]: 'n2' has no 'shift' that ends"):
        equiroute.solve(problem_of(day), ["leximax_workload"])


DISPERSIONS = ("gini", "sdw", "mad", "jain")


def test_the_dispersions_follow_their_definitions():
    problem = equiroute.build([[0, 5], [0, 15]], 3, depot=(0, 0))
    measures = equiroute.make_plan(problem, [[1], [2]]).measures  # workloads of 10, 30 and 0
    expected = [(20 + 10 + 30) / (3 * 40), ((1000 - 1600 / 3) / 3) ** 0.5, 100 / 9, 1 - 1600 / 3000]
    assert [measures[name] for name in DISPERSIONS] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("day", TINY)
@pytest.mark.parametrize("name", DISPERSIONS)
def test_each_dispersion_reaches_its_least_value(day, name):
    least = min(measures[name] for measures in all_measures(day))
    assert solved(day, [name]).objectives[name] == pytest.approx(least, abs=1e-5)
