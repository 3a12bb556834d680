"""Text files of words and numbers, in lines that know their place, so that an error can name it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

from equiroute.conf.errors import InputError, shown
from equiroute.problems.documents import MAX_NUMBER

# Stricter than float(), which also takes "nan", "1_0" and the digits of other scripts.
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LINE = re.compile(r"([^\r\n]*)(\r*\n|\r|$)")


class Line(NamedTuple):
    source: str
    number: int
    text: str

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.source}: line {self.number}: {cause}")

    def real(self, word: str, what: str, lowest: float = 0, highest: float = MAX_NUMBER) -> float:
        if not _NUMBER.fullmatch(word):
            self.fail(f"{what}: expected a number, found {shown(word)}")
        value = float(word)
        if value > highest:
            self.fail(f"{what}: {shown(word)} is over the limit of {highest:,}")
        if value < lowest:
            self.fail(f"{what}: must be at least {lowest:,}, found {shown(word)}")
        return value

    def whole(self, word: str, what: str, lowest: int, highest: int) -> int:
        value = self.real(word, what, lowest, highest)
        if not value.is_integer():
            self.fail(f"{what}: expected a whole number, found {shown(word)}")
        return int(value)

    def words(self, columns: Sequence[str]) -> list[str]:
        words = self.text.split()
        if len(words) != len(columns):
            self.fail(f"expected {len(columns)} values ({', '.join(columns)}), found {len(words)}")
        return words

    def window(self, opens: str, closes: str) -> tuple[float, float]:
        window = self.real(opens, "time window"), self.real(closes, "time window")
        if window[1] < window[0]:
            self.fail(f"the time window ends at {window[1]:g}, before it begins at {window[0]:g}")
        return window


def refuse_cut_number(text: str, above: Line, last: Line) -> None:
    """Refuse a file that seems to end in the middle of a number.

    That is so if it has no final line break, and its last number is a prefix of the last number in the row above.
    """
    whole, written = above.text.split()[-1], last.text.split()[-1]
    if not text[-1].isspace() and written != whole and whole.startswith(written):
        last.fail("the file seems to be cut short; if it is whole, end it with a line break")


def lines_of(text: str, source: str) -> Iterator[Line]:
    """The trimmed lines, without empty ones and # comments. Lazy, so that a bad header ends the reading early."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        content = match[1].strip().strip("\x1a")  # DOS marks the end of a file with Ctrl-Z
        if content and not content.startswith("#"):
            yield Line(source, number, content)
