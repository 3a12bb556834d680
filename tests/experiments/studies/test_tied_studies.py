"""The studies of synchronisation and of places, on days whose optima are plain to see."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Study
from equiroute.experiments.studies import sync
from equiroute.experiments.studies.correlation import improvements, likeness
from equiroute.experiments.studies.findings import pooled
from equiroute.experiments.studies.solves import Case
from equiroute.experiments.studies.staff import with_staff
from equiroute.problems.generators.sync_policies import pinned, unsynchronised
from equiroute.problems.model.problem import Client, Link, Place, Problem, Vehicle, Visit
from tests.instances.days import by_hand

QUICK = ("cluster=inline", "tracking=none", "out=out", "workers=1", "budget.iterations=300")


def rows(name):
    return pq.read_table(f"out/{name}.parquet").to_pylist()


def day_of(visits, num_vehicles, **more):
    """Every leg takes 10 minutes, and each place has a client of its name."""
    places = (Place("base"), Place("a"), Place("b"), Place("centre", capacity=1))
    vehicles = tuple(Vehicle(f"n{number}", "base", "base", (0, 200)) for number in range(num_vehicles))
    clients = tuple(Client(place.id, place.id) for place in places)
    return Problem("day", places, vehicles, clients, tuple(visits), 10 - 10 * np.eye(4), **more)


def lifting_day():
    """Whoever makes a visit at b can lift before or after it, but never at 50, and never with the other."""
    visits = (
        Visit("lift", "a", 20, windows=((10, 90),), people=2),
        Visit("early", "b", 40, windows=((10, 10),)),
        Visit("late", "b", 70, windows=((45, 45),)),
    )
    return day_of(visits, 4)


def test_fix_pins_shared_visits_to_the_middle_of_what_their_windows_share():
    visits = (
        Visit("one", "a", 5, windows=((0, 10), (40, 100))),
        Visit("other", "a", 5, windows=((5, 80),)),
        Visit("soft", "a", 5, soft_window=(20, 30), people=2),
        Visit("open", "a", 5, people=2),
        Visit("after", "a", 5),
    )
    problem = day_of(visits, 2, links=(Link("one", "other", 0, 0), Link("one", "after", min_gap=0)))
    assert [visit.windows for visit in pinned(problem).visits] == [*(((t, t),) for t in (60, 60, 25, 100)), ()]


def test_no_sync_keeps_the_work_and_counts_a_prize_once():
    visits = (Visit("helper1", "a", 5, people=3, prize=7, soft_window=(20, 30)), Visit("x", "b", 5), Visit("y", "b", 5))
    links = (Link("x", "y", 0, 0), Link("helper1", "x", follows=True))
    equiroute.write(unsynchronised(day_of(visits, 3, links=links)), "day.json")
    loose = equiroute.read("day.json")
    team = [visit for visit in loose.visits if loose.place_of(visit).id == "a"]
    assert [(member.people, member.prize, member.hard_windows[0][0]) for member in team] == [
        (1, 7, 20),
        (1, 0, 20),
        (1, 0, 20),
    ]
    assert [(link.min_gap, link.follows, link.vehicle) for link in loose.links] == [(None, False, "different")] * 4


def test_a_better_plan_of_a_stricter_policy_stands_for_a_looser_one():
    settings = load_settings("study", Study)
    found = [{"unserved": unserved, "ttt+swr": value} for unserved, value in ((0, 90), (1, 50), (0, 80))]
    results = pooled(dict(zip(sync.solves(Case("day", lifting_day()), settings), found, strict=True)))
    table = sync.findings(results, settings).tables["sync"].to_pydict()
    assert (table["plan_of"], table["value"]) == (["fix", "fix", "no_sync"], [90, 90, 80])


def test_the_sync_study_finds_the_price_of_each_policy_and_resumes(cli):
    equiroute.write(lifting_day(), "day.json")
    study = ("study", "day.json", "study=sync", "objectives=[ttt+0.5*vehicles]", *QUICK)
    done = cli(*study)
    assert done.returncode == 0, done.stderr
    assert {row["policy"]: row["value"] for row in rows("sync")} == {"fix": 82, "sync": 71.5, "no_sync": 61}
    again = cli(*study)
    assert ("3 solves, of which 3 are done" in again.stderr, again.stdout) == (True, done.stdout)


def test_a_study_takes_the_duration_factor_of_the_folders_list_unless_it_is_given(cli):
    equiroute.write(day_of([Visit("lift", "a", 20, people=2)], 2), "day.json")
    Path("bks.csv").write_text("instance,value,duration_factor\nday,1,1.5\n")
    for given, service in (((), 30), (("duration_factor=1",), 20)):
        cli("study", "day.json", "study=sync", "objectives=[stw]", *given, *QUICK)
        assert {row["value"] for row in rows("sync")} == {service}


def test_the_places_study_trades_travel_for_preferred_places_and_compares_like_with_like(cli):
    """By hand the long visit starts at once, and leaves no time for the urgent one."""
    visits = (
        Visit("long", "a", 50, windows=((10, 100),), places={"a": 0, "centre": 2}),
        Visit("urgent", "centre", 10, windows=((15, 20),)),
        Visit("last", "centre", 10, windows=((150, 160),)),
    )
    equiroute.write(day_of(visits, 1), "day.json")
    done = cli("study", "day.json", "study=places", *QUICK)
    assert done.returncode == 0, done.stderr
    found = {row["variant"]: (row["unserved"], row["cost"], row["ttt"]) for row in rows("places")}
    assert found.pop("squared")[:2] == (0, 40)  # both places cost the same
    assert found == {
        "none": (0, 20, 20),
        "unit": (0, 25, 20),
        "travel": (0, 30, 20),
        "own": (0, 22, 20),
        "manual": (1, 30, 30),
        "same_visits": (0, 22, 20),
    }
    shares = {row["variant"]: row["preferred_percent"] for row in rows("places")}
    assert (shares["none"], shares["manual"]) == (0, 100)
    assert next(line for line in done.stdout.splitlines() if "saving, %" in line).split()[-2:] == ["26.7", "46.9"]


@pytest.mark.parametrize(("study", "message"), [("sync", "several 'people'"), ("places", "several 'places'")])
def test_a_day_without_what_a_study_needs_gets_exit_2(cli, save, study, message):
    done = cli("study", save(by_hand()), f"study={study}", *QUICK)
    assert (done.returncode, message in done.stderr, Path("out").exists()) == (2, True, False)


def test_added_staff_inherit_preferences_and_dropped_staff_lose_them():
    problem = day_of([Visit("v", "a", 5, preferences={"n0": -3, "n1": 4})], 2)
    assert with_staff(problem, 1).visits[0].preferences == {"n0": -3, "n1": 4, "extra1": -3}
    assert with_staff(problem, -1).visits[0].preferences == {"n0": -3}


def test_negative_values_keep_the_sign_of_a_gain_and_the_range_of_a_likeness():
    cross = {("a", "a"): -30, ("b", "a"): -20, ("a", "b"): 5, ("b", "b"): -1}
    assert improvements(cross, "ab")["a", "a"] == 50
    assert likeness(cross, "a", "b", "ab") == 1 - (10 / 30 + 1) / 2


def test_the_earlier_studies_take_weighted_sums_and_preferences(cli):
    visits = [Visit(name, name, 20, preferences={"n0": -5, "n1": cost}) for name, cost in (("a", -8), ("b", 1))]
    equiroute.write(day_of(visits, 2), "day.json")
    names = ("stakeholders.provider=[ttt+2*stw]", "stakeholders.nurses=[]", "stakeholders.patients=[preference]")
    names += ("measures=[ttt+2*stw,preference]", "objectives=[preference]", "staff=[-1]")
    done = cli("study", "day.json", "study=[selection,priority,correlation,staff]", *names, *QUICK)
    assert done.returncode == 0, done.stderr
    assert [row["value"] for row in rows("cross") if row["measure"] == row["optimised"]] == [80, -13]
    assert [row["value"] for row in rows("staff")] == [-13, -10]
    assert "+23.1%" in done.stdout


def _by_scenario(name, key="value"):
    return {row["scenario"]: row[key] for row in rows(name)}


def test_wider_windows_let_one_carer_make_both_visits(cli):
    visits = Visit("one", "a", 20, windows=((60, 60),)), Visit("other", "a", 20, windows=((70, 70),))
    equiroute.write(day_of(visits, 2), "day.json")
    done = cli("study", "day.json", "study=windows", "objectives=[ttt]", *QUICK)
    assert _by_scenario("windows") == {"fixed": 40, "small": 20, "medium": 20, "large": 20, "all_day": 20}
    assert "+100.0%" in done.stdout


def test_each_shared_visit_adds_a_stop_and_staff_grows_with_them(cli):
    equiroute.write(day_of([Visit(f"v{number}", "a", 60) for number in range(3)], 1), "day.json")
    assert cli("study", "day.json", "study=shares", "objectives=[ttt]", *QUICK).returncode == 0
    travel, unserved = _by_scenario("shares"), _by_scenario("shares", "unserved")
    assert (travel["as given"], travel["100%, staff in proportion"], travel["33%, more staff"]) == (20, 40, 40)
    assert (unserved["100%, fewer staff"], unserved["100%, staff in proportion"]) == (3, 0)


def test_services_keep_each_clients_first_visits(cli):
    equiroute.write(day_of([Visit(f"v{number}", "a", 30) for number in range(4)], 1), "day.json")
    assert cli("study", "day.json", "study=services", "objectives=[ttw]", *QUICK).returncode == 0
    values = list(_by_scenario("services").values())
    assert values[:4] == [50, 110, 140, 50]
    assert len(values) == 6


def test_rooms_and_precedence_are_studied_with_proofs(cli):
    visits = [Visit(name, "a", 30, windows=((10, 20),), places={"centre": 0, "b": 5}) for name in ("one", "other")]
    equiroute.write(day_of(visits, 2), "day.json")
    done = cli("study", "day.json", "study=ties", *QUICK[:-1], "budget.iterations=2000")
    costs = _by_scenario("ties", "cost")
    assert (costs["as given"], costs["capacity +1"]) == (45, 40)
    assert costs == _by_scenario("ties", "bound")
    assert set(_by_scenario("ties", "is_optimal").values()) == {1}
    assert "-11.1%" in done.stdout


@pytest.mark.parametrize("study", ["windows", "ties", "services"])
def test_a_day_without_what_a_study_varies_is_refused(cli, study):
    day = day_of([Visit("one", "a", 30)], 1)
    equiroute.write(replace(day, places=(*day.places[:3], Place("centre"))), "day.json")
    done = cli("study", "day.json", f"study={study}", "objectives=[ttt]", *QUICK)
    assert done.returncode == 2
    assert f"the study '{study}' needs" in done.stderr
