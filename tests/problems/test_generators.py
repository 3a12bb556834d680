"""Days with synchronised visits, and hospital days. Each comes with a plan, so no search is needed."""

import hashlib
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import fmean

import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.experiments.generation.feasibility import first_with_plan
from equiroute.problems.completion.manual import manual_plan
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.generators.hospital import draw_hospital_day
from equiroute.problems.generators.synchronised import draw_sync_day
from tests.search_paths import many_routes

CLASSES = ("fixed", "small", "medium", "large", "all_day")
LAYOUTS = ((1, 6), (2, 3), (6, 1))


def faults_after_saving(problem, plan):
    equiroute.write(problem, "day.json")
    return equiroute.check(equiroute.read("day.json"), plan).violations


@pytest.mark.parametrize("size", [(20, 4, 2), (50, 10, 5), (80, 16, 8), (36, 7, 18), (20, 2, 1), (1, 1, 0), (0, 1, 0)])
def test_the_planted_plan_of_a_sync_day_keeps_every_rule(size):
    for seed in range(15):
        problem, plan = draw_sync_day("day", *size, CLASSES[seed % 5], Random(seed))
        assert (len(problem.visits), len(problem.vehicles), len(problem.links)) == size
        assert faults_after_saving(problem, plan) == ()


def test_a_seed_gives_one_day_in_five_nested_classes_of_the_papers_widths():
    days = [equiroute.generate("large", kind="sync", windows=name) for name in CLASSES]
    for narrow, wide in pairwise(days):
        assert (narrow.matrix == wide.matrix).all()
        for one, other in zip(narrow.visits, wide.visits, strict=True):
            assert replace(one, windows=other.windows) == other
            assert other.windows[0][0] <= one.windows[0][0] <= one.windows[0][1] <= other.windows[0][1]
    hours = [fmean(visit.windows[0][1] - visit.windows[0][0] for visit in day.visits) / 60 for day in days]
    assert hours == pytest.approx([0, 1.5, 2.3, 3.2, 9], abs=0.15)
    assert sum(visit.duration for visit in days[0].visits) / 16 / 60 == pytest.approx(5, abs=0.6)
    assert days[0].matrix[0, 1:].mean() / 60 == pytest.approx(0.23, abs=0.03)


@pytest.fixture(scope="module")
def hospital_days():
    sizes = [20 * (1 + seed // 3) for seed in range(18)]
    return [draw_hospital_day("day", n, None, *LAYOUTS[k % 3], "travel", Random(k)) for k, n in enumerate(sizes)]


def test_the_planted_plan_of_a_hospital_day_keeps_every_rule(hospital_days):
    small = [draw_hospital_day("day", seed, None, *LAYOUTS[seed % 3], "unit", Random(seed)) for seed in range(20)]
    for problem, plan in (*hospital_days, *small):
        assert faults_after_saving(problem, plan) == ()
        assert all(stop.start % 5 == 0 for route in plan.routes for stop in route.stops)


def test_hospital_days_follow_the_recipe_and_are_often_too_tight_to_plan_by_hand(hospital_days):
    days = [problem for problem, _ in hospital_days]
    visits = [visit for day in days for visit in day.visits]
    widths = Counter(visit.windows[0][1] - visit.windows[0][0] for visit in visits)
    assert set(widths) == {0, 30, 35, 40, 45, 90}
    shares = [
        widths[0],
        widths[90],
        sum(bool(visit.places) for visit in visits),
        sum("level1" in visit.skills for visit in visits),
    ]
    assert [count / len(visits) for count in shares] == pytest.approx([0.1, 0.1, 0.4, 0.6], abs=0.05)
    assert all(day.links and all(link.follows for link in day.links) for day in days[3:])
    assert 0.1 < fmean(manual_plan(day).feasible for day in days) < 0.5


def test_place_costs_and_more_therapists_change_nothing_else():
    days = [equiroute.generate(kind="hospital", place_costs=name) for name in ("none", "unit", "travel", "squared")]
    for same in zip(*(day.visits for day in days), strict=True):
        assert len({replace(visit, places=tuple(visit.places)) for visit in same}) == 1
        if same[0].places:
            way = days[0].minutes(*same[0].places)
            assert [list(variant.places.values()) for variant in same] == [
                [0, 0],
                [0, 5],
                [0, way],
                [0, 5 * (way / 5) ** 2],
            ]
    larger = equiroute.generate(kind="hospital", nurses=40)
    assert (larger.visits, larger.vehicles[: len(days[2].vehicles)]) == (days[2].visits, days[2].vehicles)
    assert len({vehicle.id.split("-")[0] for vehicle in larger.vehicles}) == 40


def test_the_command_writes_the_days_of_the_function(cli):
    assert cli("generate", "kind=hospital", "size=small", "buildings=6", "out=day.json").returncode == 0
    assert instance_document(equiroute.read("day.json")) == instance_document(
        equiroute.generate("small", kind="hospital", buildings=6, floors=1)
    )


def test_nurse_days_are_as_released(cli):
    cli("generate", "size=small", "feasible=false", "out=day.json")
    assert hashlib.sha256(Path("day.json").read_bytes()).hexdigest().startswith("e26d8592289300cd")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pairs=2", "setting pairs: applies to kind=sync, not to kind=nurse"),
        ("kind=sync floors=2", "applies to kind=hospital"),
        ("kind=sync shift=480", "applies to kind=nurse"),
        ("kind=hospital feasible=false", "applies to kind=nurse"),
        ("kind=sync pairs=26", "52 visits, but there are 50"),
        ("kind=sync pairs=1 nurses=1", "needs two nurses"),
        ("kind=sync nurses=1", "give more nurses"),
        ("kind=hospital nurses=2", "with fewer than"),
        ("kind=hospital buildings=2 floors=20 size=large", "give fewer floors"),
    ],
)
def test_settings_that_cannot_be_met_get_exit_2(cli, arguments, message):
    done = cli("generate", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_the_search_for_a_full_plan_ends_where_it_would_recombine_routes():
    problem = many_routes()
    assert first_with_plan([replace(problem, vehicles=problem.vehicles[:20])], default_search()) is None
