"""Reading a planner's tables, however they were saved."""

import datetime as dt
import re
import unicodedata
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.problems.model.problem import Break, Ride
from tests.instances.sheets import QUICK, as_folder, as_workbook, changed, content, day, faults_of, read, rows


def mapped(change, tables=None):
    return {
        name: [table[0], *([change(cell) for cell in cells] for cells in table[1:])]
        for name, table in (tables or day()).items()
    }


def times_as(write):
    return mapped(lambda cell: write(int(cell[:2]), int(cell[3:])) if re.fullmatch(r"\d\d:\d\d", cell) else cell)


def typed(cell):
    if re.fullmatch(r"\d\d:\d\d", cell):
        return dt.time.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"[1-9][\d.]*", cell) else cell or None


def frames(make):
    return {name: make(table[0], table[1:]) for name, table in mapped(typed).items()}


def arrow(header, body):
    return pa.table(dict(zip(header, map(list, zip(*body, strict=True)), strict=True)))


def as_parquet():
    Path("tables").mkdir()
    for name, table in frames(arrow).items():
        pq.write_table(table, f"tables/{name}.parquet")
    return "tables"


def untidy():
    tables = mapped(lambda cell: f"\xa0{cell.upper() if 'care' in cell or 'insulin' in cell else cell} ")
    for table in tables.values():
        header = [f" {name.upper().replace(' ', '_')}  " for name in table[0]]
        table[:] = [["Plan for Monday; week 3"], [], header, table[1], [""] * len(header), header, *table[2:], []]
    return tables


def with_separator_hint():
    for path in as_folder(day(), "hinted", delimiter=";").iterdir():
        path.write_bytes(b"sep=;\r\n" + path.read_bytes())
    return "hinted"


def with_office_litter():
    folder = as_folder({"Staff (week 3)": day()["staff"], "VISITS monday": day()["visits"]}, "März [1] (copy)")
    for name in ("~$visits.xlsx", "._visits.csv", "README.md"):
        (folder / name).write_bytes(b"\0\1")
    return folder


def decimal_commas():
    return mapped(lambda cell: re.sub(r"(\d)\.(\d)", r"\1,\2", cell))


