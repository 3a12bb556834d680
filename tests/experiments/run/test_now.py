"""On which day a `now` without one falls."""

import datetime

import pytest

import equiroute
from equiroute.experiments.run.now import parse_now
from tests.instances.days import EXAMPLES
from tests.instances.sheets import QUICK, as_folder, read, rows

DAY = 24 * 60
MONDAY, TUESDAY = "2027-03-01", "2027-03-02"


def tables(shifts, visits):
    """A shift or a window is a date, which may be empty, and two times."""
    staff = [f"S{number}|47|15|{'|'.join(shift)}" for number, shift in enumerate(shifts)]
    work = [f"V{number}|47.01|15|10|{'|'.join(window)}" for number, window in enumerate(visits)]
    return {
        "staff": rows("\n".join(["Staff|Latitude|Longitude|Date|Shift start|Shift end", *staff])),
        "visits": rows("\n".join(["Visit|Latitude|Longitude|Duration|Date|Earliest|Latest", *work])),
    }


EARLY, NIGHT = ("07:00", "15:00"), ("22:00", "08:00")
WEEK = (
    [(MONDAY, *EARLY), (MONDAY, *EARLY), (TUESDAY, *EARLY)],
    [(MONDAY, "08:00", "09:00"), (TUESDAY, "08:00", "09:00")],
)


def test_a_bare_time_in_a_week_is_asked_about_and_the_answer_frees_the_sick(cli):
    cli("solve", as_folder(tables(*WEEK)), *QUICK, "out=first")
    (sick,) = (
        route.vehicle
        for route in equiroute.read_plan("first/plan.json").routes
        if route.stops[:1] and route.stops[0].visit == "V0"
    )
    done = cli("solve", "day", "start=first", "now=06:30", f"sick={sick}", *QUICK, "out=second")
    assert (done.returncode, f"now={MONDAY}T06:30 or now={TUESDAY}T06:30" in done.stderr) == (2, True)
    done = cli("solve", "day", "start=first", f"now={MONDAY}T06:30", f"sick={sick}", *QUICK, "out=second")
    assert (done.returncode, f"At 06:30 on {MONDAY}, 0 visits" in done.stdout) == (0, True)
    assert [(change.visit, change.kind) for change in equiroute.read_plan("second/plan.json").changes] == [
        ("V0", "reassigned")
    ]
    with pytest.raises(equiroute.InputError, match="spans several days"):
        equiroute.solve(equiroute.read("day"), start="first", now=datetime.time(12))


@pytest.mark.parametrize(
    ("shifts", "visits"),
    [
        WEEK,
        (WEEK[0], [("", "", "")]),
        ([(MONDAY, *EARLY)], WEEK[1]),
        ([(TUESDAY, *EARLY)], [(MONDAY, "", ""), (TUESDAY, "", "")]),
        ([(MONDAY, "07:00", "15:00+2")], [("", "", "")]),
        ([(MONDAY, *EARLY), (MONDAY, *NIGHT)], [(MONDAY, "08:00", "09:00"), (TUESDAY, "02:00", "03:00")]),
        ([("", *EARLY), ("", "07:00+1", "15:00+1")], [("", "", "")]),
    ],
)
def test_a_bare_time_on_several_days_is_never_guessed(shifts, visits):
    problem = read(tables(shifts, visits))
    with pytest.raises(equiroute.InputError, match="spans several days"):
        parse_now(problem, "06:30")
    assert [parse_now(problem, text) for text in ("06:30+0", "06:30+1")] == [390, 390 + DAY]


@pytest.mark.parametrize("date", ["", MONDAY])
def test_one_days_night_takes_a_bare_time_with_a_notice(date, caplog, monkeypatch):
    monkeypatch.setattr(equiroute.experiments.run.now.log, "propagate", True)
    problem = read(tables([(date, *EARLY), (date, *NIGHT)], [(date, "08:00", "09:00")]))
    caplog.clear()
    assert (parse_now(problem, "11:20"), parse_now(problem, "07:30", earlier_now=23 * 60), caplog.text) == (
        680,
        450 + DAY,
        "",
    )
    assert (parse_now(problem, "01:30"), parse_now(problem, "07:30")) == (90 + DAY, 450)
    assert (f"now={MONDAY}T01:30" if date else "now=01:30+0") in caplog.text
    assert (f"now={TUESDAY}T07:30" if date else "now=07:30+1") in caplog.text
    assert parse_now(problem, "01:30", sick=["S1"]) == 90 + DAY
    with pytest.raises(equiroute.InputError, match="spans several days"):
        parse_now(problem, "06:30", sick=["S0"])


def test_a_time_of_day_in_a_horizon_needs_today(cli):
    done = cli("solve", EXAMPLES / "teams.json", "now=01:30", *QUICK)
    assert (done.returncode, "say which is meant, as today=1" in done.stderr) == (2, True)


def test_a_time_of_day_is_not_taken_for_a_requests_seconds(save):
    request = {"vehicles": [{"id": 1, "start": [15, 47]}], "jobs": [{"id": 1, "location": [15, 47.01]}]}
    with pytest.raises(equiroute.InputError, match="counts in seconds"):
        parse_now(equiroute.read(save(request)), "06:30")


def test_now_is_a_timestamp_where_the_request_has_those(cli, save):
    start = 1_800_000_000
    vehicle = {"id": 1, "start": [15, 47], "time_window": [start, start + 36_000]}
    jobs = [{"id": hour, "location": [15, 47.01], "time_windows": [[start + hour * 3600] * 2]} for hour in (1, 3)]
    request = save({"vehicles": [vehicle], "jobs": jobs})
    cli("solve", request, *QUICK, "out=first")
    done = cli("solve", request, "start=first", f"now={start + 7200}", *QUICK, "out=second")
    assert f"At {start + 7200}, 1 visits are done" in done.stdout
