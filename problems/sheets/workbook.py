"""Excel workbooks.

openpyxl's parsers of the sheet list and of rows are used directly. Its public reader gives no merged cells when it
streams, and builds an object for every style and text, which takes minutes in a bloated file.
"""

import io
import re
import warnings
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, ROW_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

from equiroute.conf.errors import InputError, shown
from equiroute.problems.files import read_bytes
from equiroute.problems.sheets.archive import Archive, elements
from equiroute.problems.sheets.grid import (
    MAX_CELLS,
    MAX_SHEET_BYTES,
    UNCOMPUTED,
    BrokenCell,
    Cell,
    Grid,
    Record,
    is_empty,
    require_size,
)

TEXT_TAG, RUN_TAG, STRING_TAG, MERGED_TAG, FORMAT_TAG, CELL_STYLES_TAG = (
    f"{{{SHEET_MAIN_NS}}}{name}" for name in ("t", "r", "si", "mergeCell", "numFmt", "cellXfs")
)
MAX_STYLE_ELEMENTS = 1_000_000  # Excel allows about 65,000 styles, of some ten elements each
MAX_TEXT_ELEMENTS = 2_000_000  # two for a plain text
MAX_MERGED = 100_000
MAX_NUMBER_FORMATS = 10_000
EXCEL_TEXT = 32_767  # characters in a cell

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_TO_BE_COMPUTED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path, data = path, read_bytes(path, MAX_SHEET_BYTES)
        with self._reading():
            self._archive = Archive(path, data)
            reader: Any = ExcelReader(io.BytesIO(data), keep_links=False)
            reader.archive = self._archive
            reader.read_manifest()
            reader.read_workbook()
            sheets = [(sheet, link.target) for sheet, link in reader.parser.find_sheets() if "/worksheet" in link.Type]
            self._parts = {sheet.name: part for sheet, part in sheets}
            if len(set(self._parts.values()).intersection(reader.valid_files)) < len(sheets):
                raise ValueError("each sheet needs a name and a part")
            self.names: list[str] = list(self._parts)
            self.hidden = {sheet.name for sheet, _ in sheets if sheet.state in ("hidden", "veryHidden")}
            self._epoch = reader.wb.epoch
            self._has_placeholders = bool(_TO_BE_COMPUTED.search(self._archive.read(reader.parser.workbook_part_name)))
            self._read_formats(self._number_formats() if ARC_STYLE in reader.valid_files else [])
            strings = reader.package.find(SHARED_STRINGS)
            self._strings = self._shared_strings(strings.PartName[1:]) if strings else []

    def grid(self, name: str, max_rows: int) -> Grid:
        source = f"{self._path}, sheet {shown(name)}"
        rows, merged, widest = dict[int, list[Cell]](), list[str](), 0
        with self._reading():
            xml = self._archive.filled_part(self._parts[name], source, max_rows)
            if xml.count(b"mergeCell ") > MAX_MERGED:
                raise InputError(f"{source}: has more merged ranges than the limit of {MAX_MERGED:,}")
            parser = _Parser(io.BytesIO(), self._strings, True, self._epoch, self._dates, self._lengths)
            parser.has_placeholders = self._has_placeholders
            for element in elements(xml):
                if element.tag == ROW_TAG:
                    number, parsed = parser.parse_row(element)
                    element.clear()
                    cells = {cell["column"]: self._value(cell) for cell in parsed if cell["value"] != ""}
                    if width := max((column for column, cell in cells.items() if not is_empty(cell)), default=0):
                        require_size(source, len(rows) + 1, widest := max(widest, width), max_rows)
                        rows[number] = [cells.get(column) for column in range(1, width + 1)]
                elif element.tag == MERGED_TAG:
                    merged.append(element.get("ref"))
            _spread_down(source, rows, merged)
        return Grid(source, [Record(*row) for row in rows.items()])

    def _number_formats(self) -> list[str]:
        """The number format of each cell style."""
        codes, used = dict(BUILTIN_FORMATS), list[int]()
        for element in elements(self._archive.part(ARC_STYLE, MAX_STYLE_ELEMENTS, "styles")):
            if element.tag == FORMAT_TAG and not used:  # those further down belong to conditional formats
                codes[int(element.get("numFmtId"))] = element.get("formatCode", "")[:255]
            elif element.tag == CELL_STYLES_TAG:
                used = [int(style.get("numFmtId", 0)) for style in element]
        if len(set(used)) > MAX_NUMBER_FORMATS:
            raise InputError(f"{self._path}: has more number formats than the limit of {MAX_NUMBER_FORMATS:,}")
        return [codes.get(number, "") for number in used]

    def _read_formats(self, formats: list[str]) -> None:
        dates, lengths = (set(filter(test, set(formats))) for test in (is_date_format, is_timedelta_format))
        self._dates = {style for style, code in enumerate(formats) if code in dates}
        self._lengths = {style for style, code in enumerate(formats) if code in lengths}
        # Such a style shows 101 as 0101.
        self._widths = {style: len(code) for style, code in enumerate(formats) if re.fullmatch("0{2,30}", code)}

    def _shared_strings(self, part: str) -> list[str]:
        strings = []
        for element in elements(self._archive.part(part, MAX_TEXT_ELEMENTS, "texts")):
            if element.tag == STRING_TAG:
                strings.append(_text_in(element))
                element.clear()
        return strings

    def _value(self, cell: dict[str, Any]) -> Cell:
        value, width = cell["value"], self._widths.get(cell["style_id"])
        if cell["data_type"] == "e" and value is not UNCOMPUTED:
            return BrokenCell(str(value))
        return f"{value:0{width}}" if width and type(value) is int else value

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """A damaged file can make the library raise nearly anything."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            cause = "it is damaged, has a password, or is of another kind; save it again as .xlsx"
            raise InputError(f"{self._path}: not a readable workbook: {cause}") from error


class _Parser(WorkSheetParser):
    has_placeholders = False  # its writer left the formulas to Excel, and saved 0 for each

    def parse_cell(self, element: Any) -> dict[str, Any]:
        if element.get("t") == "inlineStr" and (string := element.find(INLINE_STRING)) is not None:
            element.remove(string)  # the library takes five times as long over it
            return super().parse_cell(element) | {"value": _text_in(string)}
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            saved = element.findtext(VALUE_TAG)  # only a text can be empty
            if saved is None or (not saved and element.get("t") != "str") or (saved == "0" and self.has_placeholders):
                cell["value"] = UNCOMPUTED
            elif element.get("t") == "str":
                cell["value"] = _unescaped(saved)
        return cell


def _text_in(string: Any) -> str:
    """The text of a string element, plain or in runs of different fonts. Phonetic hints are left out."""
    parts = (part.text if part.tag == TEXT_TAG else part.tag == RUN_TAG and part.findtext(TEXT_TAG) for part in string)
    return _unescaped("".join(filter(None, parts)))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text[:EXCEL_TEXT])


def _spread_down(source: str, rows: dict[int, list[Cell]], merged: list[str]) -> None:
    """A cell that is merged over several rows holds for each of them."""
    numbers, areas = sorted(rows), []
    for column, top, _, bottom in map(range_boundaries, merged):
        if column and top and bottom and len(rows.get(top, ())) >= column:
            areas.append((column, top, range(bisect_right(numbers, top), bisect_right(numbers, bottom))))
    if sum(len(below) for _, _, below in areas) > MAX_CELLS:
        raise InputError(f"{source}: has more merged cells than the limit of {MAX_CELLS:,}")
    for column, top, below in areas:
        for cells in (rows[numbers[index]] for index in below):
            cells += [None] * (column - len(cells))
            cells[column - 1] = rows[top][column - 1]
