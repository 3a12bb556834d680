"""TSPLIB's weight types, fixed edges and tours, and LKH-3's SCALE and PDPTW."""

import itertools
import re

import pytest

import equiroute
from equiroute import InputError
from equiroute.problems.formats.vrplib.weights import WEIGHT_TYPES
from equiroute.problems.model.problem import Ride
from tests.instances.public_files import CVRP, CVRP_OPTIMUM, read, saved, with_lines

PENTAGON = ("0 0", "40 0", "50 30", "20 50", "-10 30")
PAIRS = """PICKUP_AND_DELIVERY_SECTION
1 0 0 500 0 0 0
2 -4 10 400 5 3 0
3 4 20 300 7 0 2
4 0 0 450 0 0 0
"""
PDPTW = re.sub("DEMAND_SECTION.*(?=DEPOT)", PAIRS, CVRP.replace("CVRP", "PDPTW"), flags=re.S)


def tsp(points=PENTAGON, weights="EUC_2D", more="", kind="TSP"):
    rows = "\n".join(f"{node} {point}" for node, point in enumerate(points, 1))
    return (
        f"TYPE: {kind}\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {weights}\n{more}\nNODE_COORD_SECTION\n{rows}\nEOF"
    )


def verdict(problem, nodes, head=""):
    path = saved(f"NAME : best\nTYPE : TOUR\n{head}\nTOUR_SECTION\n{nodes}\n", "best.tour")
    return equiroute.check(problem, equiroute.read_plan(path, problem))


LENGTHS = {
    **{"EUC_2D": 8, "EXACT_2D": 7.615773, "CEIL_2D": 8, "FLOOR_2D": 7, "MAN_2D": 10, "MAX_2D": 7, "ATT": 3},
    **{"EUC_3D": 12, "EXACT_3D": 12.097934, "CEIL_3D": 13, "FLOOR_3D": 12, "MAN_3D": 19, "MAX_3D": 9},
    **{"XRAY1": 940, "XRAY2": 817},
}


@pytest.mark.parametrize("name", sorted(WEIGHT_TYPES.keys() - {"EXPLICIT", "GEO", "GEOM"}))
def test_each_weight_type_has_its_formula(name):
    points = ("1 1 1", "4 -6 10.4") if WEIGHT_TYPES[name].axes == 3 else ("1 1", "4 -6")
    assert read(tsp(points, name)).travel.ravel() == pytest.approx([0, LENGTHS[name], LENGTHS[name], 0])


@pytest.mark.parametrize(
    ("name", "points", "length"),
    [
        ("GEO", ("0 0", "0 90"), 10_020),  # a quarter of the equator is 10,019.15 km
        ("GEO", ("-0.30 5", "0.30 5"), 112),  # twice 30 minutes are a degree, of 111.32 km
        ("GEO", ("60 0", "60 180"), 6_680),
        ("GEOM", ("-0.5 5", "0.5 5"), 111_324),
        ("GEOM", ("0 -89", "0 89"), 19_815_650),
        ("ATT", ("0 0", "30 10"), 10),
        ("XRAY1", ("359 0 0", "1 0 0"), 200),
    ],
)
def test_globes_and_whole_lengths_survive_a_conversion(name, points, length):
    equiroute.write(read(tsp(points, name)), "converted.json")
    assert equiroute.read("converted.json").distance("0", "1") == length


@pytest.mark.parametrize(
    ("name", "scale", "length"),
    [
        ("FLOOR_2D", 10, 7.6),
        ("CEIL_2D", 10, 7.7),
        ("EUC_2D", 100, 7.62),
        ("FLOOR_2D", 100, 7.61),
        ("EXACT_2D", 1, 8),
        ("EXACT_2D", 1000, 7.616),
        ("ATT", 100, 2.41),
    ],
)
def test_a_scale_rounds_the_legs_finer_and_multiplies_the_stated_cost(cli, name, scale, length):
    assert read(tsp(("1 1", "4 -6"), name, f"SCALE : {scale}")).distance("1", "0") == pytest.approx(length)
    assert f"Cost {round(2 * length * scale)}\n" in cli("check", "box.vrp", saved("Route #1: 1", "box.sol")).stdout


def test_a_scale_leaves_windows_and_service_times_in_the_unit_of_the_legs():
    windows = "SCALE : 10\nSERVICE_TIME : 9\nTIME_WINDOW_SECTION\n1 0 999\n2 0 30\n3 0 79\n4 0 999"
    assert verdict(read(with_lines(CVRP, windows)), "1 2 3 1 4 -1").feasible
    assert not verdict(read(with_lines(CVRP, windows.replace("79", "78.9"))), "1 2 3 1 4 -1").feasible


@pytest.mark.parametrize("capacity", ["CAPACITY : 10\n", ""])
def test_without_demands_nothing_is_loaded(cli, capacity):
    text = re.sub("DEMAND_SECTION.*(?=DEPOT)", "", CVRP, flags=re.S).replace("CAPACITY : 10\n", capacity)
    done = cli("check", saved(text), saved("Route #1: 1 2 3", "box.sol"))
    assert (done.returncode, "nothing is loaded" in done.stdout, "Cost 140\n" in done.stdout) == (0, True, True)


