"""A folder's `bks.csv`: a best-known value for each instance, or a vector for each instance and ordering."""

import csv
import io
import math
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.engine.ordering import Names
from equiroute.problems.files import read_text
from equiroute.problems.routing.measures import MEASURES, short_names

VALUE_COLUMNS = ("first", "second", "third")
FILES_OWN = "the file's own measure"  # stands in an ordering until the file is read

Cells = dict[str, str]
Rows = list[tuple[str, Cells]]  # each with its place, for messages


class Reference(NamedTuple):
    vectors: dict[Names, tuple[float, ...]]
    by_ordering: bool = True
    rounding: str | None = None  # if it is not the file's own


def read_references(folder: Path, patterns: list[str], objective: str | None = None) -> dict[str, Reference]:
    path = folder / "bks.csv"
    header, rows = _rows(path)
    by_ordering = "ordering" in header or "first" in header
    for column in ("instance", "ordering", "first") if by_ordering else ("instance", "value"):
        if column not in header:
            raise InputError(f"{path}: the first line lacks the column {column!r}")
    for where, row in rows:
        name = row["instance"]
        if not name or name.startswith("/") or {"", ".", ".."} & set(re.split(r"[/\\]", name)) or "\0" in name:
            raise InputError(f"{where}: {shown(name)} is not the name of a file in the folder")
    if objective is not None:
        listed = dict.fromkeys(row.get("objective", "") for _, row in rows)
        if objective not in listed:
            raise InputError(f"setting reference: {path}: {unknown('objective', objective, filter(None, listed))}")
        rows = [(where, row) for where, row in rows if row["objective"] == objective]
    references = _vectors(rows) if by_ordering else _values(rows)
    for pattern in patterns or [""]:
        if not any(map(_matcher([pattern]), references)):
            raise InputError(f"setting instances: {path}: {unknown('instance', pattern, references)}")
    return {name: references[name] for name in filter(_matcher(patterns), references)}


def _matcher(patterns: list[str]) -> Callable[[str], bool]:
    return lambda name: any(fnmatchcase(own, each) for each in patterns for own in (name, PurePosixPath(name).name))


def _vectors(rows: Rows) -> dict[str, Reference]:
    references: dict[str, Reference] = {}
    for where, row in rows:
        name, ordering = row["instance"], short_names(row["ordering"].split("-"), where)
        if len(ordering) > len(VALUE_COLUMNS):
            raise InputError(f"{where}: an ordering has at most {len(VALUE_COLUMNS)} measures here")
        own = references.setdefault(name, Reference({})).vectors
        if ordering in own or any(set(other) != set(ordering) for other in own):
            raise InputError(f"{where}: the rows of {shown(name)} must be different orderings of the same measures")
        own[ordering] = tuple(_number(row, column, where) for column in VALUE_COLUMNS[: len(ordering)])
    return references


def _values(rows: Rows) -> dict[str, Reference]:
    """Of an instance with several objectives, the first counts."""
    references: dict[str, Reference] = {}
    seen: set[tuple[str, str]] = set()
    for where, row in rows:
        name, objective, value = row["instance"], row.get("objective", ""), _number(row, "value", where)
        if (name, objective) in seen:
            raise InputError(f"{where}: {shown(name)} is listed twice")
        seen.add((name, objective))
        if name in references:
            continue
        is_measure = any(objective in (short, measure.alias) for short, measure in MEASURES.items())
        ordering = short_names([objective], where) if is_measure else (FILES_OWN,)
        values: tuple[float, ...] = (value,)
        if objective.startswith("vehicles_then_"):
            ordering, values = ("vehicles", FILES_OWN), (_fleet(row, where), value)
        references[name] = Reference({ordering: values}, False, "none" if objective.endswith("unrounded") else None)
    return references


def _fleet(row: Cells, where: str) -> float:
    """From a column of its own, or from a remark such as "10 vehicles"."""
    remark = re.search(r"\b([0-9]+) vehicles", row.get("source", ""))
    return _number({"vehicles": remark[1]} | row if remark else row, "vehicles", where)


def _rows(path: Path) -> tuple[list[str], Rows]:
    text = read_text(path)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    header = [cell.lower() for cell in lines[0][1]] if lines else []
    for line, cells in lines[1:]:
        if len(cells) != len(header):
            raise InputError(f"{path}: line {line}: has {len(cells)} cells, but there are {len(header)} columns")
    return header, [(f"{path}: line {line}", dict(zip(header, cells, strict=True))) for line, cells in lines[1:]]


def _number(row: Cells, column: str, where: str) -> float:
    text = row.get(column, "")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{where}: column {column!r}: expected a number such as 393.18, found {shown(text)}")
    return value
