"""Searches and MIPs against brute force, each other, and published optima."""

import csv

import pytest

import equiroute
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.protocols import SolveLimit
from equiroute.problems.catalogue import adapter
from tests.instances.cases import case, seeds
from tests.instances.days import NURSE_FAIR, needs_reference_data
from tests.instances.family_days import deliveries, instance_of, network, town, waterway, without_shortcuts
from tests.oracles.family_brute_force import best_deliveries, best_in_two_echelons, best_with_lockers

DATA = NURSE_FAIR.parent


def searched(problem, objective=None, iterations=6_000, **options):
    lines = [f"options.{key}={value}" for key, value in options.items()]
    name = objective or problem.OBJECTIVES[0]
    plan = equiroute.solve(problem, [name], iterations=iterations, workers=1, overrides=lines).plan
    return len(adapter(problem).missed(plan)), plan.objectives[name]


def proved(problem, objective=None, **options):
    """By the MIP alone. Its plan must be valid, and as good as its bound."""
    name = objective or problem.OBJECTIVES[0]
    family = family_for(problem, (name,), options=options)
    found, bound = family.capabilities.exact_solver.build().minimise(name, (), None, SolveLimit(300), lambda plan: plan)
    assert family.exporter.checked_plan(found, (name,)).objectives[name] == pytest.approx(
        bound / family.objectives.units[name], abs=2e-3
    )
    return bound / family.objectives.units[name]


@pytest.mark.parametrize("seed", seeds(8, 100))
def test_lockers_match_brute_force(seed):
    problem = town(seed, 4)
    unserved, least = best_with_lockers(problem)
    assert searched(problem) == pytest.approx((unserved, least), abs=2e-3)
    assert unserved or proved(problem) == pytest.approx(least, abs=2e-3)


@pytest.mark.parametrize("seed", seeds(4, 100, faulted=[65]))
def test_attended_deliveries_match_brute_force(seed):
    problem = deliveries(seed, 4)
    assert searched(problem) == pytest.approx(best_deliveries(problem), abs=2e-3)
    # Only the MIP takes a shortcut through a collection point that no client of the route needs.
    unserved, least = best_deliveries(problem := without_shortcuts(problem))
    assert unserved or proved(problem) == pytest.approx(least, abs=2e-3)


@pytest.mark.parametrize("seed", seeds(6, 100, faulted=[36]))
def test_two_echelons_match_brute_force(seed):
    problem = network(seed, 5)
    assert searched(problem, iterations=20_000) == pytest.approx(best_in_two_echelons(problem), abs=2e-3)


@pytest.mark.parametrize("seed", [6, 7, 8, 12, 14, 17])
def test_swap_bodies_match_the_mip(seed):
    problem = waterway(seed, 2, bodies=2, places=3)
    assert searched(problem, "cost", 20_000) == pytest.approx((0, proved(problem, "cost")), abs=2e-3)


@pytest.mark.parametrize("seed", seeds(1, 30))
def test_where_the_mip_is_cut_short_the_search_lies_between_its_bound_and_its_plan(seed):
    problem, name = waterway(seed, 2, bodies=2, places=3), ["cost", "time_cost"][seed % 2]
    family, value = family_for(problem, (name,)), searched(problem, name, 30_000)[1]
    if family.capabilities.exact_solver.beyond_proof():
        pytest.skip(family.capabilities.exact_solver.beyond_proof())
    found, bound = family.capabilities.exact_solver.build().minimise(
        name, (), family.construct(0), SolveLimit(5), lambda plan: plan
    )
    assert (
        bound / family.objectives.units[name] - 2e-3
        <= value
        <= family.exporter.checked_plan(found, (name,)).objectives[name] + 2e-3
    )


@pytest.mark.parametrize("size", [3, 20])
def test_requests_that_pay_for_a_trip_only_together_are_not_outsourced(size):
    ends = {"pickup": {"place": "a", "window": [0, 1000]}, "delivery": {"place": "b", "window": [0, 1000]}}
    document = {"format": "equiroute-swaps/1", "body_capacity": 30, "max_bodies": 1, "outsourcing_cost": 105 / size}
    document |= {"attach_time": 1, "detach_time": 1, "container_time": 1, "speed": 60}
    document["places"] = [{"id": name, "x": x, "y": 0} for name, x in (("home", 0), ("a", 100), ("b", 101))]
    document |= {"vessels": [{"id": "v", "place": "home"}], "bodies": [{"id": "body", "vessel": "v"}]}
    document["requests"] = [{"id": f"r{number}", "containers": 1, **ends} for number in range(size)]
    assert searched(instance_of(document), "cost") == (0, 101)


def relay():
    """Only v1 is early enough for the pickup, and it must then stay in the west, while v2 is due in the east."""

    def request(name, size, **ends):
        return {"id": name, "containers": size} | {
            key: {"place": end[0], "window": end[1:]} for key, end in ends.items()
        }

    return {
        "format": "equiroute-swaps/1",
        **{"body_capacity": 10, "max_bodies": 2, "attach_time": 5, "detach_time": 5, "container_time": 1},
        "outsourcing_cost": 1000,
        "places": [{"id": "west"}, {"id": "hub", "parking": "always"}, {"id": "east"}],
        "travel_times": [[0, 10, 110], [10, 0, 100], [110, 100, 0]],
        "vessels": [{"id": "v1", "place": "west"}, {"id": "v2", "place": "hub", "start": 20}],
        "bodies": [{"id": "b1", "vessel": "v1"}, {"id": "b2", "vessel": "v1"}],
        "requests": [
            request("across", 5, pickup=["west", 0, 6], delivery=["east", 0, 140]),
            request("local", 1, pickup=["west", 100, 110]),
        ],
    }


def test_a_body_changes_vessels_where_that_pays():
    problem = instance_of(relay())
    assert searched(problem, transfers=False) == (0, proved(problem, transfers="false")) == (0, 1000)
    assert searched(problem, iterations=60_000) == (0, proved(problem)) == (0, 110)  # v1 leaves b2 to do its job alone


def test_emissions_never_rise_with_either_distance():
    document = town(1, 7, lockers=3).document() | {"format": "equiroute-lockers/1", "shift": 480}
    pairs = [(0, 0), (3, 0), (3, 2), (6, 2), (6, 6)]
    found = [
        searched(instance_of(document | {"max_distance": most, "green_distance": green}))[1] for most, green in pairs
    ]
    assert found == sorted(found, reverse=True)
    assert found[-1] < found[0]


def listed(folder):
    with (DATA / folder / "bks.csv").open() as file:
        return {row["instance"]: float(row["value"]) for row in csv.DictReader(file)}


@needs_reference_data
@pytest.mark.parametrize("number", range(1, 6))
def test_the_optima_without_transfers_are_reproduced(number):
    name = f"AttB/I_10_{number}.txt"
    assert searched(equiroute.read(DATA / "vsbr" / name), transfers=False) == (0, listed("vsbr")[name])


@needs_reference_data
@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("2elrp-sterle", "I1-10x5x3"),
        case("2elrp-sterle", "I2-9x3x2", is_quick=False),
        ("2elrp-prodhon", "coord20-5-1-2e.dat"),
        ("2elrp-nguyen", "25-5N.txt"),
    ],
)
def test_small_public_networks_reach_their_listed_costs(folder, name):
    found = searched(equiroute.read(DATA / folder / name), iterations=60_000)
    assert found == pytest.approx((0, listed(folder)[name]), abs=0.006)
