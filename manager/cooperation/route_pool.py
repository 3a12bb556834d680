"""The parts of good plans that all workers of an ordering have found."""

from equiroute.engine.search.columns import NO_PARTS, Columns, best_distinct, joined


class RoutePool:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._batches: list[Columns] = [NO_PARTS]

    def offer(self, parts: Columns) -> None:
        self._batches.append(parts)
        if sum(len(batch.tags) for batch in self._batches) > 4 * self._capacity:
            self.best()

    def best(self) -> Columns:
        """The distinct parts that were in the best plans."""
        self._batches = [best_distinct(joined(self._batches), self._capacity)]
        return self._batches[0]
