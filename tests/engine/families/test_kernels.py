"""Whatever the moves do, the kernels' figures must be the checker's, and those of the same plan loaded anew."""

from collections import Counter

import numpy as np
import pytest

from equiroute.compose import default_search
from equiroute.engine.families.choice import family_for
from equiroute.engine.families.echelons.kernels import state
from equiroute.engine.families.echelons.kernels.loading import new_packer
from equiroute.engine.families.echelons.kernels.tables import PER_COST
from equiroute.engine.families.echelons.mip import best_giant_tour
from equiroute.engine.families.kit.kernels.scorecard import NONE
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal, SolveLimit
from equiroute.problems.catalogue import adapter
from tests.instances.cases import seeds
from tests.instances.family_days import deliveries, network, town, waterway
from tests.oracles.family_brute_force import best_timing, best_trunk

HOT = 5  # typical moves


def walk(problem, seed, options=None, steps=25):
    """The current plans of a hot search, in which every move is as likely as any other."""
    names = tuple(problem.MEASURES)
    names = names[seed % len(names) :] + names[: seed % len(names)]
    moves = dict.fromkeys(family_for(problem, names, options=options).operators(names).destroy, 1)
    family = family_for(problem, names, options=options, moves=moves)
    start, search, alns = (
        family.construct(seed),
        family.new_search(names, default_search(), seed),
        Alns(family, names, default_search(), seed),
    )
    yield family, start
    search.restart(start, Goal(names, start))
    alns.reset()
    for step in range(steps if family.size else 0):
        alns.run(search.state, 12, 0, HOT * search.steer(step / steps).typical_delta, stops_at_best=False)
        search.adapt()
        yield from ((family, found) for found in (search.current(), *[search.best()] * (step == steps - 1)) if found)


def assert_agrees(problem, family, solution, unseen=()):
    plan, again = family.exporter.checked_plan(solution, family.objectives.names), family.evaluate(solution.code)
    assert (again.shortfall, again.values) == (solution.shortfall, solution.values)
    assert solution.shortfall == len(adapter(problem).missed(plan))
    unseen = sum(plan.measures[name] for name in unseen)
    assert family.objectives.in_user_units(solution) == pytest.approx(
        {name: value - unseen for name, value in plan.objectives.items()}, abs=2e-3
    )
    return plan


@pytest.mark.parametrize("seed", seeds(9, 150, faulted=[22]))
@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: town(seed, 14, 4),
        lambda seed: deliveries(seed, 12, 2 + 6 * (seed % 4 == 1)),
        lambda seed: network(seed, 14, 5),
    ],
    ids=["lockers", "attended", "echelons"],
)
def test_the_figures_are_the_checkers(draw, seed):
    problem = draw(seed)
    for family, solution in walk(problem, seed):
        assert_agrees(problem, family, solution)


@pytest.mark.parametrize("seed", seeds(4, 60))
@pytest.mark.parametrize("strategy", ["strict", "on_time", "late"])
def test_every_load_plan_fits_and_its_penalty_is_the_checkers(strategy, seed):
    problem = network(seed, 12, has_loading=True)
    for family, solution in walk(problem, seed, {"loading": strategy}, steps=10):
        plan = assert_agrees(problem, family, solution, ["loading_penalty"] * (strategy == "late"))
        assert strategy != "strict" or plan.measures["loading_penalty"] == 0


def test_load_plans_stay_true_when_the_cache_keeps_losing_them(monkeypatch):
    monkeypatch.setattr(state, "new_packer", lambda cargo: new_packer(cargo, 2))
    for seed in range(4):
        problem = network(seed, 14, has_loading=True)
        for family, solution in walk(problem, seed, steps=10):
            assert_agrees(problem, family, solution)


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_a_search_by_area_ends_with_load_plans(seed):
    problem = network(seed, 12, has_loading=True)
    for family, solution in walk(problem, seed, {"loading": "lazy"}, steps=6):
        plan = family.exporter.checked_plan(solution, family.objectives.names)
        assert all(route.details["load"] for route in plan.routes)


