"""Writing tables for spreadsheets. Text stays text: no cell becomes a formula."""

import csv
import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from itertools import pairwise
from typing import NamedTuple

from equiroute.problems.sheets.cells import FORMULA_SIGNS, guarded
from equiroute.problems.sheets.grid import Cell

WIDEST = 60  # characters
MOST_PAGE_BREAKS = 1_000  # Excel's limit


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    has_pages: bool = False  # start a new printed page wherever the first column changes

    def without_empty_columns(self, keep: Sequence[str]) -> "Table":
        used = [
            index
            for index, name in enumerate(self.header)
            if name in keep or any(row[index] not in (None, "") for row in self.rows)
        ]
        return self._replace(header=[self.header[i] for i in used], rows=[[row[i] for i in used] for row in self.rows])


def csv_bytes(table: Table) -> bytes:
    """With a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text).writerows([table.header, *([_written(cell) for cell in row] for row in table.rows)])
    return text.getvalue().encode("utf-8-sig")


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    import xlsxwriter  # slow to load

    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same tables give the same file
        heading = book.add_format({"bold": True, "bg_color": "#DFE8F2", "bottom": 1})
        kinds = {time: "hh:mm", date: "yyyy-mm-dd", str: "@"}
        styles = {kind: book.add_format({"num_format": code, "align": "left"}) for kind, code in kinds.items()}
        quoted = book.add_format({"num_format": "@", "quote_prefix": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table.header, heading)
            for number, row in enumerate(table.rows, 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, str) and cell.startswith("<r>"):  # in one piece it would be taken for XML
                        sheet.write_rich_string(number, column, cell[:1], cell[1:2], cell[2:], styles[str])
                    elif isinstance(cell, str) and cell:
                        style = quoted if cell.startswith(FORMULA_SIGNS) else styles[str]
                        sheet.write_string(number, column, cell, style)
                    elif cell not in (None, ""):
                        sheet.write(number, column, cell, styles.get(type(cell)))
            _lay_out(sheet, table)
    return packed.getvalue()


def _lay_out(sheet: Cell, table: Table) -> None:
    for column, name in enumerate(table.header):
        longest = max([len(name) + 2, *(len(_written(row[column])) for row in table.rows)])
        sheet.set_column(column, column, min(WIDEST, longest + 2))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table.rows), len(table.header) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    if table.has_pages:
        breaks = [number for number, (one, other) in enumerate(pairwise(table.rows), 2) if one[0] != other[0]]
        sheet.set_h_pagebreaks(breaks[:MOST_PAGE_BREAKS])


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "" if cell is None else cell.strftime("%H:%M") if isinstance(cell, time) else str(cell)
