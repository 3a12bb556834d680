"""Things that have an id and a place, and the distances between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown, unknown
from equiroute.problems.documents import MAX_NUMBER, Node, Parsers
from equiroute.problems.formats.native import reader as native

MAX_SITES = 3_000  # the kernels hold full matrices

Matrix = NDArray[np.float64]
Entry = TypeVar("Entry")


@dataclass(frozen=True, kw_only=True)
class Site:
    id: str
    x: float | None = None
    y: float | None = None


class SiteReader:
    """Ids are unique over all the lists of a file. Coordinates may be left out where a matrix is given."""

    def __init__(self, has_matrix: bool) -> None:
        self._has_matrix, self._ids = has_matrix, set[str]()

    def one(self, node: Node, required: Parsers | None = None, optional: Parsers | None = None) -> dict[str, Any]:
        place: Parsers = {"x": Node.number, "y": Node.number}
        needed: Parsers = {"id": Node.text, **({} if self._has_matrix else place), **(required or {})}
        members = node.parsed(needed, place | (optional or {}))
        if ("x" in members) != ("y" in members):
            node.fail("give both x and y, or neither")
        claim(self._ids, members["id"], node)
        if len(self._ids) > MAX_SITES:
            node.fail(f"the file is over the limit of {MAX_SITES:,} places")
        return members


def claim(taken: set[str], name: str, node: Node) -> None:
    if name in taken:
        node.fail(f"the id {shown(name)} is used twice")
    taken.add(name)


def named(node: Node, kind: str, entries: Mapping[str, Entry]) -> Entry:
    if node.text() not in entries:
        node.fail(unknown(kind, node.value, entries))
    return entries[node.value]


def by_id(entries: Iterable[Any]) -> dict[str, Any]:
    return {entry.id: entry for entry in entries}


def positive(node: Node) -> float:
    if node.amount() < 1 / MAX_NUMBER:
        node.expected("a number above 0")
    return float(node.value)


def members_of(node: Node, *required: str) -> dict[str, Node]:
    """Of an object in a plan, to which writers may add keys."""
    return node.fields(required, node.entries())


def parse_matrix(node: Node | None, size: int, order: str) -> Matrix | None:
    """`order` says what its rows are."""
    if node is None:
        return None
    if len(rows := node.items()) != size:
        node.fail(f"expected {size} rows, for {order}; found {len(rows)}")
    matrix = native.parse_matrix(node, size)
    for index in np.flatnonzero(matrix.diagonal()):
        rows[index].items()[index].expected("0, from a place to itself")
    return matrix


def straight_lines(sites: Sequence[Site]) -> Matrix:
    x, y = np.array([(site.x, site.y) for site in sites], float).reshape(-1, 2).T
    return np.hypot(x[:, None] - x, y[:, None] - y)


def own_keys(instance: Any) -> dict[str, Any]:
    """The document of an instance whose fields have the names of its keys."""
    return {key: value for key, value in plain(instance).items() if key not in ("name", "source")}


def plain(value: Any) -> Any:
    if is_dataclass(value):
        members = {spec.name: getattr(value, spec.name) for spec in fields(value)}
        return {key: plain(own) for key, own in members.items() if own is not None}
    if isinstance(value, np.ndarray):
        return (value.astype(np.int64) if (value % 1 == 0).all() else value).tolist()
    if isinstance(value, tuple):
        return list(map(plain, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
