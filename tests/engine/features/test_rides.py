"""Days with rides: each search and the MIP against brute force, fronts, and whole runs."""

import functools
import random

import pytest

import equiroute
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.recombination import recombined, take_collected_routes
from equiroute.engine.search.columns import joined
from equiroute.engine.search.protocols import SolveLimit
from equiroute.operators.routing.terms import term_of
from equiroute.problems.model.measures import MEASURES, missing_data
from equiroute.problems.model.plan import missed
from tests.engine.exact.test_proofs import proved, prover_from_a_poor_plan
from tests.instances.cases import seeds
from tests.instances.days import DATA, needs_reference_data, problem_of
from tests.instances.ride_days import PLAIN_RULES, RULES, any_ride_day, ride_day
from tests.instances.tiny_days import points_of, true_front
from tests.oracles.exact_schedule import all_outcomes

TIMED = ("waiting_aboard", "duration", "mean_ride")  # one schedule is best for all three


def _key(problem, plan):
    return len(missed(problem, plan)), *plan.objectives.values()


def _optimum(outcomes, names):
    return min((unserved, *(measures[name] for name in names)) for unserved, measures in outcomes)


@functools.cache
def _enumerated(seed, rule="windows"):
    problem = problem_of(ride_day(seed, 3, 2, ["limits", "windows", rule]))
    return problem, list(all_outcomes(problem, TIMED if rule in PLAIN_RULES else ()))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("search", ["default", "vns"])
@pytest.mark.parametrize("seed", seeds(1, 6))
def test_search_equals_brute_force(rule, search, seed):
    problem, outcomes = _enumerated(seed + len(rule), rule)
    lead = ("lost_prizes",) * (rule == "prizes")
    for names in [
        (*lead, "distance"),
        (*lead, "vehicles", "ttt"),
        *[("mean_ride", "duration")] * (rule in PLAIN_RULES),
    ]:
        options = {"iterations": 1_500 * len(names), "workers": 1, "overrides": ["search.mip.enabled=false"]}
        plan = equiroute.solve(problem, names, search=search, **options).plan
        assert _key(problem, plan) == pytest.approx(_optimum(outcomes, names), abs=1e-3), names


@pytest.mark.parametrize("rule", PLAIN_RULES)
@pytest.mark.parametrize("seed", seeds(1, 12))
def test_the_mip_finds_and_proves_the_optimum(rule, seed):
    problem, outcomes = _enumerated(seed + len(rule), rule)
    for names in (("distance", "waiting_aboard"), ("mean_ride", "duration"), ("vehicles", "ttt")):
        family, optimum = RoutingFamily(problem, names), _optimum(outcomes, names)
        if optimum[0] == family.objectives.least_shortfall:
            values, bounds = proved(family)
            assert values == pytest.approx(optimum[1:], abs=1e-3), names
            assert bounds == pytest.approx(values, abs=1e-3), names


@pytest.mark.parametrize("name", ["service_cost", "max_ride", "excess_ride+passenger_waiting", "cost"])
def test_the_mips_bound_on_any_measure_of_rides_is_met_by_a_plan(name):
    values, bounds = proved(RoutingFamily(problem_of(ride_day(4, 6, 2, ["limits", "windows", "costs"])), (name,)))
    assert bounds == pytest.approx(values, abs=1e-3)


@pytest.mark.parametrize(
    ("rule", "names", "reason"),
    [("break", ("distance",), "breaks"), ("prizes", ("cost",), "optional"), ("seats", ("ttw",), "measure ttw")],
)
def test_what_the_mip_lacks_is_named(rule, names, reason):
    assert (
        reason in RoutingFamily(problem_of(ride_day(1, 3, 2, [rule])), names).capabilities.exact_solver.beyond_proof()
    )


@functools.cache
def _front_day():
    problem = problem_of(ride_day(9, 4, 2, ["windows"]))
    return problem, true_front(
        [values for out, values in all_outcomes(problem, TIMED) if not out], ("distance", "mean_ride")
    )


def test_the_mip_alone_completes_a_front():
    (problem, expected), names = _front_day(), ("distance", "mean_ride")
    family = RoutingFamily(problem, names)
    prover = prover_from_a_poor_plan(family)
    assert prover.complete_front()
    assert len(expected) > 2
    assert (
        true_front([family.exporter.checked_plan(plan, names).measures for plan in prover.solutions], names) == expected
    )


