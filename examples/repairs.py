"""A small problem family: one repairer visits every site, and the sites wait. See docs/how-to/add-a-family.md."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from equiroute.family import (
    Instance,
    Move,
    Node,
    Planner,
    Scorecard,
    Verdict,
    Violation,
    below,
    implement,
    kernel,
)

# 1. The problem: its file, its measures and its checker.


@dataclass(frozen=True, eq=False, kw_only=True)
class Repairs(Instance):
    FORMAT = "repairs/1"
    MEASURES: ClassVar = {"waiting": "sum of the times at which the sites are reached", "travel": "length of the route"}
    OBJECTIVES = ("waiting",)

    sites: dict[str, tuple[float, float]]  # the repairer starts at (0, 0)

    @classmethod
    def parse(cls, document: Node) -> Self:
        listed = document.fields(["sites"])["sites"].entries()
        places = {name: node.fields(["x", "y"]) for name, node in listed.items()}
        return cls(sites={name: (place["x"].number(), place["y"].number()) for name, place in places.items()})

    def document(self) -> dict[str, Any]:
        return {"sites": {name: {"x": x, "y": y} for name, (x, y) in self.sites.items()}}

    def summary(self) -> str:
        return f"{len(self.sites)} sites"

    def arrivals(self, order: list[str]) -> list[float]:
        return list(accumulate(math.dist(*leg) for leg in pairwise([(0, 0), *(self.sites[name] for name in order)])))

    def check(self, plan: Node) -> Verdict:
        stops = [stop for route in plan.entries()["routes"].items() for stop in route.entries()["stops"].items()]
        order = [stop.entries()["visit"].choice("site", self.sites) for stop in stops]
        violations = [
            Violation("visits", f"{name!r} is visited {order.count(name)} times", visit=name)
            for name in self.sites
            if order.count(name) != 1
        ]
        times = self.arrivals(order)
        return Verdict({"waiting": sum(times), "travel": max(times, default=0)}, tuple(violations))


# 2. The kernels, which numba compiles. A code has a row for each site, with its position or -1.

WAITING, TRAVEL = range(2)  # in the order of MEASURES
SCATTERED, ADJACENT = range(2)  # in the order of MOVES
SCALE = 10**6


class Tables(NamedTuple):
    legs: np.ndarray  # the start is the last row
    most_removed: int


class State(NamedTuple):
    tables: Tables
    order: np.ndarray  # of all sites: first those on the route, and then those that are removed
    num_routed: np.ndarray  # one number, in an array so that kernels can change it
    card: Scorecard
    rng: np.ndarray


@kernel
def evaluate(state: State) -> None:
    here, clock, waiting = len(state.order), 0, 0
    for position in range(state.num_routed[0]):
        clock += state.tables.legs[here, state.order[position]]
        here, waiting = state.order[position], waiting + clock
    state.card.values[WAITING], state.card.values[TRAVEL] = waiting, clock
    state.card.tally.shortfall = len(state.order) - state.num_routed[0]


@kernel
def swap_with_next(state: State, position: int) -> None:
    state.order[position], state.order[position + 1] = state.order[position + 1], state.order[position]


def ruin(state: State, move: int, size: int) -> bool:
    """Remove random sites, or a string of sites, by moving them behind the route."""
    position = below(state.rng, state.num_routed[0])
    for _ in range(1 + below(state.rng, min(state.tables.most_removed, state.num_routed[0]))):
        if move == SCATTERED:
            position = below(state.rng, state.num_routed[0])
        state.num_routed[0] -= 1
        position = min(position, state.num_routed[0])
        for later in range(position, state.num_routed[0]):
            swap_with_next(state, later)
    return True


def recreate(state: State, threshold: float) -> bool:
    """Greedy insertion: each removed site is tried at every position, from the last, and then moved to the best."""
    card = state.card
    while state.num_routed[0] < len(state.order):
        state.num_routed[0] += 1
        best, least = 0, math.inf
        for position in range(state.num_routed[0] - 1, -1, -1):
            evaluate(state)
            price = card.prices[WAITING] * card.values[WAITING] + card.prices[TRAVEL] * card.values[TRAVEL]
            if price < least:
                best, least = position, price
            if position:
                swap_with_next(state, position - 1)
        for position in range(best):
            swap_with_next(state, position)
    evaluate(state)
    return True


def encode(state: State, code: np.ndarray) -> None:
    for position in range(len(state.order)):
        code[state.order[position], 0] = position if position < state.num_routed[0] else -1


def decode(state: State, code: np.ndarray) -> bool:
    state.num_routed[0] = len(state.order)
    for site in range(len(state.order)):
        state.num_routed[0] -= code[site, 0] < 0
        state.order[state.num_routed[0] if code[site, 0] < 0 else code[site, 0]] = site
    evaluate(state)
    return True


implement(State, ruin, recreate, encode, decode)


# 3. The planner, which joins the two.


class RepairPlanner(Planner):
    INSTANCE = Repairs
    MOVES: ClassVar = {"scattered": Move(weight=1), "adjacent": Move(weight=2)}

    @dataclass(frozen=True)
    class Options(Planner.Options):
        most_removed: int = 8

    def __init__(self, problem: Repairs, options: Options) -> None:
        super().__init__(problem, options)
        points = np.array([*problem.sites.values(), (0, 0)], float)
        lengths = np.linalg.norm(points[:, None] - points, axis=2)
        self.tables = Tables(np.rint(lengths * SCALE).astype(np.int64), max(1, options.most_removed))
        self.size = self.code_rows = len(problem.sites)
        self.code_bounds = (self.size,)
        self.scales = {"waiting": SCALE, "travel": SCALE}
        self.typical = {"waiting": lengths.mean() * self.size / 10, "travel": lengths.mean() / 5}

    def state(self, card: Scorecard, rng: np.ndarray) -> State:
        return State(self.tables, np.arange(self.size), np.zeros(1, np.int64), card, rng)

    def plan(self, code: np.ndarray) -> dict[str, Any]:
        order = [name for _, name in sorted(zip(code[:, 0], self.problem.sites, strict=True))]
        stops = [{"visit": name, "start": at} for name, at in zip(order, self.problem.arrivals(order), strict=True)]
        return {"routes": [{"vehicle": "repairer", "stops": stops}]}
