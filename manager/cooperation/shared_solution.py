"""One solution that several workers improve together, each in a region of it."""

from collections.abc import Sequence

from equiroute.engine.search.messages import Report
from equiroute.engine.search.protocols import Code, Solution, Subproblem, SubproblemResult

LOST_AFTER = 10  # merges in a row at which a region has found no way back within the rules


class SharedSolution:
    """Its workers must exchange together: all subproblems end when it is divided anew."""

    def __init__(self, solution_id: int = 0) -> None:
        """A policy with several shared solutions gives each another id."""
        self.code: Code | None = None  # it may break rules; None if nobody works on it
        self._id = solution_id
        self._region_of: dict[int, int] = {}  # by worker
        self._divisions = self._broken_merges = 0

    def merge(self, reports: Sequence[Report]) -> Code | None:
        """Take in the results for this solution. Returns the code of the regions' best rows, if each has some."""
        results: dict[int, SubproblemResult] = {}  # by region
        for report in reports:
            result, region = report.result, self._region_of.get(report.worker)  # no region if it has missed an exchange
            is_for_this = result is not None and result.solution_id == self._id
            if result and is_for_this and region is not None:  # of workers that had the same region, the best counts
                results[region] = min(results.get(region, result), result, key=lambda result: result.best_key)
        if self.code is None or not results:
            return None
        self.code, best = self.code.copy(), self.code.copy()
        for result in results.values():
            self.code[result.elements] = result.current
            best[result.elements] = result.current if result.best is None else result.best
        is_broken = any(result.best is None for result in results.values())
        self._broken_merges = self._broken_merges % LOST_AFTER + 1 if is_broken else 0
        if self._broken_merges == LOST_AFTER:
            self.code = None
        return None if is_broken else best

    def divide(self, reports: Sequence[Report], start: Solution) -> dict[int, Subproblem]:
        """A subproblem for each worker that wants one. At first, and after a lost search, they are of `start`."""
        asking = [report for report in reports if report.most_regions]
        self._region_of, self._divisions = {}, self._divisions + 1
        if not asking:
            self.code = None
            return {}
        self.code = start.code if self.code is None else self.code
        count = min(len(asking), *(report.most_regions for report in asking))
        self._region_of = {report.worker: rank % count for rank, report in enumerate(asking)}
        return {
            worker: Subproblem(self.code, region, count, self._divisions, self._id)
            for worker, region in self._region_of.items()
        }
