"""The arrays of the line scheduler."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Record, Records, new_record, record_type
from equiroute.operators.records import zero_out
from equiroute.operators.routing.tables import Tables
from equiroute.operators.routing.terms import FIRST_WEIGHTED_SUM
from equiroute.operators.subset import Subset, new_subset

BREAK, HANDOVER = -2, -3  # in place of a visit; a depot has NONE
SPARE_NODES = 4  # two depots and two pauses
BARE, WITH_HANDOVER, TIMED = range(3)  # the trial lines: stops only, then with the handover, then complete
NUM_PENALTIES = 5
OVERTIME, LATENESS, LONG_RIDES, LOAD, BARRED_STOPS = range(NUM_PENALTIES)

# A route's line is its departure, its stops and its return. Times are counted less `work`, so they never fall along
# the line, and each rise is a wait. A span is a limit on the waits between two nodes.
NODE = record_type(
    visit=np.int32,
    place=np.int32,
    work=np.int64,  # travel and stays before it
    stay=np.int64,
    length=np.int64,  # the distance to the next
    early=np.int64,  # the least and greatest time in any schedule that keeps the rules
    late=np.int64,
    gap_slack=np.int64,  # the least slack of the spans over the gap to the next
    opens=np.int64,
    closes=np.int64,
    first=np.int32,  # of the span that ends here, else the node itself
    last=np.int32,  # of the span that begins here, else the node itself
    slack=np.int64,  # of the latter
    end_slack=np.int64,  # of a span from here to the return
    oldest=np.int32,  # no limited span over the gap to the next begins before this node
    aboard=np.int32,  # rides, on the way to the next
    time=np.int64,  # as scheduled
    rank=np.float64,  # of the gap to the next, as a place for a pause
)
FLOW = record_type(  # of a node, while waits are spread
    supply=np.int64,
    onward=np.int64,  # to the next node
    back=np.int64,  # from the delivery of this pickup
    parent=np.int64,
    by_span=np.bool_,
    queued=np.int64,  # the node at this place in the queue
)
SUMMARY = record_type(  # of a route
    share=(np.int64, FIRST_WEIGHTED_SUM),  # of each term's excess
    service=np.int64,
    finish=np.int64,
    longest_ride=np.int64,
    tardiness=np.int64,  # the largest
    detour=np.int64,  # to the handover
    has_morning=np.bool_,  # attendant
    has_afternoon=np.bool_,
    pause_node=(np.int32, 2),  # of the break and the handover; 0 if there is none
    pause_start=(np.int64, 2),
    violation=(np.int64, LOAD),  # of the rules of time, while they have penalties
)
CREW = record_type(drivers=np.int64, staff=np.int64)  # at work on a day; the latter with half-days of attendants
INSERTION = record_type(  # the best insertion so far
    price=np.float64,
    route=np.int64,
    pickup_gap=np.int64,
    delivery_gap=np.int64,
    blink_rate=np.float64,
    covered=np.int64,  # the last node for which `cover` holds
)
VNS = record_type(
    is_on=np.bool_,  # rules may be broken, at a penalty
    unit=(np.float64, NUM_PENALTIES),  # a typical amount weighs 1
    factor=(np.float64, NUM_PENALTIES),
    turn=np.int64,  # of the neighbourhoods
    is_complete=np.bool_,  # the shake has placed all that it took out
    score_before=np.float64,
    least_score=np.float64,  # of the round, within the rules
)


class Line(NamedTuple):
    """The scheduler that also keeps time lags within a route, such as the longest time that a ride may take."""

    lines: Records  # [route, node]
    free_capacity: NDArray[np.int64]  # [route, gap, row]
    summaries: Records  # by route
    crews: Records  # by day
    accepted_lines: Records
    accepted_free_capacity: NDArray[np.int64]
    accepted_summaries: Records
    accepted_crews: Records
    trial_lines: Records  # [BARE to TIMED, node]
    trial_free_capacity: NDArray[np.int64]  # [gap, row], of the route that is tried
    trial_summary: Records  # one row, of the same
    cheapest: Record
    node_of: NDArray[np.int64]  # by pickup, in the line built last
    cover: NDArray[np.int64]  # by node: the most that may be waited from a pickup's gap to there
    flows: Records
    pooled: Subset
    vns: Record

    def clear(self) -> None:
        zero_out(self.summaries)
        self.crews.fill(0)


def new_line(tables: Tables) -> Line:
    num_visits, num_routes, num_days = len(tables.visits), len(tables.vehicles), len(tables.first_route) - 1
    num_nodes, num_rows = tables.max_stops + SPARE_NODES, tables.rides.limits.shape[1]
    return Line(
        lines=np.zeros((num_routes, num_nodes), NODE),
        free_capacity=np.zeros((num_routes, num_nodes, num_rows), np.int64),
        summaries=np.zeros(num_routes, SUMMARY),
        crews=np.zeros(num_days, CREW),
        accepted_lines=np.zeros((num_routes, num_nodes), NODE),
        accepted_free_capacity=np.zeros((num_routes, num_nodes, num_rows), np.int64),
        accepted_summaries=np.zeros(num_routes, SUMMARY),
        accepted_crews=np.zeros(num_days, CREW),
        trial_lines=np.zeros((3, num_nodes), NODE),
        trial_free_capacity=np.zeros((num_nodes, num_rows), np.int64),
        trial_summary=np.zeros(1, SUMMARY),
        cheapest=new_record(INSERTION),
        node_of=np.zeros(num_visits, np.int64),
        cover=np.zeros(num_nodes, np.int64),
        flows=np.zeros(num_nodes, FLOW),
        pooled=new_subset(num_visits),
        vns=new_record(VNS),
    )
