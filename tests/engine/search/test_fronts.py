import random

import numpy as np
import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.relinking import guide_for
from equiroute.engine.families.routing.search import replace_solution
from equiroute.engine.search.protocols import Goal
from equiroute.operators.routing.load import current_code
from equiroute.problems.model.measures import MEASURES, missing_data
from tests.instances.cases import case, seeds
from tests.instances.days import EXAMPLES, by_hand, problem_of, random_day
from tests.instances.rich_days import any_rich_day, rich_day
from tests.instances.tiny_days import all_measures, enumerated, points_of, true_front

FRONTS = [
    ("roomy", ("tlv", "ttw", "lst")),
    ("roomy", ("ttt", "tta")),
    ("roomy", ("ttt", "stw", "nal", "lst")),
    ("tight", ("ttt", "ttw", "lst")),
    ("tight", ("tta", "pwz", "tlv")),
    ("wild", ("ttt", "lst", "nac", "ttw")),
]


@pytest.mark.parametrize(
    ("day", "names"), [case(*front, is_quick=index % 4 == 3) for index, front in enumerate(FRONTS)]
)
def test_the_front_of_a_tiny_day_is_the_true_one(day, names):
    result = equiroute.pareto(enumerated(day).problem, names, iterations=40_000)
    assert points_of(result.front) == true_front(all_measures(day), names)
    assert not result.front.exact


def test_a_front_under_a_limit_is_that_of_the_plans_within_it():
    most = sorted({measures["tlv"] for measures in all_measures("roomy")})[25]
    within = [measures for measures in all_measures("roomy") if measures["tlv"] <= most]
    result = equiroute.pareto(enumerated("roomy").problem, ["ttt", "tta"], limits={"tlv": most}, iterations=30_000)
    assert (
        points_of(result.front)
        == true_front(within, ("ttt", "tta"))
        != true_front(all_measures("roomy"), ("ttt", "tta"))
    )


def test_limits_that_no_plan_meets_give_an_empty_front():
    result = equiroute.pareto(
        enumerated("roomy").problem, ["ttt", "lst"], limits={"ttw": 1}, iterations=3_000, out="out"
    )
    assert (result.feasible, result.front.plans, result.front.knee, result.front.table.num_rows) == (False, (), None, 0)


@pytest.mark.parametrize("search", ["default", "pareto_alns"])
def test_a_front_repeats_is_bounded_and_holds_the_best_plan_of_every_ordering(search):
    problem, settings = (
        equiroute.read(EXAMPLES / "medium-01.json"),
        ["search.front.points=8", "search.exchange.iterations=500"],
    )
    budget = 15_000 if search == "default" else 1_500
    one, other = (
        equiroute.pareto(problem, ["ttt", "lst"], iterations=budget, search=search, overrides=settings) for _ in "12"
    )
    assert one.front.plans == other.front.plans
    assert 2 <= len(one.front.plans) <= 8
    assert {plan.objectives["ttt"] for plan in one.plans.values()} == {points_of(one.front)[end][0] for end in (0, -1)}
    assert min(one.workers["adopted"].to_pylist()) > 0
    assert (sum(one.workers["paths"].to_pylist()) > 0) == (search == "default")


@pytest.mark.parametrize("seed", seeds(6, 16))
def test_any_rules_with_any_objectives_give_checked_non_dominated_plans(seed):
    problem, rng = problem_of(any_rich_day(200 + seed, 16, 4)), random.Random(seed)
    names = rng.sample([name for name in MEASURES if not missing_data(problem, name)], rng.randint(2, 4))
    front = equiroute.pareto(problem, names, iterations=3_000, search=("default", "alns", "ils")[seed % 3]).front
    for plan in front.plans:
        verdict = equiroute.check(problem, plan)
        assert {fault.rule for fault in verdict.violations} <= {"unserved"}
        assert plan.objectives == {name: verdict.measures[name] for name in names}
    assert len(true_front([plan.measures for plan in front.plans], names, 6)) == len(front.plans) > 0
    assert front.table["knee"].to_pylist() == [plan is front.knee for plan in front.plans]


@pytest.mark.parametrize(("visits", "vehicles"), [(0, 0), (0, 2), (1, 1), (2, 5)])
@pytest.mark.parametrize("search", ["default", "pareto_alns", "mathalns"])
def test_degenerate_days_have_a_front(visits, vehicles, search):
    result = equiroute.pareto(
        problem_of(random_day(1, visits, vehicles)), ["ttt", "lmw"], iterations=600, search=search, out="o"
    )
    assert result.feasible
    assert result.front.knee in result.front.plans


def test_the_points_of_an_overfull_day_are_marked():
    day = by_hand()
    day["visits"][2]["duration"] = 500
    front = equiroute.pareto(problem_of(day), ["ttt", "tlv"], iterations=2_000).front
    assert front.table["feasible"].to_pylist() == [False, False]


@pytest.mark.parametrize("rules", [[], ["load"], ["prizes"], ["windows", "skills"]])
def test_a_whole_path_ends_at_its_guide_with_exact_totals(rules):
    problem = problem_of(rich_day(3, 18, 4, rules, shift=900))
    family = RoutingFamily(problem, ("cost", "tlv"))
    start, guide = family.construct(1), family.construct(2)
    if rules == ["prizes"]:
        kept = guide.code[:, 0] != guide.code[:, 0].max()
        guide = family.evaluate(np.where(kept[:, None], guide.code, -1))
    search = family.new_search(family.objectives.names, default_search(), 0)
    search.restart(start, Goal(family.objectives.names, start))
    family.capabilities.front_collector.collect(search, np.array([[2**40, 2**40]]), (len(problem.visits),))
    wanted = guide_for(family.tables, start.code, guide.code)[:, :2]
    assert (wanted != start.code[:, :2]).any()
    family.capabilities.relinker.relink(search, guide, share=10)
    assert (current_code(search.state)[:, :2] == wanted).all()
    assert family.capabilities.front_collector.take_solutions(search)
    totals = search.state.candidate.totals["excess"].tolist()
    replace_solution(search.state, current_code(search.state))
    assert search.state.candidate.totals["excess"].tolist() == totals
