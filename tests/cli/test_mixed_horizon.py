"""The commands that need no search, on several days with ties, a ride, a break and a crew."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import equiroute
from equiroute.compose import load_settings
from equiroute.conf.settings import Study
from equiroute.experiments.studies import places
from equiroute.experiments.studies.solves import Case
from equiroute.problems.generators.day_policies import with_nearest_depots
from equiroute.problems.generators.sync_policies import pinned, unsynchronised
from equiroute.problems.model.daily import visit_on
from tests.instances.mixed_horizon import mixed_horizon


@pytest.fixture
def problem():
    problem, plan = mixed_horizon()
    equiroute.write(problem, "week.json")
    equiroute.write(plan, "plan.json")
    return equiroute.read("week.json")


def test_it_is_converted_checked_and_reported(problem, cli):
    assert cli("convert", "week.json", "copy.json").stdout == "Wrote copy.json: 3 visits, 2 vehicles, 1 ride, 2 days.\n"
    answer = json.loads(cli("check", "copy.json", "plan.json", "json=true").stdout)
    assert (answer["violations"], answer["measures"]["ttt"], answer["measures"]["routes"]) == ([], 90, 4)
    assert cli("report", "copy.json", "plan.json").returncode == 0
    content = re.search(r'id="content">(.*?)</script>', Path("plan.html").read_text())[1]
    routes = json.loads(content)["report"]["plans"][0]["routes"]
    assert [(route["day"], sum(route["legs"]), len(route["pauses"])) for route in routes] == [
        (1, 30, 1),
        (1, 20, 0),
        (2, 20, 1),
        (2, 20, 0),
    ]


def test_the_study_of_synchronisation_pins_each_day_by_its_window(problem):
    lift = pinned(problem).visit("lift")
    assert [visit_on(lift, day).windows for day in (1, 2)] == [((20, 20),), ((40, 40),)]
    equiroute.write(unsynchronised(problem), "apart.json")
    assert [visit.people for visit in equiroute.read("apart.json").visits] == [1] * 4


def test_both_ends_of_a_ride_get_the_depot_that_is_nearest_to_the_pickup(problem):
    vehicles = replace(problem.vehicles[0], start="home"), replace(problem.vehicles[1], start="room")
    restricted = with_nearest_depots(replace(problem, vehicles=vehicles))
    assert restricted.visit("on").vehicles == restricted.visit("off").vehicles == ("one",)


def test_the_study_of_places_refuses_several_days(problem):
    visits = (replace(problem.visits[0], places={"home": 0, "room": 1}),)
    plain = replace(problem, visits=visits, rides=(), crew=None, vehicles=problem.vehicles[1:])
    with pytest.raises(equiroute.InputError, match="a single day"):
        places.solves(Case("week", plain), load_settings("study", Study))
