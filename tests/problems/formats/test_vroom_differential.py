"""Equiroute against the real VROOM, on seeded random requests."""

import json
from pathlib import Path

import pytest
import vroom

import equiroute
from equiroute.problems.formats.vroom.solution import vroom_solution_text
from equiroute.problems.model.plan import Plan, Unserved
from tests.instances.cases import seeds
from tests.instances.sheets import QUICK
from tests.instances.vroom_requests import any_request


def vrooms_answer(path):
    solution = vroom.Input.from_json(path).solve(exploration_level=5, nb_threads=1)
    # For a request that is read from JSON, pyvroom does not notice that it has distances to report.
    solution._distances = "distances" in json.loads(path.read_text())["matrices"]["car"]
    answer = solution.to_dict()
    del answer["summary"]["computing_times"]
    answer["unassigned"].sort(key=lambda task: task["id"])
    return answer


def order_of(route):
    return route["vehicle"], [(step["type"], step.get("id")) for step in route["steps"]]


def without_times(route):
    steps = [step | {"arrival": None, "waiting_time": None} for step in route["steps"]]
    return route | {"steps": steps, "waiting_time": None}


def rank(answer):
    summary = answer["summary"]
    return -summary["priority"], summary["unassigned"], summary["cost"]


@pytest.mark.parametrize("seed", seeds(60, 1000))
def test_vrooms_answer_passes_the_check_and_is_written_again_field_by_field(cli, save, seed):
    path = save(any_request(seed))
    theirs = vrooms_answer(path)
    verdict = json.loads(cli("check", path, save(theirs, "theirs.json"), "json=true").stdout)
    assert {fault["rule"] for fault in verdict["violations"]} <= {"unserved"}
    assert len(verdict["violations"]) <= len(theirs["unassigned"])
    assert (verdict["solution_cost"], verdict["notes"]) == (theirs["summary"]["cost"], [])
    measures = verdict["measures"]
    assert measures["cost"] - measures.get("lost_prizes", 0) == pytest.approx(theirs["summary"]["cost"], abs=2)
    assert measures["distance"] == theirs["summary"].get("distance", measures["distance"])

    problem = equiroute.read(path)
    routes = equiroute.read_plan("theirs.json", problem).routes
    served = {stop.visit for route in routes for stop in route.stops}
    unserved = tuple(Unserved(visit.id, "") for visit in problem.visits if visit.id not in served)
    assert json.loads(vroom_solution_text(problem, Plan(problem.name, routes, unserved))) == theirs


@pytest.mark.parametrize("seed", seeds(20, 500))
def test_our_answer_is_as_good_as_vrooms_and_equal_where_the_routes_are(cli, save, seed):
    path = save(request := any_request(seed))
    theirs = vrooms_answer(path)
    assert cli("solve", path, *QUICK, "budget.iterations=20000", "out=out").returncode in (0, 3)
    ours = json.loads(Path("out/solution.json").read_text())
    assert (ours.keys(), ours["summary"].keys()) == (theirs.keys(), theirs["summary"].keys())
    *counts, cost = rank(theirs)
    assert rank(ours) <= (*counts, cost + 1)  # both minimise the cost before it is rounded
    # Where a route has several equally good schedules, VROOM's ends first, and ours is shortest.
    has_one_schedule = "jobs" in request and all(len(job.get("time_windows", ())) < 2 for job in request["jobs"])
    same = [(one, other) for one in ours["routes"] for other in theirs["routes"] if order_of(one) == order_of(other)]
    for one, other in same:
        assert one == other if has_one_schedule else without_times(one) == without_times(other)


@pytest.mark.parametrize("seed", seeds(6, 100))
def test_breaks_and_totals_have_vrooms_keys(cli, save, seed):
    def keys_by_kind(answer):
        steps = [step for route in answer["routes"] for step in route["steps"]]
        return answer["summary"].keys(), {frozenset(step) for step in steps if step["type"] == "break"}

    path = save(any_request(seed, with_breaks=True))
    assert cli("solve", path, *QUICK, "out=out").returncode in (0, 3)
    ours = json.loads(Path("out/solution.json").read_text())
    assert keys_by_kind(ours) == keys_by_kind(vrooms_answer(path))
    assert ours["summary"]["service"] == sum(step["service"] for route in ours["routes"] for step in route["steps"])
