"""The text and the numbers in cells. A reader raises `CellError` with the cause, and its caller adds the place."""

import math
import re
import unicodedata
from datetime import date, datetime, time

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.sheets.grid import BrokenCell, Cell

MAX_TEXT = 2_000  # characters in a cell
FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x1a\x00"))
_GUARDED = re.compile(r"'*[=+\-@\s]")
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_THOUSANDS_OR_NOT = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_DECIMAL_COMMA = re.compile(r"\s*-?[0-9]+,([0-9]{1,2}|[0-9]{4,})\s*")
_TRUTH = dict.fromkeys(("yes", "y", "true", "x", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


class CellError(ValueError):
    pass


def text(cell: Cell) -> str:
    """The text that a spreadsheet would show, with each run of spaces collapsed."""
    if isinstance(cell, BrokenCell):
        raise CellError(cell.cause)
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    elif isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    written = cell.isoformat() if isinstance(cell, date | time) else str(cell)
    if len(written) > MAX_TEXT:
        raise CellError(f"{len(written):,} characters are over the limit of {MAX_TEXT:,}")
    return tidied(written)


def tidied(written: str) -> str:
    if not written.isascii():
        written = unicodedata.normalize("NFC", written.encode(errors="replace").decode())
    return " ".join(written.translate(_INVISIBLE).split())


def guarded(written: str) -> str:
    """Prefix an apostrophe where a spreadsheet would read a CSV cell as a formula, or drop its leading spaces."""
    return f"'{written}" if _GUARDED.match(written) else written


def unguarded(written: str) -> str:
    return written[1:] if written.startswith("'") and _GUARDED.match(written[1:]) else written


def listed(cell: Cell) -> tuple[str, ...]:
    text(cell)
    parts = re.split(r"[,;|\n]", cell) if isinstance(cell, str) else [cell]
    return tuple(dict.fromkeys(filter(None, map(text, parts))))


def keywords(cell: Cell) -> tuple[str, ...]:
    return tuple(dict.fromkeys(word.lower() for word in listed(cell)))


def truth(cell: Cell) -> bool:
    if (answer := _TRUTH.get(text(cell).lower())) is None:
        raise CellError(f"expected yes or no, found {shown(text(cell))}")
    return answer


def has_decimal_comma(cell: Cell) -> bool:
    return isinstance(cell, str) and "," in cell and _DECIMAL_COMMA.fullmatch(cell) is not None


def number(cell: Cell, mark: str | None, lowest: float = 0, highest: float = MAX_NUMBER) -> float:
    """`mark` is the decimal mark of the rest of the sheet, or None if the number cannot have a thousands separator."""
    value = cell if type(cell) in (int, float) else _written_number(text(cell).replace("\u2212", "-"), mark)
    if not (lowest <= value <= highest and math.isfinite(value)):
        raise CellError(f"expected a number from {lowest:,} to {highest:,}, found {shown(text(cell))}")
    return float(value)


def whole(cell: Cell, lowest: int, highest: int) -> int:
    if not (value := number(cell, ".", lowest, highest)).is_integer():
        raise CellError(f"expected a whole number, found {shown(text(cell))}")
    return int(value)


def _written_number(written: str, mark: str | None) -> float:
    if mark and (doubtful := _THOUSANDS_OR_NOT.fullmatch(written)) and doubtful[1] != mark:
        readings = f"{written.replace(doubtful[1], '')} or {float(written.replace(',', '.')):g}"
        raise CellError(f"{shown(written)} is ambiguous: it could be {readings}; write it without a thousands mark")
    if _PLAIN.fullmatch(written):
        return float(written.replace(",", "."))
    if grouped := _GROUPED.fullmatch(written):
        return float(written.replace(grouped[1], "").replace(",", "."))
    raise CellError(f"expected a number, found {shown(written)}")
