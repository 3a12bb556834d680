"""HHCRSP files and their solutions."""

import csv
import json
import re
from functools import reduce
from operator import getitem

import pytest

import equiroute
from equiroute import InputError
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.problem import Link
from tests.instances.days import DATA, needs_reference_data
from tests.instances.linked_files import hhcrsp, hhcrsp_solution
from tests.instances.public_files import saved


def _changed(document, path, value):
    reduce(getitem, path[:-1], document)[path[-1]] = value
    return document


def test_each_service_is_a_visit(save):
    problem = equiroute.read(save(hhcrsp()))
    assert [(visit.id, visit.duration, visit.skills, visit.soft_window) for visit in problem.visits] == [
        ("p1/wash", 5, ("wash",), (20, 30)),
        ("p1/lift", 10, ("lift",), (20, 30)),
        ("p2/lift", 10, ("lift",), (0, 35)),
        ("p2/wash", 5, ("wash",), (0, 35)),
    ]
    assert problem.links == (Link("p1/wash", "p1/lift", 0, 0, all_or_none=True), Link("p2/lift", "p2/wash", 4, 9))
    assert (problem.minutes("d", "p2"), problem.minutes("p2", "d")) == (50, 13)


@pytest.mark.parametrize("suffix", ["", "_id"])
def test_a_solution_is_checked_and_written_again(cli, save, suffix):
    path = saved(re.sub('"(patient|service)"', rf'"\1{suffix}"', json.dumps(hhcrsp_solution())), "solution.json")
    done = cli("check", save(hhcrsp()), path)
    assert done.returncode == 0, done.stdout
    assert "The cost is (distance+tta+mta) / 3.\nCost 24.666667\n" in done.stdout
    problem = equiroute.read("day.json")
    assert json.loads(public_files(problem, equiroute.read_plan(path, problem))["solution.json"]) == hhcrsp_solution()


def test_a_wrong_departure_is_noted(cli, save):
    solution = _changed(hhcrsp_solution(), ("routes", 0, "locations", 1, "departure_time"), 44)
    done = cli("check", save(hhcrsp()), save(solution, "solution.json"))
    assert "note: routes[0].locations[1] states a departure at 44, but 'p2/wash' ends at 46" in done.stdout


def test_ids_do_not_collide(save):
    day, solution = (
        json.loads(json.dumps(document).replace("lift", "wash")) for document in (hhcrsp(), hhcrsp_solution())
    )
    day["services"], day["central_offices"] = day["services"][1:], [{"id": "p1"}]
    problem = equiroute.read(save(day))
    assert [place.id for place in problem.places] == ["p1#2", "p1", "p2"]
    plan = equiroute.read_plan(save(solution, "solution.json"), problem)
    assert [stop.visit for stop in plan.routes[1].stops] == ["p1/wash#2", "p2/wash"]
    assert equiroute.check(problem, plan).feasible


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("shifts",), [], "top level: unknown key 'shifts'"),
        (("patients", 1, "id"), "p1", "patients[1].id: duplicate id 'p1'"),
        (("patients", 0, "time_window"), [5, 1], "patients[0].time_window: ends at 1"),
        (("patients", 0, "required_caregivers"), [], "expected one or two services, found 0"),
        (("patients", 0, "required_caregivers"), [{"service": "wash"}], "'synchronization' needs two services"),
        (("patients", 0, "synchronization"), None, "patients[0]: two services need a 'synchronization'"),
        (("patients", 0, "synchronization", "type"), "sequential", "the key 'distance' is missing"),
        (("patients", 1, "synchronization", "type"), "simultaneous", "distance: simultaneous services start together"),
        (("patients",), [{}] * 11_000, "patients: 11,000 entries are over the limit"),
        (("services", 1, "default_duration"), None, "'lift' has no 'default_duration'"),
        (("caregivers", 0, "abilities"), ["wahs"], "caregivers[0].abilities[0]: unknown service 'wahs'"),
        (("central_offices",), [], "expected one office, found 0"),
        (("distances", 1), [1, 2], "distances[1]: has 2 entries"),
    ],
)
def test_a_fault_in_a_problem_is_named(save, path, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        equiroute.read(save(_changed(hhcrsp(), path, value)))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("caregiver_id",), "c9", "routes[0].caregiver_id: unknown caregiver 'c9'"),
        (("location",), [], "routes[0]: unknown key 'location'"),
        (("locations", 0, "patient"), None, "the key 'patient' is missing"),
        (("locations", 0, "patient_id"), "p2", "'patient' and 'patient_id' differ"),
        (("locations", 0, "service"), "cook", "locations[0].service: unknown service 'cook'"),
        (("locations", 0, "arrival_time"), "20", "arrival_time: expected a number"),
    ],
)
def test_a_fault_in_a_solution_is_named(save, path, value, message):
    solution = save(_changed(hhcrsp_solution(), ("routes", 0, *path), value), "solution.json")
    with pytest.raises(InputError, match=re.escape(message)):
        equiroute.read_plan(solution, equiroute.read(save(hhcrsp())))


def _judged(folder, instance, solution):
    problem = equiroute.read(folder / "instances" / f"{instance}.json")
    verdict = equiroute.check(problem, equiroute.read_plan(folder / "solutions" / solution, problem))
    return verdict.measures["distance+tta+mta"] / 3, [violation.rule for violation in verdict.violations]


@needs_reference_data
@pytest.mark.parametrize("name", ["hhcrsp-mankowska", "hhcrsp-italian"])
def test_every_published_solution_has_its_cost_and_no_fault_but_early_starts(name):
    rows = list(csv.DictReader((DATA / name / "bks.csv").read_text().splitlines()))
    assert len(rows) >= 30
    for row in rows:
        (solution,) = (DATA / name / "solutions").glob(f"sol-{row['instance']}-[0-9]*.json")
        cost = pytest.approx(float(row.get("ceschia_2024", row["value"])), abs=0.0005)
        expected = cost, ["window"] * int(row.get("early_starts", 0))
        assert _judged(DATA / name, row["instance"], solution.name) == expected, row["instance"]


@needs_reference_data
def test_caregivers_may_see_two_patients_in_opposite_orders():
    name = "InstanzCPLEX_HCSRP_25_6"
    assert _judged(DATA / "hhcrsp-mankowska", name, f"sol-{name}-crossed.json") == (
        pytest.approx(440.929, abs=5e-4),
        [],
    )
