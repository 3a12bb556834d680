from dataclasses import replace
from random import Random

import numpy as np

from equiroute.problems.checker.checker import check_plan
from equiroute.problems.completion.manual import manual_plan
from equiroute.problems.model.plan import missed
from equiroute.problems.model.problem import Client, Link, Place, Problem, Vehicle, Visit
from tests.instances.days import problem_of
from tests.instances.rich_days import any_rich_day


def with_ties(problem, rng):
    """At random, so some cannot be kept."""
    places, names = [place.id for place in problem.places], [visit.id for visit in problem.visits]
    rules = [{"min_gap": 0, "max_gap": 0}, {"min_gap": -20, "max_gap": 45}, {"follows": True}]
    rules += [{"vehicle": "same"}, {"vehicle": "different"}]
    visits = tuple(
        replace(
            visit,
            duration=rng.choice((0, visit.duration, visit.duration)),
            people=rng.choice((1, 1, 1, 2, 3)),
            places={name: rng.randint(0, 9) for name in rng.sample(places, rng.choice((0, 2)))},
        )
        for visit in problem.visits
    )
    return replace(
        problem,
        visits=visits,
        places=tuple(replace(place, capacity=rng.choice((None, 1, 2))) for place in problem.places),
        clients=tuple(replace(client, one_at_a_time=rng.random() < 0.5) for client in problem.clients),
        links=tuple(Link(*rng.sample(names, 2), **rng.choice(rules), all_or_none=rng.random() < 0.3) for _ in range(5)),
    )


def test_a_manual_plan_keeps_every_rule_and_lists_what_it_leaves_out():
    served = 0
    for seed in range(300):
        problem = problem_of(any_rich_day(seed, 12, 4))
        problem = with_ties(problem, Random(seed)) if seed % 3 else problem
        plan = manual_plan(problem)
        faults = [(fault.rule, fault.visit) for fault in check_plan(problem, plan).violations]
        assert faults == [("unserved", entry.visit) for entry in missed(problem, plan)], seed
        assert plan.feasible == (not faults)
        served += len(problem.visits) - len(plan.unserved)
    assert served > 300 * 12 / 2


def test_fixed_times_come_first_and_the_first_shift_that_fits_takes_a_visit():
    places = (Place("base"), Place("ward"), Place("centre", capacity=1))
    vehicles = (Vehicle("late", "base", "base", (5, 200)), Vehicle("early", "base", "base", (0, 200)))
    visits = (
        Visit("flexible", "p", 30, windows=((10, 30),), places={"ward": 5, "centre": 0}),
        Visit("fixed", "p", 30, windows=((20, 20),)),
        Visit("afterwards", "p", 30, windows=((15, 100),), places={"ward": 0, "centre": 5}),
        Visit("crowded out", "p", 30, windows=((25, 30),)),
    )
    plan = manual_plan(Problem("day", places, vehicles, (Client("p", "centre"),), visits, 10 - 10 * np.eye(3)))
    assert {route.vehicle: [tuple(vars(stop).values()) for stop in route.stops] for route in plan.routes} == {
        "early": [("fixed", 20, None), ("afterwards", 60, "ward")],
        "late": [("flexible", 15, "ward")],
    }
    assert [entry.visit for entry in plan.unserved] == ["crowded out"]
