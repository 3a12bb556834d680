"""VROOM's requests and answers. Answers are replayed from the request alone, by VROOM's rules."""

import copy
import json
import random
from itertools import pairwise
from pathlib import Path

import pytest

import equiroute
from tests.instances.cases import seeds
from tests.instances.days import DATA, needs_reference_data
from tests.instances.sheets import QUICK

EPOCH = 1_800_000_000


def request_for(seed, size=8):
    rng = random.Random(seed)
    points = [(rng.randint(0, 900), rng.randint(0, 900)) for _ in range(size + 2)]
    seconds = [[abs(x - u) + abs(y - v) for u, v in points] for x, y in points]
    origin, has_metres, load = rng.choice([0, EPOCH]), rng.random() < 0.4, rng.choice(["delivery", "pickup", "amount"])

    def some(**members):
        return {key: value for key, value in members.items() if rng.random() < 0.5}

    def task(number):
        opens = origin + rng.randint(0, 4000)
        job_keys = some(service=rng.randint(0, 300), setup=60, time_windows=[[opens, opens + 2500]], description="é")
        return {"id": number, "location_index": number, **job_keys}

    def vehicle(number):
        ends = rng.choice([{"start_index": 0}, {"end_index": 1}, {"start_index": 0, "end_index": 1}])
        rest = {"id": 9, "service": 200, "time_windows": [[origin + 1000, origin + 4000]]}
        limit = {"max_distance": 30_000} if has_metres else {"max_travel_time": 3000}
        costs = some(fixed=500, **{"per_km": 40} if has_metres else {"per_hour": 1800})
        vehicle_keys = some(skills=[1], max_tasks=4, breaks=[rest], costs=costs, **limit)
        return {"id": number, "capacity": [4], "time_window": [origin, origin + 9000], **ends, **vehicle_keys}

    wishes = [{load: [rng.randint(1, 2)], **some(skills=[1]), **some(priority=seed % 2 * 7)} for _ in points]
    tasks = {"jobs": [task(number) | wishes[number] for number in range(2, size + 2)]}
    if load == "amount":
        tasks = {
            "shipments": [{"pickup": task(at), "delivery": task(at + 1), **wishes[at]} for at in range(2, size + 2, 2)]
        }
    metres = {"distances": [[11 * leg for leg in row] for row in seconds]} if has_metres else {}
    return {"vehicles": [vehicle(1), vehicle(2)], **tasks, "matrices": {"car": {"durations": seconds, **metres}}}


def replayed_cost(request, route):
    vehicle = next(candidate for candidate in request["vehicles"] if candidate["id"] == route["vehicle"])
    tasks = {("job", job["id"]): job for job in request.get("jobs", ())}
    for chosen in request.get("shipments", ()):
        for end in ("pickup", "delivery"):
            tasks[end, chosen[end]["id"]] = chosen[end] | {end: chosen["amount"], "skills": chosen.get("skills", [])}
    tasks |= {("break", rest["id"]): rest for rest in vehicle.get("breaks", ())}
    steps, matrices = route["steps"], request["matrices"]["car"]
    made = [tasks.get((step["type"], step.get("id")), {}) for step in steps]
    load = sum(task.get("delivery", [0])[0] for step, task in zip(steps, made, strict=True) if step["type"] == "job")
    place, free, driven = None, steps[0]["arrival"], 0
    assert free >= vehicle["time_window"][0]
    for step, task in zip(steps, made, strict=True):
        here = step.get("location_index", place)
        leg = 0 if place is None or step["type"] == "break" else matrices["durations"][place][here]
        start, driven = step["arrival"] + step["waiting_time"], driven + leg
        load += task.get("pickup", [0])[0] - task.get("delivery", [0])[0]
        assert (step["arrival"], step["duration"], step["load"]) == (free + leg, driven, [load])
        assert 0 <= load <= vehicle["capacity"][0]
        assert all(opens <= start <= closes for opens, closes in task.get("time_windows", ()))
        assert set(task.get("skills", ())) <= set(vehicle.get("skills", ()))
        place, free = here, start + task.get("setup", 0) + task.get("service", 0)
    kinds = [step["type"] for step in steps]
    places = [step["location_index"] for step in steps if step["type"] != "break"]
    metres = sum(matrices["distances"][one][other] for one, other in pairwise(places)) if "distances" in matrices else 0
    assert free <= vehicle["time_window"][1]
    assert (kinds[0], kinds[-1], kinds.count("break")) == ("start", "end", "breaks" in vehicle)
    assert sum(kind in ("job", "pickup", "delivery") for kind in kinds) <= vehicle.get("max_tasks", 99)
    assert driven <= vehicle.get("max_travel_time", driven)
    assert metres <= vehicle.get("max_distance", metres)
    costs = {"fixed": 0, "per_hour": 3600, "per_km": 0} | vehicle.get("costs", {})
    return costs["fixed"] + costs["per_hour"] * driven / 3600 + costs["per_km"] * metres / 1000


