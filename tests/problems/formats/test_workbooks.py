"""What only workbooks have: hidden sheets, formulas, epochs, and a size that the file does not show."""

import datetime as dt
import re
import zipfile

import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import equiroute
from equiroute.problems.sheets import workbook
from tests.instances.sheets import as_workbook, changed, content, day, read, rows

VISITS = "xl/worksheets/sheet2.xml"


def hiding(*names, state="hidden"):
    def touch(book):
        for name in names:
            book[name].sheet_state = state

    return touch


def rewritten(part, change, tables=None):
    """The day as Excel saves it, with shared texts, and with one part changed."""
    with xlsxwriter.Workbook("sound.xlsx") as book:
        for name, table in (tables or day()).items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(table):
                sheet.write_row(number, 0, cells)
    with (
        zipfile.ZipFile("sound.xlsx") as sound,
        zipfile.ZipFile("day.xlsx", "w", zipfile.ZIP_DEFLATED, True, 1) as file,
    ):
        for name in sound.namelist():
            file.writestr(name, change(sound.read(name)) if name == part else sound.read(name))
    return "day.xlsx"


def before(mark, more):
    return lambda xml: xml.replace(mark, more + mark, 1)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_visible_sheet_wins_over_a_hidden_one(state, caplog):
    tables = {"staff": day()["staff"], "visits": day()["visits"][:2], "visits monday": day()["visits"]}
    tables |= {"transport": rows("Request\nold"), "lists": [["a"]]}
    path = as_workbook(tables, touch=hiding("Visits", "Transport", "Lists", state=state))
    assert content(equiroute.read(path)) == content(read(day()))


def test_a_hidden_table_without_a_visible_rival_is_read_with_a_notice(cli):
    done = cli("check", as_workbook(day(), touch=hiding("Visits")))
    assert (done.returncode, "sheet 'Visits': it is hidden, but is read" in done.stderr) == (0, True)


def test_rounds_are_read_from_the_visible_sheet():
    plans = {"old": rows("Staff|Visit\n007|V1"), "new": rows("Staff|Visit\nN2|V3")}
    (route,) = equiroute.read_plan(as_workbook(plans, touch=hiding("Old")), read(day())).routes
    assert route.vehicle == "N2"


@pytest.mark.parametrize("column", ["Visit", "Skill", "Duration", "Latest"])
def test_a_formula_without_a_value_is_a_fault(column):
    with pytest.raises(equiroute.InputError, match=f"row 3, column '{column}': holds a formula without a saved value"):
        equiroute.read(as_workbook(changed(day(), "visits", 3, column, "=Z1")))


@pytest.mark.parametrize(
    ("table", "row", "column", "place"),
    [
        ("visits", 0, 8, "row 1: the name of column I"),
        ("travel", 0, 1, "row 1, column B:"),
        ("travel", 2, 0, "row 3, column A:"),
        ("travel", 1, 2, "row 2, column 'N2':"),
    ],
)
def test_a_formula_without_a_value_names_no_column_or_place(table, row, column, place):
    tables = day() | {"travel": rows("|007|N2\n007|0|5\nN2|5|0")}
    tables[table][row][column] = "=Z1"
    with pytest.raises(equiroute.InputError, match=f"{place} holds a formula without a saved value"):
        equiroute.read(as_workbook(tables))


