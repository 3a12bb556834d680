"""Days whose numbers are far larger than the ordinary ones, or whose travel time has a cost beside its distance."""

import random

import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.engine.exact.proofs import Prover
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.protocols import SolveLimit
from equiroute.operators.routing.tables import NEVER
from equiroute.operators.routing.tables.tabulate import build_tables
from tests.instances.cases import seeds
from tests.instances.days import problem_of, random_day
from tests.oracles.mixed_brute_force import optimum

FILLER = 2**32 - 1


def day_with_distances(seed, num_visits=4):
    rng, day = random.Random(seed), random_day(seed, num_visits, 2, matrix="asymmetric", waits=True, shift=4000)
    day["travel"]["distance"] = [[rng.randint(1, 60) for _ in row] for row in day["travel"]["minutes"]]
    return day, rng


@pytest.mark.parametrize("kind", ["plain", "rides", "links"])
@pytest.mark.parametrize("seed", seeds(2, 30))
def test_search_and_proof_count_the_cost_of_travel_time(seed, kind):
    day, rng = day_with_distances(seed)
    for vehicle in day["vehicles"]:
        vehicle |= {"travel_cost": rng.choice([0.5, 1, 3]), "distance_cost": rng.choice([0, 0.25])}
    first, second, third, fourth = (visit["id"] for visit in day["visits"])
    if kind == "rides":
        day["rides"] = [{"pickup": first, "delivery": second}, {"pickup": third, "delivery": fourth}]
    if kind == "links":
        day["links"] = [{"first": first, "second": second, "min_gap": 5}]
    problem = problem_of(day)
    result = equiroute.solve(problem, iterations=1000, workers=1)
    assert (0, result.objectives["cost"]) == pytest.approx(optimum(problem, ["cost"]))
    family = RoutingFamily(problem, ("cost",))
    prover = Prover(family, default_search(), [family.construct(0)], SolveLimit(), lambda solution: None)
    bound = prover.bounds(family.objectives.levels(("cost",)))["cost"] / family.objectives.units["cost"]
    assert bound == pytest.approx(result.objectives["cost"], abs=1e-3)


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_fillers_take_no_precision_from_ordinary_legs(seed):
    day, rng = day_with_distances(seed)
    del day["travel"]["distance"]
    legs = day["travel"]["minutes"]
    for row in legs:
        row[:] = [10 + rng.randint(0, 9) / 10_000 for _ in row]
    legs[-1][-2] = legs[-2][-3] = FILLER
    problem = problem_of(day)
    result = equiroute.solve(problem, ["cost"], iterations=2000, workers=1)
    assert (len(result.plan.unserved), result.objectives["cost"]) == pytest.approx(optimum(problem, ["cost"]), abs=1e-6)


def test_a_plan_of_nothing_but_fillers_fits_in_the_ticks():
    day = random_day(0, 200, 2, matrix="asymmetric")
    day["travel"]["minutes"] = [[FILLER - 0.000001 for _ in row] for row in day["travel"]["minutes"]]
    tables = build_tables(problem_of(day), (), finds_neighbours=False)
    assert 2 * 200 * int(tables.legs.distance.max()) < NEVER
    assert tables.legs.distance.min() >= (FILLER - 0.000001) * tables.scale


def test_several_days_keep_the_usual_limit():
    day = random_day(0, 2, 1, matrix="asymmetric") | {"days": 2}
    day["travel"]["minutes"][0][1] = FILLER
    with pytest.raises(equiroute.InputError, match="expected a number from 0 to 10,000,000, found"):
        problem_of(day)
