"""What needs no search, on small problems with each mix of features: files, reasons, completion and replanning."""

from dataclasses import replace

import pytest

import equiroute
from equiroute.problems.checker.judging import judged
from equiroute.problems.completion.completion import completed, visit_groups
from equiroute.problems.completion.days_completion import completed_over_days
from equiroute.problems.completion.days_impossible import reach_of
from equiroute.problems.completion.impossible import impossible_visits
from equiroute.problems.formats.native.writer import instance_document
from equiroute.problems.model.plan import Plan, Unserved, read_plan, write_plan
from equiroute.problems.model.routes import News, bookings_of
from equiroute.problems.replanning import carry_over, carry_over_days
from equiroute.problems.replanning.events import absorbed
from tests.instances.cases import case
from tests.instances.mixed_days import day_with, mix_of
from tests.oracles.mixed_brute_force import outcomes


@pytest.fixture(scope="module", params=[case(seed, is_quick=seed in range(0, 128, 9)) for seed in range(512)])
def mix(request):
    """A problem and its valid plans, the best first."""
    problem, _ = day_with(mix_of(request.param), request.param)
    return problem, sorted(outcomes(problem, ["cost"]), key=lambda outcome: outcome.rank)


def plan_of(problem, routes):
    served = bookings_of(routes)
    unserved = tuple(Unserved(visit.id, "") for visit in problem.visits if visit.id not in served)
    return judged(problem, Plan(problem.name, routes, unserved, objectives={"cost": 0}), {})


def broken_rules(problem, routes):
    return {fault.rule for fault in equiroute.check(problem, Plan("", routes)).violations} - {"unserved"}


def test_the_problem_and_its_best_plan_come_back_from_their_files(mix, tmp_path):
    problem, (best, *_) = mix
    equiroute.write(problem, tmp_path / "day.json")
    write_plan(plan := plan_of(problem, best.routes), tmp_path / "plan.json")
    again = equiroute.read(tmp_path / "day.json")
    assert instance_document(again) == instance_document(problem)
    assert read_plan(tmp_path / "plan.json") == plan
    assert equiroute.check(again, plan) == equiroute.check(problem, plan)


def test_no_plan_serves_a_visit_that_is_called_impossible_or_uses_a_closed_day(mix):
    problem, possible = mix
    open_days, reasons = reach_of(problem) if problem.days else (None, impossible_visits(problem))
    for route in (route for outcome in possible for route in outcome.routes):
        for index in (problem.visit_index[stop.visit] for stop in route.stops):
            assert index not in reasons, reasons[index]
            assert open_days is None or route.day in open_days[index]


def test_completion_of_an_empty_plan_is_valid_and_its_reasons_are_true(mix):
    problem, possible = mix
    empty = plan_of(problem, ())
    plan = (completed_over_days if problem.days else completed)(problem, empty, {})
    assert not broken_rules(problem, plan.routes)
    assert {entry.visit for entry in plan.unserved} == problem.visit_index.keys() - bookings_of(plan.routes)
    required = {visit.id for visit in problem.visits if problem.is_required(visit)}
    groups = [{visit.id for visit in group} for group in visit_groups(problem, required)]
    is_completed = not problem.days or problem.has_ties or problem.has_rides_or_duties
    if is_completed and any(outcome.served in groups for outcome in possible):
        assert bookings_of(plan.routes)
    for entry in plan.unserved:
        can_be_served = any(entry.visit in outcome.served for outcome in possible)
        assert entry.kind is None or can_be_served == (entry.kind != "impossible"), entry.reason


def test_planning_again_keeps_a_valid_plan_and_mends_it_when_a_vehicle_is_off(mix):
    problem, (best, *_) = mix
    if problem.days:
        first, other = problem.vehicles
        short = replace(problem, vehicles=(first, replace(other, days=tuple({1} & set(other.days or [1])))))
        as_before, changed = (carry_over_days.from_day_on(each, Plan("", best.routes), 2) for each in (problem, short))
        (kept, _), (mended, unfinished) = map(carry_over_days.carried_over, (as_before, changed))
        assert broken_rules(changed, mended) <= ({"calendar", "whole"} if unfinished else set())
    else:
        as_before, changed = (absorbed(problem, best.routes, 60, News(absent=absent)) for absent in ((), ("n1",)))
        kept, mended = map(carry_over.carried_over, (as_before, changed))
        assert not broken_rules(changed, mended)
    assert bookings_of(kept).keys() == best.served
    assert not broken_rules(as_before, kept)
