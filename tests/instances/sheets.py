"""A planner's small day as rows, and the ways in which people save such rows."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

import equiroute
from equiroute.problems.formats.native.writer import instance_document
from tests.instances.days import ROOT

AGENCY = ROOT.parent / "shared" / "samples" / "agency"
needs_agency = pytest.mark.skipif(not AGENCY.is_dir(), reason="../shared/samples is absent")
QUICK = ("cluster=inline", "tracking=none", "workers=1", "budget.iterations=2000", "report=false")

_STAFF = """\
Staff|Latitude|Longitude|Shift start|Shift end|Skills|Break minutes
007|47.05|15.43|07:30|15:30|basic care, insulin|30
N2|47.07|15.44|08:00|13:00|basic care|
Nüit|47.06|15.41|21:30|06:00|basic care|30"""
_VISITS = """\
Visit|Client|District|Latitude|Longitude|Earliest|Latest|Duration|Skill|Staff needed
V1|0101|Großfeld|47.051|15.476|07:30|09:00|22.5|insulin|1
V2|0102|Peña Alta|47.105|15.488|08:00|11:00|30|basic care|2
V3|0101|Großfeld|47.051|15.476|08:30|14:00|20|basic care|1
V4|0103|Île|47.031|15.457|12:00|14:30|45|basic care|1
V5|0104|Söll|47.107|15.467|23:00|01:00|15|basic care|1
V6|0103|Île|47.031|15.457|01:00|04:00|10||1"""


def rows(text):
    return [line.strip().split("|") for line in text.strip().splitlines()]


def day():
    return {"staff": rows(_STAFF), "visits": rows(_VISITS)}


def changed(tables, table, row, column, value):
    """Rows count as in a spreadsheet. A column that is missing is added."""
    table_rows = tables[table]
    if column not in table_rows[0]:
        for number, cells in enumerate(table_rows):
            cells.append("" if number else column)
    table_rows[row - 1][table_rows[0].index(column)] = value
    return tables


def as_folder(tables, folder="day", encoding="utf-8", **dialect):
    Path(folder).mkdir(exist_ok=True)
    for name, table_rows in tables.items():
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(table_rows)
        Path(folder, f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
    return Path(folder)


def as_workbook(tables, path="day.xlsx", touch=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table_rows in tables.items():
        sheet = book.create_sheet(name.title())
        for cells in table_rows:
            sheet.append([None if cell == "" else cell for cell in cells])
    touch(book)
    book.save(path)
    return Path(path)


def read(tables, **options):
    return equiroute.read(as_folder(tables), **options)


def content(problem):
    return instance_document(problem) | {"name": ""}


def faults_of(tables):
    with pytest.raises(equiroute.InputError) as error:
        read(tables)
    return str(error.value).splitlines()


def table_in(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
