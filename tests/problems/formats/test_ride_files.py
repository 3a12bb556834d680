"""The public files with rides, and the generated ones."""

import csv
import json
from collections import Counter
from dataclasses import replace

import pytest

import equiroute
from equiroute import InputError
from equiroute.problems.completion.impossible import impossible_visits
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.generators.rides import T1, T2
from equiroute.problems.model.problem import Break, Crew, Handover, Ride
from tests.instances.days import DATA, needs_reference_data, problem_of
from tests.instances.public_files import read, saved

CORDEAU = """2 2 200 3 60
0  0  0 0  0  0  240
1 30  0 3  1  0 1440
2 30 40 3  2 60   75
3  0 40 3 -1 90  105
4  0 10 3 -2  0 1440
5  0  0 0  0  0  240
"""
LAPORTE = CORDEAU.replace("2 2 200", "2 4 200").removesuffix("5  0  0 0  0  0  240\n")
MALHEIROS = """2 1
200 1 6 0 1
180 2 1 1 1
0  0  0 0  0  0 0  0 0  0  240
1 30  0 3 60  1 0  1 0  0 1440
2  0 40 3  0 -1 0 -1 0 90  105
3  0  0 0  0  0 0  0 0  0  240
"""
LI_LIM = """3 10 1
0  0  0  0  0 500  0 0 0
1 30  0 -4 90 200 10 2 0
2 30 40  4  0 100 10 0 1
"""


def test_both_dialects_of_cordeau_give_one_problem():
    problem = read(CORDEAU)
    assert instance_document(problem) == instance_document(read(LAPORTE))
    assert problem.rides[1] == Ride("2", "4", seats={"patient": 2}, max_ride=60)
    assert [(vehicle.shift, vehicle.max_duration, vehicle.seats) for vehicle in problem.vehicles] == [
        ((0, 240), 200, {"patient": 3})
    ] * 2
    assert (problem.visits[2].windows, problem.visits[2].duration, problem.objectives) == (
        ((90, 105),),
        3,
        ("distance",),
    )


def test_mixed_seats_and_loads_are_read():
    mixed, goods = read(MALHEIROS), read(LI_LIM)
    assert mixed.rides == (Ride("1", "2", seats={"staff": 1, "stretcher": 1}, max_ride=60),)
    assert [(vehicle.max_duration, vehicle.seats["stretcher"]) for vehicle in mixed.vehicles] == [(200, 0), (180, 1)]
    assert (goods.rides, goods.objectives, len(goods.vehicles)) == (
        (Ride("2", "1", (4,)),),
        ("vehicles", "distance"),
        3,
    )


@pytest.mark.parametrize("text", [CORDEAU, LAPORTE, MALHEIROS, LI_LIM])
def test_a_file_is_solved_checked_and_converted(cli, text):
    path = saved("\ufeff" + text.replace("\n", " \r\n"), "box.txt")
    assert cli("solve", path, "budget.iterations=300", "cluster=inline", "tracking=none", "out=out").returncode == 0
    native, public = (
        json.loads(cli("check", path, f"out/{name}", "json=true").stdout) for name in ("plan.json", "solution.sol")
    )
    assert (native["feasible"], public["feasible"], native["measures"]["distance"]) == (
        True,
        True,
        public["measures"]["distance"],
    )
    document = instance_document(equiroute.read(path))
    assert instance_document(problem_of(document)) == document


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (CORDEAU, "2 2 200", "2 3 200", "line 7.*counts 3 requests, but 6 rows follow"),
        (CORDEAU, "3 -2", "3 -1", "line 6.*undo that of its pickup in line 4"),
        (CORDEAU, "60   75", "80   75", "line 4"),
        (CORDEAU, "2 30 40", "7 30 40", "line 4.*expected row 2"),
        (CORDEAU, "1 30  0", "1 nan  0", "line 3.*x"),
        (CORDEAU, "4  0 10 3 -2  0 1440\n5  0  0 0  0  0  240\n", "", "missing at the end of the file"),
        (MALHEIROS, "180 2 1 1 1", "180 2 1 1", "line 3"),
        (MALHEIROS, "2 1\n", "2 2\n", "take 6 rows, found 4"),
        (LI_LIM, "10 0 1", "10 0 3", "line 3.*does not name row 1 in turn"),
        (LI_LIM, "10 2 0", "10 9 0", "line 3.*row 9, but the file ends"),
        (LI_LIM, "-4", "-3", "line 4.*must undo it"),
    ],
)
def test_a_fault_is_named_with_its_line(text, old, new, message):
    with pytest.raises(InputError, match=message):
        read(text.replace(old, new))


