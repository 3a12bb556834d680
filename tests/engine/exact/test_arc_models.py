"""The two branch-and-cut models for rides against brute force."""

import pytest

from equiroute.compose import default_search
from equiroute.engine.exact.proofs import Prover, beyond_proof
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.search.protocols import SolveLimit
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.ride_days import PLAIN_RULES, any_ride_day, ride_day
from tests.support.proving import prove

MODELS = ["two_index", "three_index"]


def _bound(problem, name, model):
    family = RoutingFamily(problem, (name,))
    start = next((start for seed in range(30) if (start := family.construct(seed)).shortfall == 0), None)
    if start is None or beyond_proof(family, model):
        return None
    prover = Prover(family, default_search(), [start], SolveLimit(), lambda solution: None, model)
    return family.objectives.user_value(name, prover.bounds(family.objectives.ordering)[name])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", seeds(5, 80))
def test_the_distance_is_that_of_branch_and_price(seed, model):
    problem = problem_of(any_ride_day(seed, 5, 2 + seed % 2, among=PLAIN_RULES))
    if (bound := _bound(problem, "distance", model)) is not None:
        proved = prove(problem, ["distance"])
        assert proved.bounds["distance"] - 1e-3 <= bound <= proved.values["distance"] + 1e-3


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", seeds(2, 30))
def test_waiting_aboard_is_priced_as_by_the_fragments(seed, model):
    problem = problem_of(ride_day(seed, 4, 2, ["windows"]))
    name = "distance+2*waiting_aboard"
    assert _bound(problem, name, model) == pytest.approx(_bound(problem, name, None), abs=2e-3)


def test_a_preset_names_what_its_model_lacks(cli, save):
    day = save(ride_day(0, 3, 2))
    quick = "budget.iterations=3000", "cluster=inline", "tracking=none", "workers=1"
    assert "optimal" in cli("solve", day, "objectives=[distance]", "search=parragh_two_index", *quick).stdout
    refused = cli("solve", day, "objectives=[mean_ride]", "search=parragh_three_index", *quick)
    assert "the branch-and-cut models have no measure mean_ride" in refused.stderr
