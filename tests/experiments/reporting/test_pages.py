"""The reports, in a browser."""

import json
import re
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from random import Random

import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

import equiroute
from equiroute.problems.generators.hospital import draw_hospital_day
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Client, Link, Place, Problem, Vehicle, Visit
from equiroute.problems.model.routes import Route, Stop
from tests.instances import sheets
from tests.instances.cases import case
from tests.instances.days import EXAMPLES, by_hand, problem_of, random_day
from tests.instances.mixed_horizon import mixed_horizon
from tests.support.browser import chromium

SMALL = EXAMPLES / "small-01.json"
QUICK = ("cluster=inline", "tracking=none", "budget.iterations=500", "out=out")
MARKUP = [
    "</script><script>window.ran=1</script>",
    '<img src=x onerror="window.ran=1">',
    '<a href="page">link</a>',
    "<b>&amp;%{x}",
    "<!--<script>",
]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def opened(browser, path="out/report.html"):
    """The page must load nothing, and raise no error."""
    page, faults, address = (
        browser.new_page(viewport={"width": 1400, "height": 1000}),
        [],
        Path(path).absolute().as_uri(),
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url != address and faults.append(request.url))
    page.goto(address)
    assert faults == []
    page.wait_for_selector("body[data-ready]")
    yield page
    assert faults == []
    assert page.evaluate("window.ran") is None
    assert page.locator("main :is(img, script, svg a)").count() == 0
    page.close()