@needs_reference_data
@pytest.mark.parametrize(
    "folder", ["darp-cordeau-2006", "darp-cordeau-laporte-2003", "hdarp-malheiros-2021", "pdptw-li-lim"]
)
def test_public_files_are_read_and_their_published_solutions_hold(folder):
    with (DATA / folder / "bks.csv").open() as rows:
        best = {row["instance"]: float(row["value"]) for row in csv.DictReader(rows)}
    for path in sorted((DATA / folder).glob("*.txt"))[::3]:
        problem = equiroute.read(path)
        assert (2 * len(problem.rides), impossible_visits(problem)) == (len(problem.visits), {}), path.name
        for solution in (DATA / folder).glob(f"solutions/{path.stem}.*"):
            verdict = equiroute.check(problem, equiroute.read_plan(solution, problem))
            assert verdict.violations == (), path.name
            assert best[path.stem] - 0.01 <= verdict.measures["distance"] <= 1.1 * best[path.stem], path.name


@pytest.mark.parametrize("recipe", ["U", "E", "I", "X", "Y", "Z", "graz"])
def test_a_generated_day_has_a_plan_and_follows_its_seed(recipe):
    problem, same, other = (equiroute.generate("small", kind="rides", recipe=recipe, seed=seed) for seed in (1, 1, 2))
    document = instance_document(problem)
    assert (
        instance_document(problem_of(document))
        == instance_document(same)
        != instance_document(other) | {"name": problem.name}
    )
    assert equiroute.solve(problem, iterations=10_000, workers=1).plan.feasible


@pytest.mark.parametrize(
    ("recipe", "shares"),
    [
        ("E", (0.5, 0.25, 0.1, 0)),
        ("I", (0.83, 0.11, 0.5, 0)),
        ("Y", (0.25, 0.25, 0.1, 0.5)),
        ("graz", (0.83, 0.11, 0.5, 0.4)),
    ],
)
def test_passengers_are_drawn_in_the_published_shares(recipe, shares):
    rides = equiroute.generate(kind="rides", recipe=recipe, requests=2_000, feasible=False).rides
    counts = Counter(kind for ride in rides for kind in (*ride.seats, *["attendant"] * ride.attendant))
    assert [counts[kind] / 2_000 for kind in ("patient", "stretcher", "staff", "attendant")] == pytest.approx(
        shares, abs=0.035
    )


def test_a_large_city_day_has_the_fleet_and_rules_of_graz():
    day = equiroute.generate("large", kind="rides", feasible=False)
    assert (len(day.rides), day.crew) == (270, Crew(30, 45, Handover("depot", (750, 780))))
    assert [vehicle.seats for vehicle in day.vehicles] == [T1] * 3 + [T2] * 31
    assert {
        (vehicle.shift[0], vehicle.latest_departure, vehicle.max_duration, vehicle.rest) for vehicle in day.vehicles
    } == {(390, 510, 510, Break(30, (660, 840)))}


def test_a_base_file_gives_the_requests_and_limits_can_become_windows():
    options = {"kind": "rides", "recipe": "Z", "base": saved(CORDEAU, "a b,c.txt"), "feasible": False}
    folded, exact = equiroute.generate(**options), equiroute.generate(**options, ride_limits="exact")
    assert exact.visits == read(CORDEAU).visits
    assert [replace(ride, max_ride=None) for ride in exact.rides] == list(folded.rides) != list(exact.rides)
    assert [folded.visits[index].windows for index in (0, 3)] == [((27, 52),), ((105.42, 138),)]
    assert (exact.crew.drivers, exact.crew.handover.window, exact.vehicles[0].max_duration) == (2, (70, 85), 140)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["kind=rides", "visits=5"], "visits: applies to kind=nurse or sync or hospital"),
        (["requests=5"], "requests: applies to kind=rides"),
        (["kind=rides", "base=box.vrp", "recipe=graz"], "base: the file gives the requests"),
        (["kind=rides", "base=gone.txt"], "gone.txt"),
        (["kind=rides", "recipe=Q"], "recipe"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(cli, settings, message):
    saved(CORDEAU)
    done = cli("generate", *settings)
    assert (done.returncode, message in done.stderr) == (2, True)