SAVED = {
    **{
        name: lambda name=name: as_folder(day(), "saved", name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    "tabs": lambda: as_folder(day(), "saved", "utf-16", delimiter="\t"),
    "semicolons": lambda: as_folder(decimal_commas(), "saved", delimiter=";"),
    "quoted commas": lambda: as_folder(decimal_commas(), "saved", quoting=1),
    "old mac": lambda: as_folder(mapped(lambda cell: unicodedata.normalize("NFD", cell)), "saved", lineterminator="\r"),
    "hint": with_separator_hint,
    "litter": with_office_litter,
    "untidy": lambda: as_folder(untidy(), "saved"),
    "untidy workbook": lambda: as_workbook(untidy()),
    "short times": lambda: as_folder(times_as(lambda hour, minute: f"{hour}:{minute:02}"), "saved"),
    "seconds": lambda: as_folder(times_as(lambda hour, minute: f"{hour:02}:{minute:02}:00"), "saved"),
    "halves": lambda: as_folder(times_as(lambda *time: dt.time(*time).strftime("%I:%M\u202f%p").lstrip("0")), "saved"),
    "french": lambda: as_folder(times_as(lambda hour, minute: f"{hour}h{minute:02}"), "saved"),
    "time cells": lambda: as_workbook(mapped(typed)),
    "length cells": lambda: as_workbook(times_as(lambda hour, minute: dt.timedelta(hours=hour, minutes=minute))),
    "fractions": lambda: as_workbook(times_as(lambda hour, minute: (hour + minute / 60) / 24)),
    "parquet": as_parquet,
    "arrow": lambda: frames(arrow),
    "pandas": lambda: frames(lambda header, body: pd.DataFrame(body, columns=header)),
    "indexed pandas": lambda: frames(lambda header, body: pd.DataFrame(body, columns=header).set_index(header[0])),
}


def test_the_rows_mean_what_a_planner_means():
    problem = read(day())
    early, _, night = problem.vehicles
    assert (early.id, early.shift, early.skills) == ("007", (450, 930), ("basic care", "insulin"))
    assert early.rest == Break(30, (595, 755), empty=True)
    assert night.shift == (1290, 1800)
    assert [visit.windows for visit in problem.visits[4:]] == [((1380, 1500),), ((1500, 1680),)]
    assert [(client.id, client.one_at_a_time) for client in problem.clients[:3]] == [
        ("0101", True),
        ("0102", False),
        ("0103", False),
    ]
    assert problem.minutes("007", "N2") == pytest.approx(2.349 * 1.3 * 2, abs=0.02)
    assert (problem.objectives, problem.tolerance) == (("ttt", "lmw"), {"ttt": "5%"})


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_gives_the_same_problem(way):
    assert content(equiroute.read(SAVED[way]())) == content(read(day()))


@pytest.mark.parametrize(
    ("page", "name"), [("cp1250", "Małgorzata Żółć-Błońska"), ("cp1251", "Мария Петровна Иванова")]
)
def test_other_code_pages_are_told_from_the_western_one(page, name, caplog):
    tables = mapped(lambda cell: cell.encode("ascii", "ignore").decode())
    problem = equiroute.read(as_folder(changed(tables, "staff", 2, "Name", name), encoding=page))
    assert problem.vehicles[0].name == name


def test_a_json_or_benchmark_file_may_have_a_code_page_and_odd_spaces():
    equiroute.write(read(day()), "day.json")
    text = Path("day.json").read_text().replace("\n ", "\r\xa0").replace("\n", "\r") + "\x1a"
    Path("odd.json").write_bytes(text.encode("cp1252"))
    assert content(equiroute.read("odd.json")) == content(read(day()))


def test_a_workbook_is_read_as_it_is_shown():
    def touch(book):
        visits = book["Visits"]
        visits["B2"], visits["B2"].number_format, visits["A3"] = 101, "0000", "=V2"
        visits["A3"].data_type = "s"
        visits.merge_cells("I3:I6")
        book["Staff"]["E4"] = dt.datetime(1900, 1, 1, 6)

    assert content(equiroute.read(as_workbook(day(), touch=touch))) == content(
        read(changed(day(), "visits", 3, "Visit", "=V2"))
    )


def test_dates_place_each_row_on_its_day():
    tables = {
        "staff": rows("Staff|Lat|Lon|Shift start|Shift end\nA|47|15|2027-03-01 22:00|2027-03-02T06:00:00"),
        "visits": rows(
            "Visit|Lat|Lon|Date|Earliest|Latest|Duration\n1|47|15|1.3.2027|23:30|0:30|1:15\n"
            "2|47|15|2027-03-02|1|2|5 min"
        ),
    }
    problem = read(tables)
    assert (problem.clock.date, problem.vehicles[0].shift) == ("2027-03-01", (1320, 1800))
    assert [(visit.windows, visit.duration) for visit in problem.visits] == [
        (((1410, 1470),), 75),
        (((1500, 1560),), 5),
    ]


@pytest.mark.parametrize(
    ("table", "column", "value", "cause"),
    [
        ("visits", "Earliest", "7.30", "'7.30' is ambiguous as a time"),
        ("visits", "Earliest", "730", "'730' is ambiguous as a time"),
        ("visits", "Earliest", "7:61", "expected a time of day"),
        ("visits", "Earliest", "13:00 PM", "expected a time of day"),
        (
            "visits",
            "Latest",
            "07:00",
            "it ends at 07:00, before it begins at 08:00; if it is on the next day, write 07:00+1",
        ),
        ("visits", "Date", "03/04/2027", "'03/04/2027' is ambiguous: write 2027-03-04 or 2027-04-03"),
        ("visits", "Duration", "1,500", "'1,500' is ambiguous: it could be 1500 or 1.5"),
        ("visits", "Duration", "-5", "expected a number from 0"),
        ("visits", "Duration", "nan", "expected a number"),
        ("visits", "Duration", "", "is empty"),
        ("visits", "Visit", "V1", "'V1' is already used in row 2"),
        ("visits", "Latitude", "122.4", "122.4 is no latitude; are latitude and longitude swapped?"),
        ("visits", "Longitude", "", "is empty"),
        ("visits", "Staff needed", "1.5", "expected a whole number"),
        ("visits", "Allowed staff", "N3", "unknown staff 'N3'; did you mean 'N2'?"),
        ("staff", "Shift end", "08:00", "is the time at which it begins"),
        ("staff", "Break minutes", "400", "a break of 400 minutes does not fit"),
        ("staff", "Absent", "maybe", "expected yes or no"),
    ],
)
def test_a_fault_is_named_with_its_file_row_and_column(table, column, value, cause):
    (fault,) = faults_of(changed(day(), table, 3, column, value))
    assert fault.startswith(f"day/{table}.csv: row 3, column {column!r}: {cause}")


def test_all_faults_come_at_once():
    tables = changed(
        changed(changed(day(), "visits", 6, "Latest", "late"), "visits", 2, "Duration", "x"),
        "staff",
        4,
        "Latitude",
        "?",
    )
    tables["visits"][3].append("stray")
    tables["staff"][0][4] = "Shift ende"
    count, *faults = faults_of(tables)
    assert count == "5 faults:"
    assert [fault.split(": ")[:2] for fault in faults] == [
        ["day/staff.csv", "row 1"],
        ["day/staff.csv", "row 4, column 'Latitude'"],
        ["day/visits.csv", "row 2, column 'Duration'"],
        ["day/visits.csv", "row 4, column K"],
        ["day/visits.csv", "row 6, column 'Latest'"],
    ]
    assert faults[0].endswith("the column 'Shift end' is missing; is it 'Shift ende'?")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data.replace(b'insulin"', b"insulin"), "row 2: a quotation mark is not closed"),
        (lambda data: data[:-20], "row 4: the file seems to be cut short"),
        (lambda data: b"", "it is empty"),
        (lambda data: data.replace(b"Skills", b"staff "), "row 1: the columns A and F both mean 'Staff'"),
        (lambda data: data.split(b"\n")[0] + b"\n", "row 1: nobody is listed below it"),
    ],
)
def test_a_damaged_file_is_refused(damage, cause):
    path = as_folder(day()) / "staff.csv"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(equiroute.InputError, match=f"staff.csv: {cause}"):
        equiroute.read("day")


