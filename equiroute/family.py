"""The public names from which a problem family is built. See docs/how-to/add-a-family.md."""

from equiroute.engine.families.kit.kernels.scorecard import Scorecard, score_of
from equiroute.engine.families.kit.kernels.steps import implement
from equiroute.engine.families.kit.planner import Move, Planner
from equiroute.operators.jit import kernel
from equiroute.operators.rng import below, uniform
from equiroute.problems.checker.calls import Violation
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.documents import Node
from equiroute.problems.kit.instance import Instance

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
