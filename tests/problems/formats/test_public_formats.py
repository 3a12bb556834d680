"""VRPLIB, TSPLIB, Solomon and solution files."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import vrplib

import equiroute
from equiroute import InputError
from equiroute.conf.settings import ROUNDING_NAMES
from equiroute.problems.formats.vrplib.sections import LAYOUTS
from equiroute.problems.travel.rounding import ROUNDINGS
from tests.instances.days import DATA, needs_reference_data
from tests.instances.public_files import CVRP, CVRP_OPTIMUM, SOLOMON, SOLOMON_OPTIMUM, read, saved, with_lines

QUICK = ("cluster=inline", "tracking=none", "budget.iterations=2000", "out=out")
SOLUTIONS = [path for name in ("cvrp-x", "vrptw", "rich-vrplib") for path in sorted((DATA / name).rglob("*.sol"))]


def _instance_of(solution):
    return next(path for suffix in (".vrp", ".txt") if (path := solution.with_suffix(suffix)).exists())


def _best(text, measure="distance"):
    return equiroute.solve(read(text), iterations=2_000, workers=1).objectives[measure]


@needs_reference_data
@pytest.mark.parametrize("solution", SOLUTIONS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_checker_reproduces_the_cost_of_every_published_solution(cli, solution):
    folder = DATA / solution.relative_to(DATA).parts[0]
    name = solution.relative_to(folder).with_suffix("").as_posix()
    listed = next(
        row for row in csv.DictReader((folder / "bks.csv").read_text().splitlines()) if row["instance"] == name
    )
    answer = json.loads(cli("check", _instance_of(solution), solution, "json=true").stdout)
    assert (answer["feasible"], answer["notes"], answer["solution_cost"]) == (True, [], float(listed["value"]))


@needs_reference_data
@pytest.mark.parametrize("name", ["cvrp-x/X-n101-k25", "vrptw/R101", "rich-vrplib/mdvrptw/PR11A"])
def test_the_vrplib_package_reads_the_same_numbers(name):
    path = _instance_of(DATA / f"{name}.sol")
    theirs = vrplib.read_instance(path, "solomon" if path.suffix == ".txt" else "vrplib")
    ours = equiroute.read(path, rounding="none")
    nodes = [int(visit.id) for visit in ours.visits]
    assert ours.travel == pytest.approx(theirs["edge_weight"], abs=1e-5)
    assert [visit.demand[0] for visit in ours.visits] == theirs["demand"][nodes].tolist()
    if "time_window" in theirs:
        assert [list(visit.windows[0]) for visit in ours.visits] == theirs["time_window"][nodes].tolist()


@pytest.mark.parametrize(
    ("text", "cost", "rounding"), [(CVRP, CVRP_OPTIMUM, "nint"), (SOLOMON, SOLOMON_OPTIMUM, "trunc1")]
)
def test_solve_writes_a_solution_file_that_check_and_the_vrplib_package_read(cli, text, cost, rounding):
    done = cli("solve", saved(text, "no-suffix"), *QUICK)
    assert (done.returncode, f"rounding={rounding}" in done.stdout) == (0, True)
    solution = vrplib.read_solution("out/solution.sol")
    assert (solution["cost"], sorted(stop for route in solution["routes"] for stop in route)) == (cost, [1, 2, 3])
    assert json.loads(Path("out/plan.json").read_text())["objectives"] == {"distance": cost}
    assert f"Cost {cost}\n" in cli("check", "no-suffix", "out/solution.sol").stdout


@pytest.mark.parametrize(
    ("rounding", "length"),
    [("none", 7.615773), ("nint", 8), ("nint3", 7.616), ("trunc1", 7.6), ("floor", 7), ("ceil", 8)],
)
def test_the_rounding_can_be_overridden(rounding, length):
    assert read(CVRP.replace("2 30 0", "2 3 7"), rounding=rounding).distance("0", "1") == pytest.approx(length)
    assert tuple(ROUNDINGS) == ROUNDING_NAMES


def test_rounding_up_leaves_a_large_whole_leg_as_it_is():
    assert [ROUNDINGS["ceil"](leg) for leg in (0, 4e9, 4e9 + 0.25)] == [0, 4e9, 4e9 + 1]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_a_matrix_gives_the_same_distances(layout):
    matrix = np.array([[0, 1.5, 2, 3], [1.5, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
    cells = [(row, column) for row in range(4) for column in range(4)]
    cells = [cell[::-1] for cell in cells] if layout.endswith("COL") else cells
    if layout != "FULL_MATRIX":
        cells = [(i, j) for i, j in cells if (i > j if "LOWER" in layout else i < j) or (i == j and "DIAG" in layout)]
    numbers = "".join(f"{matrix[cell]}{' ' if index % 5 else chr(10)}" for index, cell in enumerate(cells))
    head = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    assert (read(f"{head}{numbers}\nEOF\n").travel == matrix).all()


def test_the_distance_limit_counts_service_time():
    """0-1-2-0 is 120 long."""
    assert _best(with_lines(CVRP, "DISTANCE : 130\nSERVICE_TIME : 5")) == CVRP_OPTIMUM
    assert _best(with_lines(CVRP, "DISTANCE : 130\nSERVICE_TIME : 5.5")) == 240


def test_an_open_route_does_not_return_and_a_tsp_has_one_tour():
    assert _best(CVRP.replace("CVRP", "OVRP")) == 110
    assert _best(re.sub(r"CAPACITY.*?\n|DEMAND_SECTION.*-1\n", "", CVRP.replace("CVRP", "TSP"), flags=re.S)) == 140


@pytest.mark.parametrize("text", [CVRP, SOLOMON])
def test_a_public_file_keeps_its_plans_in_our_own_format(text):
    problem = read(text)
    equiroute.write(problem, "box.json")
    plan = equiroute.solve(equiroute.read("box.json"), iterations=2_000, workers=1).plan
    assert equiroute.check(problem, plan).measures["distance"] == _best(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TYPE : CVRP", "TYPE : VRPB", "line 2: TYPE 'VRPB' is not supported"),
        ("EUC_2D", "SPECIAL", "line 4: EDGE_WEIGHT_TYPE 'SPECIAL' is not supported"),
        ("DEPOT_SECTION", "BACKHAUL_SECTION\n1 0\nDEPOT_SECTION", "line 16: BACKHAUL_SECTION is not supported"),
        ("CAPACITY : 10", "CAPACITY : 10\nRELOADS : 2", "line 6: RELOADS is not supported"),
        ("DIMENSION : 4", "DIMENSION : 4000000000", "line 3: DIMENSION: '4000000000' is over the limit of 21,000"),
        ("CAPACITY : 10", "VEHICLES : 1e12", "line 5: VEHICLES: '1e12' is over the limit"),
        ("DIMENSION : 4", "DIMENSION : 5", "line 10: NODE_COORD_SECTION ends after 4 of 5 rows"),
        ("DIMENSION : 4", "DIMENSION : 3", "line 10: NODE_COORD_SECTION: node number: '4' is over"),
        ("3 30 40", "2 30 40", "line 9: NODE_COORD_SECTION: node 2 is given twice"),
        ("3 30 40", "3 30 nan", "line 9: coordinate: expected a number, found 'nan'"),
        ("3 5\n", "3 -5\n", "line 14: DEMAND_SECTION: must be at least 0"),
        ("1 0\n2 4", "1 2\n2 4", "line 12: DEMAND_SECTION: node 1 is a depot"),
        ("CAPACITY : 10\n", "", "line 18: the file ends without CAPACITY"),
        ("6\nDEPOT_SECTION", "0\nDEPOT_SECTION\n4", "the file ends without VEHICLES_DEPOT_SECTION"),
        ("  2         20", "  2", "line 5: expected 2 values"),
        ("100    110", "120    110", "line 11: the time window ends at 110"),
        ("    2     30", "    7     30", "line 12: expected row 2, found '7'"),
    ],
)
def test_a_faulty_file_gets_exit_2_with_its_line(cli, old, new, message):
    done = cli("solve", saved((CVRP if old in CVRP else SOLOMON).replace(old, new)), *QUICK)
    assert done.returncode == 2
    assert message in done.stderr
    assert not Path("out").exists()


def test_a_file_cut_anywhere_before_its_depot_is_refused_with_a_line():
    for length in range(1, CVRP.index("1\n-1") + 1):
        with pytest.raises(InputError, match=r"box\.vrp: line \d+: "):
            read(CVRP[:length])


def test_a_solomon_file_cut_inside_a_row_is_refused():
    with pytest.raises(InputError, match="line 13: expected 7 values"):
        read(SOLOMON[:-12])
    with pytest.raises(InputError, match="line 13: the file seems to be cut short"):
        read(SOLOMON[:-2])


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("Route #1: 1 2\nRoute #2: 3\nCost 199", 0, "states a cost of 199, but it is 200"),
        ("Route 1 : 1 2 3", 3, "capacity: '1' has a load of 15, over its limit of 10"),
        ("Route #1: 1 2", 3, "unserved: '3' is not served"),
        ("Route #1: 1 2\nRoute #2: 3 9", 2, "line 2: unknown visit '9'"),
        ("Route #1: 1 2\nRoute #1: 3", 2, "line 2: route 1 is given twice"),
        ("1 2 3", 2, "line 1: expected 'Route #1"),
        ("```json\n{}\n```", 2, "nor is the file valid JSON"),
    ],
)
def test_check_judges_a_solution_file(cli, text, code, message):
    done = cli("check", saved(CVRP), saved(text, "box.sol"))
    assert done.returncode == code
    assert message in done.stdout + done.stderr


def test_in_a_mixed_fleet_route_k_is_that_of_vehicle_k(cli):
    fleet = "VEHICLES : 3\nCAPACITY_SECTION\n1 1\n2 6\n3 9\nVEHICLES_FIXED_COST_SECTION\n1 0\n2 7\n3 11"
    assert cli("solve", saved(CVRP.replace("CAPACITY : 10", fleet)), *QUICK).returncode == 0
    assert (
        Path("out/solution.sol").read_text().replace("2 1", "1 2")
        == "Route #1:\nRoute #2: 3\nRoute #3: 1 2\nCost 218\n"
    )
    assert cli("check", "box.vrp", saved("Route #2: 1 2\nRoute #3: 3", "swapped.sol")).returncode == 3
