"""What every family's `Family` and `Search` must do."""

from copy import deepcopy

import numpy as np
import pytest

from equiroute.engine.families.choice import family_for
from equiroute.engine.search import protocols
from equiroute.engine.search.alns import Alns
from equiroute.engine.search.protocols import Goal
from tests.search_paths import job_of

FAMILIES = ["cvrp", "ties", "rides and vns", "days", "front of teams", "lockers", "attended", "echelons", "swaps"]


def family_and_settings(name):
    job = job_of(name)
    return family_for(job.problem, job.orderings[0]), job.assignments[0].search


def penalties(search):
    """The plain numbers of the steering, alone or by rule."""
    steering = getattr(search, "steering", None) or search._steering
    return deepcopy({name: value for name, value in vars(steering).items() if isinstance(value, float | dict)})


@pytest.mark.parametrize("name", FAMILIES)
def test_replace_swaps_the_current_solution_and_keeps_the_rest(name):
    family, settings = family_and_settings(name)
    ordering = family.objectives.ordering
    start = max(map(family.construct, range(3)), key=lambda solution: solution.key(ordering))

    def searched(steps):
        search, alns = family.new_search(ordering, settings, 0), Alns(family, ordering, settings, 0)
        search.restart(start, Goal(ordering, start))
        alns.reset()
        for step in range(steps):
            alns.run(search.state, 20, step / steps, search.steer(step / steps).typical_delta, stops_at_best=False)
            search.adapt()
        return search

    search, fresh = searched(15), searched(0)
    best, learned = search.best(), penalties(search)
    assert best.key(ordering) < start.key(ordering)
    assert repr(learned) != repr(penalties(fresh)) or name == "front of teams"  # teams price no rule

    search.replace(start)
    assert np.array_equal(search.current().arcs, start.arcs)
    assert search.current().key(ordering) == start.key(ordering)
    assert search.best_key() == best.key(ordering)
    assert repr(penalties(search)) == repr(learned)

    fresh.replace(best)
    assert fresh.current().key(ordering) == fresh.best_key() == best.key(ordering)


@pytest.mark.parametrize("name", FAMILIES)
def test_an_array_that_is_no_solution_is_not_evaluated(name):
    family, _ = family_and_settings(name)
    solution = family.construct(0)
    assert family.evaluate(solution.code).values == solution.values
    for damaged in (solution.code[1:], solution.code + 10**9, solution.code - 10**9):
        assert family.evaluate(damaged) is None


def test_no_protocol_has_more_than_eight_members():
    kinds = [kind for kind in vars(protocols).values() if getattr(kind, "_is_protocol", False)]
    assert max(sum(not name.startswith("_") for name in vars(kind)) for kind in kinds) == 8
