"""The values that a search keeps up to date, against those of the solution loaded anew and those of the checker."""

import random

import pytest

from equiroute.compose import load_settings
from equiroute.conf.settings import Settings
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from equiroute.problems.model.measures import missing_data
from tests.instances.horizons import rank


def assert_running_values_are_exact(problem, measures, overrides, seed, totals_of):
    """For some of the measures, after every few iterations. `totals_of` gives a state's totals as a list."""
    rng, known = random.Random(seed), [name for name in measures if not missing_data(problem, name)]
    names = tuple(rng.sample(known, rng.choice([1, 2, 5])))
    family, settings = family_for(problem, names), load_settings("solve", Settings, overrides).search
    ordering, start = family.objectives.levels(names), family.construct(seed)
    if not family.size:
        return
    search, alns = family.new_search(ordering, settings, seed), Alns(family, ordering, settings, seed)
    search.restart(start, Goal(ordering, start, rng.randint(0, len(names))))
    alns.reset()
    for _ in range(12):
        alns.run(search.state, 25, 0, search.steer(0).typical_delta, stops_at_best=False)
        running, current = totals_of(search.state), search.current()
        for found in filter(None, (search.best(), current)):
            assert family.evaluate(found.code).key(ordering) == found.key(ordering)
            values = found.shortfall, *family.objectives.in_user_units(found).values()
            assert rank(problem, family.exporter.checked_plan(found, names)) == pytest.approx(values, abs=2e-3)
        if current is not None:
            search.replace(current)
            assert totals_of(search.state) == running
