"""The checker's way to the features. The `check.py` of a feature's package defines any of these:

- `day_faults(day)`: the broken rules among the routes of one day, which may be only some of that day's;
- `plan_faults(plan)`: the broken rules that only the whole plan shows;
- `FORMULAS`: how to compute each measure that the feature declares;
- `impossible_visits(screen)`: the id of each visit that its rules let nobody make, with the reason.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from equiroute.problems.checker.timed_plan import TimedPlan
from equiroute.problems.model.registry import FEATURE_OF, FEATURES


def feature_checks(member: str) -> list[Any]:
    """That member of each `check.py` that has it, in the order of the registry."""
    return [found for feature in FEATURES if (found := _member(feature.package, member)) is not None]


def formula_of(measure: str) -> Callable[[TimedPlan], float]:
    return _member(FEATURE_OF[measure].package, "FORMULAS")[measure]


@cache
def _member(package: str, member: str) -> Any:
    return getattr(import_module(f"{package}.check"), member, None)
