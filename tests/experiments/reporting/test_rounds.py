"""What a planner gets back, and plans made by hand."""

import datetime as dt
import json
from pathlib import Path

import openpyxl
import pytest

import equiroute
from equiroute.problems.model.routes import bookings_of
from tests.instances.sheets import QUICK, as_folder, changed, content, day, read, rows, table_in

FORMULAS = ["=1+1", "+cmd", "-2", "@SUM(A1)"]


def test_the_rounds_agree_in_every_format(cli):
    done = cli("solve", as_folder(day()), *QUICK, "out=out")
    assert "6 of 6 visits are served" in done.stdout
    assert "at 30 km/h and with a detour factor of 1.3" in done.stdout
    plan, written = equiroute.read_plan("out/plan.json"), table_in("out/rounds.csv")
    expected = [
        (route.vehicle, stop.visit, (dt.datetime.min + dt.timedelta(minutes=stop.start + 0.5)).strftime("%H:%M"))
        for route in plan.routes
        for stop in route.stops
    ]
    assert [(row["Staff"], row["Visit"], row["Start"]) for row in written if row["Visit"]] == expected
    header, *cells = openpyxl.load_workbook("out/rounds.xlsx")["Rounds"].values
    for table in (
        [dict(zip(header, row, strict=True)) for row in cells],
        equiroute.rounds(read(day()), plan).to_pylist(),
    ):
        assert [(row["Staff"], row["Visit"], f"{row['Start']:%H:%M}") for row in table if row["Visit"]] == expected
    assert {row["With"] for row in written if row["Visit"] == "V2"} == {"007", "N2"}
    features = json.loads(Path("out/rounds.geojson").read_text())["features"]
    assert [feature["geometry"]["coordinates"][0] for feature in features[:3]] == [
        [15.43, 47.05],
        [15.44, 47.07],
        [15.41, 47.06],
    ]
    assert [feature["properties"]["visit"] for feature in features[3:]] == [f"V{number}" for number in range(1, 7)]


def test_no_cell_becomes_a_formula_and_the_rounds_load_again(cli):
    tables = changed(day(), "staff", 2, "Staff", "=boss")
    for row, text in enumerate(FORMULAS, 2):
        changed(changed(tables, "visits", row, "Visit", text), "visits", row, "Notes", text)
    cli("solve", as_folder(changed(tables, "visits", 6, "Skill", "=x")), *QUICK, "out=out")
    for name in ("rounds", "unserved"):
        assert not any(cell.startswith(tuple("=+-@")) for row in table_in(f"out/{name}.csv") for cell in row.values())
    cells = [cell for sheet in openpyxl.load_workbook("out/rounds.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in (*FORMULAS, "=boss", "=x")} == {"s"}
    problem, plan = equiroute.read("day"), equiroute.read_plan("out/plan.json")
    for name in ("rounds.csv", "rounds.xlsx"):
        verdict = equiroute.check(problem, equiroute.read_plan(f"out/{name}", problem))
        assert [fault.visit for fault in verdict.violations] == ["V5"]
        assert verdict.measures["ttt"] == plan.measures["ttt"]


def by_hand(text):
    return as_folder({"mine": rows(text)}, "plans") / "mine.csv"


def test_a_plan_without_times_gets_times_and_breaks(cli):
    path = by_hand("Visit|Staff\nV1|7\nV2|007, n2\nV3|N2\nV4|007\nV5|Nüit\nV6|Nüit")
    done = cli("check", as_folder(day()), path)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "The plan keeps every rule.")
    assert [len(route.pauses) for route in equiroute.read_plan(path, read(day())).routes][:2] == [1, 0]


def test_the_visits_sheet_itself_can_hold_the_plan(cli):
    tables = day()
    for row, (staff, start) in enumerate([("N2", "8:30"), ("007", "9:00"), ("", ""), ("007", "15:00")], 2):
        changed(changed(tables, "visits", row, "Staff", staff), "visits", row, "Start", start)
    done = cli("check", as_folder(tables), "day/visits.csv")
    assert done.returncode == 3
    assert {
        "skills: 'N2' makes 'V1' but lacks 'insulin'",
        "people: 'V2' needs 2 people, but has 1",
        "unserved: 'V3' is not served",
        "window: '007' starts 'V4' at 15:00, outside 12:00 to 14:30",
    } <= set(done.stdout.splitlines())


def test_a_plan_by_hand_has_all_its_faults_named(cli):
    done = cli("check", as_folder(day()), by_hand("Staff|Visit|Start\nN3|V1|8:00\nN2|V7|8:00\nN2|V2|soon"))
    assert [line.split(": ")[1] for line in done.stderr.splitlines()[1:]] == [
        "row 2, column 'Staff'",
        "row 3, column 'Visit'",
        "row 4, column 'Start'",
    ]


@pytest.mark.parametrize("with_ties", [False, True])
def test_transport_is_planned_beside_the_visits(with_ties):
    tables = changed(day(), "staff", 3, "Wheelchair places", "1")
    tables["visits"] = tables["visits"] if with_ties else [tables["visits"][0], *tables["visits"][4:]]
    tables["transport"] = rows(
        "Request|From lat|From lon|To lat|To lon|Arrive earliest|Arrive latest|Wheelchairs\n"
        "T|47.06|15.4|47.08|15.46|11:30|12:00|1"
    )
    plan = equiroute.solve(read(tables), iterations=500, workers=1).plan
    assert plan.feasible
    assert bookings_of(plan.routes)["T drop-off"].vehicles == ("N2",)


@pytest.mark.parametrize("name", ["sheets", "book.xlsx"])
def test_the_template_can_be_planned_and_never_replaces_a_planners_work(cli, name):
    assert cli("generate", "template", f"out={name}").returncode == 0
    done = cli("solve", name, *QUICK)
    assert (done.returncode, "not used" in done.stderr) == (0, False)
    path = Path(name, "visits.csv") if name == "sheets" else Path(name)
    path.write_bytes(b"mine")
    assert cli("generate", "template", f"out={name}").returncode == 2
    assert path.read_bytes() == b"mine"


def test_a_converted_day_is_the_same_day(cli):
    assert cli("convert", as_folder(day()), "travel.speed=20", "out=day.json").returncode == 0
    assert content(equiroute.read("day.json")) == content(read(day(), speed=20))
    assert json.loads(cli("convert", "day.json").stdout) == json.loads(Path("day.json").read_text())