@pytest.mark.parametrize("seed", seeds(10, 300))
def test_an_answer_keeps_vrooms_rules_and_reads_back(cli, save, seed):
    request = request_for(seed)
    assert cli("solve", save(request), *QUICK, "out=out").returncode in (0, 3)
    answer = json.loads(Path("out/solution.json").read_text())
    for route in answer["routes"]:
        assert route["cost"] == pytest.approx(replayed_cost(request, route), abs=0.51)
    served = [step["id"] for route in answer["routes"] for step in route["steps"] if "job" in step]
    assert sorted(served + [task["id"] for task in answer["unassigned"]]) == list(range(2, 10))
    verdict = json.loads(cli("check", "day.json", "out/solution.json", "json=true").stdout)
    assert {fault["rule"] for fault in verdict["violations"]} <= {"unserved"}
    assert verdict["solution_cost"] == pytest.approx(answer["summary"]["cost"], abs=1)


@needs_reference_data
@pytest.mark.parametrize("name", ["example_2", "example_2_legacy"])
def test_the_published_example_gets_the_published_answer(cli, name):
    assert cli("solve", DATA / "vroom" / f"{name}.json", *QUICK, "out=out").returncode == 0
    assert json.loads(Path("out/solution.json").read_text()) == json.loads(
        (DATA / "vroom/example_2_sol.json").read_text()
    )
    assert "Cost 5461" in cli("check", DATA / "vroom" / f"{name}.json", DATA / "vroom" / f"{name}_sol.json").stdout


SMALL = {
    "vehicles": [{"id": 1, "start_index": 0, "capacity": [1]}],
    "jobs": [{"id": 1, "location_index": 1, "delivery": [1]}, {"id": 2, "location_index": 1}],
    "matrix": [[0, 5], [5, 0]],
}


def test_priorities_come_before_the_number_of_tasks(save):
    request = copy.deepcopy(SMALL)
    request["vehicles"][0]["time_window"] = [0, 30]
    request["jobs"] = [{"id": number, "location_index": 1, "service": 10} for number in (1, 2)]
    request["jobs"].append({"id": 3, "location_index": 1, "service": 20, "priority": 1})
    plan = equiroute.solve(equiroute.read(save(request)), iterations=200, workers=1).plan
    assert [entry.visit for entry in plan.unserved] == ["1", "2"]


@pytest.mark.parametrize(
    ("where", "members", "message"),
    [
        ("vehicles", {"speed_factor": 2}, "vehicles[0].speed_factor: the key 'speed_factor' is not modelled"),
        ("vehicles", {"steps": [{"type": "start"}]}, "the key 'steps' is not modelled"),
        ("vehicles", {"costs": {"per_task_hour": 5}}, "the key 'per_task_hour' is not modelled"),
        ("vehicles", {"breaks": [{"id": 1, "max_load": [0]}]}, "the key 'max_load' is not modelled"),
        ("vehicles", {"breaks": [{"id": 1}, {"id": 2}]}, "several 'breaks' for one vehicle are not modelled"),
        ("vehicles", {"max_distance": 5}, "'max_distance' needs a matrix of 'distances'"),
        ("jobs", {"service_per_type": {"van": 1}}, "the key 'service_per_type' is not modelled"),
        ("jobs", {"pickup": [1]}, "'pickup' beside 'delivery' is not modelled where the capacity may bind"),
        ("jobs", {"setup": 5}, "'setup' is not modelled at a location that several tasks"),
        ("jobs", {"servise": 5}, "unknown key 'servise'; did you mean 'service'?"),
        ("jobs", {"location_index": 2}, "jobs[1].location_index: expected a number from 0 to 1"),
        ("jobs", {"id": 1}, "duplicate id 1"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(cli, save, where, members, message):
    request = copy.deepcopy(SMALL)
    request[where][-1] |= members
    done = cli("convert", save(request))
    assert done.returncode == 2
    assert message in done.stderr


def test_no_value_in_any_place_gives_another_error(save):
    def places(value):
        for key, member in (
            value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
        ):
            yield value, key
            yield from places(member)

    refused = 0
    for request in (request_for(1, 2), request_for(2, 2), request_for(5, 2)):
        for holder, key in list(places(request)):
            sound = holder[key]
            for holder[key] in (None, "", -1, 0, 0.5, 10**30, [], [[]], {}, True):
                try:
                    equiroute.write(equiroute.read(save(request)), "converted.json")
                except equiroute.InputError:
                    refused += 1
                else:
                    equiroute.read("converted.json")
            holder[key] = sound
    assert refused > 500
