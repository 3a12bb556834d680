"""A tokeniser and table reader for the subset of AMPL data files that the benchmarks use."""

import re
from collections import deque
from collections.abc import Callable, Container

import numpy as np
from numpy.typing import NDArray

from equiroute.conf.errors import shown
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.lines import Line, lines_of

_WORD = re.compile(r":=|\[[^][]*\]|\([^()]*\)|[^\s:=;[(]+|\S")


class Tokens:
    """Reads a file word by word. `line` is the line of the last word that was looked at."""

    def __init__(self, text: str, source: str) -> None:
        self._lines, self._rest = lines_of(text, source), deque[str]()
        self.line = Line(source, 1, "")

    def peek(self) -> str | None:
        while not self._rest and (line := next(self._lines, None)):
            self.line, self._rest = line, deque(_WORD.findall(line.text.partition("#")[0]))
        return self._rest[0] if self._rest else None

    def take(self, what: str) -> str:
        if self.peek() is None:
            self.line.fail(f"the file ends within {what}")
        return self._rest.popleft()

    def skip(self, word: str) -> bool:
        """Consume the next word if it is `word`, and return whether it was."""
        return self.peek() == word and bool(self._rest.popleft())

    def expect(self, what: str, *valid: str) -> None:
        if "".join((word := self.take(what)).split()) not in valid:
            self.line.fail(f"{what}: expected {valid[0]!r}, found {shown(word)}")

    def index(self, what: str, kind: str, valid: range) -> int:
        word = self.take(what)
        return self.line.whole(word, f"{what}: {kind}", valid[0], valid[-1])

    def rows(
        self, what: str, valid: range, width: int, parse: Callable[[Line, list[str]], NDArray[np.float64]]
    ) -> NDArray[np.float64]:
        """Read one row for each number in `valid`, in any order, up to the next block or the end of the statement."""
        found: dict[int, NDArray[np.float64]] = {}
        while self.peek() not in (":", ";"):
            number, words = self.index(what, "row", valid), []
            while self._rest and self._rest[0] != ";":
                words.append(self._rest.popleft())
            if number in found:
                self.line.fail(f"{what}: row {number} is given twice")
            if len(words) != width:
                self.line.fail(f"{what}: expected {width} values in row {number}, found {len(words)}")
            found[number] = parse(self.line, words)
        self.require_all(what, "row", valid, found)
        return np.array([found[number] for number in valid])

    def table(self, what: str, rows: range, columns: range, lowest: float = -MAX_NUMBER) -> NDArray[np.float64]:
        """Read a table whose blocks each begin with `: columns :=`.

        Memory grows with the data read, not with the sizes that the file declares.
        """

        def numbers(line: Line, words: list[str]) -> NDArray[np.float64]:
            return np.array([line.real(word, what, lowest) for word in words])

        found: dict[int, NDArray[np.float64]] = {}
        while not self.skip(";"):
            self.expect(what, ":")
            heads: dict[int, None] = {}
            while not self.skip(":="):
                if (column := self.index(what, "column", columns)) in found or column in heads:
                    self.line.fail(f"{what}: column {column} is given twice")
                heads[column] = None
            found.update(zip(heads, self.rows(what, rows, len(heads), numbers).T, strict=True))
        self.require_all(what, "column", columns, found)
        return np.column_stack([found[column] for column in columns])

    def require_all(self, what: str, kind: str, valid: range, found: Container[int]) -> None:
        for number in valid:
            if number not in found:
                self.line.fail(f"{what}: {kind} {number} is missing")