@pytest.mark.parametrize(("search", "share"), [("default", 1), ("two_phase", 0.7)])
def test_a_search_finds_the_front(search, share):
    """Weighted sums pass over points in the front's hollows, and paths meet only some of them."""
    problem, expected = _front_day()
    result = equiroute.pareto(problem, ["distance", "mean_ride"], iterations=6_000, search=search)
    found = set(points_of(result.front))
    assert {expected[0], expected[-1]} <= found
    assert len(found.intersection(expected)) >= share * len(expected)
    assert sum(result.workers["paths"].to_pylist()) > 0


@pytest.mark.parametrize("seed", seeds(20, 300))
def test_any_rules_with_any_measures_give_a_plan_whose_values_the_checker_confirms(seed):
    problem, rng = problem_of(any_ride_day(100 + seed, 14, 4)), random.Random(seed)
    ordering = rng.sample([name for name in MEASURES if not missing_data(problem, name)], rng.randint(1, 3))
    search = ("default", "vns", "sisr", "alns", "ils")[seed % 5]
    result = equiroute.solve(problem, ordering, iterations=1_000, workers=1, search=search)
    assert {fault.rule for fault in equiroute.check(problem, result.plan).violations} <= {"unserved"}
    last = result.history.to_pylist()[-1]
    assert _key(problem, result.plan) == pytest.approx([last[name] for name in ("unserved", *ordering)], abs=1e-3)


@pytest.mark.parametrize("seed", seeds(6, 100))
def test_a_link_that_binds_nothing_leaves_the_optimum_of_a_day_with_breaks(seed):
    """The kernels for tied routes place breaks in another way."""
    day = ride_day(seed, 4, 2, ["windows", "break"]) | {"rides": []}
    for visit in day["visits"]:
        visit["duration"] += 10
    problems = problem_of(day), problem_of(day | {"links": [{"first": "v1", "second": "v2", "min_gap": -1000}]})
    plans = [equiroute.solve(problem, ["distance"], iterations=6_000, workers=1).plan for problem in problems]
    assert _key(problems[0], plans[0]) == _key(problems[1], plans[1])
    assert any(route.pauses for route in plans[1].routes) or not any(route.pauses for route in plans[0].routes)


def test_fragments_of_poor_plans_are_joined_into_a_plan_that_their_routes_do_not_give():
    family, names = RoutingFamily(equiroute.generate(kind="rides", recipe="U", drivers=4), ("distance",)), ("distance",)
    plans = sorted(
        (built for built in map(family.construct, range(30)) if not built.shortfall), key=lambda built: built.key(names)
    )
    states, term = [family.loaded(plan.code) for plan in plans], term_of("distance")
    for state in states:
        state.collector.control["term"] = term
    pool = joined([take_collected_routes(state, 1) for state in states])
    of_routes = recombined(states[0], term, pool, False, SolveLimit())
    best = plans[0] if of_routes is None else family.evaluate(of_routes)
    assert family.capabilities.recombiner.is_slow(plans[0], names)
    assert family.capabilities.recombiner.recombine(plans[0], names, pool, SolveLimit()).key(names) < best.key(names)


def test_vns_and_alns_workers_share_a_run():
    problem = equiroute.generate(kind="rides", recipe="I", size="small")
    result = equiroute.solve(problem, iterations=4_000, workers=2, overrides=["searches=[default,vns]"])
    used = {(row["worker"], row["operator"]) for row in result.operators.to_pylist() if row["calls"]}
    assert {(0, "strings"), (1, "shake")} <= used
    assert (0, "shake") not in used
    assert equiroute.check(problem, result.plan).feasible


@pytest.mark.parametrize(
    ("change", "overrides", "message"),
    [
        ({"rides": []}, ["search=vns"], "vns is for problems with rides"),
        ({}, ["search=jungwirth"], "jungwirth has operators or guidance that do not know rides"),
        ({}, ["search.destroy.operators.shake=1"], "shake and intra_route work only together"),
    ],
)
def test_a_search_that_does_not_suit_the_day_is_refused(change, overrides, message):
    with pytest.raises(equiroute.InputError, match=message):
        equiroute.solve(problem_of(ride_day(1, 3, 2) | change), ["distance"], iterations=1, overrides=overrides)


@needs_reference_data
@pytest.mark.parametrize(("name", "optimum"), [("distance", 294.25), ("distance+100*waiting_aboard", 300.17)])
def test_the_smallest_public_file_is_proved(name, optimum):
    values, bounds = proved(RoutingFamily(equiroute.read(DATA / "darp-cordeau-2006/a2-16.txt"), (name,)))
    assert (*values, *bounds) == pytest.approx((optimum, optimum), abs=0.01)
