"""The proof of one level of an ordering: one tree for a sum, and a series of trees for a maximum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from equiroute.engine.exact.branching import RESOLUTION
from equiroute.engine.exact.pricing.network import Network
from equiroute.engine.exact.pricing.rank_one import RankOneCut
from equiroute.engine.exact.pricing.routes import NO_ROUTES, joined
from equiroute.engine.exact.route_model import Formulation, RouteModel
from equiroute.engine.exact.tree.domain import tightened
from equiroute.engine.exact.tree.node import Node
from equiroute.engine.exact.tree.tree import Tree
from equiroute.engine.search.protocols import Solution

TYPICAL_ARC = 10  # the objective is scaled to this, so that one set of tolerances fits all problems
MARGIN, RELATIVE_MARGIN = 1e-6, 1e-11  # on a scaled bound, for the rounding of sums
FIRST_PROBE, LAST_PROBE = 0.025, 0.001  # as shares of the incumbent: the first limit under it, and the least step
FIRST_ALLOWANCE, ALLOWANCE_FACTOR = 3.0, 4  # the nominal seconds of a probe; its root may take longer
NARROW = 1 / 8  # of the gap: if a limit so near the bound is too hard, the probes get more nodes


class LevelProof:
    """For a sum. Its values are in the user's units, and `limits` holds the levels above."""

    def __init__(self, model: RouteModel, measure: str, limits: Mapping[str, float], bound: float) -> None:
        self.measure, self.limits, self.bound = measure, limits, bound
        self.tree: Tree | None = None
        self.formulation: Formulation | None = None  # of the tree
        self.num_nodes, self.seconds = 0, 0.0
        self.is_finished = False
        self.last_root: Node | None = None
        self._model, self._simplifies = model, True
        self._scale, self._target = 1.0, math.inf  # the tree seeks solutions up to this value

    def update(self, best: float, solutions: Sequence[Solution]) -> None:
        """`best` is the incumbent's value, or infinite without one."""
        if self.tree is not None:
            self._aim_at(min(self._target, self._below(best)))
            self.bound = max(self.bound, self._tree_bound())
        if self.bound > best - RESOLUTION or self.bound == math.inf:
            self.tree, self.is_finished = None, True
        elif not self.is_finished and (self.tree is None or self._is_done_with_tree(best)):
            self._next_tree(best, solutions)
            self.update(best, solutions) if self.tree and self.tree.is_finished else None

    def _is_done_with_tree(self, best: float) -> bool:
        return self.tree is not None and self.tree.is_finished

    def _next_tree(self, best: float, solutions: Sequence[Solution]) -> None:
        """A finished tree that leaves a gap has met a solution that only its relaxation allows."""
        if self.tree is not None and not self._stops_simplifying():
            self.tree, self.is_finished = None, True
        else:
            self._plant(self.limits, self._below(best), solutions)

    def _stops_simplifying(self) -> bool:
        was_simplified = self.formulation is not None and self.formulation.is_simplified
        self._simplifies &= not was_simplified
        return was_simplified

    def _plant(self, limits: Mapping[str, float], target: float, solutions: Sequence[Solution]) -> None:
        earlier, formulation = self.formulation, self._model.formulate(self.measure, limits, self._simplifies)
        network = tightened(formulation.network)
        self._scale, self.formulation = _scale_of(network), formulation
        network = replace(network, objective=network.objective._replace(constant=0).times(self._scale))
        root = Node(-math.inf, joined(NO_ROUTES, *map(formulation.routes_of, solutions)).distinct())
        if earlier and self.last_root and _are_alike(earlier.network, network):
            cuts = tuple(
                row for row in self.last_root.rows if isinstance(row, RankOneCut) and self.last_root.pool is None
            )
            root = replace(root, routes=joined(root.routes, self.last_root.routes), rows=cuts)
        if network.duties is not None and limits:  # only pricing can tell whether a route's break fits the limits
            root = replace(root, routes=NO_ROUTES)
        self.tree = Tree(network, replace(root, bound=network.least_value()), network.largest_value() + 1)
        self._aim_at(min(target, self._below(math.inf)))
        self.bound = max(self.bound, self._tree_bound())

    def _aim_at(self, target: float) -> None:
        assert self.tree is not None
        assert self.formulation is not None
        scaled, self._target = (target - self.formulation.network.objective.constant) * self._scale, target
        self.tree.cutoff = min(self.tree.cutoff, scaled + 2 * _margin(scaled))

    def _tree_bound(self) -> float:
        assert self.tree is not None
        assert self.formulation is not None
        step, scaled = self.formulation.step, self.tree.bound
        beyond = (
            self._target
            if self._target == math.inf or not step
            else (math.floor(self._target / step + 1e-6) + 1) * step
        )
        if scaled == math.inf:
            return beyond
        value = (scaled - _margin(scaled)) / self._scale + self.formulation.network.objective.constant
        return min(beyond, math.ceil(value / step) * step if step else value)

    def _below(self, value: float) -> float:
        """The largest value that counts as better."""
        step = self.formulation.step if self.formulation else 0
        lower = value - RESOLUTION / 2
        return math.floor(lower / step) * step if step and value < math.inf else lower


