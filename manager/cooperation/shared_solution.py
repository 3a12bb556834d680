"""One solution that several workers improve together, each in a region of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from equiroute.engine.search.protocols import Arcs, Code, Subproblem, SubproblemResult

LOST_AFTER = 10  # merges in a row at which a region has found no way back within the rules


@dataclass(eq=False)
class SharedSolution:
    code: Code  # it may break rules
    best: Code  # the best of the last epoch in which all regions kept the rules
    key: tuple[int, ...]  # of `best`
    workers: list[int] = field(default_factory=list)
    mates: tuple[Code, ...] = ()  # with which its workers cross `code` before they divide it
    arcs: Arcs | None = None  # of `best`, some epochs ago
    is_new: bool = True  # to its workers
    num_regions: int = 0
    broken_merges: int = 0

    def merge(self, results: Mapping[int, SubproblemResult]) -> None:
        """Take in the workers' results. A region without one keeps its routes."""
        by_region: dict[int, SubproblemResult] = {}
        for rank, worker in enumerate(self.workers):
            if (result := results.get(worker)) is not None:  # of workers that had the same region, the best counts
                region = rank % self.num_regions
                by_region[region] = min(by_region.get(region, result), result, key=lambda result: result.best_key)
        is_complete, was_crossed, self.mates = len(by_region) == self.num_regions, bool(self.mates), ()
        if was_crossed and not is_complete:  # the missing rows of the offspring are not known here
            return
        parts = list(by_region.values())
        for part in parts:
            self.code = _with_rows(self.code, part, part.current)
        if is_complete and all(part.best is not None for part in parts):
            self.best, self.broken_merges = self.code, 0
            for part in parts:
                self.best = _with_rows(self.best, part, part.current if part.best is None else part.best)
            self.key = tuple(map(sum, zip(*(part.best_key for part in parts), strict=True)))
        elif any(part.best is None for part in parts):
            self.broken_merges += 1
        if self.broken_merges == LOST_AFTER:
            self.code, self.broken_merges = self.best, 0

    def restart(self, parent: "SharedSolution", mates: tuple[Code, ...]) -> None:
        self.code = self.best = parent.best
        self.key, self.arcs, self.mates, self.is_new, self.broken_merges = parent.key, parent.arcs, mates, True, 0

    def divide(self, most_regions: int, seed: int) -> Iterator[tuple[int, Subproblem | None]]:
        """For each worker, its region. The only worker of a solution that cannot be divided has it already."""
        is_sent, self.is_new = self.is_new or most_regions > 1, False
        self.num_regions = min(most_regions, len(self.workers))
        for rank, worker in enumerate(self.workers):
            yield worker, Subproblem(self.code, rank % self.num_regions, self.num_regions, seed) if is_sent else None


def _with_rows(code: Code, result: SubproblemResult, rows: Code) -> Code:
    """A copy, since replies that are on their way hold the old code."""
    if result.elements is None:
        return rows
    code = code.copy()
    code[result.elements] = rows
    return code