def click_at(page, plot, x, y):
    spot = page.evaluate(
        """([id, x, y]) => {
            const plot = document.getElementById(id), box = plot.getBoundingClientRect();
            const { xaxis, yaxis } = plot._fullLayout;
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [plot, x, y],
    )
    page.mouse.move(spot[0] - 1, spot[1])
    page.wait_for_selector(f"#{plot} .hovertext")
    page.mouse.click(*spot)


def assert_shows(page, row, plan):
    page.wait_for_function("row => document.getElementById('choice').selectedIndex === row", arg=row)
    shown = [float(text.split()[0].replace(",", "")) for text in page.locator(".card b").all_text_contents()]
    assert shown == pytest.approx(list(plan.objectives.values()), abs=0.006)
    starts = page.evaluate(
        "document.getElementById('timeline').data.filter(t => /visit/.test(t.name)).flatMap(t => t.base)"
    )
    assert sorted(starts) == pytest.approx(sorted(stop.start for route in plan.routes for stop in route.stops))


def test_choosing_a_point_of_a_front_shows_its_plan(browser):
    front = equiroute.pareto(equiroute.read(SMALL), ["ttt", "lst"], iterations=8_000, out="out").front
    last = len(front.plans) - 1
    with opened(browser) as page:
        assert page.locator("#scatter .scatterlayer .point").count() == len(front.plans) + 2  # the knee, and the ring
        assert_shows(page, front.plans.index(front.knee), front.knee)
        click_at(page, "scatter", *front.plans[0].objectives.values())
        assert_shows(page, 0, front.plans[0])
        click_at(page, "parallel", 0, 1)
        assert_shows(page, last, front.plans[last])
        page.locator("input[type=range]").first.fill("0")
        assert page.evaluate("document.getElementById('scatter').data[1].x") == [front.plans[0].objectives["ttt"]]


def test_a_fronts_page_has_units_weights_downloads_and_a_pair_of_plans(browser):
    problem = equiroute.read(SMALL)
    plans = equiroute.pareto(problem, ["ttt", "lst"], iterations=8_000, out="out").front.plans
    with opened(browser) as page:
        assert page.locator("#scatter .xtitle").text_content().startswith("ttt (min)")
        for weights, row in ((("100", "0"), 0), (("0", "100"), len(plans) - 1)):
            for slider, weight in zip(page.locator("#weights input").all(), weights, strict=True):
                slider.fill(weight)
            assert_shows(page, row, plans[row])
        with page.expect_download() as download:
            page.click("#download")
        chosen = equiroute.read_plan(download.value.path())
        assert (chosen.routes, equiroute.check(problem, chosen).feasible) == (plans[-1].routes, True)

        page.select_option("#other", index=1)
        cells = page.locator("#pair tr").nth(1).locator("td, th").all_text_contents()
        assert float(cells[3]) == pytest.approx(plans[0].objectives["ttt"] - plans[-1].objectives["ttt"], abs=0.011)
        assert page.locator("#pair .js-plotly-plot").count() == 6

        page.hover("#scatter")
        with page.expect_download() as download:
            page.locator("#scatter [data-title^='Download']").click()
        assert download.value.suggested_filename == "scatter.svg"
        assert Path(download.value.path()).read_text().startswith("<svg")


def test_a_run_shows_routes_loads_timeline_and_search(browser):
    result = equiroute.solve(equiroute.read(SMALL), ["ttw", "lst"], orderings="all", iterations=3_000, out="out")
    with opened(browser) as page:
        assert page.locator("h2").all_text_contents() == [
            "Plan",
            "Two plans side by side",
            "Convergence",
            "Cooperation",
            "Operators",
        ]
        assert page.locator("#routes .scatterlayer .js-line").count() == 2
        service, travel = page.evaluate("document.getElementById('loads').data.slice(0, 2).map(trace => trace.x)")
        assert service[0] + travel[0] == pytest.approx(result.objectives["ttw"])
        page.select_option("#choice", label="best for lst-ttw")
        assert_shows(page, 1, result.plans["lst", "ttw"])


def hostile_day():
    day = random_day(1, 6, 5)
    day["name"] = MARKUP[0]
    for vehicle, client, visit, text in zip(
        day["vehicles"], [*day["clients"], {}], day["visits"], MARKUP, strict=False
    ):
        for entry in day["visits"]:
            entry["client"] = text if entry["client"] == client.get("id") else entry["client"]
        vehicle["id"] = client["id"] = visit["id"] = text
    day["visits"][1]["duration"] = 9_000
    return day


def test_names_with_markup_stay_text(browser):
    equiroute.pareto(problem_of(hostile_day()), ["ttt", "tlv", "lst"], iterations=2_000, out="out")
    with opened(browser) as page:
        assert page.locator("h1").text_content() == MARKUP[0]
        assert page.locator("#timeline .ytick").all_text_contents() == [
            t if len(t) <= 24 else t[:23] + "…" for t in MARKUP
        ]
        assert MARKUP[1] in page.locator("#plan td").all_text_contents()
        assert "Required visits left out: 1." in page.locator(".alarm").all_text_contents()
        page.evaluate("Plotly.Fx.hover('timeline', [{curveNumber: 0, pointNumber: 2}])")
        assert page.locator("#timeline .hovertext").text_content() == MARKUP[2]


def test_the_pages_of_a_sweep_and_a_study_keep_names_as_text(browser, cli, save):
    day = save(by_hand(), "<img src=x onerror=window.ran=1>.json")
    cli("solve", day, "-m", "seed=1,2", "search=default,sisr", *QUICK)
    with opened(browser) as page:
        assert page.locator(".gtitle").all_text_contents() == [day.stem]
        assert page.locator(".boxlayer .trace").count() == 2
    cli(
        "study",
        day,
        "study=[selection,priority,correlation,staff]",
        *QUICK,
        "budget.iterations=20",
        "measures=[ttt,ttw,nac]",
    )
    with opened(browser) as page:
        assert page.locator("section").count() == page.locator("section:has(table):has(.main-svg)").count() == 6


def test_the_report_command_rebuilds_a_page_from_the_files(browser, cli, save):
    day = save(by_hand())  # it has no coordinates
    cli("pareto", day, "objectives=[ttt,tlv]", *QUICK)
    written = Path("out/report.html").read_text()
    assert cli("report", day, "out").returncode == 0
    assert Path("out/report.html").read_text() == written == Path("out/earlier/report.html").read_text()
    assert cli("report", day, "out/front/0001.json", "out=one.html").returncode == 0
    with opened(browser, "one.html") as page:
        places = page.evaluate("document.getElementById('routes').data[0].x")
        assert max(places) - min(places) == pytest.approx(30)

    pq.write_table(pq.read_table("out/history.parquet").drop_columns("seconds"), "out/history.parquet")
    done = cli("report", day, "out")
    assert (done.returncode, "not as the run left it" in done.stderr) == (2, True)


def report_of(cli, problem, plan):
    equiroute.write(problem, "day.json"), equiroute.write(plan, "plan.json")
    assert cli("report", "day.json", "plan.json").returncode == 0
    return "plan.html"


def traces(page, selector):
    return {trace["name"]: trace for trace in page.eval_on_selector(selector, "plot => plot.data")}


def test_a_hospital_day_shows_chosen_places_links_and_the_centre(browser, cli):
    problem, plan = draw_hospital_day("day", 40, None, 2, 3, "travel", Random(1))
    visits = {visit.id: visit for visit in problem.visits}
    stops = [(visits[stop.visit], stop) for route in plan.routes for stop in route.stops]
    in_centre = [
        (visited.start, visited.start + visit.duration)
        for visit, visited in stops
        if problem.place_of(visit, visited.place).capacity
    ]
    with opened(browser, report_of(cli, problem, plan)) as page:
        timeline, room = traces(page, "#timeline"), traces(page, "#rooms > div")["under way"]
        assert sum(timeline["travel"]["x"]) == equiroute.check(problem, plan).measures["ttt"]
        assert timeline["link"]["x"].count(None) == len(problem.links)
        moved = sum(problem.place_of(visit, stop.place) != problem.place_of(visit) for visit, stop in stops)
        assert sum("not the preferred place" in text for text in timeline["visit"]["hovertext"]) == moved > 0
        counts = dict(zip(room["x"], room["y"], strict=True))
        assert counts == {time: sum(start <= time < end for start, end in in_centre) for time in counts}
        assert max(counts.values()) > 1


def test_an_ambulance_day_shows_rides_breaks_and_handovers(browser, cli):
    problem = equiroute.read(EXAMPLES / "ambulance.json")
    plan = equiroute.solve(problem, iterations=300, workers=1).plan
    pauses = [(pause.kind, pause.start) for route in plan.routes for pause in route.pauses]
    with opened(browser, report_of(cli, problem, plan)) as page:
        timeline = traces(page, "#timeline")
        assert sum(timeline["travel"]["x"]) == pytest.approx(plan.measures["ttt"], abs=0.02)
        assert timeline["break"]["base"] == pytest.approx(
            [start for kind, start in pauses if kind == "break"], abs=1e-3
        )
        assert timeline["handover"]["x"] == pytest.approx(
            [start for kind, start in pauses if kind != "break"], abs=1e-3
        )
        assert (
            plan.measures["max_ride"] <= sum(timeline["somebody aboard"]["x"]) <= 6 * plan.measures["mean_ride"] + 0.01
        )
        assert sum("with an attendant" in text for text in timeline["visit"]["hovertext"]) == 4


def test_teams_soft_windows_sums_and_negative_values_show_with_names_as_text(browser, cli):
    room, lift, wash, one, other = MARKUP
    visits = (
        Visit(lift, "p", 20, people=2, places={"base": 0, room: 1}, preferences={one: -50}),
        Visit(wash, "p", 10, soft_window=(0, 25)),
    )
    places, staff = (Place("base", 0, 0), Place(room, 3, 4, capacity=1)), (one, other)
    vehicles = tuple(Vehicle(name, "base", "base") for name in staff)
    problem = Problem("day", places, vehicles, (Client("p", room),), visits, links=(Link(lift, wash, follows=True),))
    routes = Route(one, (Stop(lift, 10, room), Stop(wash, 30))), Route(other, (Stop(lift, 10, room),))
    with opened(browser, report_of(cli, problem, Plan("day", routes, objectives={"ttt+preference": 0}))) as page:
        assert page.locator(".card").all_text_contents() == ["-30ttt+preference: weighted sum"]
        assert traces(page, "#timeline")["team"]["y"] == [0, 1, None]
        assert max(traces(page, "#rooms > div")["under way"]["y"]) == 1
        assert page.locator("#rooms .gtitle").text_content() == f"Visits in {room}"
        link = f"link from {lift} to {wash}: one after the other"
        for curve, lines in (
            (1, [f"{lift} at p, in {room} (not the preferred place)", "10 to 30", f"team: {one}, {other}", link]),
            (2, [f"{wash} at p", "30 to 40, 5 late", link]),
        ):
            page.evaluate("curveNumber => Plotly.Fx.hover('timeline', [{curveNumber, pointNumber: 0}])", curve)
            expect(page.locator("#timeline .hovertext .line")).to_have_text(lines)


def test_each_person_gets_a_page_to_print_with_clock_times_and_text_as_text(browser, cli):
    tables = sheets.changed(sheets.day(), "visits", 6, "Skill", "flying")
    for row, text in enumerate(MARKUP[:4], 2):
        sheets.changed(sheets.changed(tables, "visits", row, "Notes", text), "visits", row, "Address", text)
    cli("solve", sheets.as_folder(tables), *QUICK[:3], "report=false", "out=first")
    cli("solve", "day", *QUICK, "start=first", "now=8:00", "cancel=V4")
    with opened(browser) as page:
        expect(page.locator("#unserved")).to_contain_text("nobody has the skill 'flying'")
        expect(page.locator("#changes")).to_contain_text("V4cancelled")
        expect(page.locator("#timeline")).to_contain_text("12:00")
        expect(page.locator(".sheet").first).to_contain_text(MARKUP[0])
        shown = [text[:5] for text in page.locator(".sheet td:first-child").all_inner_texts()]
        assert shown == [row["Start"] for row in sheets.table_in("out/rounds.csv")]
        assert len(re.findall(rb"/Type /Page\b", page.pdf())) == page.locator(".sheet").count() == 3


def test_several_days_are_shown_one_at_a_time_with_their_teams_as_text(browser, cli):
    problem = equiroute.read(EXAMPLES / "teams.json")
    people = tuple(
        replace(technician, id=name) for technician, name in zip(problem.teams.technicians, MARKUP[1:], strict=False)
    )
    equiroute.write(replace(problem, teams=replace(problem.teams, technicians=people)), "teams.json")
    cli("solve", "teams.json", *QUICK)
    plan = equiroute.read_plan("out/plan.json")
    with opened(browser) as page:
        stops = [sum(len(route.stops) for route in plan.routes if route.day == day) for day in (1, 2, 3)]
        assert page.evaluate("document.getElementById('days').data[0].y") == stops
        for day, count in enumerate(stops, 1):
            page.select_option("#day", str(day))
            assert len(traces(page, "#timeline").get("visit", {"x": []})["x"]) == count
        assert sum(traces(page, "#loads")["service"]["x"]) > sum(visit.duration for visit in problem.visits)
        assert MARKUP[1] in page.locator("#calendars").text_content()


@pytest.mark.parametrize(
    ("name", "num_figures"),
    [("lockers", 1), ("echelons", 3), case("attended", 2, is_quick=False), case("swaps", 3, is_quick=False)],
)
def test_each_family_draws_its_plan_and_ids_stay_text(browser, cli, name, num_figures):
    text = (EXAMPLES / f"{name}.json").read_text()
    for old, new in zip(re.findall(r'"id": ("[^"]+")', text)[::-3], MARKUP, strict=False):
        text = text.replace(old, json.dumps(new))
    Path("day.json").write_text(text)
    command = ("pareto", "objectives=[van_co2,customer_co2]") if name == "lockers" else ("solve",)
    assert cli(command[0], "day.json", *command[1:], *QUICK).returncode == 0
    with opened(browser) as page:
        expect(page.locator("#views .js-plotly-plot")).to_have_count(num_figures)
        if name == "lockers":
            page.select_option("#choice", label="best for customer_co2-van_co2")
            before = page.locator("#summary .card b").first.inner_text()
            page.select_option("#choice", index=0)
            expect(page.locator("#summary .card b").first).not_to_have_text(before)
        if name == "echelons":
            expect(page.locator("#views .js-plotly-plot").nth(1).locator(".js-fill[d^=M]").first).to_be_visible()
        assert page.evaluate("window.ran") is None
        assert page.locator("main img, main a[href=page]").count() == 0


def test_each_day_of_a_horizon_shows_its_rides_breaks_teams_and_rooms(browser, cli):
    problem, plan = mixed_horizon()
    with opened(browser, report_of(cli, problem, plan)) as page:
        for day, (num_rides, in_room) in {1: (1, 1), 2: (0, 0)}.items():
            page.select_option("#day", str(day))
            timeline = traces(page, "#timeline")
            assert len(timeline.get("somebody aboard", {"x": []})["x"]) == num_rides
            assert timeline["team"]["y"] == [0, 1, None]
            assert timeline["break"]["base"] == [100]
            assert max(traces(page, "#rooms > div")["under way"]["y"]) == in_room
