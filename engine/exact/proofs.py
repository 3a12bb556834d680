"""What the full MIP proves after a search: a bound on each level, or that a front is complete."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.conf import settings
from equiroute.engine.exact.branching import RESOLUTION
from equiroute.engine.exact.deadline import building_within
from equiroute.engine.search.objectives import Objectives
from equiroute.engine.search.ordering import Cap, Names, Ordering, names_of
from equiroute.engine.search.protocols import Exact, ExactSolver, Family, NoModelError, Proof, Solution, SolveLimit
from equiroute.engine.search.standalone import refine
from equiroute.engine.search.tolerance import best_of, held_above

NO_BOUND = 2**62
BUILDING_SHARE = 0.5  # of the time; HiGHS gets nowhere in less time than its model took to build
NO_SOLVER = "this family has no MIP of the whole problem"


class Bound(NamedTuple):
    """A lower bound among the solutions within `caps` that serve every servable visit. Infinite if there are none."""

    ticks: float
    caps: tuple[Cap, ...]
    relaxed: tuple[str, ...] = ()  # the rules that its proof has left out
    num_nodes: int = 0  # that branch-price-and-cut has solved for it


def _solver(family: Family, baseline: str | None) -> ExactSolver | None:
    offers = family.capabilities
    return offers.baseline_solver(baseline) if baseline and offers.baseline_solver else offers.exact_solver


def beyond_proof(family: Family, baseline: str | None = None) -> str | None:
    """Why the MIP can prove nothing about the problem, if that is so."""
    solver = _solver(family, baseline)
    return solver.beyond_proof() if solver else NO_SOLVER


class Prover:
    """MathALNS (Bonomi 2024, section 5.6.4): the search improves each solution of the MIP, and hands it back."""

    def __init__(
        self,
        family: Family,
        search: settings.Search,
        solutions: Sequence[Solution],
        limit: SolveLimit,
        announce: Callable[[Solution], None],
        baseline: str | None = None,
    ) -> None:
        self.solutions, self._baseline = list(solutions), baseline
        self._family, self._search, self._limit, self._announce = family, search, limit, announce
        self._deadline = time.monotonic() + limit.seconds
        self._checkpoints = limit.checkpoints

    @cached_property
    def _exact(self) -> Exact:
        """It is built when first needed, which can raise `NoModelError`."""
        if (solver := _solver(self._family, self._baseline)) is None:
            raise NoModelError(NO_SOLVER)
        seconds = BUILDING_SHARE * (self._deadline - time.monotonic())
        with building_within(SolveLimit(seconds, cancelled=self._limit.cancelled)):
            return solver.build()

    def bounds(self, ordering: Ordering, known: Mapping[str, Bound] | None = None) -> dict[str, float]:
        """On each objective, among the solutions that are no worse above it than the best known, tolerances apart.

        Each level may use half of what is left of the limit, unless a `known` bound proves it already.
        """
        names, tolerances, proofs = names_of(ordering), self._family.objectives.tolerances, {}
        for name in names:
            caps = held_above(self.solutions, ordering, tolerances, name)
            earlier = (known or {}).get(name)
            least = earlier.ticks if earlier and are_within(caps, earlier.caps) else 0
            proofs[name] = caps, self._minimise(name, caps, 1 if name == names[-1] else 0.5, least).bound
        bounds = {}
        for name, (caps, bound) in proofs.items():
            # A late gain on a high level can loosen the one below it, and the proofs further down cover too little.
            bounds[name] = bound if are_within(held_above(self.solutions, ordering, tolerances, name), caps) else 0
        return bounds

    def complete_front(self) -> bool:
        """Add every missing point to `solutions`. False if the solver's limit is reached first.

        What no known point covers is a union of boxes (Klamroth, Lacour and Vanderpooten 2015). For each, the first
        objective is minimised under epsilon bounds on the others. That finds a point in the box, or shows it empty.
        """
        names = self._family.objectives.names
        limits, steps = self._family.objectives.limits, [self._exact.resolution(name) for name in names]
        corners, empty, seen = np.full((1, len(names)), NO_BOUND), np.zeros((0, len(names)), np.int64), 0
        while True:
            for solution in self._valid(seen):
                corners = _split(corners, np.array(solution.key(names)[1:]))
            seen = len(self.solutions)
            unproven = corners[_times_covered(corners, empty) == 0]
            if len(unproven) == 0:
                return True
            corner = max(unproven.tolist(), key=lambda corner: corner[::-1])
            most = [bound - step for bound, step in zip(corner, steps, strict=True)]
            caps = [Cap(name, value) for name, value in zip(names, most, strict=True) if value < NO_BOUND / 2]
            proof = self._minimise(names[0], (*limits, *(cap for cap in caps if cap.of != names[0])), 1)
            bound = math.ceil(min(NO_BOUND, proof.bound))
            empty = np.vstack([empty, [min(NO_BOUND, bound + steps[0] - 1), *corner[1:]]])
            if bound <= most[0] and not any(_is_within(solution, names, corner) for solution in self._valid(seen)):
                return False

    def _valid(self, first: int) -> list[Solution]:
        """Of the solutions from that index on, those that keep the limits and serve all that can be served."""
        objectives = self._family.objectives
        complete = (solution for solution in self.solutions[first:] if solution.shortfall <= objectives.least_shortfall)
        return list(filter(objectives.keeps_limits, complete))

    def _minimise(self, name: str, caps: tuple[Cap, ...], share: float, known: float = 0) -> Proof:
        family, objectives, cancelled = self._family, self._family.objectives, self._limit.cancelled
        ordering = objectives.levels((name, *(other for other in objectives.names if other != name)), caps)
        best, lower_bound = (
            best_of(self.solutions, ordering),
            max(known, objectives.lower_bound(ordering)[len(caps) + 1]),
        )
        is_within = all(best.values[cap.of] <= cap.most for cap in caps)
        if any(cap.most < 0 for cap in caps):
            return Proof(None, math.inf)
        is_spent = time.monotonic() >= self._deadline or self._checkpoints <= 0 or cancelled()
        if is_spent or (is_within and is_reached(objectives, name, best, lower_bound)):
            return Proof(None, lower_bound)

        def improve(found: Solution) -> Solution:
            left = self._deadline - time.monotonic()
            better = refine(family, self._search, found, ordering, len(caps) + 1, left, len(self.solutions), cancelled)
            self.solutions.append(better)
            self._announce(better)
            return better

        def count() -> None:
            self._checkpoints -= 1

        exact = self._exact
        limit = SolveLimit(share * (self._deadline - time.monotonic()), share * self._checkpoints, cancelled, count)
        count()  # presolve can finish without a checkpoint
        proof = exact.minimise(name, caps, best if is_within else None, limit, improve)
        return proof._replace(bound=max(lower_bound, proof.bound))


def is_reached(objectives: Objectives, name: str, solution: Solution, bound: float) -> bool:
    """Whether the solution's value counts as equal to the bound."""
    return solution.values[name] - bound < RESOLUTION * objectives.units[name]


