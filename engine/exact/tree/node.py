"""A node of the tree as plain data, which any worker can solve, and what comes of solving it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from equiroute.engine.exact.pricing.network import Mask, Row, Ticks
from equiroute.engine.exact.pricing.relaxation import Relaxation
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.engine.exact.tree.domain import Decision, Domain
from equiroute.engine.exact.tree.master import AnyRow


@dataclass(frozen=True, eq=False)
class Node:
    """All but the decision is as its parent left it."""

    bound: float
    routes: Routes  # the first columns
    rows: tuple[AnyRow, ...] = ()
    depth: int = 0
    decision: Decision = field(default_factory=Decision)
    domain: Domain | None = None  # None for the whole network
    relaxation: Relaxation | None = None
    pool: Routes | None = None  # every route that is still needed, once they are enumerated
    penalty: float | None = None  # of the artificial columns
    pricing_seconds: float = 0  # nominal, of the last exact pricing
    enumeration_gap: float = float("inf")  # the last at which there were too many routes


class TimedRoutes(NamedTuple):
    routes: Routes
    starts: Ticks | None  # by stop, route by route; None for a part of a solution that is yet to be completed


@dataclass
class Findings:
    """What a worker has to tell about its node, since its last reply."""

    solutions: list[TimedRoutes] = field(default_factory=list)
    cuts: list[Row] = field(default_factory=list)  # that hold in the whole tree
    root_arcs: Mask | None = None  # those that the root has left
    root: Node | None = None  # with its columns and cuts, for a similar tree to start from


class Outcome(NamedTuple):
    children: tuple[Node, ...] = ()
    is_leaf: bool = False  # it cannot be divided, and its bound holds until the cutoff falls below it