def test_no_value_in_any_cell_gives_another_error():
    values = [
        "",
        "x",
        "-1",
        "1e999",
        "9" * 5000,
        "\0",
        "99:99+999",
        "9999-12-31",
        "0,5",
        True,
        1e300,
        dt.datetime(2300, 1, 1),
    ]
    tables, refused = with_everything(), 0
    for name, table in tables.items():
        for column in range(len(table[0])):
            for value in values:
                odd = {key: pd.DataFrame(cells[1:], columns=cells[0], dtype=object) for key, cells in tables.items()}
                odd[name].iloc[0, column] = value
                try:
                    equiroute.write(equiroute.read(odd), "odd.json")
                except equiroute.InputError:
                    refused += 1
                else:
                    equiroute.read("odd.json")
    assert refused > 100


def with_everything():
    return {
        "staff": rows(
            "Staff|Place|End place|Date|Shift start|Shift end|Break|Break earliest|Seats|Capacity\n"
            "A|base|base||7:00|15:00|30||2|9"
        ),
        "visits": rows(
            "Visit|Client|Lat|Lon|Date|Earliest|Latest|Duration|Prize|Load\n1|c|47.1|15.1||8:00|9:00|10|50|1"
        ),
        "places": rows("Place|Latitude|Longitude\nbase|47|15\nclinic|47.05|15"),
        "travel": rows("From|To|Minutes\nbase|clinic|12"),
        "transport": rows("Request|From|To|Arrive latest|Wheelchairs|Max ride\nT1|base|clinic|10:00|yes|"),
    }


