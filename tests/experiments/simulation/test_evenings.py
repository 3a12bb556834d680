"""Requests that come day by day."""

import json
import random
import subprocess
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.conf.settings import Budget
from equiroute.experiments.simulation import simulation
from equiroute.experiments.simulation.decision import REJECTED, UNKNOWN, decided
from equiroute.experiments.simulation.gains import gains_section
from equiroute.experiments.simulation.solvers import Solver
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.model.routes import Route, Stop
from equiroute.problems.replanning.carry_over_days import from_day_on
from equiroute.problems.replanning.scenarios import due_clients, known_before, relabelled
from tests.instances.cases import case, seeds
from tests.instances.days import problem_of
from tests.instances.horizons import any_horizon, broken, stops_until

INLINE = ("cluster=inline", "budget.iterations=300", "scenarios=3")


def evenings(problem, scenarios, seen=None, last=None):
    def solve(problems):
        (seen if seen is not None else []).extend(problems)
        solver = Solver(default_search(), default_search(), bool)
        return [solver.solve(case, Budget(None, 300), number) for number, case in enumerate(problems)]

    plans = [None]
    for _ in range(last or problem.days):
        plans.append(decided(problem, plans[-1], scenarios, 1, solve))
    return plans[1:]


def care(seed=1, **options):
    return equiroute.generate(
        **{"kind": "patients", "visits": 14, "days": 5, "nurses": 2, "known": 0.2, "shift": 240} | options, seed=seed
    )


def by_hand(requests, forecast=(), nurses=1):
    """Each is a place on a line, a release, days and a prize. A shift has room for one visit."""

    def listed(prefix, rows):
        return {
            "clients": [
                {"id": f"{prefix}{at}", "place": f"x{x}", "release": release, "prize": prize, "max_carers": 1}
                for at, (x, release, _, prize) in enumerate(rows, 1)
            ],
            "visits": [
                {"id": f"{prefix}{at}", "client": f"{prefix}{at}", "duration": 60, "calendar": {"patterns": [days]}}
                for at, (_, _, days, _) in enumerate(rows, 1)
            ],
        }

    return problem_of(
        {"format": "equiroute/1", "days": 5, "places": [{"id": f"x{x}", "x": x, "y": 0} for x in range(10)]}
        | {"vehicles": [{"id": f"n{at}", "start": "x0", "end": "x0", "shift": [0, 100]} for at in range(nurses)]}
        | listed("p", requests)
        | {"forecast": {"samples": 1, **listed("f", forecast)}}
    )


def test_the_thesis_example_is_decided_on_the_evenings_that_it_names():
    problem = by_hand([(1, 0, [1, 2], 50), (2, 1, [3, 4], 50), (3, 3, [4, 5], 50), (4, 4, [5], 50)], nurses=2)
    plans = [None, *evenings(problem, 0)]
    due = [list(due_clients(from_day_on(known_before(problem, day), plans[day - 1], day), day)) for day in range(1, 6)]
    assert due == [["p1"], [], ["p2"], ["p3"], ["p4"]]
    assert [(entry.visit, entry.reason) for entry in plans[1].unserved] == [
        (f"p{number}", UNKNOWN) for number in (2, 3, 4)
    ]


def test_scenarios_keep_room_for_a_better_request_where_the_myopic_policy_does_not():
    problem = by_hand([(1, 0, [1, 3], 20), (2, 2, [3], 500)], forecast=[(3, 2, [3], 400)])
    rejected = [[(entry.visit, entry.reason) for entry in evenings(problem, count)[-1].unserved] for count in (0, 3)]
    assert rejected == [[("p2", REJECTED)], [("p1", REJECTED)]]


@pytest.mark.parametrize("scenarios", [0, 2])
def test_no_policy_sees_a_request_before_its_release(scenarios):
    """Whatever the later requests are, the solves get the same problems, and give the same routes."""
    problem, other, seen, seen_otherwise = care(days=9), care(2, days=9), [], []
    future = {client.id for client in problem.clients if client.release >= 2}
    swapped = replace(
        problem,
        places=tuple(replace(place, x=place.y, y=0) if place.id in future else place for place in problem.places),
        clients=tuple(replace(client, prize=9999) if client.id in future else client for client in problem.clients),
        visits=tuple(
            replace(visit, calendar=other.visit(visit.id).calendar) if visit.id in future else visit
            for visit in problem.visits
        ),
    )
    assert len(future) > 2
    assert (
        evenings(problem, scenarios, seen, 2)[-1].routes == evenings(swapped, scenarios, seen_otherwise, 2)[-1].routes
    )
    assert list(map(instance_document, seen)) == list(map(instance_document, seen_otherwise))
    assert all(future.isdisjoint(solved.place_index) for solved in seen)


def assert_commitments_hold(problem, plans):
    for day, (plan, later) in enumerate(pairwise(plans), 1):
        assert stops_until(later, day) == stops_until(plan, day)
        rejected = {entry.visit for entry in plan.unserved if entry.reason == REJECTED}
        assert rejected <= {entry.visit for entry in plans[-1].unserved}
    assert [broken(problem, plan) for plan in plans] == [[]] * len(plans)  # so whoever has begun gets every visit
    for route in plans[-1].routes:
        assert all(problem.client_by_id[problem.visit(stop.visit).client].release < route.day for stop in route.stops)


