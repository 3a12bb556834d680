"""The open nodes of one tree, and the lower bound that they give at any moment."""

import heapq
import math
from dataclasses import replace
from itertools import count

from equiroute.engine.exact.pricing.network import Network, Row
from equiroute.engine.exact.tree.node import Node
from equiroute.engine.exact.tree.worker import Reply

MOST_OPEN_NODES = 5_000  # beyond, the deepest go first, which bounds the memory

_numbers = count()


class Tree:
    def __init__(self, network: Network, root: Node, cutoff: float) -> None:
        self.network, self.cutoff, self.number = network, cutoff, next(_numbers)
        self.num_solved, self.seconds = 0, 0.0
        self.leaf_bound = math.inf  # the least of the nodes that cannot be divided
        self._open: list[tuple[float, int, int, Node]] = []
        self._running: dict[int, Node] = {}  # by worker, with the last bound that it has reported
        self._cuts: list[Row] = []
        self._order = count()
        self._push(root)

    @property
    def bound(self) -> float:
        """On the solutions that are not over the cutoff. Infinite if there are none."""
        bounds = [self.leaf_bound, *(node.bound for node in self._running.values())]
        least = min(bounds + [first[0] for first in self._open[:1]])
        return least if least <= self.cutoff else math.inf

    @property
    def has_waiting_node(self) -> bool:
        return bool(self._open) and self._is_worthwhile(self._open[0][0])

    @property
    def is_finished(self) -> bool:
        return not (self.has_waiting_node or any(self._is_worthwhile(node.bound) for node in self._running.values()))

    def is_running(self, worker: int) -> bool:
        return worker in self._running

    def hand_out(self, worker: int) -> Node:
        """The node with the least bound."""
        if len(self._open) > MOST_OPEN_NODES:
            self._open.remove(entry := max(self._open, key=lambda entry: (entry[3].depth, entry[2])))
            heapq.heapify(self._open)
        else:
            entry = heapq.heappop(self._open)
        node = self._running[worker] = entry[3]
        known = {row.terms.features.tobytes() for row in node.rows if isinstance(row, Row) and self._cuts}
        return replace(
            node, rows=(*node.rows, *(cut for cut in self._cuts if cut.terms.features.tobytes() not in known))
        )

    def take(self, worker: int, reply: Reply) -> None:
        self._running[worker] = replace(self._running[worker], bound=reply.bound)
        self._cuts += reply.findings.cuts
        self.seconds += reply.seconds
        if reply.outcome is not None:
            del self._running[worker]
            self.num_solved += 1
            self.leaf_bound = min(self.leaf_bound, reply.bound if reply.outcome.is_leaf else math.inf)
            for child in reply.outcome.children:
                self._push(child)

    def requeue(self, worker: int) -> None:
        """The node of a worker that is lost or dismissed."""
        if worker in self._running:
            self._push(self._running.pop(worker))

    def _is_worthwhile(self, bound: float) -> bool:
        """Whether solving a node with this bound could raise the tree's."""
        return bound <= self.cutoff and bound < self.leaf_bound

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -node.depth, next(self._order), node))