def test_places_travel_and_transport_come_together():
    problem = read(with_everything())
    assert problem.rides == (Ride("T1 pickup", "T1 drop-off", seats={"wheelchair": 1}, max_excess=30),)
    assert [(visit.place, visit.windows) for visit in problem.visits[1:]] == [("base", ()), ("clinic", ((0, 600),))]
    assert problem.minutes("clinic", "base") == 12
    assert problem.travel_source.startswith("from travel.csv; the 4 legs that it lacks are estimated")
    assert problem.objectives == ("cost", "lmw")


@pytest.mark.parametrize(
    "travel",
    [
        "From|To|Minutes\nA|101|5,5\n101|A|7\nA|b|9\n0101|B|-",
        "Minutes by car\n|A|101|B\nA|0|5,5|9\n101|7||x\nb|||0",
    ],
)
def test_a_table_of_travel_times_needs_no_coordinates(travel):
    tables = {
        "staff": rows("Staff|Shift start|Shift end\nA|7:00|15:00"),
        "visits": rows("Visit|Client|Duration\n1|0101|10\n2|B|10"),
        "travel": rows(travel),
    }
    problem = equiroute.read(as_folder(tables, delimiter=";"))
    assert [problem.minutes(*leg) for leg in (("A", "0101"), ("0101", "A"), ("B", "A"))] == [5.5, 7, 9]
    assert problem.forbidden_legs == {("0101", "B"), ("B", "0101")}
    tables["visits"].append(["3", "C", "10"])
    assert "visits.csv: row 4, column 'Place': it has no coordinates, and no times in" in faults_of(tables)[0]


def test_a_leg_without_any_time_is_a_fault():
    tables = {
        "staff": rows("Staff|Shift start|Shift end\nA|7:00|15:00"),
        "visits": rows("Visit|Duration\n1|10\n2|10"),
        "travel": rows("From|To|Minutes\nA|1|5\nA|2|5"),
    }
    assert faults_of(tables) == ["day/travel.csv: no time between '1' and '2'; write - if there is no way"]


def test_unused_columns_and_stray_points_are_mentioned_once(cli):
    tables = changed(changed(day(), "visits", 2, "Skils", "x"), "visits", 6, "Latitude", "48.2")
    tables["staff"][2][1:3] = "15.44", "47.07"
    assert cli("check", as_folder(tables)).stderr.splitlines() == [
        "day/visits.csv: the column 'Skils' is not used. It looks like a rule, but is not applied. "
        "Did you mean 'Skills'?",
        "day/staff.csv: row 3, column 'Latitude': latitude and longitude seem to be swapped.",
        "day/visits.csv: row 6, column 'Latitude': this point is far from all others: 122 km from the nearest.",
    ]
    assert cli("check", as_folder(day())).stderr == ""


def test_columns_that_look_like_rules_are_named_again_at_the_end_of_a_run(cli):
    tables = day()
    for column in ("Phone", "Contract hours", "X", "Max hours"):
        changed(tables, "staff", 2, column, "30")
    changed(changed(tables, "visits", 2, "Days", "Mon-Fri"), "visits", 2, "Minutes", "5")
    done = cli("solve", as_folder(tables), *QUICK, "out=out")
    assert done.stdout.splitlines()[-2:] == [
        "note: day/staff.csv: the columns 'Contract hours', 'Max hours' are not used. "
        "They look like rules, but are not applied.",
        "note: day/visits.csv: the column 'Days' is not used. It looks like a rule, but is not applied.",
    ]
    assert "day/staff.csv: the columns 'Phone', 'X' are not used.\n" in done.stderr
    assert "day/visits.csv: the column 'Minutes' is not used, since 'Duration' is.\n" in done.stderr


@pytest.mark.parametrize(
    ("column", "value", "is_rule"),
    [
        *((name, "3", True) for name in ("Priority", "MinGap", "refused_carers", "Skill 2", "Earliest2", "Duratoin")),
        *((name, "3", False) for name in ("Preferred phone", "Last name", "Date of birth", "Colour", "Rate")),
        ("Dog", "yes", True),
        ("Ankunft", "08:30", True),
        ("Priority", "", False),
    ],
)
def test_a_rule_shows_in_the_name_or_in_the_values_of_a_column(column, value, is_rule):
    assert bool(read(changed(day(), "visits", 2, column, value)).notices) == is_rule


