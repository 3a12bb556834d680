"""What is left of the network at a node of the tree, and the branching decisions that narrow it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equiroute.engine.exact.pricing.network import DEPOT, NONE, UNREACHED, ArcSet, Mask, Network, Resource, Row, Ticks

MOST_PASSES = 20  # over the lags


class Window(NamedTuple):
    """On the start at these vertices."""

    vertices: Mask
    opens: int = -UNREACHED
    closes: int = UNREACHED


class Decision(NamedTuple):
    forbidden: ArcSet | None = None
    row: Row | None = None
    window: Window | None = None
    served: int = NONE  # an optional visit that becomes required


class Domain(NamedTuple):
    allowed: Mask  # [kind, tail, head]
    opens: Ticks  # [vertex]
    closes: Ticks
    required: Mask  # [visit]

    def after(self, decision: Decision) -> "Domain":
        allowed, opens, closes, required = self
        if decision.forbidden is not None:
            allowed = allowed & ~decision.forbidden.mask
        if (window := decision.window) is not None:
            opens = np.where(window.vertices, np.maximum(opens, window.opens), opens)
            closes = np.where(window.vertices, np.minimum(closes, window.closes), closes)
        return Domain(allowed, opens, closes, required | (np.arange(len(required)) == decision.served))


def domain_of(network: Network) -> Domain:
    time, is_open = network.time, network.allowed.any(axis=1)
    opens = np.where(is_open, time.lowest, UNREACHED).min(axis=0) - time.stays
    closes = np.where(is_open, time.highest, -UNREACHED).max(axis=0) - time.stays
    return Domain(network.allowed, opens, closes, network.required)


def within(network: Network, domain: Domain) -> Network:
    """With the domain's arcs and windows, and with what the lags between visits make of those windows."""
    opens, closes = _propagated(network, domain)
    time, is_open = network.time, (opens <= closes) | (network.visit == NONE)
    is_bound = is_open & (network.visit != NONE)
    lowest = np.where(is_bound, np.maximum(time.lowest, opens + time.stays), time.lowest)
    highest = np.where(is_bound, np.minimum(time.highest, closes + time.stays), time.highest)
    resources = time._replace(lowest=lowest, highest=highest), *network.resources[1:]
    allowed = domain.allowed & is_open & is_open[:, None]
    return replace(network, allowed=allowed, resources=resources, required=domain.required)


def tightened(network: Network) -> Network:
    """With the windows that shortest paths leave (Desrochers, Desrosiers and Solomon 1992), and the arcs that fit."""
    for has_lags in (True, False) if network.ties.lags else (False,):
        allowed, resources = network.allowed, []
        for resource in network.resources:
            backward = _least_uses(resource.mirrored(), allowed.transpose(0, 2, 1))
            highest = resource.highest[:, [DEPOT]] + resource.stays - backward
            resource = resource._replace(lowest=_least_uses(resource, allowed), highest=highest)
            is_open = resource.lowest <= resource.highest
            fits = resource.lowest[:, :, None] + resource.legs + resource.stays <= resource.highest[:, None, :]
            allowed = allowed & fits & is_open[:, :, None] & is_open[:, None, :]
            resources.append(resource)
        network = replace(network, allowed=allowed, resources=tuple(resources))
        network = within(network, domain_of(network)) if has_lags else network
    return network


def _least_uses(resource: Resource, allowed: Mask) -> Ticks:
    """[kind, vertex]; just over its highest use if no route reaches the vertex."""
    steps = np.where(allowed, resource.legs + resource.stays, UNREACHED)
    uses = np.full(resource.lowest.shape, UNREACHED)
    while True:
        reached = np.maximum((uses[:, :, None] + steps).min(axis=1), resource.lowest)
        reached[reached > resource.highest] = UNREACHED
        reached[:, DEPOT] = resource.lowest[:, DEPOT]
        if np.array_equal(reached, uses):
            return np.where(uses == UNREACHED, np.maximum(resource.lowest, resource.highest + 1), uses)
        uses = reached


def _propagated(network: Network, domain: Domain) -> tuple[Ticks, Ticks]:
    """A lag binds one of its visits only if the other is sure to be served."""
    opens, closes = domain.opens.copy(), domain.closes.copy()
    ends = [(lag, network.visit == lag.first, network.visit == lag.second) for lag in network.ties.lags]
    is_reachable = domain.allowed.any(axis=(0, 1))
    for _ in range(MOST_PASSES):
        before = opens.copy(), closes.copy()
        for lag, firsts, seconds in ends:
            is_open = is_reachable & (opens <= closes)
            if domain.required[lag.first]:
                earliest = (opens[firsts, None] + lag.least)[is_open[firsts]].min(axis=0, initial=UNREACHED)
                opens[seconds] = np.maximum(opens[seconds], earliest)
            if domain.required[lag.second]:
                latest = (closes[seconds] - lag.least)[:, is_open[seconds]].max(axis=1, initial=-UNREACHED)
                closes[firsts] = np.minimum(closes[firsts], latest)
        if np.array_equal(before, (opens, closes)):
            break
    return opens, closes
