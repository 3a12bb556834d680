"""Bredström's files, and start times for routes that depend on each other."""

import json
import re
from dataclasses import replace

import pytest

import equiroute
from equiroute import InputError
from equiroute.problems.completion.timetable import timed_with_deadlocks
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.problem import Link
from tests.instances.days import DATA, needs_reference_data
from tests.instances.linked_files import BREDSTROM, BREDSTROM_SOL
from tests.instances.public_files import read, saved


def test_a_file_is_read_in_its_own_unit():
    problem = read(BREDSTROM)
    assert problem.links == (Link("1", "2", 0, 0, all_or_none=True), Link("4", "3", 0, 0, all_or_none=True))
    assert [(vehicle.id, vehicle.shift) for vehicle in problem.vehicles] == [("1", (0, 900)), ("2", (0, 900))]
    visit = problem.visits[1]
    assert (visit.id, visit.duration, visit.windows, visit.preferences) == ("2", 60, ((30, 500),), {"1": 3, "2": -4.25})
    assert (problem.matrix[1].tolist(), problem.forbidden) == ([10, 0, 0, 15, 15], ())


def test_other_marks_forbid_a_leg_and_the_last_node_ends_a_route():
    problem = read(BREDSTROM.replace("1     15     15     10", "1  10000     15     12"))
    assert (problem.forbidden, problem.matrix.max()) == ((("1", "3"),), 20)
    assert (problem.minutes("0", "1"), problem.minutes("1", "0")) == (10, 12)


def test_a_solution_file_is_timed_and_costed_in_hours(cli):
    problem, path = read(BREDSTROM), saved(BREDSTROM_SOL, "a.sol")
    plan = equiroute.read_plan(path, problem)
    assert [[stop.start for stop in route.stops] for route in plan.routes] == [[30, 105], [30, 105]]
    answer = json.loads(cli("check", problem.source, path, "json=true").stdout)
    assert (answer["feasible"], answer["notes"], answer["solution_cost"]) == (True, [], 0.9)
    assert [answer["measures"][name] for name in ("ttt", "preference", "swr")] == [90, -8.75, 15]
    assert public_files(problem, replace(plan, measures=answer["measures"])) == {"solution.sol": BREDSTROM_SOL}
    assert public_files(replace(problem, convention=None), plan) == {}


@pytest.mark.parametrize("routes", ["Route #1: 1 3\nRoute #2: 4 2", "Route #1: 1 2 3\nRoute #2: 4"])
def test_a_deadlock_is_named(cli, routes):
    done = cli("check", saved(BREDSTROM), saved(routes, "a.sol"))
    assert done.returncode == 3
    assert re.search("deadlock: no start times fit these routes: .*'2'.* wait for each other", done.stdout)
    assert "Broken rules: 2." in done.stdout


@pytest.mark.parametrize(
    ("links", "changes", "starts"),
    [
        ([Link("1", "2", follows=True)], {}, [10, 70, 55, 130]),
        ([Link("3", "4", 0, 5)], {}, [10, 100, 30, 105]),
        ([Link("3", "4", 0, 5)], {"waits_on_the_way": False}, [40, 100, 30, 105]),
        ([Link("3", "4", 0, 5)], {"max_duration": 125}, [25, 100, 30, 105]),
        ([Link("3", "4", 0, 5)], {"windows": ((0, 80), (200, 300))}, [10, 200, 30, 200]),
    ],
)
def test_any_links_get_their_earliest_schedule(links, changes, starts):
    problem = read(BREDSTROM)
    visits = [*problem.visits[:2], replace(problem.visits[2], windows=changes.get("windows", ())), problem.visits[3]]
    vehicles = tuple(replace(vehicle, max_duration=changes.get("max_duration")) for vehicle in problem.vehicles[:1])
    problem = replace(problem, links=tuple(links), visits=tuple(visits), vehicles=(*vehicles, problem.vehicles[1]))
    problem = replace(problem, waits_on_the_way=changes.get("waits_on_the_way", True))
    plan, deadlocks = timed_with_deadlocks(problem, [(0, visits[::2]), (1, visits[1::2])])
    assert [stop.start for route in plan.routes for stop in route.stops] == starts
    assert (deadlocks, equiroute.check(problem, plan).violations) == ([], ())


def test_a_team_starts_together():
    problem = read(BREDSTROM)
    first, second, team = *problem.visits[:2], replace(problem.visits[2], people=2)
    problem = replace(problem, links=(), visits=(first, second, team))
    plan, _ = timed_with_deadlocks(problem, [(0, [first, team]), (1, [second, team])])
    assert [route.stops[1].start for route in plan.routes] == [105, 105]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NO_Visits = 4", "NO_Visits = 99999999", "line 3: NO_Visits: '99999999' is over the limit of 10,999"),
        ("NO_Visits = 4", "NO_Visits = 10999", "line 18: the table of a and b: row 6 is missing"),
        ("NO_Staff = 2", "NO_Staff = 3", "BonusMatrix: column 3 is missing"),
        ("param T_MAX = 900;", "", "T_MAX must be given before"),
        ("T_MAX", "TMAX", "line 4: unknown name 'TMAX'; did you mean 'T_MAX'"),
        ("Travel = 1", "Travel = 2", "line 5: nModeOfTravel"),
        ("[1] := 2", "[1] := 1", "line 7: Visit_Demands[1]: links visit 1 to itself"),
        ("[1] := 2", "[1] := 5", "line 7: Visit_Demands[1]: visit: '5' is over the limit of 4"),
        ("[2] :=", "[1] :=", "line 8: Visit_Demands[1] is given twice, first in line 7"),
        ("2   30  500", "2  530  500", "line 14: the time window ends at 500"),
        ("5    0  900", "5    0  800", "node 5 is the depot"),
        ("  4 20", "", "Duration: visit 4 is missing"),
        ("2 60", "2 -60", "line 22: Duration: must be at least 0"),
        ("0      0     10     10", "0      0     10", "line 27: TimeMatrix: expected 3 values in row 0, found 2"),
        ("3      4      5 :=", "3      4      2 :=", "line 34: TimeMatrix: column 2 is given twice"),
        ("-4.25", "-4,25", "line 46: BonusMatrix: expected a number, found '-4,25'"),
        (" (tr)", "", "expected '(tr)'"),
    ],
)
def test_a_fault_is_named(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(BREDSTROM.replace(old, new))


def test_a_file_that_is_cut_anywhere_is_refused():
    for end in range(1, len(BREDSTROM) - 1, 3):
        with pytest.raises(InputError, match="line"):
            read(BREDSTROM[:end])


@needs_reference_data
@pytest.mark.parametrize("case", ["1_20_4_2", "3_50_10_5", "1_80_16_8"])
def test_published_files_have_the_sizes_in_their_names(case):
    problem = equiroute.read(DATA / "bredstrom-ronnqvist" / f"case_{case}_2.dat")
    assert f"{len(problem.visits)}_{len(problem.vehicles)}_{len(problem.links)}" == case[2:]
    assert (problem.forbidden, problem.matrix.max() < 100) == ((), True)
