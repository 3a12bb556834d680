"""Reading a table of travel times: either one row for each leg, or a matrix."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import InputError, shown
from equiroute.problems.documents import MAX_LARGE_AMOUNT
from equiroute.problems.formats.sheets.columns import TRAVEL
from equiroute.problems.formats.sheets.places import Entry
from equiroute.problems.sheets import cells, times
from equiroute.problems.sheets.cells import CellError
from equiroute.problems.sheets.grid import HEADER_ROWS, MAX_COLUMNS, BrokenCell, Cell, Grid, Record, is_empty
from equiroute.problems.sheets.sheet import Faults, Names, Sheet, is_id, require_unbroken

NO_WAY = ("x", "null", "none", "inf", "infinity", "unreachable")
DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212"
MOST_GAPS_NAMED = 20


@dataclass(frozen=True)
class TravelTable:
    source: str
    names: list[str]
    minutes: NDArray[np.float64]  # NaN where none is given, infinite where there is no way
    notices: Sequence[str] = ()


def travel_table(grid: Grid, entries: list[Entry], faults: Faults) -> TravelTable:
    """Read the table, with each place's name spelt as in the other tables."""
    known = Names(name for entry in entries for name in entry.names)
    is_long = any(TRAVEL.count_known(record.cells) > 1 for record in grid.records[:HEADER_ROWS])
    return _from_legs(Sheet(grid, TRAVEL, faults), known) if is_long else _from_matrix(grid, known, faults)


def minutes_between(entries: list[Entry], table: TravelTable, homes: set[str], faults: Faults) -> NDArray[np.float64]:
    """The matrix for these places.

    A leg that is given in one direction holds for both. NaN remains only between places that have coordinates, whose
    times can be estimated.
    """
    position = {name: index for index, name in enumerate(table.names)}
    first_users: dict[str, Entry] = {}
    found = []
    for entry in entries:
        name = next((alias for alias in (*entry.names, entry.place.address) if alias in position), None)
        found.append(-1 if name is None else position[name])
        if name is None and entry.place.latitude is None and not entry.is_faulty and is_id(entry.names[0]):
            cause = faults.unknown("place", entry.names[0], position)
            entry.row.fault(entry.columns[0], f"it has no coordinates, and no times in {table.source}: {cause}")
        elif name and name != entry.place.address and (first := first_users.setdefault(name, entry)) is not entry:
            cause = f"{shown(name)} in {table.source} could also be that of {first.row.place(first.columns[0])}"
            entry.row.fault(entry.columns[0], f"{cause}; give each a 'Place'")
    rows = np.array(found, int)
    minutes = np.pad(table.minutes, (0, 1), constant_values=np.nan)[rows[:, None], rows]
    minutes = np.where(np.isnan(minutes), minutes.T, minutes)
    minutes[np.isinf(minutes) & (rows[:, None] == rows)] = (
        0  # places that share a row are not barred by a dash on the diagonal
    )
    np.fill_diagonal(minutes, 0)
    is_home = np.array([entry.place.id in homes for entry in entries])
    is_located = np.array([entry.place.latitude is not None for entry in entries])
    minutes[np.isnan(minutes) & (is_home[:, None] & is_home | (rows[:, None] == rows) & (rows >= 0))] = 0
    is_named = is_located | (rows >= 0)
    gaps = np.argwhere(np.triu(np.isnan(minutes) & ~(is_located[:, None] & is_located) & is_named[:, None] & is_named))
    for one, other in gaps[:MOST_GAPS_NAMED]:
        leg = f"{shown(entries[one].names[0])} and {shown(entries[other].names[0])}"
        faults.add(table.source, 0, f"{table.source}: no time between {leg}; write - if there is no way")
    if len(gaps) > MOST_GAPS_NAMED:
        faults.add(table.source, 0, f"{table.source}: {len(gaps) - MOST_GAPS_NAMED:,} more legs have no time")
    return minutes


