"""The restricted-MIP heuristic of Bredström and Rönnqvist (2008), with their parameters: the MIP step under ties.

It keeps a set of allowed pairs of a visit and a vehicle, and a set of allowed arcs. Both grow and shrink at random
around the best solution. The search's solution and the manager's network replace the paper's start from a relaxation.
"""

import time
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.routing.model import DEPOT, Leg, Pools, legs_of
from equiroute.engine.families.routing.arcs import MAX_LEGS, ends_of
from equiroute.engine.search.mip_step import NOMINAL_CHECKPOINTS_PER_SECOND, SHORTEST_SECONDS
from equiroute.engine.search.protocols import Arcs, Solution, SolveLimit
from equiroute.operators.routing.tables import NONE, Tables

SHRINK_PERIOD = 2
DROP_PAIR, DROP_PAIR_WHILE_SHORT, DROP_PAIR_OF_UNSERVED, DROP_ARC = 0.8, 0.99, 0.2, 0.5
ADD_PAIR, ADD_PAIR_GROWTH, ADD_ARC = 0.1, 1.01, 0.05
SECONDS_PER_PAIR = 2  # of one solve, divided by the number of vehicles

MOST_VISITS = 200
PAIRS_PER_SECOND = 3_000  # of visits; in less time HiGHS hardly gets past the first relaxation

Solver = Callable[[Solution, list[Leg], Collection[int], SolveLimit], Solution]  # with the visits that it may skip


def is_worthwhile(tables: Tables, limit: SolveLimit) -> bool:
    seconds = min(limit.seconds, limit.checkpoints / NOMINAL_CHECKPOINTS_PER_SECOND)
    return len(tables.visits) <= MOST_VISITS and len(tables.visits) ** 2 <= PAIRS_PER_SECOND * seconds


class Restriction:
    def __init__(self, tables: Tables, pools: Pools, network: Arcs, seed: int) -> None:
        self._tables, self._pools, self._rng = tables, pools, np.random.default_rng(seed)
        count = len(tables.visits)
        self._pairs = np.zeros((count, len(tables.vehicles)), bool)
        self._arcs = np.zeros((count + 1, count + 1), bool)  # the last row and column are the depot's
        self._network = ends_of(tables, network)
        self._is_optional = tables.visits["is_optional"][tables.ties.visits["lead"]]

    def improve(self, best: Solution, solve: Solver, limit: SolveLimit) -> Solution:
        deadline, checkpoints, iteration = time.monotonic() + limit.seconds, limit.checkpoints, 0

        def count() -> None:
            nonlocal checkpoints
            checkpoints -= 1

        while not limit.cancelled() and checkpoints > 1 and deadline - time.monotonic() > SHORTEST_SECONDS:
            count()  # presolve can finish without a checkpoint
            is_out = best.code[:, 0] == NONE
            if iteration % SHRINK_PERIOD == 0 and iteration > 0:
                self._shrink(is_out)
            self._enlarge(best, ADD_PAIR * ADD_PAIR_GROWTH ** min(iteration, 1_000))
            legs, may_skip = self._legs(best), set(np.flatnonzero(is_out | self._is_optional).tolist())
            seconds, left = SECONDS_PER_PAIR * self._pairs.sum() / self._pairs.shape[1], deadline - time.monotonic()
            if np.isinf(checkpoints):
                share = SolveLimit(min(seconds, left), cancelled=limit.cancelled)
            else:
                share = SolveLimit(
                    left, min(checkpoints, seconds * NOMINAL_CHECKPOINTS_PER_SECOND), limit.cancelled, count
                )
            best, iteration = solve(best, legs, may_skip, share), iteration + 1
        return best

    def _shrink(self, is_out: NDArray[np.bool_]) -> None:
        is_short = (is_out & ~self._is_optional & ~self._tables.visits["is_impossible"]).any()
        chances = np.where(is_out, DROP_PAIR_OF_UNSERVED, DROP_PAIR_WHILE_SHORT) if is_short else np.array([DROP_PAIR])
        self._pairs &= self._rng.random(self._pairs.shape) >= chances[:, None]
        self._arcs &= self._rng.random(self._arcs.shape) >= DROP_ARC

    def _enlarge(self, best: Solution, pair_chance: float) -> None:
        self._pairs |= self._rng.random(self._pairs.shape) < pair_chance
        self._arcs |= self._rng.random(self._arcs.shape) < ADD_ARC
        served = np.flatnonzero(best.code[:, 0] != NONE)
        self._pairs[served, best.code[served, 0]] = True
        self._arcs[self._network] = self._arcs[ends_of(self._tables, best.arcs)] = True
        self._arcs[DEPOT] = self._arcs[:, DEPOT] = True  # or a route could seldom get another first or last visit

    def _legs(self, best: Solution) -> list[Leg]:
        """An allowed visit is offered at all its places."""
        owners = self._tables.ties.choices["visit"]
        stops = np.flatnonzero(~self._tables.visits["is_impossible"][owners])
        found = []
        for first, pool in self._pools.items():
            allowed = stops[self._pairs[np.ix_(owners[stops], pool)].any(axis=1)]
            nodes, visits = np.append(allowed, DEPOT), np.append(owners[allowed], DEPOT)
            origins, destinations = np.nonzero(self._arcs[np.ix_(visits, visits)])
            found.append(np.stack([np.full(len(origins), first), nodes[origins], nodes[destinations]], axis=1))
        legs = self._rng.permutation(np.vstack(found))[:MAX_LEGS]
        return [*legs_of(best.code), *map(Leg._make, legs.tolist())]
