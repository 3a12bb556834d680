"""The routes of good solutions, for recombination."""

from collections.abc import Hashable

from equiroute.engine.search.columns import NO_COLUMNS, Columns, best_distinct, joined

OVERFLOW = 4  # times its capacity, at which a pool is thinned


class RoutePools:
    """One pool for each owner, such as an ordering or a worker."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._batches: dict[Hashable, list[Columns]] = {}

    def offer(self, owner: Hashable, columns: Columns | None) -> None:
        if columns is not None:
            batches = self._batches.setdefault(owner, [])
            batches.append(columns)
            if sum(len(batch.tags) for batch in batches) > OVERFLOW * self._capacity:
                self.best(owner)

    def best(self, owner: Hashable) -> Columns:
        """The distinct routes that were in the best solutions. The pool forgets the others."""
        best = best_distinct(joined([NO_COLUMNS, *self._batches.get(owner, ())]), self._capacity)
        self._batches[owner] = [best]
        return best
