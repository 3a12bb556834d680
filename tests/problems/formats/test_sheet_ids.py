"""Any id of a problem survives the way through the rounds and back."""

from pathlib import Path

import pytest

import equiroute
from equiroute.problems.formats.sheets.rounds_writer import rounds_files
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop

IDS = [
    "a",
    " a",
    "a ",
    "A",
    "\ta",
    "\na",
    "a b",
    "a  b",
    "a\xa0b",
    "a\nb",
    "c\rd",
    "a\u200b",
    "\x01",
    " ",
    "a,b",
    '"a"',
]
IDS += ["=a", "'=a", "''=a", "'a", "' a", "'", "+a", "-a", "@a", " =a", "-", "7", "07", "007", "0", "00", "7.0", "1e3"]
IDS += ["\xe9", "e\u0301", "break", "Visit", "TRUE", "#N/A", "_x000D_", "x005F_", "<r>a</r>", "a;b|c", "a" * 3000]


def day_with(ids, save):
    document = {
        "format": "equiroute/1",
        "clock": {},
        "places": [{"id": "base", "x": 0, "y": 0}],
        "vehicles": [{"id": name, "start": "base", "end": "base", "shift": [0, 600]} for name in ids],
        "clients": [{"id": "client", "place": "base"}],
        "visits": [{"id": name, "client": "client", "duration": 10} for name in ids],
    }
    return equiroute.read(save(document))


@pytest.mark.parametrize("name", ["rounds.csv", "rounds.xlsx"])
def test_ids_that_differ_only_in_spaces_signs_or_zeros_come_back(save, name):
    problem = day_with(IDS, save)
    plan = Plan(
        problem.name, tuple(Route(staff, (Stop(visit, 60),)) for staff, visit in zip(IDS, IDS[::-1], strict=True))
    )
    Path(name).write_bytes(rounds_files(problem, plan)[name])
    again = equiroute.read_plan(name, problem)
    assert again.routes == plan.routes
    assert equiroute.check(problem, again).feasible


def test_ids_are_found_after_a_spreadsheet_or_a_person_has_tidied_them(save):
    problem = day_with([" Ann  Lee", "007", "=x "], save)
    Path("edited.csv").write_text("Staff,Visit\nann lee,7\n7,'=x\n=x,Ann Lee\n")
    routes = equiroute.read_plan("edited.csv", problem).routes
    assert {route.vehicle: route.stops[0].visit for route in routes} == {
        " Ann  Lee": "007",
        "007": "=x ",
        "=x ": " Ann  Lee",
    }
