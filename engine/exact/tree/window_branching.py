"""Branching on time windows, against routes that break a tie (Gélinas et al. 1995; Jungwirth 2020, section 3.4.3)."""

from collections.abc import Iterator

import numpy as np

from equiroute.engine.exact.pricing.network import Floats, Lag, Network
from equiroute.engine.exact.pricing.routes import Routes
from equiroute.engine.exact.tree.branching import Branching, placing, serving
from equiroute.engine.exact.tree.domain import Decision, Window
from equiroute.engine.exact.tree.scheduling import Stops, lag_edges, longest_overload, stops_of


def _least_lag(network: Network, lag: Lag) -> int:
    """At whichever places are left."""
    firsts, seconds = (network.is_reachable[network.visit == visit] for visit in (lag.first, lag.second))
    return int(lag.least[firsts][:, seconds].min())


def _split(network: Network, visit: int, last: int) -> Branching:
    vertices = network.visit == visit
    return Decision(window=Window(vertices, closes=last)), Decision(window=Window(vertices, opens=last + 1))


def on_lags(network: Network, routes: Routes, values: Floats) -> Iterator[Branching]:
    """For a fractional solution: the splits after which each child loses the most routes."""
    stops, splits = stops_of(network, routes), []
    visits, weights = network.visit[stops.vertex], values[stops.route]
    for lag in network.ties.lags:
        is_first, is_second = visits == lag.first, visits == lag.second
        if network.required[lag.first] and is_first.any() and is_second.any():
            earliest, latest = stops.earliest[is_first], stops.latest[is_second] - _least_lag(network, lag)
            lost = np.minimum.outer(
                (earliest >= earliest[:, None]) @ weights[is_first], (latest <= latest[:, None]) @ weights[is_second]
            )
            scores = lost * np.sqrt((earliest[:, None] - latest).clip(min=0))
            first, second = np.unravel_index(scores.argmax(), scores.shape)
            if scores[first, second] > 0:
                splits.append((-scores[first, second], lag.first, int(earliest[first] - 1 + latest[second]) // 2))
    return (_split(network, visit, last) for _, visit, last in sorted(splits))


def against_earliest_starts(network: Network, routes: Routes) -> Branching | None:
    """For an integer solution; None if its routes keep the ties when each is as early as it can be."""
    stops = stops_of(network, routes)
    return _against_lag(network, stops) or _against_overload(network, stops)


def _against_lag(network: Network, stops: Stops) -> Branching | None:
    starts, visits = stops.earliest, network.visit[stops.vertex].tolist()
    lags = [lag for lag in network.ties.lags if lag.first in visits and lag.second in visits]
    broken = [
        (starts[first] + gap - starts[second], lag, first, second)
        for lag, (first, second, gap) in zip(lags, lag_edges(network, stops), strict=True)
        if starts[first] + gap > starts[second]
    ]
    if not broken:
        return None
    _, lag, first, second = max(broken, key=lambda each: each[0])
    if not network.required[lag.first]:
        return serving(network, lag.first)
    if (in_time := starts[second] - _least_lag(network, lag)) < starts[first]:
        return _split(network, lag.first, int(in_time + starts[first] - 1) // 2)
    stop = first if network.is_reachable[network.visit == lag.first].sum() > 1 else second  # the places make the lag
    return placing(network, visits[stop], np.arange(network.num_vertices) == stops.vertex[stop])


def _against_overload(network: Network, stops: Stops) -> Branching | None:
    """One of the visits has ended by the middle of the overload, or starts after it."""
    if (overload := longest_overload(network, stops, stops.earliest)) is None:
        return None
    middle, children = (overload.begins + overload.ends - 1) // 2, []
    for vertex in stops.vertex[overload.stops].tolist():
        is_vertex = np.arange(network.num_vertices) == vertex
        ended = Window(is_vertex, closes=middle - int(network.time.stays[vertex]))
        children += [Decision(window=ended), Decision(window=Window(is_vertex, opens=middle + 1))]
    return tuple(children)
