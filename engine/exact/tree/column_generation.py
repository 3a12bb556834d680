"""Solving the master problem over all routes, with a valid lower bound whenever exact pricing has finished."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from equiroute.engine.exact.pricing.labels import EXACT, NARROW_BEAM, ONE_PER_BUCKET, WIDE_BEAM
from equiroute.engine.exact.pricing.network import Steps
from equiroute.engine.exact.pricing.pricer import Priced, Pricer, Prices
from equiroute.engine.exact.tree.master import Master
from equiroute.engine.exact.tree.pool import Pool
from equiroute.engine.exact.tree.smoothing import Smoothing

ATTRACTIVE = -1e-7  # the reduced cost under which a column is added
FEW_COLUMNS, MANY_COLUMNS = 30, 100  # of a round: in the first stage, and in the others
QUICK_SECONDS, SLOW_SECONDS = 0.05, 0.15  # nominal, of exact pricing: the beams are skipped, or returned to
FEWEST_KEPT, KEPT_PER_ROW = 600, 3  # columns; the master is cut back when it has twice as many
CLOSE_ENOUGH = 0.01  # of the gap: further columns could not raise the bound by more
ROUND_SECONDS = 1.5e-3  # nominal, for the arrays of one round of pricing
BOUND_SECONDS = 3  # nominal; heuristic pricing gives way to an exact round after so long, and then twice as long


@dataclass
class Bounds:
    lower: float  # on the solutions of the node that are not over the cutoff
    cutoff: float  # the tree lowers it when the search finds better solutions

    @property
    def is_closed(self) -> bool:
        return self.lower > self.cutoff

    @property
    def gap(self) -> float:
        return self.cutoff - self.lower


class Certificate(NamedTuple):
    """No solution is under this bound plus the reduced cost of any one of its routes."""

    bound: float
    prices: Prices


class ColumnGeneration:
    def __init__(self, master: Master, source: Pricer | Pool, bounds: Bounds, smooths: bool) -> None:
        self.master, self.source, self.bounds = master, source, bounds
        self.certificate: Certificate | None = None  # the best of the last call
        self.exact_seconds = 0.0  # of the last exact pricing
        self.most_seconds = np.inf  # of one pricing
        self.on_round: Callable[[], None] = lambda: None
        self._smooths = smooths

    def estimate(self, most_rounds: int) -> Steps[float]:
        """The master's value after a little heuristic pricing, which proves nothing."""
        smoothing, stage = Smoothing(False), ONE_PER_BUCKET
        yield from self.master.optimise()
        for _ in range(most_rounds):
            if (yield from self._add_columns(stage, smoothing, proves=False)):
                yield from self.master.optimise()
            elif (stage := stage + 1) > NARROW_BEAM or isinstance(self.source, Pool):
                break
        return self.master.value

    def converge(self, is_exact: bool) -> Steps[None]:
        """Without `is_exact`, it ends when heuristic pricing finds nothing."""
        first_stage = EXACT if isinstance(self.source, Pool) else ONE_PER_BUCKET
        smoothing, stage = Smoothing(self._smooths and first_stage != EXACT), first_stage
        self.certificate, unproved, patience = None, 0.0, BOUND_SECONDS
        while True:
            for seconds in self.master.optimise():
                unproved += seconds
                yield seconds
            if self.bounds.is_closed or self._is_close():
                return
            self.on_round()
            self._drop_dear_columns()
            if unproved > patience and stage != EXACT:
                unproved, patience = 0, 2 * patience
                yield from self._add_columns(EXACT, Smoothing(False), proves=True)
                continue
            while not (yield from self._add_columns(stage, smoothing, proves=stage == EXACT)):
                is_quick = 0 < self.exact_seconds < QUICK_SECONDS
                if stage == EXACT or (not is_exact and (is_quick or stage == NARROW_BEAM)):
                    return (yield from self.master.optimise())
                stage = EXACT if is_quick else stage + 1
                smoothing.distrust()
            stage = WIDE_BEAM if stage == EXACT and self.exact_seconds > SLOW_SECONDS else stage
            unproved += self.source.seconds if isinstance(self.source, Pricer) else 0

    def _is_close(self) -> bool:
        if self.certificate is None or self.master.is_integer:
            return False
        return self.master.value - self.certificate.bound < CLOSE_ENOUGH * (self.bounds.cutoff - self.master.value)

    def _drop_dear_columns(self) -> None:
        kept = max(FEWEST_KEPT, KEPT_PER_ROW * len(self.master.rows))
        if len(self.master.routes) > 2 * kept:
            self.master.keep_columns(self.master.cheapest_columns(kept))

    def _add_columns(self, stage: int, smoothing: Smoothing, proves: bool) -> Steps[bool]:
        """False if there are none for the master's duals, or the node is closed."""
        master, duals = self.master, self.master.duals
        for misprices in count():
            point = smoothing.point(duals, misprices)
            prices, value = master.prices(point), master.dual_value(point)
            priced = yield from self._price(prices, stage)
            if proves:
                self._note(Certificate(value + float(master.network.counts @ priced.least), prices))
            columns = master.columns(priced.routes)
            reduced = columns.costs - columns.entries @ duals
            # The fleet's size would often swamp the estimate, so the routes in use stand in for it.
            num_routes, best = master.values.sum() + 1, priced.costs.argsort()[:1]
            rise = master.dual_value(duals) - value + num_routes * (reduced[best] - priced.costs[best]).sum()
            smoothing.note(point, value + num_routes * priced.least.min(), rise > 0)
            yield ROUND_SECONDS
            if self.bounds.is_closed:
                break
            if master.add_columns(columns.only(reduced < ATTRACTIVE)):
                return True
            if point is duals:
                break
        return False

    def _price(self, prices: Prices, stage: int) -> Steps[Priced]:
        wanted = FEW_COLUMNS if stage == ONE_PER_BUCKET else MANY_COLUMNS
        if isinstance(self.source, Pool):
            return (yield from self.source.price(prices, MANY_COLUMNS))
        priced = yield from self.source.price(prices, stage, wanted, self.most_seconds)
        self.exact_seconds = self.source.seconds if stage == EXACT else self.exact_seconds
        return priced

    def _note(self, certificate: Certificate) -> None:
        if self.certificate is None or certificate.bound > self.certificate.bound:
            self.certificate = certificate
        self.bounds.lower = max(self.bounds.lower, certificate.bound)
