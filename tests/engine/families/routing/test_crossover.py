"""Partition crossover against brute force and the checker."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import equiroute
from equiroute.compose import default_search
from equiroute.engine.families.choice import family_for
from equiroute.engine.families.routing.crossover import differing_groups, grafted
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from tests.instances.cases import seeds
from tests.instances.days import problem_of
from tests.instances.rich_days import rich_day
from tests.instances.ride_days import ride_day
from tests.instances.tied_days import tied_day
from tests.instances.tied_ride_days import tied_ride_day
from tests.search_paths import many_routes

DAYS = {
    "mixed fleet": (lambda seed: problem_of(rich_day(seed, 60, 14, ["load", "costs", "prizes"], shift=900)), "cost"),
    "workloads": (lambda seed: many_routes(seed=seed), "ttw"),
    "ties": (lambda seed: problem_of(tied_day(seed, 36, 12, ["people", "follows"])), "cost"),
    "rides": (lambda seed: problem_of(ride_day(seed, 20, 10, ["limits", "windows", "prizes"])), "cost"),
    "tied rides": (lambda seed: tied_ride_day(seed, 30, 14), "cost"),
    "calendars": (lambda seed: equiroute.generate(kind="periodic", visits=60, seed=seed), "distance"),
    "patients": (lambda seed: equiroute.generate(kind="patients", visits=40, seed=seed, policy="noCons_no"), "cost"),
}


def relatives(family, seed, count):
    """The best solutions of some short searches from one start."""
    ordering, start, settings = family.objectives.ordering, family.construct(seed), default_search()
    settings = replace(settings, destroy=replace(settings.destroy, size=3))
    for number in range(count):
        search, alns = family.new_search(ordering, settings, number), Alns(family, ordering, settings, number)
        search.restart(start, Goal(ordering, start))
        alns.reset()
        alns.run(search.state, 8, 1, search.steer(1).typical_delta, stops_at_best=False)
        yield search.best()


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_the_offspring_is_the_best_choice_of_groups(seed):
    family, ordering = family_for(many_routes(seed=seed), ("distance",)), ("distance",)
    num_better = 0
    for parent, mate in itertools.permutations(relatives(family, seed, 4), 2):
        groups, keys = list(differing_groups(family.tables, parent.code, mate.code)), []
        for takes in itertools.product((False, True), repeat=len(groups)):
            code = parent.code
            for visits in itertools.compress(groups, takes):
                code = code if (child := grafted(family.tables, code, mate.code, visits)) is None else child
            keys.append(family.evaluate(code).key(ordering))
        assert keys[-1] == mate.key(ordering)
        assert family.capabilities.crossover.cross(parent, [mate.code], ordering).key(ordering) == min(keys)
        num_better += min(keys) < min(keys[0], keys[-1])
    assert num_better > 0


@pytest.mark.parametrize("name", DAYS)
def test_every_graft_that_the_search_takes_for_valid_passes_the_checker(name):
    (make_problem, measure), num_checked = DAYS[name], 0
    for seed in range(3):
        family = family_for(make_problem(seed), (measure,))
        for parent, mate in itertools.permutations(relatives(family, seed, 3), 2):
            for visits in differing_groups(family.tables, parent.code, mate.code):
                code = grafted(family.tables, parent.code, mate.code, visits)
                if code is not None and (child := family.evaluate(code)) is not None:
                    assert np.array_equal(np.delete(code, visits, axis=0), np.delete(parent.code, visits, axis=0))
                    family.exporter.checked_plan(child, (measure,))
                    num_checked += 1
    assert num_checked > 0


def test_there_is_no_crossover_under_a_limit_on_carers():
    problem = equiroute.generate(kind="patients", visits=40, policy="cons_tot")
    assert family_for(problem, ("cost",)).capabilities.crossover is None
