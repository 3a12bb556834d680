"""Regions of a shared plan, recombination of routes, and workers of several kinds."""

import itertools
import random

import numpy as np
import pytest

import equiroute
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import Budget, Settings
from equiroute.engine.exact.partitioning import PartitionColumns, cheapest_cover
from equiroute.engine.families.choice import family_for
from equiroute.engine.families.routing import steering
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.budget import BudgetClock
from equiroute.engine.search.columns import Columns, joined
from equiroute.engine.search.mip_step import RecombinationBudget
from equiroute.engine.search.protocols import Goal, SolveLimit
from equiroute.manager.cooperation.route_pool import RoutePools
from equiroute.manager.cooperation.shared_solution import SharedSolution
from equiroute.operators.routing.load import current_code, load_solution
from equiroute.operators.routing.regions import region_of
from equiroute.operators.routing.terms import VEHICLES
from equiroute.problems.model.plan import missed
from tests.instances.cases import case
from tests.instances.days import problem_of
from tests.instances.rich_days import rich_day
from tests.search_paths import many_routes

REGIONS = ["search/cooperation=elites", "search.exchange.region=20", "search.exchange.iterations=500"]


def _day(rules=("load",), seed=0):
    return problem_of(rich_day(seed, 90, 18, rules, shift=900))


def _column(result, name):
    return result.workers[name].to_pylist()


@pytest.mark.parametrize("count", [2, 3, 5, 200])
def test_regions_share_out_all_visits_and_routes_and_cut_no_route(count):
    family = RoutingFamily(_day(["load", "prizes"]), ("cost",))
    code = family.construct(0).code
    visits, routes = zip(*(region_of(family.tables, code, index, count, 7) for index in range(count)), strict=True)
    assert (sum(visits) == 1).all()
    assert (sum(routes) == 1).all()
    for its_visits, its_routes in zip(visits, routes, strict=True):
        assert its_routes[code[its_visits & (code[:, 0] >= 0), 0]].all()
        assert 0.5 < its_visits.mean() * count < 1.5 or count > len(code)


@pytest.mark.parametrize(("days", "count"), [(False, 3), (False, 40), (True, 3)])
def test_the_keys_of_regions_add_up_to_that_of_the_whole_even_if_some_are_empty(days, count):
    problem = (
        equiroute.generate(kind="periodic", visits=30) if days else problem_of(rich_day(0, 30, 8, ["load", "prizes"]))
    )
    family, ordering = family_for(problem, ("cost",)), ("cost",)
    start, decomposer = family.construct(0), family.capabilities.decomposer
    search, alns = family.new_search(ordering, default_search(), 0), Alns(family, ordering, default_search(), 0)
    search.restart(start, Goal(ordering, start))
    alns.reset()
    shared, results = SharedSolution(start.code, start.code, start.key(ordering), list(range(count))), {}
    for worker, subproblem in shared.divide(count, seed=1):
        decomposer.confine(search, subproblem)
        alns.run(search.state, 50, 1, search.steer(1).typical_delta, stops_at_best=False)
        results[worker] = decomposer.result(search)
    shared.merge(results)
    assert family.evaluate(shared.best).key(ordering) == shared.key <= start.key(ordering)


@pytest.mark.parametrize(
    "rules",
    [case(["load"], is_quick=False), ["load", "windows", "costs"], case(["load", "prizes", "open"], is_quick=False)],
)
def test_workers_on_regions_improve_one_plan_and_repeat(rules):
    problem = _day(rules)

    def runs(workers, seeds):
        return [
            equiroute.solve(problem, iterations=15_000, workers=workers, seed=seed, overrides=REGIONS) for seed in seeds
        ]

    def totals(results):
        return tuple(np.sum([(len(missed(problem, run.plan)), *run.objectives.values()) for run in results], axis=0))

    together, alone = runs(2, range(4)), runs(1, range(4))
    assert min(_column(together[0], "regions")) > 5
    assert _column(alone[0], "regions") == [0]
    assert runs(2, [0])[0].plan == together[0].plan
    (num_missed, value), (num_missed_alone, value_alone) = totals(together), totals(alone)
    assert num_missed <= num_missed_alone
    assert value <= value_alone * (1.02 if "prizes" in rules else 1)  # with prizes, regions only draw level


def test_a_search_that_finds_no_way_back_within_the_rules_returns_to_its_best_plan():
    family = RoutingFamily(_day(["load", "windows"]), ("distance",))
    search, start = family.new_search(("distance",), default_search(), 0), family.construct(0)
    search.restart(start, Goal(("distance",), start))
    search.steer(1)
    shuffled = start.code[np.random.default_rng(0).permutation(len(start.code))]
    load_solution(search.state, shuffled)
    for _ in range(steering.LOST_AFTER + 1):
        assert search.current() is None
        search.adapt()
    assert search.current().values == start.values


def test_a_search_that_always_follows_a_network_moves_no_visit_to_a_route_without_a_partner():
    """The network holds the routes of one solution, and each iteration takes out a single visit."""
    family, ordering = family_for(many_routes(), ("distance",)), ("distance",)
    overrides = ["search/destroy=classic", "search.destroy.size=1", "search.destroy.max_share=0"]
    settings, start = load_settings("solve", Settings, overrides).search, family.construct(0)
    settings.destroy.operators = {"related": 1}

    def num_moved(rate):
        search, alns = family.new_search(ordering, settings, 0), Alns(family, ordering, settings, 0)
        search.restart(start, Goal(ordering, start))
        family.capabilities.network_follower.follow(search, start.arcs, rate)
        alns.reset()
        alns.run(search.state, 2_000, 0, search.steer(0).typical_delta, stops_at_best=False)
        routes = current_code(search.state)[:, 0]
        return ((routes != start.code[:, 0]) & np.isin(routes, start.code[:, 0])).sum()

    assert num_moved(1) == 0 < num_moved(0.5)


