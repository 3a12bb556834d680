"""Reading `bks.csv`: a best-known value for each instance, or a vector of them for each instance and ordering."""

import csv
import io
import math
import re
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.engine.search.ordering import Names
from equiroute.experiments.bench.rows import FINE_TIE, NO_PLAN, TIE
from equiroute.problems.files import read_text
from equiroute.problems.model.durations import require_factor
from equiroute.problems.model.measures import short_names

VALUE_COLUMNS = ("first", "second", "third")
DEFAULT_MEASURE = "the file's own measure"  # a placeholder in an ordering until the instance is read
SYNONYMS = {"travel": "ttt", "fairness": "swr"}  # Bredström and Rönnqvist's words

Cells = dict[str, str]
Rows = list[tuple[str, Cells]]  # each with its place, for messages


class Reference(NamedTuple):
    vectors: dict[Names, tuple[float, ...]]
    by_ordering: bool = True
    rounding: str | None = None  # if it differs from the default of the file's format
    duration_factor: float = 1
    tie: float = TIE
    is_proven: bool = False
    alias: str = ""
    objective: str = ""  # as it is written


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
        if not any(_matches(name, reference, [pattern]) for name, reference in references.items()):
            raise InputError(f"setting instances: {path}: {unknown('instance', pattern, references)}")
    return {name: reference for name, reference in references.items() if _matches(name, reference, patterns)}


def _matches(name: str, reference: Reference, patterns: list[str]) -> bool:
    names = (name, PurePosixPath(name).name, reference.alias or name)
    return any(fnmatchcase(name, pattern) for pattern in patterns for name in names)


def _vectors(rows: Rows) -> dict[str, Reference]:
    references: dict[str, Reference] = {}
    for where, row in rows:
        name, ordering = row["instance"], short_names(row["ordering"].split("-"), where)
        if len(ordering) > len(VALUE_COLUMNS):
            raise InputError(f"{where}: an ordering has at most {len(VALUE_COLUMNS)} measures here")
        listed = references.setdefault(name, Reference({}, duration_factor=_factor(row, where)))
        if listed.duration_factor != _factor(row, where):
            raise InputError(f"{where}: the rows of {shown(name)} must have the same duration_factor")
        vectors = listed.vectors
        if ordering in vectors or any(set(other) != set(ordering) for other in vectors):
            raise InputError(f"{where}: the rows of {shown(name)} must be different orderings of the same measures")
        vectors[ordering] = tuple(_number(row, column, where) for column in VALUE_COLUMNS[: len(ordering)])
    return references


def _values(rows: Rows) -> dict[str, Reference]:
    """If an instance is listed for several objectives, its first row counts."""
    references: dict[str, Reference] = {}
    seen, ties = set[tuple[str, str]](), _ties(rows)
    for where, row in rows:
        name, objective = row["instance"], row.get("objective", "")
        value = NO_PLAN if row["value"].lower() == "infeasible" else _number(row, "value", where)
        if (name, objective) in seen:
            raise InputError(f"{where}: {shown(name)} is listed twice")
        seen.add((name, objective))
        if name in references:
            continue
        ordering: Names = (_measure(objective),)
        values: tuple[float, ...] = (value,)
        if objective.startswith("vehicles_then_"):
            ordering, values = ("vehicles", DEFAULT_MEASURE), (value if value == NO_PLAN else _fleet(row, where), value)
        references[name] = Reference(
            {ordering: values},
            by_ordering=False,
            rounding="none" if objective.endswith("unrounded") else None,
            duration_factor=_factor(row, where),
            tie=ties[objective],
            is_proven=row.get("proven_optimal", "").lower() == "yes",
            alias=row.get("alias", ""),
            objective=objective,
        )
    return references


def _ties(rows: Rows) -> dict[str, float]:
    """For each objective, the difference that counts as a tie.

    It depends on the decimals of most rows, since a single row may have lost a trailing zero.
    """
    votes = Counter[str]()
    for _, row in rows:
        votes[row.get("objective", "")] += 1 if re.search(r"\.[0-9]{3}", row["value"]) else -1
    return {objective: FINE_TIE if vote > 0 else TIE for objective, vote in votes.items()}


def _measure(objective: str) -> str:
    """The measure or weighted sum that the text names. Any other text, and "travel", means the instance's default."""
    spelt = re.sub(r"\w+", lambda word: SYNONYMS.get(word[0], word[0]), objective)
    try:
        return DEFAULT_MEASURE if objective == "travel" else short_names([spelt], "")[0]
    except InputError:
        return DEFAULT_MEASURE


def _factor(row: Cells, where: str) -> float:
    column = "duration_factor"
    return require_factor(_number(row, column, where), f"{where}: column {column!r}") if row.get(column) else 1


def _fleet(row: Cells, where: str) -> float:
    """The number of vehicles, from its column or from a remark such as "10 vehicles"."""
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
    if not math.isfinite(value):
        raise InputError(f"{where}: column {column!r}: expected a number such as 393.18, found {shown(text)}")
    return value