@pytest.mark.parametrize("save", [as_folder, as_workbook])
def test_a_table_that_is_not_read_gets_a_notice_if_it_looks_like_rules(save):
    (notice,) = equiroute.read(save(day() | {"absences": [["S1"]], "invoices": [["1"]]})).notices
    assert re.search(r"not read, so any rules in them are not applied: 'absences(\.csv)?'\.$", notice, re.IGNORECASE)


@pytest.mark.parametrize("dash", ["-", " - ", "--", "\u2013", "\u2014", "\u2212", "'-"])
@pytest.mark.parametrize("save", [as_folder, as_workbook])
def test_any_dash_forbids_a_leg_in_one_direction(save, dash):
    tables = {
        "staff": rows("Staff|Shift start|Shift end\nD|7:00|15:00"),
        "visits": rows("Visit|Address|Duration\nA||10\n1|B|10\n2|B|10"),
        "travel": rows("|D|A|B\nD|~|10|~\nA|~|~|10\nB|10|99999999|~"),
    }
    tables["travel"] = [[cell.replace("~", dash) for cell in cells] for cells in tables["travel"]]
    problem = equiroute.read(save(tables))
    assert problem.forbidden_legs == {("D", "1"), ("D", "2"), ("A", "D")}
    assert (problem.minutes("D", "A"), problem.minutes("1", "2"), problem.minutes("1", "A")) == (10, 0, 99_999_999)


def test_the_estimate_follows_the_settings_and_is_stated(cli):
    usual, slow = read(day()), read(day(), speed=15, detour=2.6)
    assert slow.minutes("007", "N2") == pytest.approx(4 * usual.minutes("007", "N2"), abs=0.04)
    assert "at 15 km/h and with a detour factor of 1.3" in cli("check", "day", "travel.speed=15").stdout


def bomb():
    with zipfile.ZipFile("day.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(129 * 2**20))
    return "day.xlsx"


def entities():
    with zipfile.ZipFile(as_workbook(day(), "sound.xlsx")) as sound, zipfile.ZipFile("day.xlsx", "w") as archive:
        for name in sound.namelist():
            head = b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' * name.endswith("sheet1.xml")
            archive.writestr(name, head + sound.read(name))
    return "day.xlsx"


def written(name, data):
    Path(name).write_bytes(data)
    return name


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: as_folder(day() | {"visits": [["Visit", "Duration"], *[["1", "1"]] * 20_100]}),
            "more rows than the limit",
        ),
        (lambda: as_folder(day() | {"visits": [["Visit", "Duration"] * 2_000]}), "more columns than the limit"),
        (bomb, "unpacks to more than the limit of 128 MiB"),
        (entities, "not a readable workbook"),
        (lambda: written("day.xlsx", b"PK"), "not a readable workbook"),
        (lambda: written("day.xls", b"old"), "save it as .xlsx or .csv"),
        (lambda: written("day.json", b'{"a":' * 201 + b"1" + b"}" * 201), "over the limit of 200 levels"),
        (lambda: as_folder(day()) / "visits.csv", "name the folder that holds both"),
        (lambda: as_folder({"staff": day()["staff"]}), "needs a file for the visits"),
        (lambda: as_folder({"staff": [], "visits 1": [], "visits 2": []}), "could each be the visits"),
        (lambda: {"staff": 1, "visits": None}, "not a readable Arrow table or pandas frame"),
    ],
    ids=range(11),
)
def test_what_is_past_a_limit_or_no_day_is_refused(make, cause):
    with pytest.raises(equiroute.InputError, match=cause):
        equiroute.read(make())


def test_a_row_without_an_id_is_not_also_said_to_lack_travel_times():
    tables = {
        "staff": rows("Staff|Place|Shift start|Shift end\nA|Base|7:00|12:00"),
        "visits": rows("Visit|Duration\n|10"),
        "travel": rows("From|To|Minutes\nBase|Home|10"),
    }
    with pytest.raises(equiroute.InputError, match="column 'Visit': is empty") as error:
        read(tables)
    assert "no times" not in str(error.value)
