"""Files of several days: reading them, the checker's rules, and the reasons for what nobody can serve."""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest

import equiroute
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.generators.day_policies import with_latest_visits
from equiroute.problems.model.calendars import can_be_kept
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.routes import Route, Stop
from tests.instances.cases import seeds
from tests.instances.days import DATA, needs_reference_data, problem_of
from tests.instances.horizons import QUICK, any_horizon, any_teams, horizon, solve
from tests.instances.weeks import week


def route(day, vehicle="n1", team=(), **starts):
    return Route(vehicle, tuple(Stop(*pair) for pair in starts.items()), day=day, team=team)


def verdict_of(document, *routes):
    return equiroute.check(problem_of(document), Plan("", routes))


def rules_broken(document, *routes):
    return {fault.rule for fault in verdict_of(document, *routes).violations} - {"unserved"}


@pytest.mark.parametrize(
    ("calendar", "valid", "invalid"),
    [
        (None, [[3]], [[1, 2], [3, 3]]),
        ({"days": [2, 4]}, [[4]], [[3]]),
        ({"patterns": [[1, 3], [2, 5]]}, [[2, 5]], [[1, 5], [1], [1, 3, 5]]),
        ({"patterns": [[2, 3]], "leeway": 1}, [[1, 4], [3, 4], [1, 2]], [[2, 5], [3, 3]]),
        ({"times": 2, "min_gap": 2, "max_gap": 3}, [[1, 3], [4, 7]], [[1, 2], [1, 5], [1, 3, 5]]),
        ({"max_gap": 3, "first_by": 2}, [[2, 5], [1, 2, 4, 7]], [[3, 6], [1, 5], [1, 4]]),
    ],
)
def test_a_calendar_allows_just_its_days(calendar, valid, invalid):
    for days in valid + invalid:
        routes = [route(day, f"n{1 + at % 2}", v=10) for at, day in enumerate(days)]
        assert rules_broken(week(calendar), *routes) == (set() if days in valid else {"calendar"})


@pytest.mark.parametrize("seed", seeds(4, 100))
def test_whether_a_calendar_can_be_kept_agrees_with_the_checker(seed):
    problem, subsets = (
        horizon(seed, 6, 1, 5),
        [days for size in range(1, 6) for days in combinations(range(1, 6), size)],
    )
    for visit in (replace(visit, calendar=replace(visit.calendar, days=None)) for visit in problem.visits):
        alone = replace(problem, visits=(visit,))
        plans = {
            subset: Plan("", tuple(Route("n0", (Stop(visit.id, 0),), day=day) for day in subset)) for subset in subsets
        }
        valid = [
            subset
            for subset, plan in plans.items()
            if all(each.rule != "calendar" for each in equiroute.check(alone, plan).violations)
        ]
        for open_days in subsets:
            assert can_be_kept(visit.calendar, 5, open_days) == any(set(subset) <= set(open_days) for subset in valid)


