"""A time without a day goes where a shift can serve it."""

import itertools

import pytest

import equiroute
from tests.instances.sheets import QUICK, as_folder, read, rows, table_in

NIGHT, EARLY, DAWN = "Night|22:00|06:00", "Early|06:00|14:00", "Dawn|04:00|12:00"
DAY = 1440


def tables(staff, work, columns="Earliest|Latest", staff_columns="", table="visits"):
    """Each leg takes ten minutes, and each visit twenty."""
    header, places = ("Visit|Place|Duration", "Home|20") if table == "visits" else ("Request|From|To", "Home|Ward")
    return {
        "staff": rows("\n".join([f"Place|Staff|Shift start|Shift end|{staff_columns}", *(f"Base|{s}" for s in staff)])),
        table: rows("\n".join([f"{header}|{columns}", *(f"V{n}|{places}|{row}" for n, row in enumerate(work, 1))])),
        "travel": rows("From|To|Minutes\nBase|Home|10\nBase|Ward|10\nHome|Ward|10"),
    }


def hours(problem):
    return [tuple(round(time / 60, 2) for time in visit.windows[0]) for visit in problem.visits if visit.windows]


def test_the_night_shift_serves_the_window_that_the_early_shift_only_touches(cli):
    done = cli("solve", as_folder(tables([NIGHT, EARLY], ["05:00|06:00"])), *QUICK, "out=out")
    assert (done.returncode, "05:00+" in done.stderr) == (0, False)
    assert [(row["Staff"], row["Start"]) for row in table_in("out/rounds.csv") if row["Visit"]] == [("Night", "05:00")]
    assert cli("check", "day", "out/rounds.csv").returncode == 0


def test_shifts_that_cannot_serve_a_window_do_not_move_it():
    useless = [
        "Far|05:55|14:00|insulin|",
        "Short|00:00|05:10|insulin|",
        "Unskilled|04:00|12:00||",
        "Ill|04:00|12:00|insulin|yes",
        "Small hours|00:00|02:00|insulin|",
    ]
    for others in itertools.chain(*(itertools.combinations(useless, count) for count in (0, 1, 5))):
        day = tables([f"{NIGHT}|insulin|", *others], ["05:00|06:00|insulin"], "Earliest|Latest|Skill", "Skills|Absent")
        assert hours(read(day)) == [(29, 30)], others


@pytest.mark.parametrize(
    ("staff", "window", "meant"),
    [
        ([NIGHT, EARLY], "05:00|06:10", (5, 6.17)),
        ([NIGHT, EARLY], "05:00|06:09", (29, 30.15)),
        ([NIGHT, EARLY], "|06:00", (0, 30)),
        ([NIGHT, EARLY], "23:30|00:30", (23.5, 24.5)),
        ([NIGHT, EARLY], "05:00+0|06:00", (5, 6)),
        ([NIGHT, DAWN], "05:00+1|06:00", (29, 30)),
        ([NIGHT], "02:00|", (26, 30)),
        ([NIGHT], "21:00|", (21, 30)),
        ([EARLY], "02:00|", (2, 14)),
        ([EARLY], "|05:00", (0, 5)),
        ([EARLY], "|00:00", (0, 24)),
        (["Small hours|00:00|08:00"], "23:00|01:00", (0, 1)),
        ([EARLY, "Tomorrow|15:00+1|20:00+1"], "16:00|17:00", (40, 41)),
        (["Long|07:00|07:00+1"], "06:00|07:00", (30, 31)),
    ],
)
def test_a_window_goes_where_it_can_be_served(staff, window, meant):
    assert hours(read(tables(staff, [window]))) == [meant]


@pytest.mark.parametrize("column", ["Allowed staff|Night", "Load|5"])
def test_every_rule_counts_for_who_can_serve(column):
    name, value = column.split("|")
    day = tables([f"{NIGHT}|9", f"{DAWN}|1"], [f"05:00|06:00|{value}"], f"Earliest|Latest|{name}", "Capacity")
    assert hours(read(day)) == [(29, 30)]


def test_the_speed_counts_for_who_can_serve():
    day = {
        "staff": rows(f"Lat|Lon|Staff|Shift start|Shift end\n47|15|{EARLY}\n47.1|15|{NIGHT}"),
        "visits": rows("Visit|Lat|Lon|Duration|Earliest|Latest\nV1|47.1|15|20|05:00|06:30"),
    }
    assert (hours(read(day, speed=60)), hours(read(day, speed=15))) == ([(5, 6.5)], [(29, 30.5)])


