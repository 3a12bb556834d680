"""The full MIP must find and prove what brute force knows, even from a search that has barely begun."""

import itertools
import math

import highspy
import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.engine.exact.proofs import Prover
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.protocols import SolveLimit
from equiroute.engine.search.tolerance import best_of
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, problem_of
from tests.instances.rich_days import rich_day
from tests.instances.tiny_days import all_measures, enumerated, points_of, true_front
from tests.oracles.rich_brute_force import RichBruteForce


def prover_from_a_poor_plan(family, effort=None):
    start = next(
        constructed
        for seed in itertools.count()
        if (constructed := family.construct(seed)).shortfall == family.objectives.least_shortfall
    )
    return Prover(family, default_search(), [start], effort or SolveLimit(), lambda solution: None)


def proved(family):
    prover, ordering = prover_from_a_poor_plan(family), family.objectives.ordering
    bounds = prover.bounds(ordering)
    plan = family.exporter.checked_plan(best_of(prover.solutions, ordering), family.objectives.names)
    return tuple(plan.objectives.values()), tuple(
        bound / family.objectives.units[name] for name, bound in bounds.items()
    )


@pytest.mark.parametrize(
    ("day", "names"),
    [case("roomy", ("ttw", "lst"), is_quick=False), ("tight", ("tlv", "ttt", "nal")), ("wild", ("tta", "ttt"))],
)
def test_each_level_is_solved_and_its_bound_is_the_optimum(day, names):
    values, bounds = proved(RoutingFamily(enumerated(day).problem, names))
    assert values == pytest.approx(enumerated(day).optimum(names))
    assert bounds[0] == pytest.approx(values[0])
    assert bounds[1:] == pytest.approx(values[1:])


@pytest.mark.parametrize("rules", [["prizes"], ["prizes", "windows"], ["prizes", "load"]])
@pytest.mark.parametrize("names", [("cost",), ("lost_prizes", "lst")])
def test_the_bound_covers_every_choice_of_optional_visits(rules, names):
    oracle = RichBruteForce(problem_of(rich_day(2, 5, 2, rules)))
    values, bounds = proved(RoutingFamily(oracle.problem, names))
    assert values == pytest.approx(oracle.optimum(names)[1:], abs=1e-3)
    assert bounds == pytest.approx(values, abs=1e-3)


def test_a_program_may_have_used_highs_with_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.minimize(1 * highs.addVariable(1, 2))
    assert proved(RoutingFamily(enumerated("tight").problem, ("ttt",)))[1] == enumerated("tight").optimum(("ttt",))


@pytest.mark.parametrize("checkpoints", [0, 2, 6, 20])
def test_a_proof_that_is_cut_short_still_has_a_valid_bound(checkpoints):
    family = RoutingFamily(enumerated("tight").problem, ("tta",))
    bound = prover_from_a_poor_plan(family, SolveLimit(checkpoints=checkpoints)).bounds(("tta",))["tta"]
    assert 0 <= bound / family.objectives.units["tta"] <= enumerated("tight").optimum(("tta",))[0]


@pytest.mark.parametrize(("day", "names"), [("roomy", ("ttt", "ttw")), ("wild", ("ttt", "lst", "stw"))])
def test_the_mip_alone_completes_a_front(day, names):
    family = RoutingFamily(enumerated(day).problem, names)
    prover = prover_from_a_poor_plan(family)
    assert prover.complete_front()
    assert true_front(map(family.objectives.in_user_units, prover.solutions), names) == true_front(
        all_measures(day), names
    )
    assert not prover_from_a_poor_plan(family, SolveLimit(checkpoints=1)).complete_front()


def test_mathalns_proves_a_front_under_a_limit():
    within = [measures for measures in all_measures("tight") if measures["stw"] <= 80]
    settings = {
        "limits": {"stw": 80},
        "search": "mathalns",
        "seconds": 100,
        "overrides": ["search.mip.proof_share=0.999"],
    }
    front = equiroute.pareto(enumerated("tight").problem, ["ttt", "tlv"], **settings).front
    assert front.exact
    assert points_of(front) == true_front(within, ("ttt", "tlv"))


def test_mathalns_reports_a_bound_and_a_gap_for_each_level():
    problem = equiroute.read(EXAMPLES / "small-01.json")
    result = equiroute.solve(problem, ["ttw", "lst"], search="mathalns", iterations=4_000, workers=2)
    first, second = result.bounds.to_pylist()
    assert 300 < first["bound"] <= 438.78 <= first["value"] == result.objectives["ttw"]  # the known optimum
    assert first["gap_percent"] == pytest.approx(100 * (1 - first["bound"] / first["value"]))
    assert (second["level"], second["measure"], second["proven"]) == (2, "lst", False)


def test_the_mip_shows_that_no_plan_keeps_a_limit():
    least = min(measures["ttw"] for measures in all_measures("wild"))
    family = RoutingFamily(enumerated("wild").problem, ("ttt",), {"ttw": least - 0.01})
    assert prover_from_a_poor_plan(family).bounds(family.objectives.levels(("ttt",))) == {"ttt": math.inf}


def test_a_day_too_large_for_the_mip_gets_plain_bounds():
    result = equiroute.solve(
        equiroute.generate("large", feasible=False, shift=900), ["vehicles"], search="mathalns", iterations=300
    )
    (row,) = result.bounds.to_pylist()
    assert 1 < row["bound"] < row["value"]
