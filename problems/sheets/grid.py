"""The raw cells of a table, and the limits on its size."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from equiroute.conf.errors import InputError, shown

MAX_SHEET_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_ROWS = 20_000
MAX_COLUMNS = 3_000
MAX_CELLS = 5_000_000
HEADER_ROWS = 30  # the header is searched for in this many non-empty rows

Cell = Any  # text, a number, a truth value, a date or time, a `BrokenCell` or None


class BrokenCell(NamedTuple):
    """What a spreadsheet shows for a formula that failed."""

    text: str

    @property
    def cause(self) -> str:
        if self == UNCOMPUTED:
            return "holds a formula without a saved value; open the workbook in a spreadsheet, recalculate and save it"
        return f"holds the error {shown(self.text)}"


UNCOMPUTED = BrokenCell("")  # a formula without a saved value, as libraries write them


class Record(NamedTuple):
    number: int  # of the row, as a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    source: str
    records: list[Record]  # without the empty ones
    is_delimited: bool = False  # in a CSV file, a cell beyond the header means a stray delimiter


def is_empty(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip().strip("\u200b\ufeff\x1a"))


def require_size(source: str, rows: int, columns: int, max_rows: int) -> None:
    """Title and header rows do not count towards `max_rows`."""
    if rows > max_rows + HEADER_ROWS:
        raise InputError(f"{source}: has more rows than the limit of {max_rows:,}")
    if columns > MAX_COLUMNS:
        raise InputError(f"{source}: has more columns than the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{source}: has more cells than the limit of {MAX_CELLS:,}")


def column_letter(index: int) -> str:
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)