def test_if_both_days_fit_the_first_is_kept_and_one_notice_names_the_other(cli):
    day = tables([NIGHT, DAWN], ["05:00|06:00", "09:00|10:00", "|11:00", "|05:30", "05:00+0|06:00"])
    assert hours(read(day)) == [(5, 6), (9, 10), (0, 11), (0, 5.5), (5, 6)]
    assert cli("check", "day").stderr.splitlines()[-1] == (
        "day/visits.csv: row 2, column 'Earliest': 05:00 can be served on more than one day, and is read as a time of "
        "the first day; for the next day, write 05:00+1. Likewise in row 5."
    )


def test_a_window_that_leaves_a_shift_of_the_first_day_gets_a_notice(cli):
    day = tables([f"{NIGHT}|", f"{DAWN}|yes"], ["05:00|09:00"], staff_columns="Absent")
    assert "read as a time of the next day; for the first day, write 05:00+0." in cli("check", as_folder(day)).stderr


@pytest.mark.parametrize(
    ("staff", "times", "meant"),
    [
        ([NIGHT, EARLY], "05:00|05:30||06:00", [(29, 29.5), (0, 30)]),
        ([NIGHT, "Small hours|00:00|08:00"], "23:30|23:55||00:30", [(23.5, 23.92), (0, 24.5)]),
        ([NIGHT, DAWN], "23:50||00:05|", [(23.83, 30), (24.08, 30)]),
        ([NIGHT, DAWN], "04:30+1||04:45|05:30", [(28.5, 30), (28.75, 29.5)]),
        ([NIGHT, DAWN], "04:30|05:00|04:45|05:30", [(4.5, 5), (4.75, 5.5)]),
        ([NIGHT, EARLY], "||05:00|06:00", [(29, 30)]),
        ([EARLY], "10:00|10:30||09:00", [(10, 10.5), (0, 9)]),
    ],
)
def test_the_stops_of_a_request_move_together(staff, times, meant):
    columns = "Pickup earliest|Pickup latest|Arrive earliest|Arrive latest"
    assert hours(read(tables(staff, [times], columns, table="transport"))) == meant


def test_a_date_holds_but_for_the_night_that_begins_on_it():
    staff = [f"{NIGHT}|2027-03-01", "Tuesday|07:00|15:00|2027-03-02"]
    day = tables(
        staff, ["2027-03-01|02:00|03:00", "2027-03-01|08:00|09:00", "|08:00|09:00"], "Date|Earliest|Latest", "Date"
    )
    assert hours(read(day)) == [(26, 27), (8, 9), (32, 33)]


def test_in_a_week_each_row_stays_on_its_date():
    staff = [f"{NIGHT}|2027-03-01", "Wednesday|07:00|15:00|2027-03-03"]
    visits = ["2027-03-01|23:00|", "2027-03-03|02:00|03:00", "|08:00|2027-03-03 09:00"]
    assert hours(read(tables(staff, visits, "Date|Earliest|Latest", "Date"))) == [(23, 30), (50, 51), (56, 57)]
    requests = ["2027-03-01|23:40|00:20", "2027-03-03|08:00|09:00"]
    week = tables(staff, requests, "Date|Pickup earliest|Arrive latest", "Date", "transport")
    assert hours(equiroute.read(as_folder(week, "week")))[:2] == [(23.67, 30), (0, 24.33)]


@pytest.mark.parametrize(
    ("row", "meant"),
    [
        (f"{NIGHT}|23:30|02:00", (23.5, 26)),
        ("Long|07:00|07:00+1|23:00|07:00", (23, 31)),
        ("Small hours|00:00|08:00|23:00|03:00", (0, 3)),
        (f"{EARLY}|10:00|23:59", (10, 23.98)),
    ],
)
def test_a_break_lies_in_its_shift(row, meant):
    problem = read(tables([f"{row}|30"], ["|"], staff_columns="Break earliest|Break latest|Break"))
    assert tuple(round(time / 60, 2) for time in problem.vehicles[0].rest.window) == meant


def test_the_rounds_of_a_shift_of_two_days_load_again(cli):
    day = tables(["Long|07:00|07:00+2"], ["08:00+1|09:00", "08:00+0|09:00", "20:00+1|21:00", "06:00+2|06:20"])
    assert cli("solve", as_folder(day), *QUICK, "out=out").returncode == 0
    problem = equiroute.read("day")
    (route,) = equiroute.read_plan("out/rounds.csv", problem).routes
    assert [(stop.visit, stop.start // DAY) for stop in route.stops] == [("V2", 0), ("V1", 1), ("V3", 1), ("V4", 2)]