@pytest.mark.parametrize(
    ("document", "routes", "rule"),
    [
        (week(n1={"days": [2]}), [route(1, v=10)], "day_off"),
        (week(n1={"day_shifts": {"3": [0, 35]}}), [route(3, v=10)], "shift"),
        (week({"windows": {"3": [[50, 60]]}}), [route(3, v=10)], "window"),
        (week(), [route(1, v=10), route(1, w=30)], "vehicle_repeated"),
        (week({"times": 2}, p={"max_carers": 1}), [route(1, v=10), route(2, "n2", v=10)], "carers"),
        (week(p={"prize": 5}, w={"client": "p"}), [route(1, v=10)], "whole"),
        (week(None, True), [route(1, team=(), v=10)], "team"),
        (week(None, True), [route(1, team=("ann",), v=10), route(1, "n2", ("ann",), w=30)], "team"),
        (week(None, True), [route(3, team=("bo",), v=20)], "day_off"),
        (week(None, True, v={"profiles": [["A"], ["B"]]}), [route(1, team=("ann",), v=10)], "profiles"),
        (week(None, True, v={"profiles": [["B"], ["B"]]}), [route(1, team=("ann", "bo"), v=10)], "profiles"),
        (week(None, True, n1={"seats": {"staff": 1}}), [route(1, team=("ann", "bo"), v=10)], "seats"),
        (week(None, True, n1={"driver_skill": "B"}), [route(1, team=("bo",), v=20)], "driver"),
        (week(None, True, bo={"barred_depots": ["base"]}), [route(1, team=("ann", "bo"), v=10)], "depot"),
        (week(None, True), [route(1, team=("bo",), v=10)], "too_early"),
        (week(None, True), [route(1, team=("ann",), v=5, w=150)], "max_duration"),
        (week(None, True, n1={"break": {"duration": 9, "window": [20, 40]}}), [route(1, team=("ann",), w=15)], "break"),
        (week(None, True, w={"after": ["v"]}), [route(1, team=("ann",), w=15)], "precedence"),
        (
            week(None, True, w={"after": ["v"]}),
            [route(1, team=("ann",), v=5), route(1, "n2", ("bo",), w=90)],
            "precedence",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_checker_names_each_broken_rule(document, routes, rule):
    assert rules_broken(document, *routes) == {rule}


@pytest.mark.parametrize(
    ("contract", "pay"),
    [("hourly", 100 + 2 * 80 + 90 + 7), ("daily", 100 + 2 * 80 + 240 + 7), ("full_time", 500 + 2 * 80 + 480 + 7)],
)
def test_pay_and_delay_by_hand(contract, pay):
    """Both are out for 180 minutes on day 2. Ann can work on five weekdays, and Bo on two."""
    document = week({"due": 1, "delay_cost": 11}, True, w={"profiles": [["A"], ["B"]]})
    document["teams"]["contract"] = contract
    verdict = verdict_of(document, route(2, team=("ann", "bo"), v=10, w=50))
    assert verdict.feasible
    assert {"pay": pay, "delay": 11, "waste": 20, "ttw": 180, "cost": 60 + 11 + pay}.items() <= verdict.measures.items()
    assert verdict_of(document).measures["delay"] == 6 * 11


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (week({"times": 2}, days=None), "visits[0].calendar: is for a plan over several days"),
        (week({"patterns": [[1, 9]]}), "calendar.patterns[0][1]: expected a number from 1 to 7"),
        (week({"patterns": [1, 3]}), "patterns are written as in [[1, 3], [2, 4]]"),
        (week({"patterns": [[1]], "times": 1}), "has both 'patterns' and 'times'"),
        (week({"min_gap": 3, "max_gap": 2}), "has a 'min_gap' over its 'max_gap'"),
        (week({"times": 2, "due": 1}), "only a visit that is made once"),
        (week({"windows": {"Monday": [[0, 1]]}}), 'expected a day from "1" to "7" as the key'),
        (week(None, True, v={"people": 2}), "visits[0].people: cannot be combined with 'teams'"),
        (week(v={"after": ["w"]}), "visits[0].after: needs 'teams'"),
        (week(p={"prize": 1}, v={"prize": 1}), "visits[0].prize: 'p' has a prize for all its visits"),
        (week(None, True, v={"after": ["x"]}), "visits[0].after: unknown visit 'x'"),
        (week(None, True, v={"after": ["w"]}, w={"after": ["v"]}), "in a cycle: 'v' before 'w' before 'v'"),
        (week(None, True, v={"after": ["v"]}), "in a cycle: 'v' before 'v'"),
        (week(None, True, n1={"seats": None}), "vehicles[0].seats: with teams, each vehicle has 1 to 10 seats"),
        (week({"times": 2}, True), "with teams, a visit is made once"),
    ],
    ids=range(15),
)
def test_bad_input_is_named_with_exit_2(cli, save, document, message):
    done = cli("solve", save(document), *QUICK)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (week({"patterns": [[1, 2]], "days": [1]}), "it has no workable pattern of days among its open days"),
        (week({"times": 8}), "it has no workable pattern of days"),
        (week({"max_gap": 2}, n1={"days": [1, 5]}, n2={"days": [2, 7]}), "of days; on day 3, nobody works"),
        (week({"patterns": [[3]], "windows": {"3": [[0, 5]]}}), "on day 3, no vehicle can meet its window"),
        (week({"times": 2}, p={"max_carers": 1}, n1={"days": [1]}, n2={"days": [2]}), "with one carer"),
        (week(None, True, v={"profiles": [["A", "C"]]}), "no team can cover it: no technician has 'A' and 'C'"),
        (week(None, True, v={"profiles": [["B"], ["B"]]}), "its 2 profiles need a person each, and too few hold them"),
        (week({"days": [3]}, True, v={"profiles": [["A"], ["A"]]}), "the people or vehicles that it needs are off"),
        (week(None, True, v={"windows": [[0, 4]]}), "no team that covers it and can ride together makes it in time"),
    ],
    ids=range(9),
)
def test_what_nobody_can_serve_has_its_reason_and_the_rest_is_planned(cli, save, document, reason):
    done = cli("solve", save(document), *QUICK, "report=false", "out=out")
    (entry,) = equiroute.read_plan("out/plan.json").unserved
    assert (done.returncode, entry.visit, entry.kind) == (3, "v", "impossible")
    assert reason in entry.reason in done.stdout


