"""The work of writing a plan's files grows in step with its vehicles and visits. Steps are counted, not timed."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import equiroute
from equiroute.cli.rounds import show_rounds
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.problems.formats.writing import public_files
from equiroute.problems.model.plan import Plan, Unserved
from equiroute.problems.model.routes import Route, Stop
from tests.support.browser import chromium


def day(vehicles, visits):
    return {
        "format": "equiroute/1",
        "clock": {},
        "places": [{"id": "p", "latitude": 47, "longitude": 15}, {"id": "q", "latitude": 47.01, "longitude": 15}],
        "vehicles": [{"id": str(number), "start": "p", "end": "p", "shift": [0, 9e6]} for number in range(vehicles)],
        "clients": [{"id": str(number), "place": "q"} for number in range(visits)],
        "visits": [{"id": str(number), "client": str(number), "duration": 1} for number in range(visits)],
    }


def rides(vehicles, visits):
    pairs = [{"pickup": str(number), "delivery": str(number + 1)} for number in range(0, visits - 1, 2)]
    return day(vehicles, visits) | {"rides": pairs}


def links(vehicles, visits):
    pairs = [{"first": str(number), "second": str(number + 1), "min_gap": 0} for number in range(visits - 1)]
    return day(vehicles, visits) | {"links": pairs}


def days(vehicles, visits):
    return day(vehicles, visits) | {"clock": None, "days": 2}


def request(vehicles, visits):
    return {
        "vehicles": [{"id": number, "start_index": 0} for number in range(vehicles)],
        "jobs": [{"id": number, "location_index": 1} for number in range(visits)],
        "matrix": [[0, 1], [1, 0]],
    }


# From a size: the vehicles, the visits, and the stops of a route.
SHAPES = {
    "idle vehicles": lambda size: (size, 2, 2),
    "short routes": lambda size: (size, 2 * size, 2),
    "one long route": lambda size: (1, size, size),
    "nothing served": lambda size: (size, size, 0),
}


def planned(kind, vehicles, visits, stops):
    Path("day.json").write_text(json.dumps(kind(vehicles, visits)))
    problem = equiroute.read("day.json")
    names = [visit.id for visit in problem.visits]
    routes = []
    for number, vehicle in enumerate(problem.vehicles):
        made = names[number * stops : (number + 1) * stops]
        timed = tuple(Stop(name, 10 * position) for position, name in enumerate(made, 1))
        routes.append(Route(vehicle.id, timed, day=1 if problem.days else None))
    unserved = tuple(Unserved(name, "no room") for name in names[vehicles * stops :])
    return problem, Plan(problem.name, tuple(routes), unserved, objectives={"ttt": 0})


def write_outputs(problem, plan):
    plan = replace(plan, measures=equiroute.check(problem, plan).measures)
    equiroute.write(plan, "plan.json")
    public_files(problem, plan)
    if problem.clock:
        show_rounds(problem, plan)
    return run_page(problem, {"": plan}, (), {}, {})


def lines_run(work, *arguments):
    """In Equiroute's code, where each turn of a comprehension counts as one."""
    count = 0

    def counted(frame, event, argument):
        nonlocal count
        count += 1
        return counted

    def entered(frame, event, argument):
        return counted if frame.f_globals.get("__name__", "").startswith("equiroute.") else None

    before = sys.gettrace()
    sys.settrace(entered)
    try:
        work(*arguments)
    finally:
        sys.settrace(before)
    return count


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", [day, rides, links, days, request])
def test_outputs_take_steps_in_proportion_to_the_plan(kind, shape):
    small, medium, large = (lines_run(write_outputs, *planned(kind, *SHAPES[shape](size))) for size in (40, 80, 120))
    assert 0 < large - medium <= 1.02 * (medium - small)


def test_the_page_of_the_largest_idle_fleet_is_drawn():
    Path("report.html").write_text(write_outputs(*planned(day, 20_000, 2, 2)))
    with chromium() as browser:
        page = browser.new_page()
        page.goto(Path("report.html").absolute().as_uri())
        assert page.locator("body[data-ready]").count() == 1
        assert page.evaluate("document.getElementById('loads').data[0].x.length") == 201
        assert "The charts leave out 19,799 of the idle vehicles." in page.inner_text("main")