def holding(
    objectives: Objectives, ordering: Ordering, solutions: Sequence[Solution], bounds: Mapping[str, Bound]
) -> dict[str, Bound]:
    """Those of the bounds that cover every solution which is as good as the best of these on the levels above."""
    return {
        name: bound
        for name, bound in bounds.items()
        if are_within(held_above(solutions, ordering, objectives.tolerances, name), bound.caps)
    }


def is_proved(
    objectives: Objectives, ordering: Ordering, solutions: Sequence[Solution], bounds: Mapping[str, Bound]
) -> bool:
    """Whether the bounds leave no room on any level, for a solution that serves all that can be served."""
    valid, names = holding(objectives, ordering, solutions, bounds), names_of(ordering)
    if not set(names) <= valid.keys():
        return False
    bests = {name: best_of(solutions, (*valid[name].caps, name)) for name in names}
    is_whole = bests[names[0]].shortfall == objectives.least_shortfall and objectives.keeps_limits(bests[names[0]])
    return is_whole and all(is_reached(objectives, name, bests[name], valid[name].ticks) for name in names)


def are_within(caps: Sequence[Cap], wider: Sequence[Cap]) -> bool:
    is_alike = [cap.of for cap in caps] == [cap.of for cap in wider]
    return is_alike and all(cap.most <= other.most for cap, other in zip(caps, wider, strict=True))


def _is_within(solution: Solution, names: Names, corner: Sequence[int]) -> bool:
    return all(solution.values[name] < bound for name, bound in zip(names, corner, strict=True))


def _times_covered(corners: NDArray[np.int64], others: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.sum(np.all(corners[:, None] <= others, axis=2), axis=1)


def _split(corners: NDArray[np.int64], point: NDArray[np.int64]) -> NDArray[np.int64]:
    """The upper corners of the boxes that are left once the point covers its part. A box excludes its upper faces."""
    is_hit = (point < corners).all(axis=1)
    lowered = [np.where(np.arange(len(point)) == axis, point, corners[is_hit]) for axis in range(len(point))]
    every = np.unique(np.vstack([corners[~is_hit], *lowered]), axis=0)
    return every[_times_covered(every, every) == 1]
