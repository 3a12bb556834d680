"""Planning again from an earlier plan."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

import equiroute
from equiroute.problems.model.plan import missed
from equiroute.problems.model.routes import bookings_of
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.rich_days import any_rich_day
from tests.instances.ride_days import any_ride_day
from tests.instances.sheets import AGENCY, QUICK, as_folder, changed, day, needs_agency, read, rows, table_in
from tests.instances.tied_days import any_tied_day

DAYS = {
    "rules": lambda seed: any_rich_day(seed, 12, 3),
    "ties": lambda seed: any_tied_day(seed, 12, 3),
    "rides": lambda seed: any_ride_day(seed, 6, 3),
}


def solve(problem, objectives=None, iterations=300, **options):
    return equiroute.solve(problem, objectives, iterations=iterations, workers=1, **options).plan


def broken(problem, plan):
    return [fault.message for fault in equiroute.check(problem, plan).violations if fault.rule != "unserved"]


def reloaded(plan):
    equiroute.write(plan, "plan.json")
    return equiroute.read_plan("plan.json")


@pytest.mark.parametrize("kind", DAYS)
@pytest.mark.parametrize("seed", seeds(4, 300))
def test_our_own_plan_loads_and_never_gets_worse(kind, seed, caplog):
    problem = problem_of(DAYS[kind](seed))
    objectives = random.Random(seed).choice([["cost"], ["ttw", "cost"], ["tlv", "duration"], ["duration"]])
    first = solve(problem, objectives, 1000)
    second = solve(problem, iterations=1, start=reloaded(first), seed=2)
    assert broken(problem, second) == []
    assert (len(missed(problem, second)), *second.objectives.values()) <= (
        len(missed(problem, first)),
        *first.objectives.values(),
    )
    assert "fault of Equiroute" not in caplog.text


@pytest.mark.parametrize("kind", DAYS)
@pytest.mark.parametrize("seed", seeds(3, 500, faulted=(8, 74, 245, 317)))
def test_the_past_stays_whatever_happens(kind, seed, caplog):
    problem, rng, now, gone = problem_of(DAYS[kind](seed)), random.Random(seed), 0, set()
    problem = replace(problem, forbidden=()) if problem.crew else problem  # a handover can lead to no way home
    plan = solve(problem)
    for _ in range(2):
        before = bookings_of(plan.routes)
        now += rng.randint(5, 50)
        ahead = [name for name, booking in before.items() if booking.start > now and name not in problem.ride_of]
        sick, cancel = (
            rng.sample([vehicle.id for vehicle in problem.vehicles], rng.randint(0, 1)),
            ahead[: rng.randint(0, 1)],
        )
        if problem.forbidden:  # news can leave no way home
            sick = cancel = []
        plan = reloaded(solve(problem, start=plan, now=now, sick=sick, cancel=cancel))
        after, gone = bookings_of(plan.routes), gone | set(sick)
        assert broken(problem, plan) == []
        assert after.keys().isdisjoint(cancel)
        for name, booking in before.items():
            if booking.start < now - 0.01:
                assert set(after[name].vehicles) == set(booking.vehicles)
                assert after[name].start == pytest.approx(booking.start, abs=0.002)
        for name, booking in after.items():
            assert booking.start > now - 0.01 or before[name].start == pytest.approx(booking.start, abs=0.002)
            assert booking.start < now or name in problem.ride_of or gone.isdisjoint(booking.vehicles) or name in before
        listed = {change.visit for change in plan.changes}
        assert listed >= before.keys() ^ after.keys()
        assert all(set(after[name].vehicles) == set(before[name].vehicles) for name in after.keys() - listed)
        assert equiroute.check(problem, plan).measures.get("changes") in (plan.measures.get("changes"), None)
    assert "fault of Equiroute" not in caplog.text


@pytest.mark.parametrize("kind", DAYS)
@pytest.mark.parametrize("seed", seeds(3, 200, faulted=(31,)))
def test_pinned_rounds_stay_while_the_rest_improves(kind, seed):
    problem = replace(problem_of(DAYS[kind](seed)), forbidden=())
    first = solve(problem, ["tlv"], 20)
    pinned = max(first.routes, key=lambda route: len(route.stops))
    after = bookings_of(solve(problem, ["cost"], start=first, pin=[pinned.vehicle]).routes)
    for stop in pinned.stops:
        assert pinned.vehicle in after[stop.visit].vehicles
        assert after[stop.visit].start == pytest.approx(stop.start, abs=0.002)


@pytest.fixture
def planned(cli):
    assert cli("solve", as_folder(day()), *QUICK, "out=first").returncode == 0
    return bookings_of(equiroute.read_plan("first/plan.json").routes)


def test_without_news_nothing_moves(cli, planned):
    done = cli("solve", "day", *QUICK, "start=first", "now=8:15", "out=second")
    assert "Changes from the earlier plan: none." in done.stdout
    assert Path("second/rounds.csv").read_bytes() == Path("first/rounds.csv").read_bytes()


def test_an_urgent_visit_and_a_deleted_row_are_listed(cli, planned):
    tables = day()
    tables["visits"][4] = rows("U1|0200||47.06|15.44|09:00|12:00|15|insulin|1")[0]
    done = cli("solve", as_folder(tables), *QUICK, "start=first/rounds.xlsx", "now=10:40", "out=second")
    assert done.returncode == 0
    changes = {row["Visit"]: row for row in table_in("second/changes.csv")}
    assert {name: row["Change"] for name, row in changes.items()} == {"U1": "added", "V4": "cancelled"}
    assert "10:40" < changes["U1"]["Start"] <= "12:00"
    assert cli("check", "day", "second").returncode == 0


@pytest.mark.parametrize("told_by", ["setting", "column", "deleted row"])
def test_a_sick_nurse_hands_over_what_has_not_begun(cli, planned, told_by):
    tables = changed(
        changed(day(), "staff", 3, "Shift end", "16:00"), "staff", 2, "Absent", "yes" * (told_by == "column")
    )
    if told_by == "deleted row":
        del tables["staff"][1]
    lines = ["sick=7"] * (told_by == "setting")
    assert cli("solve", as_folder(tables), *QUICK, "start=first", "now=11:20", *lines, "out=second").returncode == 0
    after = bookings_of(equiroute.read_plan("second/plan.json").routes)
    assert (planned["V4"].vehicles, after["V4"].vehicles) == (("007",), ("N2",))
    assert cli("solve", "day", *QUICK, "start=second", "now=00:30", "out=third").returncode == 0
    assert json.loads(Path("third/plan.json").read_text())["replanning"]["now"] == 24 * 60 + 30
    assert cli("check", "day", "third").returncode == 0


def test_a_visit_that_overran_pushes_the_rest(planned):
    plan = solve(read(changed(day(), "visits", 2, "Duration", "95")), start="first", now="9:30")
    assert plan.feasible
    assert bookings_of(plan.routes)["V1"] == planned["V1"]


def test_fewest_changes_is_an_objective_like_any_other(planned):
    problem = read(changed(day(), "staff", 3, "Shift end", "16:00"))
    assert solve(problem, ["changes", "ttw"], start="first").objectives["changes"] == 0
    assert solve(problem, ["ttw", "changes"], start="first").objectives["changes"] > 0


def test_the_checker_holds_a_plan_to_its_past(planned):
    problem = read(day())
    plan = solve(problem, start="first", now="11:20", sick=["N2"])
    early = replace(plan, replanning=replace(plan.replanning, now=7 * 60))
    assert {fault.rule for fault in equiroute.check(problem, early).violations} == {"absent"}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["start=first", "now=11.20"], "setting now: '11.20' is ambiguous as a time"),
        (["start=first", "sick=N3"], "setting sick: unknown vehicle 'N3'; did you mean 'N2'?"),
        (["start=first", "now=12:00", "cancel=V1"], "setting cancel: 'V1' has begun already"),
        (["start=first", "pin=V4", "sick=007"], "setting pin: 'V4' cannot stay with '007', who is absent"),
        (["pin=V1"], "setting pin: it needs the plan"),
        (["objectives=changes"], "it has no earlier plan (start=PLAN)"),
        (["start=first", "pin=V1", "travel.speed=3"], "setting pin: what is pinned cannot stay as it is"),
        (["start=first", "now=9:00", "search=jungwirth"], "knows neither now, pin nor changes"),
    ],
)
def test_a_request_that_cannot_hold_is_refused(cli, planned, lines, cause):
    done = cli("solve", "day", *QUICK, *lines)
    assert done.returncode == 2
    assert cause in done.stderr


@needs_agency
def test_the_sample_day_is_served_and_absorbs_a_sick_nurse():
    problem = equiroute.read(AGENCY)
    first = solve(problem, iterations=5000)
    second = solve(problem, iterations=5000, start=first, now="11:20", sick=["N05"])
    assert first.feasible
    assert broken(problem, second) == []
    assert all(entry.kind for entry in second.unserved)
    assert "N05" not in {route.vehicle for route in second.routes if route.stops}
