"""What ties visits together, as read-only arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type

# The last is for visits for several people: one of the vehicles of each visit, whichever, also makes the other.
ANY_VEHICLE, SAME_VEHICLE, OTHER_VEHICLE, SHARED_VEHICLE = range(4)

TIE = record_type(  # of a visit
    lead=np.int32,  # its index in the problem, which a helper shares with the first person
    mate=np.int32,  # the next, in a ring, of its team: the visits of which all or none are served
    first_edge=np.int32,
    end_edge=np.int32,
    client_room=np.int32,  # a client who has one visit at a time counts as a room for one; else NONE
    is_tied=np.bool_,  # the network sets its start; where routes are lines, the others are left to those
)
EDGE = record_type(  # a link as one of its visits sees it
    other=np.int32,
    twin=np.int32,  # the same link as the other sees it
    lag=np.int64,  # the other starts at least so much later; -NEVER for no limit
    leads=np.bool_,  # the other also starts after this one's end and the way there
    vehicle=np.int8,
    shares_place=np.bool_,
)
CHOICE = record_type(  # a visit at one of its places. Choice i is the cheapest of visit i; further ones come after all
    visit=np.int32,
    place=np.int32,
    room=np.int32,  # NONE if the place has no capacity, or the visit takes none of it
    next=np.int32,  # of the same visit, or NONE
    cost=np.int64,
    opens=np.int64,  # its window at this place, which binds beside the visit's
    closes=np.int64,
)
ROOM = record_type(capacity=np.int64, first_user=np.int64, end_user=np.int64)


class Ties(NamedTuple):
    visits: Records
    edges: Records
    choices: Records
    rooms: Records
    users: NDArray[np.int32]  # of each room in turn, the visits that may take it
    largest_team: int


def no_ties(leads: Sequence[int]) -> Ties:
    """The feature `ties` fills it. `leads` are the problem's visits for the rows of the tables."""
    visits = np.zeros(len(leads), TIE)
    visits["lead"], visits["mate"] = leads, range(len(leads))
    return Ties(visits, np.zeros(0, EDGE), np.zeros(0, CHOICE), np.zeros(0, ROOM), np.zeros(0, np.int32), 1)
