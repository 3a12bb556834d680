"""Solving one model again and again under other bounds, for proofs."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.exact.bounding import INTEGER_TOLERANCE, Start, lower_bound
from equiroute.engine.exact.cutting import Separator, cut_root
from equiroute.engine.exact.linear import Model
from equiroute.engine.search.ordering import Cap
from equiroute.engine.search.protocols import NoModelError, Proof, Solution, SolveLimit

RESOLUTION = 1e-3  # in the user's units: closer values count as equal (Parragh 2009)
NOISE = 2e-5  # in the solver's bound
LEEWAY = 1e-4  # on a cap that free waits can use up


@dataclass(frozen=True)
class ExactModel:
    """A model in the user's units with a column for each measure, as an `Exact`."""

    model: Model
    columns: Mapping[str, int]
    units: Mapping[str, float]
    decoded: Callable[[NDArray[np.float64]], Solution | None]  # None if the kernels refuse it
    encoded: Callable[[Solution], Start]
    continuous: Collection[str] = ()  # the measures that depend on waits, and can lie between two ticks
    separate: Separator | None = None  # for a model that leaves some rules to cuts

    def __post_init__(self) -> None:
        """Beside a coefficient that turns its tolerance into whole units, HiGHS cuts off valid solutions."""
        if (largest := self.model.largest_coefficient()) > 1 / INTEGER_TOLERANCE:
            raise NoModelError(
                f"it would hold numbers up to {largest:.0e}, with which the solver's bounds cannot be trusted; "
                "forbid a leg instead of making it very long, and keep costs small"
            )

    def resolution(self, measure: str) -> int:
        return max(1, round(RESOLUTION * self.units[measure]))

    def minimise(
        self,
        measure: str,
        caps: Sequence[Cap],
        start: Solution | None,
        limit: SolveLimit,
        improve: Callable[[Solution], Solution],
    ) -> Proof:
        best, upper, began = start, self._upper_bounds(caps), time.monotonic()
        seen: list[NDArray[np.float64]] = []

        def on_solution(values: NDArray[np.float64]) -> Start | None:
            nonlocal best
            seen.extend([values] if self.separate else [])
            found = self.decoded(values)
            if found is None or (best is not None and found.key((*caps, measure)) >= best.key((*caps, measure))):
                return None
            best = improve(found)
            return self.encoded(best) if best.values[measure] < found.values[measure] else None

        if self.separate:
            cut_root(self.model, self.columns[measure], upper, self.separate, limit)
        bound, has_new_cuts = 0.0, True
        while has_new_cuts:
            warm, left = None if best is None else self.encoded(best), limit.less(time.monotonic() - began)
            bound = max(bound, lower_bound(self.model, self.columns[measure], upper, warm, left, on_solution))
            has_time = time.monotonic() - began < limit.seconds and not limit.cancelled()
            has_new_cuts = has_time and self.separate is not None and sum(map(self.separate, seen)) > 0
            seen.clear()
        is_within = best is not None and all(best.values[cap.of] <= cap.most for cap in caps)
        return Proof(best, self._in_ticks(measure, bound, best if is_within else None))

    def _upper_bounds(self, caps: Sequence[Cap]) -> dict[int, float]:
        """Caps on the later ranks of `lmw` are left out, which can only lower the bound.

        The leeway lets in the solutions that are over a cap only by the rounding of their legs.
        """
        upper: dict[int, float] = {}
        for cap in caps:
            if isinstance(cap.of, str):
                column, unit = self.columns[cap.of], self.units[cap.of]
                leeway = min(LEEWAY, 0.5 / unit) if cap.of in self.continuous else RESOLUTION / 2
                upper[column] = min(upper.get(column, math.inf), cap.most / unit + leeway)
        return upper

    def _in_ticks(self, measure: str, bound: float, incumbent: Solution | None) -> float:
        """A bound above the incumbent's value shows that the solver has erred, and is worth nothing."""
        unit = self.units[measure]
        ticks = max(0, bound - NOISE) * unit
        if math.isfinite(ticks) and measure not in self.continuous:
            ticks = math.ceil(ticks)
        if incumbent is None:
            return ticks
        value = incumbent.values[measure]
        return value if abs(value - ticks) < RESOLUTION * unit else ticks if ticks < value else 0
