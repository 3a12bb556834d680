"""A table with named columns. Faults are collected, so that one message can list them all."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeVar

from equiroute.conf.errors import InputError, close_name, shown, unknown
from equiroute.problems.sheets import cells, times
from equiroute.problems.sheets.cells import CellError
from equiroute.problems.sheets.grid import (
    HEADER_ROWS,
    UNCOMPUTED,
    BrokenCell,
    Cell,
    Grid,
    Record,
    column_letter,
    is_empty,
)
from equiroute.problems.sheets.unused import looks_like_rule, not_used

MOST_FAULTS_LISTED = 1_000
MOST_SUGGESTIONS = 30  # each searches all names
VALUES_SEEN = 20  # of an unused column
_NO_ID = "\n\0"

Value = TypeVar("Value")
log = logging.getLogger("equiroute")


def key_of(name: Cell) -> str:
    """A column's name without letter case, spaces, punctuation or a unit of minutes."""
    plain = unicodedata.normalize("NFKC", str(name)[:200]).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"[(\[]\s*(min|mins|minutes|hh:mm)\.?\s*[)\]]", "", plain))


class Column(NamedTuple):
    description: str  # for the manual, whose page of columns is generated
    synonyms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """The columns of a kind of table."""

    columns: Mapping[str, Column]
    required: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()  # the names under which this or a related table takes rules

    @cached_property
    def by_name(self) -> dict[str, str]:
        return {heading: name for name, column in self.columns.items() for heading in (name, *column.synonyms)}

    @cached_property
    def by_key(self) -> dict[str, str]:
        return {key_of(name): column for name, column in self.by_name.items()}

    def count_known(self, row: Iterable[Cell]) -> int:
        return len({self.by_key.get(key_of(cell)) for cell in row if isinstance(cell, str)} - {None})

    def fits(self, grid: Grid) -> bool:
        rows = ({self.by_key.get(key_of(cell)) for cell in record.cells} for record in grid.records[:HEADER_ROWS])
        return any(named.issuperset(self.required) for named in rows)


