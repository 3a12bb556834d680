"""A plan records the settings that change its problem, and whatever reads the plan takes them from there."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import equiroute
from tests.instances.days import EXAMPLES, ROOT
from tests.instances.sheets import QUICK, as_folder, rows
from tests.support.table_server import table_server

STAFF = "Staff|Latitude|Longitude|Shift start|Shift end\nAnn|47.0|15.4|08:00|16:00"
VISITS = "Visit|Latitude|Longitude|Duration\nV1|47.05|15.41|20\nV2|47.09|15.47|30"
REQUEST = {
    "vehicles": [{"id": 1, "start": [15.4, 47.0], "end": [15.4, 47.0]}],
    "jobs": [{"id": 1, "location": [15.41, 47.05], "service": 60}, {"id": 2, "location": [15.47, 47.09]}],
}


def sheets(**more):
    return as_folder({"staff": rows(STAFF), "visits": rows(VISITS), **more})


def request():
    Path("request.json").write_text(json.dumps(REQUEST))
    return Path("request.json")


SOURCES = {
    "sheets": sheets,
    "sheets with some legs": lambda: sheets(travel=rows("From|To|Minutes\nV1|V2|7")),
    "request": request,
}


def measures(folder):
    return equiroute.read_plan(f"{folder}/plan.json").measures


def recorded(folder):
    return json.loads(Path(folder, "plan.json").read_text())["problem_settings"]


def checked(cli, *arguments):
    done = cli("check", *arguments, "json=true")
    assert done.returncode in (0, 3), done.stderr
    return json.loads(done.stdout)


def solve(problem, **options):
    return equiroute.solve(problem, iterations=200, workers=1, **options).plan


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("setting", ["travel.speed=60", "travel.detour=2", "duration_factor=0.5", "rounding=ceil"])
def test_planning_again_and_checking_go_on_with_the_plans_settings(cli, source, setting):
    day = SOURCES[source]()
    assert cli("solve", day, setting, *QUICK, "out=first").returncode == 0
    for start, out in (("first", "second"), ("second/plan.json", "third")):
        assert cli("solve", day, f"start={start}", *QUICK, f"out={out}").returncode == 0
        assert measures("first").items() <= measures(out).items()
        assert recorded(out) == recorded("first") != {}
    verdict = checked(cli, day, "first")
    assert (verdict["feasible"], verdict["notes"]) == (True, [])


@pytest.mark.parametrize("source", SOURCES)
def test_python_takes_the_settings_from_a_plan_too(source):
    day = SOURCES[source]()
    equiroute.write(solve(equiroute.read(day, speed=60, duration_factor=0.5)), "plan.json")
    plain, first = equiroute.read(day), equiroute.read_plan("plan.json")
    assert first.measures["ttt"] < 0.7 * solve(plain).measures["ttt"]
    assert equiroute.check(plain, first).measures == first.measures
    for start in (first, "plan.json"):
        assert first.measures.items() <= solve(plain, start=start).measures.items()
    assert solve(plain, overrides=["travel.speed=60"]).measures["ttt"] == first.measures["ttt"]


def test_rounds_in_python_have_the_plans_travel_times():
    fast = equiroute.read(sheets(), speed=60)
    assert equiroute.rounds(equiroute.read(sheets()), plan := solve(fast)) == equiroute.rounds(fast, plan)


def test_tables_that_cannot_be_read_again_name_the_setting():
    tables = {"staff": STAFF, "visits": VISITS, "travel": "From|To|Minutes\nV1|V2|7"}
    frames = {name: pd.DataFrame(rows(text)[1:], columns=rows(text)[0]) for name, text in tables.items()}
    with pytest.raises(equiroute.InputError, match="read it with speed=60"):
        equiroute.check(equiroute.read(frames), solve(equiroute.read(frames, speed=60)))


@pytest.mark.parametrize(
    ("made", "now"), [("travel.speed=60", "travel.speed=30"), ("duration_factor=0.5", "duration_factor=1")]
)
def test_a_setting_that_is_given_wins(cli, made, now):
    cli("solve", sheets(), made, *QUICK, "out=first")
    cli("solve", "day", *QUICK, "out=plain")
    done = cli("solve", "day", "start=first", now, *QUICK, "out=second")
    assert f"The plan was made with {made}" in done.stderr
    assert measures("second")["ttw"] == measures("plain")["ttw"]
    assert not checked(cli, "day", "first", now)["feasible"]


@pytest.mark.parametrize("name", ["rounds.csv", "rounds.xlsx"])
def test_a_runs_rounds_have_its_settings(cli, name):
    cli("solve", sheets(), "travel.speed=60", *QUICK, "out=first")
    assert checked(cli, "day", f"first/{name}")["feasible"]
    plain = equiroute.read("day")
    assert equiroute.check(plain, equiroute.read_plan(f"first/{name}", plain)).feasible
    assert cli("report", "day", "first").returncode == 0
    assert "at 60 km/h" in Path("first/report.html").read_text()


def test_every_plan_of_a_front_has_the_settings(cli):
    cli("pareto", sheets(), "objectives=[ttt,ttw]", "travel.speed=60", *QUICK, "out=first")
    shutil.copy(min(Path("first/front").iterdir()), "point.json")
    assert checked(cli, "day", "point.json")["feasible"]


def test_a_plan_from_a_pipe_has_its_settings(cli):
    cli("solve", sheets(), "travel.speed=60", *QUICK, "out=first")
    reading, writing = os.pipe()
    os.write(writing, Path("first/plan.json").read_bytes())
    os.close(writing)
    assert checked(cli, "day", f"/dev/fd/{reading}")["feasible"]
    os.close(reading)


def test_an_older_plan_has_the_settings_of_its_folder(cli):
    cli("solve", sheets(), "travel.speed=60", *QUICK, "out=first")
    document = json.loads(Path("first/plan.json").read_text())
    del document["problem_settings"]
    for path in ("first/plan.json", "alone.json"):
        Path(path).write_text(json.dumps(document))
    assert checked(cli, "day", "first")["feasible"]
    assert equiroute.check(equiroute.read("day"), equiroute.read_plan("first/plan.json")).feasible
    assert not checked(cli, "day", "alone.json")["feasible"]
    assert checked(cli, "day", "alone.json", "travel.speed=60")["feasible"]


def test_a_stored_plan_with_settings_opens_whole():
    sample = ROOT / "tests/formats/v1-additions/settings-plan.json"
    plan = equiroute.read_plan(sample)
    assert (
        equiroute.check(equiroute.read(ROOT / "tests/formats/v1/sheets"), plan).measures.items()
        >= plan.measures.items()
    )
    equiroute.write(plan, "plan.json")
    assert json.loads(Path("plan.json").read_text()) == json.loads(sample.read_text())


def test_a_converted_file_is_neither_scaled_twice_nor_read_in_the_old_format(cli):
    settings = ("format=sheets", "duration_factor=2", "travel.speed=60")
    cli("solve", sheets(), *settings, *QUICK, "out=first")
    cli("convert", "day", "day.json", *settings)
    assert checked(cli, "day.json", "first")["measures"] == measures("first")


def test_a_sweep_records_each_jobs_settings(cli):
    cli("solve", request(), "-m", "travel.speed=30,60", "duration_factor=1,2", *QUICK, "out=sweep")
    assert measures("sweep/2")["ttt"] == pytest.approx(measures("sweep/0")["ttt"] / 2, rel=0.01)
    for job in range(4):
        assert checked(cli, "request.json", f"sweep/{job}")["measures"] == measures(f"sweep/{job}")


def test_limits_go_with_the_earlier_plans_objectives(cli):
    assert cli("solve", sheets(), "limits.ttt=1", *QUICK, "out=first").returncode == 3
    assert "limits.ttt=1, and misses that" in checked(cli, "day", "first")["notes"][0]
    assert cli("solve", "day", "start=first", *QUICK, "out=second").returncode == 3
    assert cli("solve", "day", "start=first", "objectives=[ttt]", *QUICK, "out=third").returncode == 0


def test_a_factor_holds_over_several_days(cli):
    day = EXAMPLES / "periodic.json"
    cli("solve", day, "duration_factor=0.5", *QUICK[:3], "budget.iterations=50", "report=false", "out=first")
    assert checked(cli, day, "first")["measures"] == measures("first")


@pytest.mark.parametrize(
    "settings", [{"travel.speed": "fast"}, {"duration_factor": 0}, {"rounding": 3}, {"limits": []}]
)
def test_a_bad_recorded_setting_is_named(cli, save, settings):
    plan = save({"format": "equiroute-plan/1", "routes": [], "problem_settings": settings}, "plan.json")
    done = cli("check", sheets(), plan)
    assert (done.returncode, f"plan.json: problem_settings.{next(iter(settings))}" in done.stderr) == (2, True)


@pytest.mark.parametrize("source", SOURCES)
def test_a_plan_names_its_server_but_never_causes_a_request(cli, source):
    day = SOURCES[source]()
    with table_server() as (host, requests):
        server = (f"travel.osrm=http://{host}", "travel.cache=false")
        assert cli("solve", day, *server, *QUICK, "out=first").returncode == 0
        cli("convert", day, "copy.json", *server)
        requests.clear()
        for command in (("check", day, "first"), ("report", day, "first"), ("solve", day, "start=first", *QUICK)):
            done = cli(*command)
            assert (done.returncode, "setting travel.osrm: first" in done.stderr, host in done.stderr) == (
                2,
                True,
                True,
            )
        with pytest.raises(equiroute.InputError, match=r"travel\.osrm"):
            equiroute.check(equiroute.read(day), equiroute.read_plan("first/plan.json"))
        assert checked(cli, "copy.json", "first")["feasible"]
        assert cli("solve", day, "start=first", "travel.speed=50", *QUICK, "out=second").returncode == 0
        assert (requests, recorded("second")) == ([], {"travel.speed": 50})
        assert checked(cli, day, "first", *server)["feasible"]


def test_a_resumed_sweep_keeps_each_jobs_speed(cli, monkeypatch):
    monkeypatch.setattr("equiroute.sweeping.close_sweep", lambda *arguments: None)  # so that its checkpoint stays
    cli("solve", request(), "-m", "travel.speed=30,60", *QUICK, "out=sweep")
    before = measures("sweep/1")
    shutil.rmtree("sweep/1")
    assert cli("resume", "sweep").returncode == 0
    assert (measures("sweep/1"), Path("sweep/1/solution.json").exists()) == (before, True)


def test_a_resumed_run_records_its_settings(monkeypatch):
    monkeypatch.setattr("equiroute.experiments.run.driver.remove_checkpoint", lambda folder: None)
    first = solve(equiroute.read(sheets(), speed=60, duration_factor=2), out="out")
    assert equiroute.resume("out").plan.settings == first.settings != {}


def test_the_plans_speed_decides_on_which_day_a_window_lies():
    staff = "Staff|Latitude|Longitude|Shift start|Shift end\nAnn|47|15|04:30|12:00\nBob|47|15|22:00|08:00"
    visits = "Visit|Latitude|Longitude|Duration|Earliest|Latest\nV1|47.1|15|10|05:00|05:10"
    day = as_folder({"staff": rows(staff), "visits": rows(visits)})
    slow, usual = equiroute.read(day, speed=15), equiroute.read(day)
    assert slow.visits[0].windows != usual.visits[0].windows
    assert equiroute.check(usual, solve(slow)).feasible
