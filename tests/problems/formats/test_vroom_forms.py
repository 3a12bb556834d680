"""Single fields of VROOM's answers, and the forms in which it takes a request."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import equiroute
from equiroute.problems.formats.vroom.solution import vroom_solution_text
from tests.instances.sheets import QUICK
from tests.instances.vroom_requests import EPOCH, LARGEST

DAY = 86_400
SHIFT = [EPOCH, EPOCH + 28_800]


def line(step):
    return [[step * abs(origin - destination) for destination in range(4)] for origin in range(4)]


def request(vehicle=(), first=(), second=(), matrices=(), **more):
    """Two jobs on a line from the depot: the tour takes 2,400 seconds."""
    return {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0} | dict(vehicle)],
        "jobs": [{"id": 1, "location_index": 1} | dict(first), {"id": 2, "location_index": 2} | dict(second)],
        "matrices": {"car": {"durations": line(600)} | dict(matrices)},
        **more,
    }


@pytest.fixture
def solve(cli, save):
    def solve(document, *settings, code=0):
        done = cli("solve", save(document), *QUICK, "budget.iterations=300", *settings, "out=out")
        assert done.returncode == code, done.stderr
        return json.loads(Path("out/solution.json").read_text()), done

    return solve


def arrivals(answer):
    return [step["arrival"] for step in answer["routes"][0]["steps"]]


@pytest.mark.parametrize(
    ("vehicle", "matrices", "cost"),
    [
        ({}, {}, 2400),
        ({"max_travel_time": 2400}, {}, 2400),
        ({"costs": {"per_hour": 1800, "per_km": 10, "fixed": 7}}, {}, 1407),
        ({"costs": {"per_km": 10}, "max_travel_time": 2**31 - 1}, {}, 2600),
        ({"costs": {"per_km": 10}}, {"costs": line(7)}, 28),
    ],
)
def test_given_distances_are_reported_and_the_measures_agree(solve, vehicle, matrices, cost):
    answer, _ = solve(request(vehicle, matrices={"distances": line(5000)} | matrices))
    (route,), measures = answer["routes"], equiroute.read_plan("out/plan.json").measures
    assert (answer["summary"]["distance"], route["distance"], route["steps"][-1]["distance"]) == (20_000,) * 3
    assert (answer["summary"]["cost"], measures["cost"], measures["distance"]) == (cost, cost, 20_000)


def test_distances_that_are_only_reported_survive_conversion_and_are_no_objective(cli, save):
    path = save(request({"max_travel_time": 2400}, matrices={"distances": line(5000)}))
    assert cli("convert", path, "native.json").returncode == 0
    assert equiroute.solve(equiroute.read("native.json"), iterations=50, workers=1).plan.measures["distance"] == 20_000
    assert "distances are only reported" in cli("solve", path, "objectives=[distance]", *QUICK).stderr


@pytest.mark.parametrize(("end", "places"), [("end_index", [0, 1, 2, 2]), ("start_index", [2, 2, 1, 0])])
def test_an_open_route_starts_and_ends_at_its_tasks(solve, end, places):
    steps = solve(request({end: None}))[0]["routes"][0]["steps"]
    assert [step["type"] for step in steps] == ["start", "job", "job", "end"]
    assert [step["location_index"] for step in steps] == places


def test_cost_counts_travel_time_beside_distances(save):
    matrices = {"durations": [[0, 1000, 1000], [1000, 0, 20], [1000, 20, 0]], "distances": [[9] * 3] * 3}
    document = request(first={"service": 600}, second={"service": 600}, matrices=matrices)
    document["vehicles"].append(document["vehicles"][0] | {"id": 2})
    front = equiroute.pareto(equiroute.read(save(document)), ["cost", "ttw"], iterations=500, workers=1).front
    assert sorted(tuple(plan.objectives.values()) for plan in front.plans) == [(2020, 3220), (4000, 2600)]


def test_priorities_stay_first_under_other_objectives(solve):
    answer, _ = solve(request(first={"priority": 1}), "objectives=[cost,ttw]")
    assert (answer["unassigned"], answer["summary"]["cost"]) == ([], 2400)


def test_amount_beside_pickup_is_ignored(solve):
    answer, done = solve(request({"capacity": [2]}, {"amount": [9], "pickup": [2]}))
    assert (answer["summary"]["delivery"], answer["summary"]["pickup"]) == ([0], [2])
    assert "jobs[0].amount: beside 'delivery' or 'pickup', 'amount' is ignored" in done.stderr


def test_each_task_keeps_its_coordinates(solve):
    answer, _ = solve(request(first={"location": [3e5, 5e6, 12]}, second={"location_index": 1}))
    steps = answer["routes"][0]["steps"]
    assert {step["id"]: step.get("location") for step in steps[1:-1]} == {1: [3e5, 5e6], 2: None}


@pytest.mark.parametrize(
    ("document", "cost"),
    [
        (request(options={"g": False, "c": False, "t": 4}), 2400),
        (request({"capacity": [LARGEST]}, {"delivery": [LARGEST - 1]}, {"delivery": [1]}), 2400),
        (request({"costs": {"fixed": LARGEST - 2400}, "max_tasks": LARGEST}), LARGEST),
        (request({"costs": {"per_hour": 3_600_000_000}}), 2_400_000_000),
        (request(first={"service": 2**31, "setup": 2**30}), 2400),
        (request(matrices={"durations": [[0, 600, LARGEST], [600, 0, 600], [1200, LARGEST, 0]]}), 2400),
        (request(matrices={"durations": [[0, 1, 10**9], [10**9, 0, 10**9], [1, 10**9, 0]]}), 10**9 + 2),
        (request(matrices={"distances": [row[:3] for row in line(10**9)[:3]]}), 2400),
        (request({"time_window": SHIFT}, {"time_windows": [[EPOCH - 200 * DAY, EPOCH + 9000]]}), 2400),
        (request({"time_window": [*SHIFT, 0]}, {"time_windows": [[0, LARGEST]]}), 2400),
        (request(first={"time_windows": [[EPOCH, EPOCH]]}, second={"time_windows": [[2 * EPOCH, LARGEST]]}), 2400),
        (
            request(
                {"time_window": SHIFT},
                {"time_windows": [[EPOCH + n * DAY, EPOCH + n * DAY + 900] for n in range(-200, 200)]},
            ),
            2400,
        ),
        (request({"profile": "", "description": ""}), 2400),
    ],
)
def test_whatever_vroom_reads_is_solved_checked_and_converted(solve, cli, document, cost):
    answer, _ = solve(document)
    assert (answer["summary"]["cost"], answer["unassigned"]) == (cost, [])
    assert cli("check", "day.json", "out/solution.json").returncode == 0
    assert cli("convert", "day.json", "native.json").returncode == 0
    assert cli("check", "native.json", "out/plan.json").returncode == 0


def test_one_unit_over_a_huge_capacity_does_not_fit(solve):
    answer, _ = solve(request({"capacity": [LARGEST]}, {"delivery": [LARGEST]}, {"delivery": [1]}), code=3)
    assert len(answer["unassigned"]) == 1


def test_a_vehicle_without_hours_may_start_at_zero_among_timestamps(solve):
    answer, _ = solve(request(first={"time_windows": [[0, 600]]}, second={"time_windows": [[EPOCH, EPOCH]]}))
    assert arrivals(answer) == [0, 600, 1200, EPOCH + 1200]
    assert answer["summary"]["waiting_time"] == EPOCH - 1200


@pytest.mark.parametrize("window", [[0, 3600], [EPOCH - 200 * DAY, EPOCH - 199 * DAY], [EPOCH - DAY, EPOCH - 1]])
def test_a_broken_window_is_named_as_the_request_wrote_it(solve, cli, save, window):
    answer, _ = solve(request({"time_window": SHIFT}, {"time_windows": [[EPOCH, EPOCH + 600]]}))
    strict = save(request({"time_window": SHIFT}, {"time_windows": [window]}), "strict.json")
    message = f"starts '1' at {EPOCH + 600}, outside {window[0]} to {window[1]}"
    assert message in cli("check", strict, save(answer, "answer.json")).stdout


def test_a_reason_gives_the_requests_times(solve):
    _, done = solve(request({"time_window": SHIFT}, second={"time_windows": [[0, 3600]]}), code=3)
    assert f"from {EPOCH + 1200} to {EPOCH + 27_600}" in done.stdout


@pytest.mark.parametrize(
    ("vehicle", "reason"),
    [
        ({"time_window": [EPOCH, EPOCH + 1500]}, "2400 seconds with travel in a shift of 1500"),
        ({"max_travel_time": 1500}, "a travel time of 2400 with a limit of 1500"),
        ({"max_tasks": 0}, "has a max_tasks of 0"),
    ],
)
def test_a_reason_uses_the_requests_terms(solve, vehicle, reason):
    assert reason in solve(request(vehicle), code=3)[1].stdout


def test_a_broken_limit_is_named_by_what_it_limits(solve, cli, save):
    solve(request())
    done = cli("check", save(request({"max_travel_time": 2000, "max_tasks": 1}), "strict.json"), "out/solution.json")
    assert "has a travel time of 2400, over its limit of 2000" in done.stdout
    assert "has a number of tasks of 2, over its limit of 1" in done.stdout


def test_a_plan_of_the_first_release_keeps_its_times(save):
    """It counts from a week before the first timestamp."""
    problem = equiroute.read(save(request(first={"time_windows": [[EPOCH, EPOCH]]})))
    stops = [{"visit": "1", "start": 7 * DAY}, {"visit": "2", "start": 7 * DAY + 600}]
    plan = {"format": "equiroute-plan/1", "routes": [{"vehicle": "1", "stops": stops}]}
    assert equiroute.check(problem, equiroute.read_plan(save(plan, "plan.json"))).feasible


def test_a_checkpoint_of_the_first_release_still_gives_its_answer(save):
    """It holds the time's origin and cost beside the problem, and locations by place."""
    problem = equiroute.read(save(request({"time_window": SHIFT, "end_index": None}, matrices={"distances": line(9)})))
    plan = equiroute.solve(problem, iterations=50, workers=1).plan
    tasks = {str(number): {"type": "job", "id": number, "setup": 0, "priority": 0} for number in (1, 2)}
    stored = {"origin": EPOCH - 7 * DAY, "dimensions": 0, "tasks": tasks, "vehicles": {"1": {}}}
    stored |= {"places": {str(n): {"location_index": n} for n in range(3)}, "time_rate": 1, "has_metres": True}
    vehicles = tuple(replace(vehicle, travel_cost=0) for vehicle in problem.vehicles)
    released = replace(problem, vehicles=vehicles, convention=problem.convention._replace(request=stored))
    assert vroom_solution_text(released, plan) == vroom_solution_text(problem, plan)


