"""Printing that is safe for users' text: it is never read as markup, and control characters are escaped."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from equiroute.experiments.reporting.pages.page import Section

UNBOUNDED_WIDTH = 10_000


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def print_plain(text: str) -> None:
    print(printable(text), flush=True)


def number(value: float) -> str:
    return f"{value:.2f}".removesuffix(".00")


def plain_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(Text(title), justify="left" if index < text_columns else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def show(table: Table) -> None:
    """Print a table at its natural width: a truncated number would be worse than a wrapped line."""
    Console(width=UNBOUNDED_WIDTH).print(table)


def show_section(section: Section) -> None:
    print()
    print_plain(f"{section.title}. {section.note}")
    show(plain_table(section.header, section.rows, section.text_columns))
