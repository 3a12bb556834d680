"""The layout of a VRPLIB or TSPLIB file (Reinelt 1995): `KEY : value` lines, and sections of rows.

The `vrplib` package drops node numbers and line numbers, so it could neither see a cut file nor name a fault's place.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_LARGE_AMOUNT
from equiroute.problems.lines import Line, lines_of

SECTION = "_SECTION"
_HEADING = re.compile(r"([A-Za-z][A-Za-z0-9_]*)\s*(?::\s*(.*))?")
_DIGITS = re.compile(r"[0-9eE.+\-\s]*")

# The columns that each row of a layout holds. In a symmetric matrix a triangle by columns is the other one by rows.
_COLUMNS: dict[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda row, size: range(size),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda row, size: range(row)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda row, size: range(row + 1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda row, size: range(row + 1, size)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), lambda row, size: range(row, size)),
}
LAYOUTS = tuple(_COLUMNS)

Value = TypeVar("Value")


@dataclass
class Entry:
    """A key with its value, or a section with its rows."""

    name: str
    line: Line
    value: str = ""
    rows: list[Line] = field(default_factory=list)

    @property
    def last_line(self) -> Line:
        return self.rows[-1] if self.rows else self.line

    def choice(self, valid: Collection[str]) -> str:
        if self.value.upper() not in valid:
            self.line.fail(f"{self.name} {shown(self.value)} is not supported (supported: {', '.join(valid)})")
        return self.value.upper()

    def words(self) -> list[tuple[Line, str]]:
        return [(row, word) for row in self.rows for word in row.text.split()]

    def node(self, row: Line, word: str, size: int) -> int:
        """The index, from 0, of a node that the file numbers from 1."""
        return row.whole(word, f"{self.name}: node number", 1, size) - 1

    def numbered(self, count: int, kind: str, widths: range, parse: Callable[[Line, list[str]], Value]) -> list[Value]:
        """A value for each of the nodes or vehicles 1 to `count`, from rows in any order that begin with its number."""
        found: dict[int, Value] = {}
        for row in self.rows:
            first, *words = row.text.split()
            if first == "0" and row is self.rows[0] and all(other.text.split()[0] != "1" for other in self.rows):
                first = "1"  # files converted from formats whose depot is 0 may have kept that one number
            number = row.whole(first, f"{self.name}: {kind} number", 1, count)
            if number in found:
                row.fail(f"{self.name}: {kind} {number} is given twice")
            if len(words) not in widths:
                wanted = widths[0] if len(widths) == 1 else f"{widths[0]} to {widths[-1]}"
                row.fail(f"{self.name}: expected {wanted} values after the {kind} number, found {len(words)}")
            found[number] = parse(row, words)
        if len(found) < count:
            missing = next(number for number in range(1, count + 1) if number not in found)
            self.last_line.fail(f"{self.name} ends after {len(found)} of {count} rows; {kind} {missing} is missing")
        return [found[number] for number in range(1, count + 1)]

    def matrix(self, size: int, layout: str) -> NDArray[np.float64]:
        """Rows may wrap anywhere. The diagonal is set to 0: files fill it with large numbers to bar loops."""
        spans = [_COLUMNS[layout](row, size) for row in range(size)]
        expected, count, chunks = sum(map(len, spans)), 0, [np.zeros(0)]
        for row in self.rows:
            chunks.append(self._numbers(row))
            if (count := count + len(chunks[-1])) > expected:
                row.fail(f"{self.name} holds more than the {expected:,} numbers of a {layout} of {size} nodes")
        if count < expected:
            self.last_line.fail(f"{self.name} ends after {count:,} of the {expected:,} numbers of a {layout}")
        stream, matrix, first = np.concatenate(chunks), np.zeros((size, size)), 0
        for origin, span in enumerate(spans):
            values = matrix[origin, span.start : span.stop] = stream[first : first + len(span)]
            faulty = ((values < 0) | (values > MAX_LARGE_AMOUNT)) & (np.arange(span.start, span.stop) != origin)
            if faulty.any():
                row = self.rows[np.cumsum([*map(len, chunks[1:])]).searchsorted(first + faulty.argmax() + 1)]
                row.fail(f"{self.name}: expected a number from 0 to {MAX_LARGE_AMOUNT:,}, found {values[faulty][0]:g}")
            first += len(span)
        np.fill_diagonal(matrix, 0)
        matrix = matrix if layout == "FULL_MATRIX" else matrix + matrix.T
        matrix.flags.writeable = False
        return matrix

    def _numbers(self, row: Line) -> NDArray[np.float64]:
        words = row.text.split()
        with suppress(ValueError):
            if _DIGITS.fullmatch(row.text):
                return np.array(words, float)
        # Word by word is slow, but names the fault.
        return np.array([row.real(word, self.name, highest=MAX_LARGE_AMOUNT) for word in words])


@dataclass
class Sections:
    entries: dict[str, Entry]
    last_line: Line
    has_eof: bool

    def required(self, name: str, why: str = "") -> Entry:
        if name not in self.entries:
            self.last_line.fail(f"the file ends without {name}{why}")
        return self.entries[name]


def split_sections(text: str, source: str, check: Callable[[Entry], None]) -> Sections:
    """`check` is called for each key and section heading as soon as it is read, and may refuse it."""
    entries: dict[str, Entry] = {}
    line, section, has_eof = Line(source, 1, ""), None, False
    for line in lines_of(text, source):
        heading = _HEADING.fullmatch(line.text) if line.text[0].isalpha() else None
        name = heading[1].upper() if heading else ""
        if has_eof:
            line.fail(f"text after EOF: {shown(line.text)}")
        elif name == "EOF":
            has_eof = True
        elif heading and (heading[2] is not None or name.endswith(SECTION)):
            if name in entries and name != "COMMENT":
                line.fail(f"{name} is given twice, first in line {entries[name].line.number}")
            entries[name] = Entry(name, line, heading[2] or "")
            check(entries[name])
            section = entries[name] if name.endswith(SECTION) else None
            if section and section.value:
                line.fail(f"the rows of {name} must begin on the next line")
        elif section is None:
            line.fail(f"expected 'KEY : value' or the name of a section, found {shown(line.text)}")
        else:
            section.rows.append(line)
    return Sections(entries, line, has_eof)