@pytest.mark.parametrize(("policy", "solved"), [("population", [1, 2, 4, 8, 16, 19]), ("elites", [*range(1, 20)])])
def test_recombination_without_gain_rests_for_ever_more_rounds_but_ends_a_turn(policy, solved):
    search = load_settings("solve", Settings, [f"search/cooperation={policy}"]).search
    clock = BudgetClock(Budget(None, 20 * 10**6))
    budget, rounds = RecombinationBudget(search, clock, is_slow=False), []
    for number in range(1, 20):
        clock.iterations_done += 10**6
        if budget.note_round(is_shared=False, ends_turn=number == 19):
            budget.record(0, has_gained=False)
            rounds.append(number)
    assert rounds == solved


def test_independent_workers_share_no_plan():
    overrides = [*REGIONS, "search.exchange.enabled=false"]
    result = equiroute.solve(_day(), iterations=3_000, workers=2, overrides=overrides)
    assert _column(result, "regions") == _column(result, "adopted") == [0, 0]


def test_workers_of_different_kinds_share_a_run():
    result = equiroute.solve(_day(), iterations=2_000, overrides=[*REGIONS[1:], "searches=[sisr,alns,ils]"], workers=3)
    assert _column(result, "search") == ["sisr", "alns", "ils"]
    used = {(row["worker"], row["operator"]) for row in result.operators.to_pylist() if row["accepted"]}
    assert {(0, "strings"), *((1, name) for name in ("regret", "worst", "cluster", "history", "related"))} <= used
    assert result.feasible


@pytest.mark.parametrize("seed", range(8))
def test_set_partitioning_equals_brute_force(seed):
    rng = random.Random(seed)
    sets = [[row] for row in range(6)] + [sorted(rng.sample(range(6), rng.randint(2, 4))) for _ in range(7)]
    costs = np.array([rng.randint(4, 9) + 3 * len(column) for column in sets], float)
    choices = (chosen for size in range(7) for chosen in itertools.combinations(range(len(sets)), size))
    least = min(
        costs[list(chosen)].sum() for chosen in choices if sorted(r for i in chosen for r in sets[i]) == [*range(6)]
    )
    rows = np.concatenate(sets).astype(np.int32)
    columns = PartitionColumns(costs, np.array([len(column) for column in sets]), rows, np.ones(len(rows)))
    chosen = cheapest_cover(columns, np.ones(6), np.ones(6), np.arange(6), SolveLimit())
    assert costs[chosen].sum() == least
    assert cheapest_cover(columns, np.ones(6), np.ones(6), chosen, SolveLimit()) is None


@pytest.mark.parametrize(("rules", "measure"), [(["load"], "distance"), (["load", "costs", "prizes"], "cost")])
def test_recombination_finds_the_best_plan_among_the_pooled_routes_or_a_better_one(rules, measure):
    family = RoutingFamily(problem_of(rich_day(1, 20, 8, rules)), (measure,))
    plans = sorted(
        (built for built in map(family.construct, range(60)) if not built.shortfall), key=lambda s: s.values[measure]
    )
    search, parts = family.new_search((measure,), default_search(), 0), []
    for plan in plans:
        search.restart(plan, Goal((measure,), plan))
        search.steer(1)
        family.capabilities.recombiner.collect(search)
        parts.append(family.capabilities.recombiner.take_columns(search))
    found = family.capabilities.recombiner.recombine(plans[-1], (measure,), joined(parts), SolveLimit())
    assert found.values[measure] <= plans[0].values[measure] < plans[-1].values[measure]
    assert family.exporter.checked_plan(found, (measure,)).feasible


def test_no_routes_are_gathered_while_their_price_distorts_the_score():
    family = RoutingFamily(problem_of(rich_day(0, 200, 40, ["load", "windows"], shift=900)), ("distance",))
    search, start = family.new_search(("distance",), default_search(), 0), family.construct(0)
    search.restart(start, Goal(("distance",), start))
    for progress, is_early in ((0.45, True), (0.65, False)):
        search.steer(progress)
        family.capabilities.recombiner.collect(search)
        assert (
            (search.state.steering["pull"][VEHICLES] != 0)
            == (family.capabilities.recombiner.take_columns(search) is None)
            == is_early
        )


def test_a_run_recombines_routes():
    result = equiroute.solve(_day(), iterations=100_000, workers=1)
    assert _column(result, "recombinations")[0] > 0


def test_the_pool_keeps_the_cheapest_order_of_the_routes_that_were_in_the_best_plans():
    def part(tag, cost, merit, visits):
        return Columns(*map(np.array, ([tag], [cost], [merit], [0], [len(visits)], visits)))

    pool = RoutePools(capacity=2)
    for route in ((1, 9, 5.0, [1, 2]), (2, 1, 7.0, [3]), (1, 8, 9.0, [2, 1]), (3, 4, 6.0, [4, 5, 6])):
        pool.offer("owner", part(*route))
    best = pool.best("owner")
    assert (best.costs.tolist(), best.merits.tolist(), best.elements.tolist()) == ([8, 4], [5, 6], [2, 1, 4, 5, 6])