def test_a_zero_that_stands_in_for_a_result_is_no_value():
    tables = changed(day(), "visits", 3, "Duration", "=15*2")
    with pytest.raises(equiroute.InputError, match="row 3, column 'Duration': holds a formula without"):
        equiroute.read(rewritten("", None, tables))
    computed = rewritten("xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""), tables)
    assert equiroute.read(computed).visits[1].duration == 0


@pytest.mark.parametrize(
    ("cell", "skills"),
    [
        (b' t="str"><f>Z1</f><v>insulin</v>', ("insulin",)),
        (b' t="str"><f>Z1</f><v></v>', ()),
        (b' t="inlineStr"><is><r><t>insu</t></r><r><t>lin</t></r><rPh><t>x</t></rPh></is>', ("insulin",)),
        (b' t="str"><f>Z1</f>', None),
        (b'><f t="shared" si="0"/>', None),
    ],
)
def test_a_formula_counts_by_its_saved_value(cell, skills):
    path = rewritten(VISITS, lambda xml: re.sub(rb'(<c r="I3").*?</c>', rb"\1" + cell + b"</c>", xml))
    if skills is None:
        with pytest.raises(equiroute.InputError, match="formula without a saved value"):
            equiroute.read(path)
    else:
        assert equiroute.read(path).visits[1].skills == skills


def test_a_workbook_that_counts_from_1904_has_the_same_times_and_dates():
    def touch(book):
        book.epoch = CALENDAR_MAC_1904
        for sheet, cell, days in (("Staff", "E4", 1.25), ("Visits", "F7", 25 / 24), ("Visits", "G6", 25 / 24)):
            book[sheet][cell], book[sheet][cell].number_format = days, "hh:mm"
        book["Staff"]["H2"] = dt.date(2027, 3, 1)

    dated = changed(day(), "staff", 2, "Date", "2027-03-01")
    assert content(equiroute.read(as_workbook(dated, touch=touch))) == content(read(dated))


def test_a_sheet_that_is_formatted_down_to_the_last_row_opens():
    cells = b"".join(b'<c r="%c#" s="0"/>' % letter for letter in b"ABCDEF")
    blank = b'<row r="#" spans="1:6" s="0" customFormat="1">' + cells + b"</row>"
    formatted = b"".join(blank.replace(b"#", b"%d" % number) for number in range(8, 2**20 + 1))
    assert len(formatted) > 128 * 2**20
    assert content(equiroute.read(rewritten(VISITS, before(b"</sheetData>", formatted)))) == content(read(day()))


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(b"</row>", b'<c s="0"/>' * 16_000 + b"</row>"),
        lambda xml: xml.replace(b"</row>", b'<c r="XFD1" t="inlineStr"><is><t> </t></is></c></row>'),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb'<row r="\d+"', b"<row/><row", xml),
        lambda xml: xml.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    ],
    ids=["formatted to the last column", "a space in the last column", "prefixed", "rows without numbers", "utf-16"],
)
def test_a_sheet_opens_however_its_xml_is_written(change):
    assert content(equiroute.read(rewritten(VISITS, change))) == content(read(day()))


def test_each_of_many_merged_cells_holds_for_its_rows():
    visits = [[f"V{number}", 47, 15, 10, "" if number % 2 else "insulin"] for number in range(2_400)]
    tables = day() | {"visits": [["Visit", "Lat", "Lon", "Duration", "Skill"], *visits]}
    ranges = b"".join(b'<mergeCell ref="E%d:E%d"/>' % (row, row + 1) for row in range(2, 2_402, 2))
    path = rewritten(VISITS, before(b"<pageMargins", b"<mergeCells>%b</mergeCells>" % ranges), tables)
    assert {visit.skills for visit in equiroute.read(path).visits} == {("insulin",)}


@pytest.mark.parametrize(
    ("part", "mark", "element", "count", "cause"),
    [
        (VISITS, b"</sheetData>", b"<row/>", 20_000_000, "more rows than the limit of 1,048,576"),
        (VISITS, b"</sheetData>", b"<row><c><v>1</v></c></row>", 100_000, "more rows than the limit of 20,000"),
        (VISITS, b'<c r="B2"', b"<c/>", 1_000_000, "more columns than the limit"),
        (VISITS, b"</row>", b"<c/>", 10_000_000, "a row: unpacks to more than the limit"),
        (VISITS, b"<sheetData>", b"<col/>", 2_000_000, "too many formats"),
        (VISITS, b"<sheetData>", b"<col/>", 4_000_000, "too many formats"),
        (VISITS, b"<pageMargins", b'<mergeCell ref="A1:A2"/>', 200_000, "more merged ranges than the limit"),
        (VISITS, b"<pageMargins", b"<hyperlink/>", 2_000_000, "too many formats, links or merged cells"),
        ("xl/styles.xml", b"</cellXfs>", b"<xf/>", 2_000_000, "too many styles"),
        ("xl/sharedStrings.xml", b"</sst>", b"<si/>", 3_000_000, "too many texts"),
        ("xl/workbook.xml", b"</sheets>", b"<sheet/>", 1_000_000, "too many sheets"),
        ("xl/_rels/workbook.xml.rels", b"</Relationships>", b"<Relationship/>", 1_000_000, "too many sheets"),
        ("[Content_Types].xml", b"</Types>", b"<Override/>", 1_000_000, "too many sheets"),
    ],
)
def test_a_bloated_part_is_refused_without_being_parsed(monkeypatch, part, mark, element, count, cause):
    parsed, parse = [], workbook.elements
    monkeypatch.setattr(workbook, "elements", lambda xml: parsed.append(len(xml)) or parse(xml))
    with pytest.raises(equiroute.InputError, match=cause):
        equiroute.read(rewritten(part, before(mark, element * count)))
    assert max(parsed, default=0) < 10_000
