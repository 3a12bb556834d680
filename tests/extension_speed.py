"""Times built-in parts against their twins from `equiroute.extend`, and the keeping of the history.

Usage: python -m tests.extension_speed FILE_FOR_DISTANCE FILE_WITH_DEADLINES
"""

import sys
import time
from contextlib import ExitStack
from statistics import median
from unittest.mock import patch

import equiroute
from equiroute import extend as ex
from equiroute.compose import default_search
from equiroute.conf.operator_names import DESTROYS_OVER_DAYS
from equiroute.engine.search.alns import Alns
from equiroute.experiments.reporting.history import History
from equiroute.experiments.reporting.recorder import RunRecorder
from tests.instances.days import EXAMPLES

PAIRS, ITERATIONS = 21, 100_000
HISTORY_CODE = (
    (Alns, "note_bests"),
    (Alns, "take_bests"),
    (History, "add"),
    (History, "packed"),
    (RunRecorder, "_announce"),
)


def nearby(routes, size):
    seed = ex.random_visit(routes)
    for rank in range(1 + ex.below(routes, 2 * size - 1)):
        ex.remove(routes, ex.neighbour(routes, seed, rank))


def only(operator):
    others = [name for name in default_search().destroy.operators if name not in DESTROYS_OVER_DAYS]
    return {"search.destroy.operators": dict.fromkeys(others, 0) | {operator: 1}}


def seconds(problem, seed, objective=None, overrides=()):
    overrides = {"search.mip.enabled": False, **dict(overrides)}
    result = equiroute.solve(problem, objective, iterations=ITERATIONS, workers=1, seed=seed, overrides=overrides)
    return result.search_seconds / result.workers["iterations"][0].as_py()


def history_share(problem):
    """A cost of one percent is lost in the noise of paired runs, so this clocks the code that keeps the history."""
    spent = []

    def clocked(function):
        def call(*arguments):
            began, result = time.thread_time(), function(*arguments)
            spent.append(time.thread_time() - began)
            return result

        return call

    with ExitStack() as stack:
        for owner, name in HISTORY_CODE:
            stack.enter_context(patch.object(owner, name, clocked(getattr(owner, name))))
        result = equiroute.solve(problem, seconds=10, workers=1)
    print(f"history: {sum(spent) / result.search_seconds:.2%} of the search, for {len(result.history):,} new bests")


def compare(title, problem, first, second):
    """The two take turns, since the machine's speed drifts."""
    ratios = sorted(seconds(problem, seed, **second) / seconds(problem, seed, **first) for seed in range(PAIRS))
    print(f"{title}: {median(ratios):.3f} times the time of an iteration, from {ratios[0]:.2f} to {ratios[-1]:.2f}")


def main(for_distance, with_deadlines):
    plain, timed = equiroute.read(for_distance), equiroute.read(with_deadlines)
    history_share(plain)
    ex.destroy(nearby)
    compare("operator", plain, {"overrides": only("related")}, {"overrides": only("nearby")})
    measure = {"objective": ["late_starts"], "overrides": {"extensions": [EXAMPLES / "extensions/late_starts.py"]}}
    compare("measure", timed, {"objective": ["tta"]}, measure)


if __name__ == "__main__":
    main(*sys.argv[1:])
