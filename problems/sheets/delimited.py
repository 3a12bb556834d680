"""Reading CSV files, with any of the usual delimiters."""

import csv
import re
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

from equiroute.conf.errors import InputError
from equiroute.problems.files import read_text
from equiroute.problems.sheets.grid import HEADER_ROWS, MAX_SHEET_BYTES, Cell, Grid, Record, is_empty, require_size

DELIMITERS = "\t;|,"  # the comma last, since it may be a decimal mark
_FILLED = re.compile(r'[^\s,;|"\x1a]')

CountKnown = Callable[[Iterable[Cell]], int]  # how many of a row's cells are the names of columns


def read_delimited(path: Path, count_known: CountKnown, max_rows: int) -> Grid:
    return parse_delimited(read_text(path, MAX_SHEET_BYTES), str(path), count_known, max_rows)


def parse_delimited(text: str, source: str, count_known: CountKnown, max_rows: int) -> Grid:
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    declared = re.fullmatch(r'"?sep=([^\w"])"?\s*', lines[0], re.IGNORECASE)  # Excel's own hint
    lines = [f"{line}\n" for line in lines[bool(declared) :]]
    delimiter = declared[1] if declared else _delimiter(lines, count_known)
    reader, records, used, widest = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [], 0, 0
    number = int(bool(declared))
    try:
        for cells in reader:
            if reader.line_num > used + 1 or reader.line_num == len(lines):
                _require_closed_quotes(lines[used : reader.line_num], delimiter)
            number, used = number + 1, reader.line_num
            if not all(map(is_empty, cells)):
                records.append(Record(number, cells))
                require_size(source, len(records), widest := max(widest, len(cells)), max_rows)
    except csv.Error:
        cause = "a quotation mark is not closed, or a cell is far too long"
        raise InputError(f"{source}: row {number + 1}: {cause}") from None
    if len(records) > 1 and _FILLED.search(lines[-1]) and len(records[-1].cells) < len(records[-2].cells):
        cause = "the file seems to be cut short; if it is whole, end it with a line break"
        raise InputError(f"{source}: row {records[-1].number}: {cause}")
    return Grid(source, records, is_delimited=True)


def _require_closed_quotes(lines: list[str], delimiter: str) -> None:
    """An open quotation mark would swallow the rows after it."""
    tight = [re.sub(r'" +', '"', line) for line in lines]
    list(csv.reader(tight, delimiter=delimiter, skipinitialspace=True, strict=True))


def _delimiter(lines: list[str], count_known: CountKnown) -> str:
    head = [line[:20_000].replace('"', "") for line in islice(filter(_FILLED.search, lines), HEADER_ROWS)]

    def score(delimiter: str) -> tuple[int, bool]:
        known = max((count_known(line.split(delimiter)) for line in head), default=0)
        return known if known > 1 else 0, sum(delimiter in line for line in head) > 1

    return max(DELIMITERS, key=score)
