"""A folder's `bks.csv`: the reference vector of each instance and ordering."""

import csv
import io
import math
from fnmatch import fnmatchcase
from pathlib import Path

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.engine.family import Ordering
from equiroute.problems.files import read_text
from equiroute.problems.routing.measures import short_names

VALUE_COLUMNS = ("first", "second", "third")

References = dict[str, dict[Ordering, tuple[float, ...]]]


def read_references(folder: Path, patterns: list[str]) -> References:
    path = folder / "bks.csv"
    references: References = {}
    for line, row in _rows(path):
        where = f"{path}: line {line}"
        name, ordering = row["instance"], short_names(row["ordering"].split("-"), where)
        if len(ordering) > len(VALUE_COLUMNS):
            raise InputError(f"{where}: an ordering has at most {len(VALUE_COLUMNS)} measures here")
        if not name or Path(name).name != name or name == "..":
            raise InputError(f"{where}: {shown(name)} is not the name of a file in the folder")
        own = references.setdefault(name, {})
        if ordering in own or any(set(other) != set(ordering) for other in own):
            raise InputError(f"{where}: the rows of {shown(name)} must be different orderings of the same measures")
        own[ordering] = tuple(_number(row.get(column, ""), where, column) for column in VALUE_COLUMNS[: len(ordering)])
    for pattern in patterns or [""]:
        if not any(fnmatchcase(name, pattern) for name in references):
            raise InputError(f"setting instances: {path}: {unknown('instance', pattern, references)}")
    return {name: own for name, own in references.items() if any(fnmatchcase(name, each) for each in patterns)}


def _rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    text = read_text(path)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    header = [cell.lower() for cell in lines[0][1]] if lines else []
    for column in ("instance", "ordering", "first"):
        if column not in header:
            raise InputError(f"{path}: the first line lacks the column {column!r}")
    for line, cells in lines[1:]:
        if len(cells) != len(header):
            raise InputError(f"{path}: line {line}: has {len(cells)} cells, but there are {len(header)} columns")
    return [(line, dict(zip(header, cells, strict=True))) for line, cells in lines[1:]]


def _number(text: str, where: str, column: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{where}: column {column!r}: expected a number such as 393.18, found {shown(text)}")
    return value
