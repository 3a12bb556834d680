"""Problems of several days through the commands, and planned again."""

import random
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import equiroute
from tests.instances.cases import seeds
from tests.instances.days import EXAMPLES
from tests.instances.horizons import QUICK, broken, horizon, rank, solve, stops_until, teams
from tests.instances.weeks import week

FILES = ("patients.json", "periodic.json", "teams.json")


@pytest.mark.parametrize("name", FILES)
def test_each_example_is_solved_checked_and_benchmarked(cli, name):
    assert cli("solve", EXAMPLES / name, *QUICK, "out=out").returncode == 0
    assert cli("check", EXAMPLES / name, "out").returncode == 0
    plan = equiroute.read_plan("out/plan.json")
    equiroute.write(replace(plan, routes=plan.routes + plan.routes[:1]), "twice.json")
    assert "vehicle_repeated: day " in cli("check", EXAMPLES / name, "twice.json").stdout


def test_a_benchmark_takes_several_days(cli):
    equiroute.write(problem := equiroute.read(EXAMPLES / "periodic.json"), "week.json")
    Path("bks.csv").write_text(f"instance,value\nweek,{solve(problem).objectives['cost']}\n")
    assert cli("bench", ".", *QUICK, "out=out").returncode == 0
    assert abs(pq.read_table("out/bench.parquet")["gap_percent"][0].as_py()) < 3
    assert "cannot be run on several days" in cli("bench", ".", "against=[pyvrp]").stderr


def test_mathalns_proves_a_small_week():
    problem = equiroute.generate(kind="patients", visits=5, days=3, known=1)
    assert equiroute.solve(
        problem, seconds=30, search="mathalns", workers=1, overrides=["search.mip.proof_share=0.99"]
    ).bounds["proven"].to_pylist() == [True]


@pytest.mark.parametrize("make", [horizon, teams])
@pytest.mark.parametrize("seed", seeds(3, 200))
def test_planning_again_keeps_the_past_and_is_never_worse(make, seed):
    problem, rng = make(seed, 9, 3, 4), random.Random(seed)
    first, today = solve(problem, None, 300), rng.randint(1, 4)
    now = rng.randint(0, 200) if problem.teams else None
    second = solve(problem, None, 100, start=first, today=today, now=now, seed=2)
    assert broken(problem, second) == []
    assert stops_until(second, today - 1) == stops_until(first, today - 1)
    assert rank(problem, second) <= tuple(value + 1e-3 * bool(at) for at, value in enumerate(rank(problem, first)))
    begun = {
        (route.team, stop)
        for route in first.routes
        if route.day == today
        for stop in route.stops
        if stop.start < (now or 0)
    }
    assert begun <= {(route.team, stop) for route in second.routes if route.day == today for stop in route.stops}


@pytest.mark.parametrize("seed", seeds(3, 200, faulted=(174,)))
def test_an_urgent_task_and_pins_leave_a_valid_plan(seed):
    problem, rng = teams(seed, 10, 4, 3), random.Random(seed)
    first = solve(problem, None, 200)
    stops = [(route.day, stop) for route in first.routes for stop in route.stops]
    pinned, urgent = rng.sample(stops, min(2, len(stops))), rng.choice(problem.visits).id
    news = {"today": rng.randint(1, 3), "now": rng.randint(0, 200), "urgent": [urgent]}
    second = solve(problem, None, 200, start=first, pin=[stop.visit for _, stop in pinned], **news)
    after = {stop.visit: (route.day, stop) for route in second.routes for stop in route.stops}
    assert broken(problem, second) == []
    assert all(after[stop.visit] == (day, stop) for day, stop in pinned)
    for day, stop in (stop for stop in stops if stop[1].visit == urgent):
        assert (after[urgent][0], after[urgent][1].start) <= (day, stop.start + 1)


def test_an_emergency_is_made_as_early_as_the_teams_under_way_allow(cli, save):
    """Ann is at `w` from 15 to 115 on day 2, and Bo is off. The new task is 20 away, and only its pin holds `v`."""
    document = week({"days": [3]}, True, w={"calendar": {"days": [2]}, "profiles": [["B"]]}, bo={"days": []})
    assert cli("solve", save(document), *QUICK, "report=false", "out=first").returncode == 0
    document["visits"].append({"id": "leak", "client": "p", "duration": 10})
    done = cli("solve", save(document), *QUICK, "start=first", "today=2", "now=1:00", "urgent=leak", "pin=v", "out=out")
    assert "leak added: now ann on day 2 at 135" in done.stdout
    assert "Changes from the earlier plan: 1." in done.stdout
    assert cli("check", "day.json", "out").returncode == 0


@pytest.mark.parametrize(
    ("document", "line", "message"),
    [
        (week(), "today=8", "setting today: 'day' has 7 days"),
        (week(), "now=9:00", "setting now: over several days, it needs 'teams'"),
        (week(), "sick=n1", "setting sick: it is for a single day"),
        (week(days=None), "today=1", "setting today: it is for several days"),
        (week(days=None), "objectives=[routes]", "it has no 'days', which the measure 'routes' needs"),
        (week(), "search=vns", "setting search: vns is for a single day"),
        (week(days=None), "search=gandra", "setting search.destroy.operators: this problem needs a weight on one of"),
        (week(None, True), "urgent=x", "setting urgent: unknown visit 'x'"),
    ],
    ids=range(8),
)
def test_a_setting_that_does_not_apply_is_refused(cli, save, document, line, message):
    done = cli("solve", save(document), *QUICK, line)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def studied(cli, problem, names, iterations):
    equiroute.write(problem, "file.json")
    assert (
        cli(
            "study", "file.json", f"study=[{','.join(names)}]", *QUICK[:2], f"budget.iterations={iterations}", "out=out"
        ).returncode
        == 0
    )
    return [{row["variant"]: row for row in pq.read_table(f"out/{name}.parquet").to_pylist()} for name in names]


def test_a_looser_service_policy_never_earns_less(cli):
    (rows,) = studied(cli, equiroute.generate("small", kind="patients", visits=8, days=4, rho=0.7), ["policies"], 5000)
    for carers in ("cons", "noCons"):
        assert (
            rows[f"{carers}_no"]["profit"] < rows[f"{carers}_part"]["profit"] <= rows[f"{carers}_tot"]["profit"] + 1e-4
        )
    assert all(
        rows[f"cons_{flexibility}"]["profit"] <= rows[f"noCons_{flexibility}"]["profit"] + 1e-4
        for flexibility in ("no", "part", "tot")
    )


def test_flexible_calendars_and_depots_beat_the_latest_visits_from_the_nearest(cli):
    (rows,) = studied(
        cli, equiroute.generate("small", kind="periodic", visits=20, days=7, variable=0.8), ["strategies"], 3000
    )
    assert rows["FFlexD"]["cost"] < rows["LFlexD"]["cost"] < rows["Base"]["cost"]
    assert rows["FMinV"]["vehicles"] <= min(row["vehicles"] for row in rows.values())


def test_the_studies_of_teams_and_contracts(cli):
    methods, contracts = studied(cli, equiroute.generate("small", kind="teams", visits=20), ["teams", "contracts"], 500)
    assert methods["no_waste"]["waste"] == 0 < methods["matrix"]["waste"]
    assert contracts["hourly"]["cost"] < contracts["daily"]["cost"] < contracts["full_time"]["cost"]
    assert "needs 'days', and no 'teams'" in cli("study", "file.json", "study=policies").stderr