def _minutes(cell: Cell, mark: str) -> float:
    if isinstance(cell, BrokenCell):
        raise CellError(cell.cause)
    written = cells.unguarded(cells.text(cell)).lower() if isinstance(cell, str) else ""
    is_barred = cell == math.inf or written in NO_WAY or (written and not written.strip(DASHES))
    return math.inf if is_barred else times.length(cell, mark, MAX_LARGE_AMOUNT)


def _from_legs(sheet: Sheet, known: Names) -> TravelTable:
    """An empty time means that the leg is forbidden; there would be no other reason to list it."""
    index: dict[str, int] = {}
    legs: dict[tuple[int, int], tuple[float, int]] = {}
    for row in sheet.rows:
        row.require("From", "To")
        origin, destination = (_name(row.text(column), known) for column in ("From", "To"))
        time = row.read("Minutes", lambda cell: _minutes(cell, sheet.decimal_mark)) if row.has("Minutes") else math.inf
        if origin and destination:
            leg = index.setdefault(origin, len(index)), index.setdefault(destination, len(index))
            if (first := legs.setdefault(leg, (time or 0, row.number)))[0] != (time or 0):
                row.fault("Minutes", f"row {first[1]} has another time for this leg")
    if len(index) > MAX_COLUMNS:
        raise InputError(f"{sheet.source}: has more places than the limit of {MAX_COLUMNS:,}")
    minutes = np.full((len(index), len(index)), np.nan)
    for leg, (time, _) in legs.items():
        minutes[leg] = time
    return TravelTable(sheet.source, list(index), minutes, sheet.warn_of_unused())


def _from_matrix(grid: Grid, known: Names, faults: Faults) -> TravelTable:
    """Places are named across the top and down the left; a row is where the leg begins."""
    counts = [sum(not is_empty(cell) for cell in record.cells[1:]) for record in grid.records[:HEADER_ROWS]]
    if not any(counts):
        raise InputError(f"{grid.source}: expected the columns From, To and Minutes, or a matrix with named places")
    top = next(index for index, count in enumerate(counts) if count >= min(2, max(counts)))
    header, body = grid.records[top], grid.records[top + 1 :]
    left = min((next(i for i, cell in enumerate(record.cells) if not is_empty(cell)) for record in body), default=0)
    require_unbroken(grid.source, [header], slice(left + 1, None))
    require_unbroken(grid.source, body, slice(left, left + 1))
    across = {
        column: _name(cell, known) for column, cell in enumerate(header.cells) if column > left and not is_empty(cell)
    }
    down = [_name(record.cells[left], known) for record in body]
    index = {name: number for number, name in enumerate(dict.fromkeys([*across.values(), *down]))}
    if len(index) > MAX_COLUMNS:
        raise InputError(f"{grid.source}: has more places than the limit of {MAX_COLUMNS:,}")
    mark = "," if any(cells.has_decimal_comma(cell) for record in islice(body, 50) for cell in record.cells) else "."
    minutes, parsed = np.full((len(index), len(index)), np.nan), dict[Cell, float]()

    def fault(record: Record, column: str, cause: str) -> None:
        faults.add(grid.source, record.number, f"{grid.source}: row {record.number}, column {shown(column)}: {cause}")

    for name in _repeated(list(across.values())):
        fault(header, name, "this place has two columns")
    for name in _repeated(down):
        fault(body[down.index(name)], name, "this place has two rows")
    for name, record in zip(down, body, strict=True):
        if grid.is_delimited and not all(map(is_empty, record.cells[len(header.cells) :])):
            fault(record, across[max(across)], "more cells follow than the header has")
        for column, cell in enumerate(record.cells):
            if column in across and not is_empty(cell):
                try:
                    time = parsed[cell] if cell in parsed else parsed.setdefault(cell, _minutes(cell, mark))
                except CellError as error:
                    fault(record, across[column], str(error))
                    time = 0
                minutes[index[name], index[across[column]]] = time
    return TravelTable(grid.source, list(index), minutes)


def _name(cell: Cell, known: Names) -> str:
    name = "" if cell is None else cells.text(cell[: cells.MAX_TEXT] if isinstance(cell, str) else cell)
    return name and (known.find(name) or name)


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
