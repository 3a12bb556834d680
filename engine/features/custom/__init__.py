"""The measures that users define through `equiroute.extend`. `engine/extensions/definitions.py` fills the tables."""

from collections.abc import Callable

from equiroute.problems.model.declaration import Feature, Measure
from equiroute.problems.model.problem import Problem, Visit

STEPS = 10**6  # integers in one unit of a user's measure

MEASURES: dict[str, Measure] = {}
COLUMNS: dict[int, Callable[[Problem, Visit], float]] = {}  # of the users' data on visits

FEATURE = Feature(__name__, measures=MEASURES, has_rules=lambda problem: bool(COLUMNS))
