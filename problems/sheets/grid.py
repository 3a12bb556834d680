"""A table's cells before any meaning is given to them, and the limits on its size."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from equiroute.conf.errors import InputError, shown

MAX_SHEET_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_ROWS = 20_000
MAX_COLUMNS = 3_000
MAX_CELLS = 5_000_000
HEADER_ROWS = 30  # the header is among the first so many that hold anything

Cell = Any  # text, a number, a truth value, a date or time, a `BrokenCell` or None


class BrokenCell(NamedTuple):
    """What a spreadsheet shows for a formula that failed."""

    text: str

    @property
    def cause(self) -> str:
        if self == UNCOMPUTED:
            return "holds a formula without a saved value; open the workbook in a spreadsheet, recalculate and save it"
        return f"holds the error {shown(self.text)}"


UNCOMPUTED = BrokenCell("")  # programs that write workbooks leave formulas so


class Record(NamedTuple):
    number: int  # of the row, as a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    source: str
    records: list[Record]  # without the empty ones
    is_delimited: bool = False  # then a cell beyond the header has slipped out of its column


def is_empty(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip().strip("\u200b\ufeff\x1a"))


def require_size(source: str, rows: int, columns: int, max_rows: int) -> None:
    """A title and the header do not count."""
    if rows > max_rows + HEADER_ROWS:
        raise InputError(f"{source}: has more rows than the limit of {max_rows:,}")
    if columns > MAX_COLUMNS:
        raise InputError(f"{source}: has more columns than the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{source}: has more cells than the limit of {MAX_CELLS:,}")


def column_letter(index: int) -> str:
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)
