"""The rides of which a label has made one end (Dumas, Desrosiers and Soumis 1991).

Labels are compared only if they have the same ones, since duals on arcs break the triangle inequality.
"""

from equiroute.engine.exact.pricing.bits import lowest_bit
from equiroute.engine.exact.pricing.graph import Graph
from equiroute.engine.exact.pricing.network import DEPOT, NONE, Ticks
from equiroute.operators.jit import inlined, kernel

RIDES_PER_WORD = 62


@inlined
def bit_of(ride: int, word: int) -> int:
    return 1 << ride % RIDES_PER_WORD if ride != NONE and ride // RIDES_PER_WORD == word else 0


@inlined
def is_empty(aboard: Ticks, label: int) -> bool:
    rides = 0
    for word in range(aboard.shape[1]):
        rides |= aboard[label, word]
    return rides == 0


@kernel
def may_stop(graph: Graph, aboard: Ticks, label: int, vertex: int, use: int) -> bool:
    """Whether it is the turn of this end of a ride, and the other ends are still within reach afterwards."""
    if vertex == DEPOT:
        return is_empty(aboard, label)
    stop = graph.vertices[vertex]
    for word in range(aboard.shape[1]):
        bit = bit_of(stop.ride, word)
        if bit and (aboard[label, word] & bit != 0) == stop.opens_ride:
            return False
        rides = aboard[label, word] ^ bit
        while rides:
            if use > graph.ride_limits[vertex, word * RIDES_PER_WORD + lowest_bit(rides)]:
                return False
            rides &= rides - 1
    return True


@inlined
def write_aboard(aboard: Ticks, parent: int, label: int, ride: int) -> None:
    for word in range(aboard.shape[1]):
        aboard[label, word] = aboard[parent, word] ^ bit_of(ride, word)