class Faults:
    def __init__(self) -> None:
        self._found: dict[str, list[tuple[int, str]]] = {}
        self._suggestions = 0

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, source: str, row: int, message: str) -> None:
        self._found.setdefault(source, []).append((row, message))

    def unknown(self, kind: str, name: str, valid: Collection[str]) -> str:
        self._suggestions += 1
        return unknown(kind, name, valid) if self._suggestions <= MOST_SUGGESTIONS else f"unknown {kind} {shown(name)}"

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` as a fault, so that an unreadable file does not hide the faults of the others."""
        try:
            yield
        except InputError as error:
            self.add("", 0, str(error))

    def raise_any(self) -> None:
        by_row = (sorted(faults, key=lambda fault: fault[0]) for faults in self._found.values())
        lines = list(dict.fromkeys(message for faults in by_row for _, message in faults))
        if len(lines) > 1:
            more = [f"and {len(lines) - MOST_FAULTS_LISTED:,} more"] * (len(lines) > MOST_FAULTS_LISTED)
            raise InputError("\n".join([f"{len(lines):,} faults:", *lines[:MOST_FAULTS_LISTED], *more]))
        if lines:
            raise InputError(lines[0])


class Sheet:
    def __init__(self, grid: Grid, layout: Layout, faults: Faults) -> None:
        self.source, self.faults, self._layout = grid.source, faults, layout
        self.is_delimited = grid.is_delimited
        counts = [layout.count_known(record.cells) for record in grid.records[:HEADER_ROWS]]
        if not any(counts):
            require_unbroken(grid.source, grid.records[:HEADER_ROWS])
            state = f"none of its first {HEADER_ROWS} rows names a column" if counts else "it is empty"
            raise InputError(f"{self.source}: {state}; it needs a header with {', '.join(layout.required)}")
        top = counts.index(max(counts))
        self._header = grid.records[top]
        self.positions: dict[str, int] = {}
        self._find_columns()
        body = [record for record in grid.records[top + 1 :] if record.cells != self._header.cells]
        self.rows = [Row(self, record) for record in body if not grid.is_delimited or self._is_aligned(record)]

    @cached_property
    def decimal_mark(self) -> str:
        read = (row.cell(column) for row in self.rows for column in self.positions if column != "Allowed staff")
        return "," if any(map(cells.has_decimal_comma, read)) else "."

    def heading(self, column: str) -> str:
        """The column's name as the user wrote it."""
        return shown(str(self._header.cells[self.positions[column]]).strip() if column in self.positions else column)

    def header_fault(self, cause: str) -> None:
        place = f"row {self._header.number}" if self._header.number else "header"
        self.faults.add(self.source, 0, f"{self.source}: {place}: {cause}")

    def require(self, column: str, otherwise: str = "") -> None:
        if column not in self.positions:
            near = (name for name in self._unused() if self._layout.by_name.get(self._close(name) or "") == column)
            hint = next((f"; is it {shown(name)}?" for name in near), otherwise)
            self.header_fault(f"the column {shown(column)} is missing{hint}")

    def _column_of(self, cell: Cell) -> str | None:
        return self._layout.by_key.get(key_of(cell)) if isinstance(cell, str) else None

    def _find_columns(self) -> None:
        """If a column appears under its main name and under an alias, the main name wins."""
        header = self._header.cells
        named = [(index, cell, column) for index, cell in enumerate(header) if (column := self._column_of(cell))]
        exact = {column for _, cell, column in named if key_of(cell) == key_of(column)}
        for index, cell, column in named:
            if column in exact and key_of(cell) != key_of(column):
                continue
            if self.positions.setdefault(column, index) != index:
                letters = f"{column_letter(self.positions[column])} and {column_letter(index)}"
                self.header_fault(f"the columns {letters} both mean {shown(column)}; keep one of them")
        for index in (index for index, cell in enumerate(header) if cell is UNCOMPUTED):
            self.header_fault(f"the name of column {column_letter(index)} {UNCOMPUTED.cause}")
        for column in self._layout.required:
            self.require(column)

    def warn_of_unused(self) -> list[str]:
        """Warn of the columns that are not used. Returns a notice on those that look like rules."""
        rules, others = dict[str, str | None](), dict[str, str | None]()  # each with the name that is close to it
        for name, index in self._unused().items():
            if (twin := self._column_of(name)) is not None:
                log.warning("%s: the column %s is not used, since %s is.", self.source, shown(name), self.heading(twin))
                continue
            values = list(islice((cell for row in self.rows if (cell := row.at(index)) is not None), VALUES_SEEN))
            close = self._close(name)
            is_rule = values and looks_like_rule(close or name, values, self._layout.rules)
            (rules if is_rule else others)[name] = close
        if others:
            log.warning("%s", not_used(self.source, others, are_rules=False))
        notices = [not_used(self.source, rules, are_rules=True)] if rules else []
        for notice in notices:
            log.warning("%s", notice)
        return notices

    def _unused(self) -> dict[str, int]:
        """The positions of the unused columns, by their names."""
        used = set(self.positions.values())
        named = ((index, cell) for index, cell in enumerate(self._header.cells) if not isinstance(cell, BrokenCell))
        return {str(cell).strip(): index for index, cell in named if index not in used and not is_empty(cell)}

    def _close(self, name: str) -> str | None:
        """A known name that this one may be a misspelling of. Not a very short one: 'Days' does not misspell 'Day'."""
        return close_name(name, (known for known in self._layout.by_name if len(known) > 3))

    def _is_aligned(self, record: Record) -> bool:
        width = len(self._header.cells)
        if all(map(is_empty, record.cells[width:])):
            return True
        cause = "lies beyond the header; put a cell that holds the separator in quotation marks"
        place = f"row {record.number}, column {column_letter(width)}"
        self.faults.add(self.source, record.number, f"{self.source}: {place}: {cause}")
        return False


class Row:
    """The methods that read a cell return None if it is empty or faulty. A fault is added to the sheet's faults."""

    def __init__(self, sheet: Sheet, record: Record) -> None:
        self.sheet, self.number, self._cells = sheet, record.number, record.cells

    def place(self, column: str) -> str:
        return f"{self.sheet.source}: row {self.number}, column {self.sheet.heading(column)}"

    def fault(self, column: str, cause: str) -> None:
        self.sheet.faults.add(self.sheet.source, self.number, f"{self.place(column)}: {cause}")

    def cell(self, column: str) -> Cell:
        return self.at(self.sheet.positions.get(column, len(self._cells)))

    def at(self, index: int) -> Cell:
        return None if index >= len(self._cells) or is_empty(self._cells[index]) else self._cells[index]

    def written(self, column: str) -> str | None:
        """A text cell with all its spaces."""
        index = self.sheet.positions.get(column, len(self._cells))
        if index >= len(self._cells) or not isinstance(cell := self._cells[index], str):
            return None
        return cells.unguarded(cell) if self.sheet.is_delimited else cell

    def has(self, column: str) -> bool:
        return self.cell(column) is not None

    def require(self, *columns: str) -> None:
        for column in columns:
            if column in self.sheet.positions and not self.has(column):
                self.fault(column, "is empty")

    def read(self, column: str, parse: Callable[[Cell], Value]) -> Value | None:
        if column not in self.sheet.positions:
            return None
        try:
            if isinstance(cell := self.cell(column), BrokenCell):
                raise CellError(cell.cause)
            return None if cell is None else parse(cell)
        except CellError as error:
            self.fault(column, str(error))
            return None

    def text(self, column: str) -> str | None:
        return self.read(column, cells.text) or None

    def amount(self, column: str) -> float | None:
        return self.read(column, lambda cell: cells.number(cell, self.sheet.decimal_mark))

    def count(self, column: str, lowest: int, highest: int) -> int | None:
        return self.read(column, lambda cell: cells.whole(cell, lowest, highest))

    def minutes(self, column: str) -> float | None:
        return self.read(column, lambda cell: times.length(cell, self.sheet.decimal_mark))

    def moment(self, column: str) -> times.Moment | None:
        return self.read(column, times.moment)


def require_unbroken(source: str, records: Iterable[Record], columns: slice = slice(None)) -> None:
    """Refuse formula errors in the cells that name columns or rows, without which nothing else can be read."""
    for record in records:
        for index, cell in list(enumerate(record.cells))[columns]:
            if isinstance(cell, BrokenCell):
                raise InputError(f"{source}: row {record.number}, column {column_letter(index)}: {cell.cause}")


def rows_by_id(sheet: Sheet | None, column: str) -> dict[str, Row]:
    """A row whose id is missing or repeated gets a placeholder id, so that its other faults are found too."""
    rows: dict[str, Row] = {}
    for row in sheet.rows if sheet else ():
        row.require(column)
        name = row.text(column)
        if name in rows:
            row.fault(column, f"{shown(name)} is already used in row {rows[name].number}")
        rows[f"{_NO_ID}{row.number}" if name is None or name in rows else name] = row
    return rows


def is_id(name: str) -> bool:
    """False for the placeholder of a row whose id is missing or repeated. That fault has been reported already."""
    return not name.startswith(_NO_ID)


class Names:
    """Finds an id as another sheet may spell it: with other spaces or letter case, or without its leading zeros."""

    def __init__(self, names: Iterable[str]) -> None:
        self.all = dict.fromkeys(filter(is_id, names))
        self._loose: dict[str, str | None] = {}
        for name in self.all:
            self._loose[_loose(name)] = None if _loose(name) in self._loose else name

    def find(self, name: str) -> str | None:
        if name in self.all:
            return name
        if name[:1] == "'" and name[1:] in self.all:
            return name[1:]
        return self._loose.get(_loose(name)) or self._loose.get(_loose(cells.unguarded(name)))

    def whole_cell(self, row: Row, column: str) -> str | None:
        """The id that the whole cell spells, if any. Ids from a JSON file may differ only in their spaces."""
        if (written := row.written(column)) in self.all:
            return written
        return self.find(name) if (name := row.text(column)) else None

    def in_cell(self, row: Row, column: str, kind: str, name: str) -> str | None:
        if (found := self.find(name)) is None:
            row.fault(column, row.sheet.faults.unknown(kind, name, self.all))
        return found


def _loose(name: str) -> str:
    name = cells.tidied(name)
    return name.lstrip("0") if name.isdecimal() else name.casefold()