class MaximumProof(LevelProof):
    """A fractional solution would average a maximum away, so each tree is a probe with a limit on it inside pricing.

    Its objective is a mean that the maximum cannot be under. That gives a bound at any moment, and a cutoff for arc
    fixing. A probe without solutions puts the bound above its limit.
    """

    def __init__(self, model: RouteModel, measure: str, limits: Mapping[str, float], bound: float) -> None:
        super().__init__(model, measure, limits, bound)
        self._limit = math.inf  # of the present probe
        self._reached = math.inf  # by the relaxation, though perhaps by no solution
        self._too_hard, self._allowance = math.inf, FIRST_ALLOWANCE

    def _is_done_with_tree(self, best: float) -> bool:
        assert self.tree is not None
        is_met = self.tree.leaf_bound <= self.tree.cutoff or (best <= self._limit and best < math.inf)
        allowance = self._allowance * (1 if self.tree.num_solved else ALLOWANCE_FACTOR**2)
        is_spent = self.tree.seconds > allowance and self._limit < math.inf
        return is_met or self.tree.is_finished or (is_spent and self._has_easier_probe(best))

    def _has_easier_probe(self, best: float) -> bool:
        least_distance = max(NARROW * (min(best, self._reached) - self.bound), 2 * LAST_PROBE * self._limit, RESOLUTION)
        if self._limit - self.bound > least_distance:
            return True
        self._allowance, self._too_hard = ALLOWANCE_FACTOR * self._allowance, math.inf
        return False

    def _next_tree(self, best: float, solutions: Sequence[Solution]) -> None:
        if (tree := self.tree) is not None and best > self._limit:
            self._reached = self._limit if tree.leaf_bound <= tree.cutoff else self._reached
            self._too_hard = self._too_hard if tree.is_finished else self._limit
        if tree is not None and best == self._limit == math.inf:
            self._reached = -math.inf
        if self.bound > self._reached - RESOLUTION:
            if not self._stops_simplifying():
                self.tree, self.is_finished = None, True
                return
            self._reached = math.inf
        if self._too_hard < self.bound + RESOLUTION:
            self._too_hard = math.inf
        upper = min(best, self._reached, self._too_hard)
        if tree is None or self._limit == math.inf:
            self._limit = self._under(upper, min(FIRST_PROBE * upper, (upper - self.bound) / 2))
        else:
            is_easy = tree.is_finished and upper == best and tree.seconds < self._allowance / ALLOWANCE_FACTOR
            self._limit = self._under(upper, 0 if is_easy else (upper - self.bound) / 2)
        limit = min(self._limit, self.limits.get(self.measure, math.inf))
        self._plant({**self.limits, self.measure: limit} if limit < math.inf else self.limits, self._limit, solutions)

    def _under(self, upper: float, distance: float) -> float:
        """A limit about so far under `upper`, and not under the bound."""
        if upper == math.inf:
            return upper
        return max(0, self.bound, self._below(upper - distance * (distance > LAST_PROBE * upper)))


def _margin(scaled: float) -> float:
    return MARGIN + RELATIVE_MARGIN * abs(scaled) if math.isfinite(scaled) else 0


def _scale_of(network: Network) -> float:
    costs = np.abs(network.objective.arcs[network.allowed])
    typical = np.median(costs[costs > 0]) if costs.any() else 0
    typical += (
        network.objective.lateness.mean() * np.median(network.time.highest[:, 0] - network.time.lowest[:, 0]) / 10
    )
    return float(TYPICAL_ARC / (typical or TYPICAL_ARC))


def _are_alike(one: Network, other: Network) -> bool:
    """Whether the routes and rank-1 cuts of one mean the same in the other."""
    return one.vehicles == other.vehicles and one.is_symmetric == other.is_symmetric