@pytest.mark.parametrize("text", [PDPTW, PDPTW.replace("TYPE : PDPTW\n", ""), PDPTW.replace("\n1 0 0", "\n0 0 0")])
def test_pickups_and_deliveries_become_rides(text):
    problem = read(text)
    assert (problem.rides, problem.vehicles[0].shift) == ((Ride("2", "1", (4,)),), (0, 500))
    assert [(visit.windows[0], visit.duration) for visit in problem.visits] == [
        ((10, 400), 5),
        ((20, 300), 7),
        ((0, 450), 0),
    ]
    assert verdict(problem, "1 4 3 2 -1").feasible
    assert not verdict(problem, "1 2 3 4 -1").feasible
    assert not verdict(read(text.replace("CAPACITY : 10", "CAPACITY : 3")), "1 4 3 2 -1").feasible


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PDPTW.replace("7 0 2", "7 0 4"), "line 13: its pickup in line 14 does not name row 2"),
        (PDPTW.replace("2 -4", "2 -5"), "line 14: its load must be at least 0, and its delivery in line 13 must undo"),
        (PDPTW.replace("4 0 0 450", "4 2 0 450"), "line 15: a task names either its pickup or its delivery"),
        (PDPTW.replace("PDPTW", "CVRP"), "line 11: PICKUP_AND_DELIVERY_SECTION is supported only for the TYPE PDPTW"),
        (
            with_lines(PDPTW, "TIME_WINDOW_SECTION\n1 0 500\n2 0 9\n3 0 9\n4 0 9"),
            "line 13: its time window contradicts",
        ),
        (tsp(more="SCALE : 0"), "line 4: SCALE: must be at least 1"),
        (tsp(weights="GEO", more="SCALE : 10"), "line 4: SCALE does not apply"),
        (tsp(weights="EUC_3D"), "line 6: NODE_COORD_SECTION: expected 3 values"),
        (tsp(more="FIXED_EDGES_SECTION\n1 2\n3 4\n-1"), "line 4: .* only edges that form one path"),
        (tsp(more="FIXED_EDGES_SECTION\n1 2\n2 3\n3 1\n-1"), "line 4: .* only edges that form one path"),
        (tsp(more="FIXED_EDGES_SECTION\n1 2\n1 3\n-1", kind="ATSP"), "line 4: .* no tour can have all these edges"),
    ],
    ids=range(11),
)
def test_a_contradiction_is_refused_with_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("nodes", ["1\n2\n3\n4\n5\n-1\nEOF", "3 4\n5 1 2 -1", "5 4 3 2 1\nEOF", "1 2 3 4 5 1 -1 -1"])
def test_a_tour_may_begin_anywhere(nodes):
    checked = verdict(read(tsp()), nodes, "DIMENSION : 5")
    assert (checked.feasible, checked.measures["distance"]) == (True, 176)


@pytest.mark.parametrize(("nodes", "head"), [("3 5 4 1 2 -1", "DIMENSION : 5"), ("1 2 3 -1\n1 4 -1 -1", "")])
def test_a_tour_file_holds_the_routes_of_a_fleet(nodes, head):
    checked = verdict(read(CVRP), nodes, head)
    assert (checked.feasible, checked.measures["distance"]) == (True, CVRP_OPTIMUM)


@pytest.mark.parametrize(
    ("nodes", "head", "cause"),
    [
        ("1 2 3", "", "line 5: the file seems to be cut short"),
        ("0 1 2 3 4 -1", "", "line 5: TOUR_SECTION: node number: must be at least 1"),
        ("1 2 3 4 6 -1", "", "line 5: TOUR_SECTION: node number: '6' is over the limit of 5"),
        ("1 2 3 4 5 6 -1", "DIMENSION : 6", "line 3: DIMENSION: the tour has 6 nodes, but the problem has 5"),
        ("1 2 3 4 5 -1 5 4 3 2 1 -1", "", "holds 2 tours"),
    ],
)
def test_a_faulty_tour_is_refused(nodes, head, cause):
    with pytest.raises(InputError, match=cause):
        verdict(read(tsp()), nodes, head)


@pytest.mark.parametrize(
    ("kind", "edges"), [("TSP", [(1, 3)]), ("TSP", [(4, 2), (5, 2)]), ("ATSP", [(2, 4), (5, 3)]), ("ATSP", [(3, 1)])]
)
def test_exactly_the_tours_with_the_fixed_edges_are_valid_and_the_shortest_is_found(kind, edges):
    section = "\n".join(["FIXED_EDGES_SECTION", *(f"{one} {other}" for one, other in edges), "-1"])
    if kind == "TSP":
        problem = read(tsp(more=section))
    else:
        matrix = "\n".join(" ".join(str((3 * one + 5 * other) % 11 + 9) for other in range(5)) for one in range(5))
        weights = f"EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{matrix}"
        problem = read(tsp(PENTAGON, "EXPLICIT", f"{section}\n{weights}", kind))
    lengths = []
    for order in itertools.permutations(range(2, 6)):
        legs, checked = set(itertools.pairwise((1, *order, 1))), verdict(problem, f"1 {' '.join(map(str, order))} -1")
        assert checked.feasible == all(edge in legs or (kind == "TSP" and edge[::-1] in legs) for edge in edges)
        lengths += [checked.measures["distance"]] * checked.feasible
    result = equiroute.solve(problem, iterations=2_000, workers=1)
    assert (result.feasible, result.objectives["distance"]) == (True, min(lengths))