def test_unknown_keys_get_one_notice_each(cli, save):
    extra = {"customer": {"time_window": [9, 1]}, "uid": 4}
    done = cli("convert", save(request({"costs": {"toll": 1}}, extra, extra, options={"g": True, "l": 5}, job_set=1)))
    assert done.returncode == 0
    for notice in (
        "jobs[0].customer and 1 more: VROOM has no key 'customer' here, so it is ignored",
        "jobs[0].uid and 1 more",
        "vehicles[0].costs.toll",
        "job_set",
        "options.g: the answer has no 'geometry'",
        "options.l: this flag is ignored; the setting budget.seconds",
    ):
        assert done.stderr.count(f"day.json: {notice}") == 1


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (request(first={"time_window": [0, 9]}), "jobs[0]: unknown key 'time_window'; did you mean 'time_windows'?"),
        (request({"timeWindow": [0, 9]}), "did you mean 'time_window'?"),
        (request({"costs": {"per_hours": 1}}), "did you mean 'per_hour'?"),
        (request(matrices={"distance": line(1)}), "did you mean 'distances'?"),
        ({"vehicles": [], "job": []}, "did you mean 'jobs'?"),
        (request(options={"c": True}), "options.c: plan mode is not modelled"),
        (request({"capacity": [LARGEST + 1]}), "expected a number from 0 to 4,294,967,295"),
        (request({"profile": "bike"}), "has no 'durations' for the vehicles' profile 'bike'"),
        (request({"max_travel_time": 9, "costs": {"per_km": 1}}, matrices={"distances": line(1)}), "is not modelled"),
    ],
)
def test_a_misspelt_key_or_a_missing_rule_stays_an_error(cli, save, document, message):
    done = cli("convert", save(document))
    assert done.returncode == 2
    assert message in done.stderr


def test_a_profile_that_changes_no_time_gets_a_notice(cli, save):
    bike = {"vehicles": [{"id": 1, "start": [15, 47], "profile": "bike"}], "jobs": [{"id": 1, "location": [15.1, 47]}]}
    assert "travel.speed must be right for 'bike'" in cli("convert", save(bike)).stderr


def test_an_error_of_vroom_is_no_plan(cli, save):
    done = cli("check", save(request()), save({"code": 2, "error": "Invalid profile: bike."}, "answer.json"))
    assert "it has no routes, but VROOM's error 'Invalid profile: bike.'" in done.stderr