def test_every_kind_of_transfer_keeps_the_rules_and_the_figures():
    seen = Counter()
    for seed in range(12):
        problem = waterway(seed, 10, vessels=3, bodies=5, places=5)
        for family, solution in walk(problem, seed):
            plan, left_by = assert_agrees(problem, family, solution), {}
            stops = sorted(
                ((stop, route.vehicle) for route in plan.routes for stop in route.stops), key=lambda pair: pair[0].start
            )
            for stop, vessel in stops:
                if stop.details["action"] == "detach":
                    parking = problem.places[problem.index[stop.details["place"]]].parking
                    seen["alone" if "service" in stop.details else "point" if parking == "always" else "start"] += 1
                    left_by[stop.visit] = vessel
                elif stop.details["action"] == "attach":
                    seen[
                        "parked" if stop.visit not in left_by else "same" if left_by[stop.visit] == vessel else "other"
                    ] += 1
    assert seen.keys() == {"alone", "point", "start", "parked", "same", "other"}


@pytest.mark.parametrize("seed", seeds(14, 300)[12:])
def test_more_waterways(seed):
    problem = waterway(seed, 4 + seed % 12, vessels=1 + seed % 3, bodies=2 + seed % 4, places=5)
    for family, solution in walk(problem, seed):
        assert_agrees(problem, family, solution)


@pytest.mark.parametrize("seed", seeds(12, 120))
def test_the_slots_of_a_route_are_the_cheapest_for_its_order(seed):
    day = deliveries(seed, 7)
    family = family_for(day, ("cost",))
    plan, clients = (
        family.exporter.checked_plan(family.construct(seed), ("cost",)),
        {client.id: client for client in day.clients},
    )
    orders = ([clients[stop.visit] for stop in route.stops if stop.visit in clients] for route in plan.routes)
    assert plan.objectives["cost"] == pytest.approx(sum(best_timing(day, order) for order in orders), abs=1e-4)


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_the_mip_finds_the_best_first_echelon(seed):
    problem = network(seed, 8, satellites=5)
    tables, loads = (
        family_for(problem, ("cost",)).tables,
        dict(enumerate(np.random.default_rng(seed).integers(0, 14, 5).tolist())),
    )
    chain, cost, here, home = best_giant_tour(tables, loads, SolveLimit()), 0, 5, 5
    for satellite, platform in chain or ():
        if platform != NONE:
            cost, here, home = (
                cost + tables.trucks.legs[here, home] + tables.trucks.fixed_cost,
                5 + platform,
                5 + platform,
            )
        cost, here = cost + tables.trucks.legs[here, satellite], satellite
    cost += tables.trucks.legs[here, home] + sum(
        tables.platforms[number]["opening_cost"] for number in {start for _, start in chain or ()} - {NONE}
    )
    assert (cost / PER_COST if chain else np.inf) == pytest.approx(
        best_trunk(problem, {2 + number: load for number, load in loads.items()})
    )


def test_the_last_polish_mends_a_poor_first_echelon():
    problem = network(1, 12, satellites=5)
    family = family_for(problem, ("cost",))
    code = family.construct(0).code
    code[12:17, 1] = np.where(code[12:17, 0] != NONE, np.arange(5) % 2, NONE)  # a truck for each satellite
    poor = family.evaluate(code)
    assert family.exporter.complete(poor, ("cost",)).values["cost"] < poor.values["cost"]


@pytest.mark.parametrize("draw", [town, deliveries, network, waterway])
def test_a_damaged_code_is_refused_or_is_still_a_valid_plan(draw):
    problem, rng = draw(1, 6), np.random.default_rng(0)
    family = family_for(problem, problem.OBJECTIVES)
    good, refused = family.construct(0).code, 0
    for _ in range(300):
        code = good.copy()
        code[rng.integers(min(16, len(code))), rng.integers(code.shape[1])] = rng.choice([-2, -1, 0, 1, 2, 5, 10**6])
        if solution := family.evaluate(code):
            family.exporter.checked_plan(solution, family.objectives.names)
        else:
            refused += 1
    assert refused > 100
    assert family.evaluate(good[1:]) is None
