"""A worker of the tree. It solves a node in short calls, whose replies have a valid bound and serve as heartbeats."""

import time
from collections.abc import Collection
from copy import deepcopy
from typing import NamedTuple

from equiroute.conf.settings import Exact
from equiroute.engine.exact.pricing.network import Network, Steps
from equiroute.engine.exact.tree.compilation import load_kernels
from equiroute.engine.exact.tree.node import Findings, Node, Outcome
from equiroute.engine.exact.tree.node_solver import NodeSolver

CALL_SECONDS = 0.2  # nominal
ITERATIONS_PER_CALL = 2_000  # under an iteration budget, in place of the seconds


class Task(NamedTuple):
    tree: int
    network: Network | None  # unless the worker has had this tree before
    node: Node | None  # None to go on with the one that it has
    cutoff: float
    live_trees: Collection[int]


class Reply(NamedTuple):
    bound: float
    seconds: float  # nominal
    findings: Findings
    outcome: Outcome | None  # None while the node is unfinished


class TreeWorker:
    """It holds at most one node of each tree."""

    def __init__(self, settings: Exact) -> None:
        self._settings, self._networks = settings, dict[int, Network]()
        self._solvers: dict[int, tuple[NodeSolver, Steps[Outcome]]] = {}
        load_kernels()

    def ready(self) -> bool:
        return True

    def work(self, task: Task, most_seconds: float) -> Reply:
        """For `CALL_SECONDS` of counted work, or for so many seconds by the clock if that is sooner."""
        task, until = deepcopy(task), time.monotonic() + most_seconds  # arrays from Ray are read-only
        for tree in self._networks.keys() - task.live_trees:
            del self._networks[tree]
            self._solvers.pop(tree, None)
        if task.network is not None:
            self._networks[task.tree] = task.network
        if task.node is not None:
            solver = NodeSolver(self._networks[task.tree], task.node, self._settings, task.cutoff)
            self._solvers[task.tree] = solver, solver.run()
        (solver, steps), seconds, outcome = self._solvers[task.tree], 0.0, None
        solver.bounds.cutoff = task.cutoff
        try:
            while seconds < CALL_SECONDS and not (seconds and time.monotonic() > until):
                seconds += next(steps)
        except StopIteration as end:
            outcome = end.value
            del self._solvers[task.tree]
        findings, solver.findings = solver.findings, Findings()
        return Reply(solver.bounds.lower, seconds, findings, outcome)
