"""Whole searches on classic problems."""

import math
import random

import pytest

import equiroute
from equiroute.engine.families.routing.family import RoutingFamily
from equiroute.engine.families.routing.typical_deltas import typical_deltas
from equiroute.operators.routing.terms import DISTANCE
from tests.instances.days import DATA, needs_reference_data
from tests.instances.public_files import read


def _petals(count):
    """A full load of customers at the end of each of `count` rays: the best plan drives each ray once."""
    ends = [
        (1000 * math.cos(turn * math.tau / count), 1000 * math.sin(turn * math.tau / count)) for turn in range(count)
    ]
    points = [end for end in ends for _ in range(10)]
    random.Random(0).shuffle(points)
    nodes = "".join(f"{number} {x:.3f} {y:.3f}\n" for number, (x, y) in enumerate([(0, 0), *points], 1))
    demands = "".join(f"{number} {int(number > 1)}\n" for number in range(1, len(points) + 2))
    head = f"TYPE: CVRP\nDIMENSION: {len(points) + 1}\nCAPACITY: 10\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    return read(f"{head}NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n{demands}EOF\n")


@pytest.mark.parametrize(
    "choice",
    ["search=default", "search=sisr", "search=alns", "search=ils", "search/accept=record", "search/accept=late"],
)
def test_every_preset_finds_a_known_optimum(choice):
    result = equiroute.solve(_petals(12), iterations=8_000, workers=1, overrides=[choice])
    assert result.history["distance"][0].as_py() > result.objectives["distance"] == 12 * 2000


def test_customers_at_one_address_do_not_shrink_the_scale_of_the_search():
    problem = _petals(12)
    tables = RoutingFamily(problem, ("distance",)).tables
    assert typical_deltas(problem, tables)[DISTANCE] / tables.scale == 518  # to the next ray


def test_legs_that_kernels_compute_agree_with_the_checker_on_over_ten_thousand_visits():
    result = equiroute.solve(_petals(1_050), iterations=3_000, workers=2)
    assert result.feasible
    assert result.history["distance"][-1].as_py() == result.objectives["distance"]
    assert min(result.workers["regions"].to_pylist()) > 0


@needs_reference_data
@pytest.mark.parametrize(("name", "fewest"), [("RC101", 14), ("R201", 4), ("R208", 2)])
def test_fleet_minimisation_reaches_the_best_known_fleet(name, fewest):
    problem = equiroute.read(DATA / "vrptw" / f"{name}.txt", rounding="none")
    assert equiroute.solve(problem, ["vehicles"], iterations=60_000, workers=2).objectives["vehicles"] == fewest