@pytest.mark.parametrize(
    ("policy", "scenarios"),
    [case(policy, count, is_quick=is_quick) for policy, count, is_quick in (
        ("cons_no", 0, True), ("cons_no", 3, True), ("cons_part", 2, True), ("noCons_tot", 0, True),
        ("cons_tot", 3, False), ("noCons_no", 3, False), ("noCons_part", 3, False),
    )],
)  # fmt: skip
def test_commitments_are_never_undone(policy, scenarios):
    problem = care(policy=policy)
    plans = evenings(problem, scenarios)
    assert 0 < len(plans[-1].unserved) < len(problem.visits)
    assert_commitments_hold(problem, plans)


@pytest.mark.parametrize("seed", seeds(3, 200))
def test_nor_are_they_with_any_other_rule(seed):
    document, rng = any_horizon(seed, 8, 3, 4), random.Random(seed)
    for client in document["clients"]:
        client["release"] = rng.randint(0, 2)
    problem = problem_of(
        document | {"forecast": {"samples": 2, "clients": document["clients"], "visits": document["visits"]}}
    )
    assert_commitments_hold(problem, evenings(problem, 2 * (seed % 2)))


def test_free_carers_are_named_alike_in_every_scenario():
    problem = from_day_on(by_hand([(1, 0, [1], 9), (2, 0, [1], 9)], nurses=3), None, 1)
    routes = Route("n2", (Stop("p1", 1),), day=1), Route("n0", (Stop("p2", 2),), day=1)
    assert [route.vehicle for route in relabelled(problem, routes, 1, ["p1", "p2"], [])] == ["n0", "n1"]
    assert [route.vehicle for route in relabelled(problem, routes, 1, ["p1", "p2"], ["p1"])] == ["n2", "n0"]


def test_evenings_from_stored_plans_are_those_of_the_simulation(cli):
    equiroute.write(care(), "care.json")
    assert cli("simulate", "care.json", *INLINE, "tracking=none", "out=all").returncode == 0
    rows = {row["policy"]: row for row in pq.read_table("all/simulation.parquet").to_pylist()}
    for day in range(1, 6):
        done = cli("decide", "care.json", *INLINE, *[f"start={day - 1}"] * (day > 1), f"out={day}")
        assert (done.returncode, f"Day {day} is fixed" in done.stdout) == (0, True)
    assert Path("5/plan.json").read_text() == Path("all", rows["scenarios"]["plan"]).read_text()
    assert rows["offline"]["profit"] >= max(rows["myopic"]["profit"], rows["scenarios"]["profit"])
    assert cli("check", "care.json", "5").returncode == 0
    assert "has all 5 days fixed" in cli("decide", "care.json", "start=5").stderr


def test_a_client_is_accepted_once_and_waits_no_longer_for_its_other_visits(cli, save):
    document = json.loads(json.dumps(instance_document(by_hand([(1, 0, [1], 500), (2, 0, [2], 500)]))))
    first, second = document["visits"]
    document["clients"], second["client"] = document["clients"][:1], first["client"]
    told = cli("decide", save(document), *INLINE, "out=1").stdout
    told += cli("decide", save(document), *INLINE, "start=1", "out=2").stdout
    assert (told.count("with 1 stops"), told.count("Accepted"), told.count("Waiting")) == (2, 1, 0)


def test_a_simulation_goes_on_where_it_stopped(cli, monkeypatch):
    equiroute.write(care(), "care.json")
    command, days = ("simulate", "care.json", *INLINE, "tracking=none", "policy=scenarios"), []

    def stopping(problem, plan, *rest):
        days.append(len(days))
        if len(days) == 3:
            raise KeyboardInterrupt
        return decided(problem, plan, *rest)

    monkeypatch.setattr(simulation, "decided", stopping)
    assert (cli(*command, "out=out").returncode, cli(*command, "out=out").returncode, len(days)) == (1, 0, 6)
    assert cli(*command, "out=calm").returncode == 0
    assert len({path.read_text() for path in Path().glob("*/*/scenarios/plan.json")}) == 1


def test_scenarios_on_ray_give_the_same_evening(cli, program):
    equiroute.write(care(), "care.json")
    subprocess.run([*program, "decide", "care.json", *INLINE[1:], "out=ray"], check=True, capture_output=True)
    cli("decide", "care.json", *INLINE, "out=inline")
    assert Path("ray/plan.json").read_text() == Path("inline/plan.json").read_text()


def test_a_carer_who_can_no_longer_come_is_refused_by_name(cli, save):
    document = json.loads(json.dumps(instance_document(by_hand([(1, 0, [1, 3], 50)], nurses=2))))
    assert cli("decide", save(document), *INLINE, "out=first").returncode == 0
    for vehicle in document["vehicles"]:
        vehicle["days"] = [1, 2] if vehicle["id"] == equiroute.read_plan("first/plan.json").routes[0].vehicle else None
    done = cli("decide", save(document), *INLINE, "start=first")
    assert (done.returncode, "'p1'" in done.stderr) == (2, True)


def test_the_gain_has_students_interval():
    rows = [
        {"instance": str(at), "policy": policy, "profit": profit, "rejected": 0, "seconds": 0}
        for at, gain in enumerate((1, 2, 6))
        for policy, profit in (("myopic", 100), ("scenarios", 100 + gain))
    ]
    assert gains_section(rows).rows[1][4:6] == ("+3.0%", "-3.6% to +9.6%")
