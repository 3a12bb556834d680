"""The proofs of all levels of an ordering, which share the workers. Each level's trees run within the levels above."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from equiroute.conf.settings import Search
from equiroute.engine.exact.proofs import Bound, are_within
from equiroute.engine.exact.route_model import Formulation, RouteModel
from equiroute.engine.exact.tree.levels import LevelProof, MaximumProof
from equiroute.engine.exact.tree.node import TimedRoutes
from equiroute.engine.exact.tree.tree import Tree
from equiroute.engine.exact.tree.worker import Reply, Task
from equiroute.engine.search.ordering import Cap, Ordering, names_of
from equiroute.engine.search.protocols import MIP, Arcs, Family, Solution
from equiroute.engine.search.standalone import refine
from equiroute.engine.search.tolerance import best_of, held_above, stage_leaders

MOST_SOLUTIONS = 30  # whose routes are a tree's first columns
LEVEL_FACTOR = 3  # a level gets this many times the work of the next


class RankedProof:
    def __init__(
        self, family: Family, model: RouteModel, search: Search, ordering: Ordering, known: Mapping[str, Bound]
    ) -> None:
        self.bounds = dict(known)
        self.found: list[Solution] = []
        self.root_arcs: Arcs | None = None  # with which any better solution of the first level can be made
        self._family, self._model, self._search, self._ordering = family, model, search, ordering
        self._names = [name for name in names_of(ordering) if model.can_price(name)]
        self._solutions: list[Solution] = []
        self._levels: dict[str, LevelProof] = {}
        self._caps: dict[str, tuple[Cap, ...]] = {}
        self._tasks: dict[int, tuple[LevelProof, Tree, Formulation]] = {}  # by worker
        self._has_network: set[tuple[int, int]] = set()  # workers and trees

    @property
    def is_finished(self) -> bool:
        return bool(self._levels) and all(level.is_finished for level in self._levels.values())

    @property
    def has_waiting_node(self) -> bool:
        return any(level.tree and level.tree.has_waiting_node for level in self._levels.values())

    def offer(self, solutions: Iterable[Solution]) -> None:
        known = list(dict.fromkeys([*self._solutions, *solutions]))
        leaders = stage_leaders(known, self._ordering, self._family.objectives.tolerances)
        best = sorted(known, key=lambda solution: solution.key(self._ordering))[:MOST_SOLUTIONS]
        self._solutions = list(dict.fromkeys([*leaders, *best]))
        for name in self._names:
            self._update(name)

    def next_task(self, worker: int) -> Task | None:
        """On the level that is furthest behind its share of the work."""
        trees = {level: level.tree for level in self._levels.values() if level.tree}
        ready = [level for level, tree in trees.items() if tree.is_running(worker) or tree.has_waiting_node]
        if not ready:
            return None
        level = min(ready, key=lambda level: level.seconds * LEVEL_FACTOR ** self._names.index(level.measure))
        tree, is_known = trees[level], (worker, trees[level].number) in self._has_network
        assert level.formulation is not None
        self._tasks[worker] = level, tree, level.formulation
        self._has_network.add((worker, tree.number))
        node = None if tree.is_running(worker) else tree.hand_out(worker)
        live = {each.number for each in trees.values()}
        return Task(tree.number, None if is_known else tree.network, node, tree.cutoff, live)

    def take(self, worker: int, reply: Reply) -> None:
        level, tree, formulation = self._tasks.pop(worker)
        tree.take(worker, reply)
        level.seconds += reply.seconds
        level.num_nodes += reply.outcome is not None
        level.last_root = reply.findings.root or level.last_root
        is_first_sum = level.measure == names_of(self._ordering)[0] and not isinstance(level, MaximumProof)
        if reply.findings.root_arcs is not None and is_first_sum:
            self.root_arcs = formulation.arcs(reply.findings.root_arcs)
        found = list(filter(None, (self._solution(level, formulation, each) for each in reply.findings.solutions)))
        self.found += found
        self.offer(found)

    def lose(self, worker: int) -> None:
        self._tasks.pop(worker, None)
        self._has_network = {known for known in self._has_network if known[0] != worker}
        for level in self._levels.values():
            if level.tree is not None:
                level.tree.requeue(worker)

    def _solution(self, level: LevelProof, formulation: Formulation, timed: TimedRoutes) -> Solution | None:
        """A part of a solution is completed, and gets one round of the search."""
        family, caps = self._family, self._caps[level.measure]
        solution = family.evaluate(formulation.code_of(timed.routes, timed.starts))
        if solution is not None and timed.starts is None:
            others = (name for name in family.objectives.names if name != level.measure)
            ordering = family.objectives.levels((level.measure, *others), caps)
            solution = family.exporter.complete(solution, ordering)
            solution = refine(family, self._search, solution, ordering, len(caps) + 1, math.inf, len(self.found))
        return solution and replace(solution, source=MIP)

    def _update(self, name: str) -> None:
        objectives, ordering = self._family.objectives, self._ordering
        caps = held_above(self._solutions, ordering, objectives.tolerances, name)
        best = best_of(self._solutions, (*caps, name))
        is_valid = best.shortfall == objectives.least_shortfall and all(best.values[cap.of] <= cap.most for cap in caps)
        if not is_valid and name != names_of(ordering)[0]:
            return
        if self._caps.get(name) != caps:
            self._caps[name], self._levels[name] = caps, self._new_level(name, caps)
        level = self._levels[name]
        level.update(objectives.user_value(name, best.values[name]) if is_valid else math.inf, self._solutions)
        ticks = (level.bound - objectives.zeros.get(name, 0)) * objectives.units[name]
        relaxed = level.formulation.relaxed if level.formulation else ()
        self.bounds[name] = Bound(ticks, caps, relaxed, level.num_nodes)

    def _new_level(self, name: str, caps: tuple[Cap, ...]) -> LevelProof:
        """A bound survives caps that have become tighter."""
        objectives, known = self._family.objectives, self.bounds.get(name)
        ticks: float = objectives.lower_bound(self._ordering)[self._ordering.index(name) + 1]
        ticks = max(ticks, known.ticks) if known is not None and are_within(caps, known.caps) else ticks
        limits: dict[str, float] = {}
        for cap in caps:
            if isinstance(cap.of, str):
                limits[cap.of] = min(limits.get(cap.of, math.inf), objectives.user_value(cap.of, cap.most))
        kind = MaximumProof if self._model.is_maximum(name) else LevelProof
        level = kind(self._model, name, limits, objectives.user_value(name, ticks))
        level.num_nodes = known.num_nodes if known is not None else 0
        if (earlier := self._levels.get(name)) is not None:
            level.seconds = earlier.seconds
        return level
