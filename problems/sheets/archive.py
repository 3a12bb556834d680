"""The zipped XML parts of a workbook. Size limits are checked on the raw bytes, since parsing is 100 times slower."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from openpyxl.xml.functions import iterparse as guarded_iterparse

from equiroute.conf.errors import InputError
from equiroute.problems.sheets.grid import MAX_UNPACKED_BYTES, require_size

MAX_PARTS = 1_000
MAX_FORMATTED_BYTES = 2**30  # with the formats of empty cells, which are skipped
MAX_ROW_BYTES = 32 * 2**20
EXCEL_ROWS = 2**20
MAX_SETTINGS = 200_000  # XML elements in a part that lists sheets and names
MAX_EXTRAS = 1_000_000  # XML elements of a sheet, beyond four for each cell
BLOCK = 4 * 2**20

_SHEET_DATA = re.compile(rb"<([\w.-]{1,30}:|)sheetData\s*>")
_ROW_NUMBER = re.compile(rb"[^>]*\sr\s*=")
_ADVICE = "copy its tables into a new workbook, or save them as .csv"


class Archive(zipfile.ZipFile):
    def __init__(self, path: Path, data: bytes) -> None:
        """The zip reader never unpacks more than a part's stated size."""
        super().__init__(io.BytesIO(data))
        self._path, parts = path, self.infolist()
        if len(parts) > MAX_PARTS:
            raise InputError(f"{path}: has more parts than the limit of {MAX_PARTS:,}")
        _require_bytes(path, sum(part.file_size for part in parts if "worksheets/" not in part.filename))
        _require_bytes(path, sum(part.file_size for part in parts), MAX_FORMATTED_BYTES)

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        """openpyxl reads the list of sheets through this."""
        return self.part(name, MAX_SETTINGS, "sheets, names or settings")

    def part(self, name: str, most_elements: int, content: str) -> bytes:
        _require_bytes(self._path, self.getinfo(name).file_size)
        xml = super().read(name)
        _require_elements(str(self._path), xml, most_elements, content)
        return xml

    def filled_part(self, name: str, source: str, max_rows: int) -> bytes:
        """A sheet without its empty rows, and without the empty cells that end a row."""
        with self.open(name) as stream:
            head = stream.read(MAX_ROW_BYTES // 2)
            if (start := _SHEET_DATA.search(head)) is None:  # it is empty, or in an unusual encoding
                return self.part(name, MAX_EXTRAS, "formats")
            rows = _FilledRows(source, _Tags.prefixed(start[1]), max_rows)
            tail = rows.take_all(head[start.end() :], stream)
            tail += stream.read(MAX_UNPACKED_BYTES)
        xml = b"".join([head[: start.end()], *rows.kept, tail])
        _require_bytes(source, len(xml))
        _require_elements(source, xml, 4 * rows.cells + MAX_EXTRAS, "formats, links or merged cells")
        return xml


def elements(xml: bytes) -> Iterator[Any]:
    """Yield each element as it ends.

    The parser that refuses entities is slow, so it only reads up to the root element. Entities must be declared before
    that.
    """
    next(guarded_iterparse(io.BytesIO(xml), ("start",)))
    return (element for _, element in iterparse(io.BytesIO(xml)))


class _Tags(NamedTuple):
    row: bytes
    row_end: bytes
    cell: bytes
    cell_end: bytes
    data_end: bytes
    contents: tuple[bytes, ...]  # a value, a text or a formula

    @classmethod
    def prefixed(cls, prefix: bytes) -> "_Tags":
        row, cell, data, value, text, formula = (prefix + name for name in b"row c sheetData v is f".split())
        contents = b"<" + value, b"<" + text, b"<" + formula
        return cls(b"<" + row, b"</%b>" % row, b"<" + cell, b"</%b>" % cell, b"</" + data, contents)


class _FilledRows:
    def __init__(self, source: str, tags: _Tags, max_rows: int) -> None:
        self._source, self._tags, self._max_rows = source, tags, max_rows
        self._seen = self._bytes = self._widest = self.cells = 0
        self.kept: list[bytes] = []

    def take_all(self, pending: bytes, stream: IO[bytes]) -> bytes:
        """Keep the rows that have content, and return the bytes that were read beyond the last row."""
        while (end := pending.find(self._tags.data_end)) < 0:
            last_row = max(0, pending.rfind(self._tags.row))
            self._take(pending[:last_row])
            _require_bytes(f"{self._source}: a row", len(pending) - last_row, MAX_ROW_BYTES)
            if not (block := stream.read(BLOCK)):
                raise EOFError
            pending = pending[last_row:] + block
        self._take(pending[:end])
        return pending[end:]

    def _take(self, rows: bytes) -> None:
        tags, first = self._tags, self._seen + 1
        self._seen += rows.count(tags.row)
        if self._seen > EXCEL_ROWS:
            raise InputError(f"{self._source}: has more rows than the limit of {EXCEL_ROWS:,}, empty ones included")
        if any(tag in rows for tag in tags.contents):
            for number, row in enumerate(rows.split(tags.row)[1:], first):
                if (last := max(map(row.rfind, tags.contents))) >= 0:
                    self._keep(number, row[: row.index(tags.cell_end, last)])

    def _keep(self, number: int, row: bytes) -> None:
        tags, cells = self._tags, row.count(self._tags.cell)
        self.cells, self._bytes, self._widest = self.cells + cells, self._bytes + len(row), max(self._widest, cells)
        require_size(self._source, len(self.kept) + 1, self._widest, self._max_rows)
        _require_bytes(self._source, self._bytes)
        numbered = b"" if _ROW_NUMBER.match(row) else b' r="%d"' % number
        self.kept.append(b"".join((tags.row, numbered, row, tags.cell_end, tags.row_end)))


def _require_bytes(source: object, count: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    if count > limit:
        raise InputError(f"{source}: unpacks to more than the limit of {limit // 2**20:,} MiB; {_ADVICE}")


def _require_elements(source: str, xml: bytes, limit: int, content: str) -> None:
    if xml.count(b"<") - xml.count(b"</") > limit:
        raise InputError(f"{source}: has too many {content}: more XML elements than the limit of {limit:,}; {_ADVICE}")
