"""A table with a caption, as CSV, Markdown, LaTeX and Arrow. Users' text stays text in each."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from equiroute.experiments.reporting.pages.page import Section
from equiroute.problems.sheets import saving

P_VALUE = -1  # in place of a number of decimals
HEADINGS = {"gap_percent": "gap (%)", "holm_p": "p (Holm)"}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
_LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {letter: "\\" + letter for letter in "&%$#_{}"}


class Table(NamedTuple):
    caption: str
    columns: Mapping[str, int | None]  # the decimals of each; None for a text
    rows: Sequence[Sequence[Any]]

    def section(self, title: str = "") -> Section:
        """With every cell as a text."""
        rows = [list(map(_text, row, self.columns.values())) for row in self.rows]
        header = [HEADINGS.get(name, name) for name in self.columns]
        return Section(title, self.caption, header, rows, text_columns=list(self.columns.values()).count(None))

    def arrow(self) -> pa.Table:
        return pa.table(dict(zip(self.columns, zip(*self._cells(), strict=True), strict=True)))

    def csv(self) -> bytes:
        return saving.csv_bytes(saving.Table(list(self.columns), self._cells()))

    def markdown(self) -> str:
        section = self.section()
        lines = [" | ".join(map(_for_markdown, row)) for row in (section.header, *section.rows)]
        lines.insert(1, " | ".join("---" if decimals is None else "---:" for decimals in self.columns.values()))
        return "".join([f"{self.caption}\n\n", *(f"| {line} |\n" for line in lines)])

    def latex(self) -> str:
        """It needs the package booktabs."""
        section = self.section()
        header, *rows = (" & ".join(map(_for_latex, row)) + r" \\" for row in (section.header, *section.rows))
        alignment = "".join("l" if decimals is None else "r" for decimals in self.columns.values())
        opening = r"\begin{table}", r"\centering", rf"\caption{{{_for_latex(self.caption)}}}"
        body = rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"
        return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}", ""])

    def _cells(self) -> list[list[Any]]:
        return [[None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row] for row in self.rows]


def _text(cell: Any, decimals: int | None) -> str:
    if decimals is None:
        return "".join(letter if letter.isprintable() else " " for letter in cell)
    if math.isnan(cell):
        return "-"
    if decimals == P_VALUE:
        return "<0.001" if cell < 0.001 else f"{cell:.3f}"
    return f"{round(cell, decimals) + 0:.{decimals}f}"


def _for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", text)


def _for_latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)
