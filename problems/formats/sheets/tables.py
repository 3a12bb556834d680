"""Finding a problem's tables in a folder, a workbook or a mapping."""

import logging
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from equiroute.conf.errors import InputError, shown, unknown
from equiroute.problems.formats.sheets.columns import LAYOUTS, TABLE_NAMES
from equiroute.problems.sheets.delimited import read_delimited
from equiroute.problems.sheets.grid import MAX_CELLS, MAX_ROWS, Grid
from equiroute.problems.sheets.sheet import Layout
from equiroute.problems.sheets.unused import names_a_rule

WORKBOOKS = (".xlsx", ".xlsm")
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOKS)
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
VISIT_TABLES = ("visits", "transport")  # if either is visible, a hidden one of these is not read
MAX_TRAVEL_ROWS = MAX_CELLS // 4
_RULE_TABLES = ("shift", "roster", "rota", "absence", "skill", "rule", "constraint", "client", "patient", "customer")

log = logging.getLogger("equiroute")


class Tables(NamedTuple):
    readers: dict[str, Callable[[], Grid]]
    notices: list[str]  # on files or sheets that are not read, although they look like rules


def is_sheets(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (*WORKBOOKS, *OTHER_SPREADSHEETS, ".csv", ".tsv", ".parquet")


def tables_at(path: Path) -> Tables:
    if path.is_dir():
        return _in_folder(path)
    _refuse_other_spreadsheets(path)
    if path.suffix.lower() in WORKBOOKS:
        return _in_workbook(path)
    if not path.exists():
        raise InputError(f"{path}: cannot be read: No such file or directory")
    raise InputError(f"{path}: a day needs two tables, staff and visits; name the folder that holds both")


def tables_in(frames: Mapping[str, Any]) -> Tables:
    from equiroute.problems.sheets.frames import grid_of  # slow to load

    chosen = _chosen("tables", list(map(str, frames)), "table")
    for name in frames:
        if name not in chosen.values():
            raise InputError(f"tables: {unknown('table', name, LAYOUTS)}")
    readers = {table: partial(grid_of, frames[name], f"table {name}", _limit(table)) for table, name in chosen.items()}
    return Tables({**readers}, [])


def read_grid(path: Path, layout: Layout, max_rows: int = MAX_ROWS) -> Grid:
    """Read one table. From a workbook, take the first sheet that has the required columns, visible ones first."""
    _refuse_other_spreadsheets(path)
    if path.suffix.lower() == ".parquet":
        from equiroute.problems.sheets.frames import read_parquet  # slow to load

        return read_parquet(path, max_rows)
    if path.suffix.lower() not in WORKBOOKS:
        return read_delimited(path, layout.count_known, max_rows)
    book = _opened(path)
    names = sorted(book.names, key=book.hidden.__contains__)
    for name in names:
        if layout.fits(grid := book.grid(name, max_rows)):
            return _warn_if_hidden(book, name, grid)
    return book.grid(names[0], max_rows) if names else Grid(str(path), [])


def _opened(path: Path) -> Any:
    from equiroute.problems.sheets.workbook import Workbook  # slow to load

    return Workbook(path)


def _limit(table: str) -> int:
    return MAX_TRAVEL_ROWS if table == "travel" else MAX_ROWS


def _refuse_other_spreadsheets(path: Path) -> None:
    if path.suffix.lower() in OTHER_SPREADSHEETS:
        raise InputError(f"{path}: this kind of spreadsheet cannot be read; save it as .xlsx or .csv")


def _in_folder(folder: Path) -> Tables:
    """Files whose names begin with ~ or a dot are skipped: Office programs and macOS leave them."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.name[0] not in "~." and not path.is_dir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    names = [path.name for path in paths if path.suffix.lower() in SUFFIXES]
    if not any(map(_table_of, names)):
        if len(books := [name for name in names if name.lower().endswith(WORKBOOKS)]) == 1:
            return _in_workbook(folder / books[0])
        for path in paths:
            _refuse_other_spreadsheets(path)
    chosen = _chosen(str(folder), names, "file")
    readers = {
        table: partial(read_grid, folder / name, LAYOUTS[table], _limit(table)) for table, name in chosen.items()
    }
    return Tables({**readers}, _warn_of_others(str(folder), names, chosen))


def _in_workbook(path: Path) -> Tables:
    book = _opened(path)
    visible = {_table_of(name) for name in book.names if name not in book.hidden}
    if not visible.isdisjoint(VISIT_TABLES):
        visible.update(VISIT_TABLES)
    skipped = [name for name in book.names if name in book.hidden and _table_of(name) in {*visible, None}]
    if tables := [shown(name) for name in skipped if _table_of(name)]:
        log.warning("%s: hidden, and so not read: %s.", path, ", ".join(tables[:10]))
    names = [name for name in book.names if name not in skipped]
    chosen = _chosen(str(path), names, "sheet")

    def grid(table: str, name: str) -> Grid:
        return _warn_if_hidden(book, name, book.grid(name, _limit(table)))

    notices = _warn_of_others(str(path), names, chosen)
    return Tables({table: partial(grid, table, name) for table, name in chosen.items()}, notices)


def _warn_if_hidden(book: Any, name: str, grid: Grid) -> Grid:
    if name in book.hidden:
        log.warning("%s: it is hidden, but is read, since no visible sheet holds that table.", grid.source)
    return grid


def _words(name: str) -> list[str]:
    stem = name.rpartition(".")[0] if name.lower().endswith(SUFFIXES) else name
    return re.findall(r"[^\W_]+", stem.casefold())


def _table_of(name: str) -> str | None:
    """The table that a file or sheet name stands for. The last matching word decides, as in "staff travel"."""
    named = (table for word in reversed(_words(name)) for table, aliases in TABLE_NAMES.items() if word in aliases)
    return next(named, None)


def _chosen(where: str, names: Collection[str], kind: str) -> dict[str, str]:
    """The file or sheet for each table. One that has exactly the table's name wins over those with more words."""
    chosen = {}
    for table in LAYOUTS:
        candidates = [name for name in names if _table_of(name) == table]
        if len(candidates := [name for name in candidates if _words(name) == [table]] or candidates) > 1:
            raise InputError(f"{where}: {' and '.join(map(shown, candidates[:5]))} could each be the {table}; keep one")
        if candidates:
            chosen[table] = candidates[0]
    found = f"it has {', '.join(map(shown, list(names)[:10]))}" if names else "it has no table at all"
    for table in ("staff", "transport" if "transport" in chosen else "visits"):
        if table not in chosen:
            example = f"{table}.csv" if kind == "file" else table
            raise InputError(f"{where}: needs a {kind} for the {table}, named as in {example!r}; {found}")
    return chosen


def _warn_of_others(where: str, names: Collection[str], chosen: Mapping[str, str]) -> list[str]:
    """Warn of the files or sheets that are not read. Returns a notice on those whose names suggest rules."""
    others = [name for name in names if name not in chosen.values()]
    if others:
        log.warning(
            "%s: not read: %s. The tables are %s.", where, ", ".join(map(shown, others[:10])), ", ".join(LAYOUTS)
        )
    rules = [shown(name) for name in others if not _table_of(name) and names_a_rule(name, _RULE_TABLES)]
    return [f"{where}: not read, so any rules in them are not applied: {', '.join(rules[:10])}."] if rules else []
