"""What a family of your own is built from. The names in `__all__` are public; docs/own-problem.md shows their use."""

from equiroute.engine.families.kit.planner import Move, Planner
from equiroute.operators.jit import kernel
from equiroute.operators.kit.scorecard import Scorecard, score_of
from equiroute.operators.kit.steps import implement
from equiroute.operators.rng import below, uniform
from equiroute.problems.documents import Node
from equiroute.problems.kit.instance import Instance
from equiroute.problems.routing.calls import Violation
from equiroute.problems.routing.checker import Verdict

__all__ = [
    "Instance",
    "Move",
    "Node",
    "Planner",
    "Scorecard",
    "Verdict",
    "Violation",
    "below",
    "implement",
    "kernel",
    "score_of",
    "uniform",
]
