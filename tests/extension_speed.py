"""Times built-in parts against their twins from `equiroute.extend`, and the search with and without its history.

Usage: python -m tests.extension_speed FILE_FOR_DISTANCE FILE_WITH_DEADLINES
"""

import sys
from contextlib import nullcontext
from statistics import median
from unittest.mock import patch

import equiroute
from equiroute import extend as ex
from equiroute.compose import default_search
from equiroute.engine.search.stepper import Stepper
from tests.instances.days import EXAMPLES

PAIRS, ITERATIONS = 9, 100_000


def nearby(routes, size):
    seed = ex.random_visit(routes)
    for rank in range(1 + ex.below(routes, 2 * size - 1)):
        ex.remove(routes, ex.neighbour(routes, seed, rank))


def only(operator):
    return {"search.destroy.operators": dict.fromkeys(default_search().destroy.operators, 0) | {operator: 1}}


def seconds(problem, seed, objective=None, overrides=(), context=nullcontext):
    options = {"iterations": ITERATIONS, "workers": 1, "seed": seed}
    with context():
        result = equiroute.solve(
            problem, objective, overrides={"search.mip.enabled": False, **dict(overrides)}, **options
        )
    return result.search_seconds / result.workers["iterations"][0].as_py()


def without_history():
    real = Stepper.step
    return patch.object(Stepper, "step", lambda stepper, done, notes_bests=False: real(stepper, done))


def compare(title, problem, first, second):
    """The two take turns, since the machine's speed drifts."""
    ratios = sorted(seconds(problem, seed, **second) / seconds(problem, seed, **first) for seed in range(PAIRS))
    print(f"{title}: {median(ratios):.3f} times the time of an iteration, from {ratios[0]:.2f} to {ratios[-1]:.2f}")


def main(for_distance, with_deadlines):
    plain, timed = equiroute.read(for_distance), equiroute.read(with_deadlines)
    compare("history", plain, {"context": without_history}, {})
    ex.destroy(nearby)
    compare("operator", plain, {"overrides": only("related")}, {"overrides": only("nearby")})
    measure = {"objective": ["late_starts"], "overrides": {"extensions": [EXAMPLES / "extensions/late_starts.py"]}}
    compare("measure", timed, {"objective": ["tta"]}, measure)


if __name__ == "__main__":
    main(*sys.argv[1:])
