"""One plan that the workers of an ordering improve together, each in a region of it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from equiroute.engine.search.messages import Report
from equiroute.engine.search.protocols import Solution, Subproblem, SubproblemResult

LOST_AFTER = 10  # merges in a row at which a region has found no way back within the rules


class SharedSolution:
    """Its workers must exchange together: all leases end when the plan is divided anew."""

    def __init__(self) -> None:
        self._code: NDArray[np.int64] | None = None
        self._leases: dict[int, Subproblem] = {}  # by worker
        self._divisions = self._broken_merges = 0

    def merge(self, reports: Sequence[Report]) -> NDArray[np.int64] | None:
        """Take in the pieces. Returns the plan of the regions' best rows, if each region has some."""
        pieces: dict[int, SubproblemResult] = {}
        for report in reports:
            if report.piece is not None and report.worker in self._leases:  # else it has missed an exchange
                index = self._leases[report.worker].index  # of workers that had the same region, the best counts
                pieces[index] = min(pieces.get(index, report.piece), report.piece, key=lambda piece: piece.best_key)
        if self._code is None or not pieces:
            return None
        self._code, best = self._code.copy(), self._code.copy()
        for piece in pieces.values():
            self._code[piece.elements] = piece.current
            best[piece.elements] = piece.current if piece.best is None else piece.best
        is_broken = any(piece.best is None for piece in pieces.values())
        self._broken_merges = self._broken_merges % LOST_AFTER + 1 if is_broken else 0
        if self._broken_merges == LOST_AFTER:
            self._code = None
        return None if is_broken else best

    def divide(self, reports: Sequence[Report], best: Solution) -> dict[int, Subproblem]:
        """A lease for each worker that wants one. The first, and those after a lost search, are on the best plan."""
        asking = [report for report in reports if report.most_regions]
        self._leases, self._divisions = {}, self._divisions + 1
        if not asking:
            self._code = None
            return {}
        self._code = best.code if self._code is None else self._code
        count = min(len(asking), *(report.most_regions for report in asking))
        for rank, report in enumerate(asking):
            self._leases[report.worker] = Subproblem(self._code, rank % count, count, self._divisions)
        return self._leases
