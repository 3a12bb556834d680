"""The parts of instance and plan documents that several families have in common."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER, Node, Parsers
from equiroute.problems.formats.native.reader import parse_matrix
from equiroute.problems.kit.sites import Matrix

MAX_SITES = 3_000  # the kernels hold full matrices

Entry = TypeVar("Entry")


class SiteReader:
    """Reads the sites of one file. Their ids are unique over all its lists; a matrix can replace their coordinates."""

    def __init__(self, has_matrix: bool) -> None:
        self._has_matrix, self._ids = has_matrix, set[str]()

    def one(self, node: Node, kind: Callable[..., Entry], required: Parsers, optional: Parsers) -> Entry:
        coordinates: Parsers = {"x": Node.number, "y": Node.number}
        required = {"id": Node.text, **({} if self._has_matrix else coordinates), **required}
        members = node.parsed(required, coordinates | optional)
        if ("x" in members) != ("y" in members):
            node.fail("give both x and y, or neither")
        _claim_id(self._ids, members["id"], node)
        if len(self._ids) > MAX_SITES:
            node.fail(f"the file is over the limit of {MAX_SITES:,} places")
        return kind(**members)

    def many(
        self, node: Node, kind: Callable[..., Entry], required: Parsers, optional: Parsers, most: int | None = None
    ) -> tuple[Entry, ...]:
        return tuple(self.one(item, kind, required, optional) for item in node.items(most))

    def matrix(self, node: Node | None, order: str) -> Matrix | None:
        """A matrix over all sites read so far. `order` names its rows in an error."""
        if node is None:
            return None
        if len(rows := node.items()) != len(self._ids):
            node.fail(f"expected {len(self._ids)} rows, for {order}; found {len(rows)}")
        matrix = parse_matrix(node, len(rows))
        for index in np.flatnonzero(matrix.diagonal()):
            rows[index].items()[index].expected("0, from a place to itself")
        return matrix


def parse_entries(
    node: Node, kind: Callable[..., Entry], required: Parsers, optional: Parsers, most: int, ids: set[str]
) -> tuple[Entry, ...]:
    """A list of objects, whose ids must be new to `ids` and are added to it."""
    entries = []
    for item in node.items(most):
        members = item.parsed({"id": Node.text, **required}, optional)
        _claim_id(ids, members["id"], item)
        entries.append(kind(**members))
    return tuple(entries)


def _claim_id(ids: set[str], name: str, node: Node) -> None:
    if name in ids:
        node.fail(f"the id {shown(name)} is used twice")
    ids.add(name)


def parse_present(members: Mapping[str, Node], parsers: Parsers) -> dict[str, Any]:
    return {key: parse(members[key]) for key, parse in parsers.items() if key in members}


def by_id(entries: Iterable[Any]) -> dict[str, Any]:
    return {entry.id: entry for entry in entries}


def lookup(node: Node, kind: str, entries: Mapping[str, Entry]) -> Entry:
    return entries[node.choice(kind, entries)]


def positive(node: Node) -> float:
    if node.amount() < 1 / MAX_NUMBER:
        node.expected("a number above 0")
    return float(node.value)


def members_of(node: Node, *required: str) -> dict[str, Node]:
    """The members of an object in a plan. Writers may add further keys."""
    return node.fields(required, node.entries())


def objects_in(members: Mapping[str, Node], key: str, *required: str) -> list[dict[str, Node]]:
    """The members of each object in a list of a plan. A list that is left out is empty."""
    return [members_of(item, *required) for item in members[key].items()] if key in members else []


def routes_in(plan: Node, *required: str) -> list[dict[str, Node]]:
    return objects_in(members_of(plan, "routes"), "routes", "vehicle", *required, "stops")
