"""Arithmetic on the rows of result tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import Any, TypeVar

Row = dict[str, Any]
Item = TypeVar("Item")
Key = TypeVar("Key")


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The groups are in the order of their first items."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def rows_by(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    return grouped(rows, lambda row: row[column])


def means_by(rows: Iterable[Row], value: str, *keys: str) -> dict[tuple[Any, ...], float]:
    """The mean of the column `value` for each combination of the columns `keys`. Empty cells are skipped."""
    groups = grouped((row for row in rows if row[value] is not None), lambda row: tuple(row[key] for key in keys))
    return {key: fmean(row[value] for row in group) for key, group in groups.items()}


def percent_change(value: float, base: float) -> float | None:
    """A rise is positive, also from a negative base. None for a change from 0."""
    return 100 * (value - base) / abs(base) if base else None if value else 0


def percent_saved(value: float, base: float) -> float | None:
    change = percent_change(value, base)
    return change and -change


def rank(value: float, values: Iterable[float], tie: float = 0) -> int:
    """1 for the least of `values`. Ties share the better rank."""
    return 1 + sum(other < value - tie for other in values)
