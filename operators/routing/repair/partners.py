"""The restricted network of arcs as neighbour lists, after the granular search of Toth and Vigo (2003).

A visit's *partners* are the visits that the network joins it to.
"""

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, entry, inlined
from equiroute.operators.rng import uniform
from equiroute.operators.routing.state import State


@inlined
def draw_network_use(state: State) -> None:
    """The other repairs keep the search from being shut in by the arcs that it has had."""
    work = state.scratch.work
    work.follows_network = work.network_rate > 0 and uniform(state.rng) < work.network_rate


@entry
def list_partners(
    origins: NDArray[np.int64], destinations: NDArray[np.int64], partners: NDArray[np.int32], notes: Records
) -> None:
    """The network's best arcs come first, so they are the ones that find room."""
    for arc in range(len(origins)):
        for visit, other in ((origins[arc], destinations[arc]), (destinations[arc], origins[arc])):
            if min(visit, other) < 0:  # a depot
                continue
            count = notes[visit].num_partners
            is_new = count < partners.shape[1]
            for rank in range(count):
                is_new &= partners[visit, rank] != other
            if is_new:
                partners[visit, count], notes[visit].num_partners = other, count + 1
