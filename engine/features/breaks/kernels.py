"""When a break is due, and which gap of a route is best for it. The schedulers test whether it fits there."""

from equiroute.operators.routing.state import State
from equiroute.operators.routing.tables import NEVER, NONE
from equiroute.operators.routing.timing import interface
from equiroute.operators.routing.timing.line.state import Line
from equiroute.operators.routing.timing.line.times import duty_of
from equiroute.operators.routing.timing.line_network.state import LineNetwork
from equiroute.operators.routing.timing.network.state import Network

OCCUPIED_WEIGHT = 1e15  # beyond any sum of ticks
LINE_LATENESS_WEIGHT, NETWORK_LATENESS_WEIGHT, OFF_CENTRE_WEIGHT = 1e3, 8, 1e-3  # against a tick of delay


@interface.limits_without_break.implement(Line)
@interface.limits_without_break.implement(Network)
def limits_without_break(state: State, route: int, earliest_return: int) -> tuple[int, int, int]:
    """Where only a window is given, a route needs no break if it leaves time for one before or after it."""
    duty = duty_of(state, route)
    if not duty.has_break:
        return NEVER, 0, NEVER
    if duty.longest_without != NONE:
        return duty.longest_without, 0, NEVER
    if earliest_return <= duty.closes:
        return NEVER, 0, duty.closes
    return NEVER, duty.opens + duty.duration, NEVER


@interface.rank_break.implement(Line)
@interface.rank_break.implement(LineNetwork)
def rank_on_line(state: State, is_occupied: bool, delay: int, lateness: int, off_centre: int) -> tuple[float, float]:
    """Best is an empty vehicle, then no lateness, then a wait that the route has anyway, then the route's middle."""
    rank = OCCUPIED_WEIGHT * is_occupied + delay + LINE_LATENESS_WEIGHT * lateness
    return rank + OFF_CENTRE_WEIGHT * off_centre, 0.0


@interface.rank_break.implement(Network)
def rank_on_network(state: State, is_occupied: bool, delay: int, lateness: int, off_centre: int) -> tuple[float, float]:
    """A delay can spread to other routes, so it counts for more here. The route's middle only breaks ties."""
    return float(delay + NETWORK_LATENESS_WEIGHT * lateness), float(off_centre)
