"""The MIP on tied routes, against the checker's verdict on every plan of a grid, and against the search."""

import itertools
import math
import random
from functools import cache

import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.engine.exact.proofs import Prover
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.protocols import SolveLimit
from equiroute.engine.search.standalone import refine
from equiroute.problems.checker.checker import check_plan
from equiroute.problems.model.measures import MEASURES, missing_data
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.instances.cases import seeds
from tests.instances.days import DATA, by_hand, needs_reference_data, problem_of, random_day
from tests.instances.tied_days import any_tied_day, tied_day
from tests.instances.tiny_days import true_front

# Each has an optimum whose starts are sums of the day's own times.
ON_THE_GRID = ("cost", "ttt+2*tta", "mta", "preference", "place_cost", "twr", "swr", "duration", "tlv", "nac")
LINKS = (
    {"min_gap": 0, "max_gap": 0},
    {"min_gap": 10, "all_or_none": True},
    {"max_gap": -10},
    {"follows": True},
    {"vehicle": "same"},
    {"vehicle": "different"},
)


def grid_day(seed):
    """Three visits in two rooms. All times are whole tens, and each visit has three possible starts."""
    rng, names = random.Random(seed), ["a", "b", "c"]
    visits = [
        {
            "id": f"v{number}",
            "client": rng.choice(["p", "q"]),
            "duration": rng.choice([10, 20]),
            "windows": [[opens, opens + 20]],
            "soft_window": [opens, opens + rng.choice([0, 10])],
            "places": {"gym": rng.choice([0, 5]), "ward": rng.choice([0, 25])},
            "preferences": {name: rng.randint(-9, 9) for name in names},
        }
        for number, opens in enumerate(rng.choices([10, 20, 30], k=3))
    ]
    rng.choice(visits)["people"] = rng.choice([1, 2])
    if rng.random() < 0.4:
        rng.choice(visits)["prize"] = 15
    return {
        "format": "equiroute/1",
        "places": [{"id": "base"}, {"id": "gym", "capacity": rng.choice([1, 2])}, {"id": "ward", "capacity": 1}],
        "travel": {"minutes": [[0, 10, 20], [10, 0, 10], [10, 20, 0]]},
        "vehicles": [{"id": name, "start": "base", "end": "base", "shift": [0, 80]} for name in names],
        "clients": [{"id": "p", "place": "ward", "one_at_a_time": rng.random() < 0.4}, {"id": "q", "place": "ward"}],
        "visits": visits,
        "links": [{"first": "v0", "second": "v1", **LINKS[seed % len(LINKS)]}],
    }


@cache
def valid_measures(seed):
    problem, found = problem_of(grid_day(seed)), []

    def ways(visit):
        ((opens, closes),) = visit.windows
        stops = [Stop(visit.id, start, place) for start in (opens, opens + 10, closes) for place in visit.places]
        teams = itertools.combinations(problem.vehicles, visit.people)
        return [*itertools.product(teams, stops), *[((), None)] * (visit.prize is not None)]

    for choice in itertools.product(*map(ways, problem.visits)):
        routes = [
            Route(
                vehicle.id,
                tuple(sorted((stop for team, stop in choice if vehicle in team), key=lambda stop: stop.start)),
            )
            for vehicle in problem.vehicles
        ]
        verdict = check_plan(problem, Plan("grid", tuple(routes), (), objectives=dict.fromkeys(ON_THE_GRID, 0)))
        if verdict.feasible:
            found.append(verdict.measures)
    return found


def from_nothing(problem, name):
    """The checker's value of the MIP's plan, and the bound."""
    family = RoutingFamily(problem, (name,))
    found, bound = family.capabilities.exact_solver.build().minimise(
        name, (), None, SolveLimit(), lambda solution: solution
    )
    value = math.inf if found is None else family.exporter.checked_plan(found, (name,)).objectives[name]
    return value, bound / family.objectives.units[name] + family.objectives.zeros.get(name, 0)


def searched(family):
    ordering = family.objectives.ordering
    plans = (refine(family, default_search(), family.construct(seed), ordering, 1, 60, seed) for seed in range(2))
    return min(plans, key=lambda plan: plan.key(ordering))


@pytest.mark.parametrize("seed", seeds(2, 18))
def test_the_mip_proves_the_best_of_all_plans_that_the_checker_accepts(seed):
    problem, plans = problem_of(grid_day(seed)), valid_measures(seed)
    for name in ON_THE_GRID:
        best = min((plan[name] for plan in plans), default=math.inf)
        assert from_nothing(problem, name) == pytest.approx((best, best)), name


@pytest.mark.parametrize("seed", seeds(6, 80))
def test_the_mip_reaches_its_bound_and_the_search_never_beats_it(seed):
    rng, problem = random.Random(seed), problem_of(any_tied_day(seed, 4, 3))
    names = [name for name in MEASURES if name != "lmw" and not missing_data(problem, name)]
    name = "+0.5*".join(rng.sample(names, rng.choice([1, 2])))
    family = RoutingFamily(problem, (name,))
    if reason := family.capabilities.exact_solver.beyond_proof():
        pytest.skip(reason)
    (value, bound), rival = from_nothing(problem, name), searched(family)
    assert value == pytest.approx(bound, abs=0.02)  # a plan's starts are whole ticks
    assert (
        rival.shortfall > family.objectives.least_shortfall
        or bound <= family.objectives.in_user_units(rival)[name] + 1e-6
    )