@pytest.mark.parametrize("has_teams", [False, True])
@pytest.mark.parametrize("emptied", ["visits", "vehicles"])
def test_a_horizon_without_visits_or_vehicles_is_no_failure(has_teams, emptied):
    plan = solve(problem_of(week(None, has_teams) | {emptied: []}))
    assert (plan.routes, plan.feasible) == ((), emptied == "visits")


@pytest.mark.parametrize("make", [any_horizon, any_teams])
def test_a_file_that_is_written_reads_the_same(make):
    for seed in range(10):
        problem = problem_of(make(seed, 6, 3, 4))
        equiroute.write(problem, "again.json")
        again = equiroute.read("again.json")
        assert (again.visits, again.vehicles, again.clients, again.teams) == (
            problem.visits,
            problem.vehicles,
            problem.clients,
            problem.teams,
        )


def test_a_plan_without_days_or_with_strangers_is_bad_input():
    for document, members, message in (
        (week(), route(None, v=10), r"routes\[0\].day: expected a day from 1 to 7, found none"),
        (week(None, True), route(1, team=("anne",), v=10), "unknown technician 'anne'; did you mean 'ann'"),
    ):
        with pytest.raises(equiroute.InputError, match=message):
            verdict_of(document, members)


def test_the_latest_visits_step_back_from_closed_days():
    problem = with_latest_visits(problem_of(week({"max_gap": 3, "first_by": 1, "days": [1, 2, 3, 5, 7]})))
    assert problem.visits[0].calendar.patterns == ((1, 3, 5),)


PERIODIC = "{}\n90 10\n90 10\n90 10\n{}1 3 4 5 6 2 2 6 5{}\n2 6 8 5 6 1 3 1 2 4{}\n"
FILES = {
    "plain": PERIODIC.format("1 1 2 3", "0 0 0 0 0 0 0\n", "", ""),
    "windows": PERIODIC.format("5 1 2 3", "0 0 0 0 0 0 0 0 200\n", " 20 30", " 0 100"),
    "depots": PERIODIC.format(
        "8 1 2 3 2\n90 10\n90 10\n90 10", "0 0 0 0 0 0 0 0 200\n1 6 9 0 0 0 0 0 200\n", " 20 30", " 0 100"
    ),
}


@pytest.mark.parametrize(("kind", "cost"), [("plain", 40), ("windows", 40), ("depots", 22)])
def test_a_periodic_file_is_solved_and_its_solution_file_checked(cli, kind, cost):
    Path(kind).write_text(FILES[kind])
    assert equiroute.read(kind).visits[0].calendar.patterns == ((1, 2), (1, 3))
    done = cli("solve", kind, *QUICK, "report=false", "out=out")
    assert (
        ("Time windows are ignored" in done.stdout)
        == (kind == "depots")
        != bool(equiroute.read(kind).visits[0].windows or kind == "plain")
    )
    checked = json.loads(cli("check", kind, "out/solution.sol", "json=true").stdout)
    assert (checked["feasible"], checked["solution_cost"], checked["notes"]) == (True, cost, [])
    assert equiroute.read(kind, format="periodic_windows").visits[0].windows == (() if kind == "plain" else ((20, 30),))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 1 2 3", "4 1 2 3", "line 1: type 4 is not supported"),
        ("1 1 2 3", "1 1 3 3", "line 7: the header announces 7 more lines, but there are 6"),
        ("2 2 6 5", "2 2 6 7", "line 6: the pattern '7' has 3 days, but the frequency is 2"),
        ("2 2 6 5", "2 2 6 9", "line 6: pattern: '9' is over the limit of 7"),
        ("2 2 6 5", "2 2 6", "line 6: expected 9 values"),
    ],
)
def test_a_faulty_periodic_file_is_named_by_its_line(old, new, message):
    Path("file").write_text(FILES["plain"].replace(old, new))
    with pytest.raises(equiroute.InputError, match=message):
        equiroute.read("file")


@needs_reference_data
@pytest.mark.parametrize(("folder", "count"), [("mdpvrp-vidal", 10), ("pvrp-cordeau", 42), ("pvrptw-cordeau", 20)])
def test_every_public_periodic_file_is_read(folder, count):
    problems = [equiroute.read(path) for path in sorted((DATA / folder).glob("p*[0-9]"))]
    assert len(problems) == count
    assert instance_document(problems[0])["days"] == problems[0].days
    assert solve(problems[0]).feasible
