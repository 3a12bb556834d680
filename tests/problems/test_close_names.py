"""A name is suggested only if the user's is a misspelling of it."""

import pytest

from equiroute.conf.errors import close_name, unknown
from equiroute.problems.model.measures import EVERY_MEASURE

NAMES = ["duration", "Wheelchair places", "Shift start", "delivery", "max_gap", "Stretchers", "Longitude", "Skill"]
NAMES += ["id", "Y", "address", "distance", "Müller", "budget.seconds", "date"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("DURATION", "duration"),
        ("duraton", "duration"),
        ("duratoin", "duration"),
        ("durashion", "duration"),
        ("wheelchairPlaces", "Wheelchair places"),
        ("start-shift", "Shift start"),
        ("deliveries", "delivery"),
        ("addresses", "address"),
        ("Skils", "Skill"),
        ("ids", "id"),
        ("adte", "date"),
        ("muller", "Müller"),
        ("bugdet.secnds", "budget.seconds"),
    ],
)
def test_a_misspelling_finds_its_name(name, meant):
    assert close_name(name, NAMES) == meant


@pytest.mark.parametrize(
    "name",
    [
        "gini",
        "X",
        "Contract hours",
        "Phone",
        "Refused carer",
        "min_gap",
        "instance",
        "rate",
        "uid",
        "",
        "-",
        7,
        "x" * 10**6,
    ],
    ids=lambda name: str(name)[:20],
)
def test_another_word_finds_none(name):
    assert close_name(name, NAMES) is None


def test_the_closest_name_wins():
    assert close_name("visit", ["visor", "visits1", "visits", "Visit"]) == "Visit"
    assert close_name("visit", ["visi", "visits"]) == "visits"


def test_without_a_close_name_the_valid_ones_are_listed():
    assert unknown("measure", "gini", ["duration", "ttt"]) == "unknown measure 'gini' (valid: duration, ttt)"
    assert unknown("staff", "Bo", ["Ann"]) == "unknown staff 'Bo' (valid: Ann)"
    assert unknown("staff", "Anne", ["Ann"]) == "unknown staff 'Anne'; did you mean 'Ann'?"


def test_the_help_keeps_both_names_of_each_measure_apart(cli):
    lines = [line.split()[:2] for line in cli("solve", "--help").stdout.splitlines()]
    assert all([name, measure.alias] in lines for name, measure in EVERY_MEASURE.items())