@pytest.mark.parametrize(("capacity", "last_end"), [(1, 70), (2, 40), (3, 40)])
def test_a_room_takes_as_many_at_once_as_it_holds(capacity, last_end):
    day = by_hand()
    day["places"][1]["capacity"] = capacity
    day["vehicles"].append(day["vehicles"][0] | {"id": "n3"})
    day["visits"] = [{"id": f"v{minutes}", "client": "p1", "duration": minutes} for minutes in (10, 20, 30)]
    assert from_nothing(problem_of(day), "tlv") == (last_end, last_end)


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_a_small_hospital_day_is_proved(seed):
    problem = equiroute.generate(kind="hospital", visits=14, seed=seed)
    (row,) = equiroute.solve(problem, search="mathalns", iterations=30_000, workers=1).bounds.to_pylist()
    assert row["proven"]


@needs_reference_data
def test_a_published_negative_optimum_is_proved():
    problem = equiroute.read(DATA / "bredstrom-ronnqvist" / "case_1_20_4_2_1.dat")
    assert from_nothing(problem, "preference") == pytest.approx((-96.45, -96.45), abs=0.005)


def test_limits_on_a_negative_measure_are_proved_either_way():
    day = tied_day(3, 4, 3, ["people", "preferences"])
    day["visits"][0]["preferences"] = {vehicle["id"]: -50 for vehicle in day["vehicles"]}
    problem = problem_of(day)
    least, _ = from_nothing(problem, "preference")
    assert least < 0
    for limit, is_kept in ((least, True), (least - 0.01, False)):
        family = RoutingFamily(problem, ("ttt",), {"preference": limit})
        found, bound = family.capabilities.exact_solver.build().minimise(
            "ttt", family.objectives.levels(()), None, SolveLimit(), lambda solution: solution
        )
        assert (found is not None) == is_kept == (bound < math.inf)


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_the_mip_completes_the_front_of_all_valid_plans(seed):
    problem, names = problem_of(grid_day(seed)), ("preference", "cost")
    family = RoutingFamily(problem, names)
    start = (
        family.capabilities.exact_solver.build()
        .minimise("cost", (), None, SolveLimit(), lambda solution: solution)
        .found
    )
    prover = Prover(family, default_search(), [start], SolveLimit(), lambda solution: None)
    assert prover.complete_front()
    assert true_front(map(family.objectives.in_user_units, prover.solutions), names) == true_front(
        valid_measures(seed), names
    )


def test_no_proof_is_claimed_where_a_team_could_split_its_links():
    day = by_hand()
    day["visits"][0]["people"] = 2
    day["links"] = [{"first": "v1", "second": other, "vehicle": "same"} for other in ("v2", "v3")]
    assert "same-vehicle" in RoutingFamily(problem_of(day), ("ttt",)).capabilities.exact_solver.beyond_proof()


@pytest.mark.parametrize("visits", [12, 60])
def test_the_polish_moves_only_start_times(visits):
    """The larger day has too many uses of rooms to reorder."""
    names = ("duration+pwt",)
    family = RoutingFamily(equiroute.generate(kind="hospital", visits=visits, seed=3), names)
    start = family.construct(0)
    polished = family.capabilities.polisher.polish(start, family.objectives.levels(names), SolveLimit())
    assert polished.key(names) < start.key(names)
    assert (polished.code[:, [0, 1, 3]] == start.code[:, [0, 1, 3]]).all()
    family.exporter.checked_plan(polished, names)


def test_the_polish_takes_a_weighted_sum_without_ties():
    names = ("vtw+2*pwt",)
    family = RoutingFamily(problem_of(random_day(1, 8, 2, waits=True)), names)
    start = family.construct(0)
    assert family.capabilities.polisher.polish(start, family.objectives.levels(names), SolveLimit()).key(
        names
    ) < start.key(names)


@pytest.mark.parametrize("names", [("ttt",), ("preference", "ttt+swr")])
def test_the_restricted_mip_improves_a_first_plan_repeatably(names):
    family = RoutingFamily(equiroute.generate(kind="sync", visits=12, seed=2), names)
    start, ordering = family.construct(0), family.objectives.levels(names)
    one, other = (
        family.capabilities.mip_improver.improve(start, ordering, start.arcs, SolveLimit(checkpoints=100), 5)
        for _ in range(2)
    )
    assert one.key(ordering) < start.key(ordering)
    assert (one.code == other.code).all()
    family.exporter.checked_plan(one, names)


def test_the_restricted_mip_serves_what_was_left_out():
    family = RoutingFamily(problem_of(tied_day(1, 4, 3, ["people", "rooms"])), ("ttt",))
    nothing = family.evaluate(family.construct(0).code * 0 - 1)
    assert (
        family.capabilities.mip_improver.improve(
            nothing, ("ttt",), nothing.arcs, SolveLimit(checkpoints=60), 0
        ).shortfall
        < nothing.shortfall
    )


def test_the_mip_step_leaves_a_day_alone_that_is_too_large_for_its_slice():
    family, asked = RoutingFamily(equiroute.generate(kind="hospital", visits=60, seed=1), ("cost",)), []
    start = family.construct(0)
    assert (
        family.capabilities.mip_improver.improve(
            start, ("cost",), start.arcs, SolveLimit(1, cancelled=lambda: asked.append(1)), 0
        )
        is start
    )
    assert not asked


def test_the_bredstrom_preset_runs_the_mip_step():
    result = equiroute.solve(equiroute.generate(kind="sync", visits=12), search="bredstrom", seconds=1, workers=1)
    assert result.feasible
    assert sum(result.workers["mip_seconds"].to_pylist()) > 0.1
