"""JSON documents whose every value knows its place, so that an error can name it."""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NoReturn

from equiroute.conf.errors import InputError, shown, unknown

MAX_NUMBER = 10**7  # keeps sums of times exact in 64-bit ticks at the finest scale
MAX_LARGE_AMOUNT = 10**10  # in a routing problem of one day, whose ticks become coarser to make room
MAX_DEPTH = 200  # of lists and objects in each other

_STRING = r'"(?:[^"\\]++|\\.?)*+"?'  # an unclosed string matches to the end, which keeps the search linear
_STRING_OR_ODD_SPACE = re.compile(rf"({_STRING})|[^\S \t\r\n]|[\x1a\u200b\ufeff]")
_ALL_BUT_BRACKETS = re.compile(rf'(?:{_STRING}|[^][{{}}"]++)++')


class _Object(dict[str, Any]):
    """A JSON object that remembers a repeated key, which `json` would drop silently."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__()
        self.repeated: str | None = None
        for key, value in pairs:
            if key in self:
                self.repeated = key
            self[key] = value


@dataclass(frozen=True)
class Node:
    """One value of a document, with the file and the path that lead to it."""

    value: Any
    source: str
    path: str = ""
    largest: float = MAX_NUMBER  # of an amount, here and in all members

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.source}: {self.path or 'top level'}: {cause}")

    def expected(self, what: str) -> NoReturn:
        found = "null" if self.value is None else shown(self.value)
        self.fail(f"expected {what}, found {found}")

    def entries(self) -> dict[str, "Node"]:
        """The members of an object with free keys."""
        if not isinstance(self.value, dict):
            self.expected("an object")
        if (repeated := getattr(self.value, "repeated", None)) is not None:
            self.fail(f"the key {shown(repeated)} appears twice")
        for key in self.value:
            self._require_unicode(key)
        return {key: Node(value, self.source, self._path_to(key), self.largest) for key, value in self.value.items()}

    def fields(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, "Node"]:
        """The members of an object with fixed keys. An optional key set to null counts as left out."""
        members = self.entries()
        for key in members:
            if key not in required and key not in optional:
                self.fail(unknown("key", key, [*required, *optional]))
        for key in required:
            if key not in members:
                self.fail(f"the key {key!r} is missing")
        return {key: node for key, node in members.items() if key in required or node.value is not None}

    def parsed(self, required: "Parsers", optional: "Parsers") -> dict[str, Any]:
        """As `fields`, with each member read by the parser of its key."""
        parsers = required | optional
        return {key: parsers[key](member) for key, member in self.fields(required, optional).items()}

    def items(self, limit: int | None = None) -> list["Node"]:
        if not isinstance(self.value, list):
            self.expected("a list")
        if limit is not None and len(self.value) > limit:
            self.fail(f"{len(self.value):,} entries are over the limit of {limit:,}")
        return [Node(item, self.source, f"{self.path}[{index}]", self.largest) for index, item in enumerate(self.value)]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            self.expected("a non-empty text in quotes")
        self._require_unicode(self.value)
        return self.value

    def texts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(item.text() for item in self.items()))

    def choice(self, kind: str, valid: Collection[str]) -> str:
        if self.text() not in valid:
            self.fail(unknown(kind, self.value, valid))
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.expected("true or false")
        return self.value

    def number(self, lowest: float = -MAX_NUMBER, highest: float = MAX_NUMBER) -> float:
        if isinstance(self.value, bool) or not isinstance(self.value, int | float):
            self.expected("a number")
        if self.value != self.value:
            self.fail("NaN is not a valid number")
        if lowest == 0 and self.value < 0:
            self.fail(f"must not be negative, found {shown(self.value)}")
        if not lowest <= self.value <= highest:
            self.expected(f"a number from {lowest:,} to {highest:,}")
        return float(self.value)

    def integer(self, lowest: int, highest: int) -> int:
        if not self.number(lowest, highest).is_integer():
            self.expected("a whole number")
        return int(self.value)

    def amount(self) -> float:
        return self.number(0, self.largest)

    def interval(self) -> tuple[float, float]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            self.expected("two times, [from, to]")
        opens, closes = (item.amount() for item in self.items())
        if closes < opens:
            self.fail(f"ends at {closes:g}, before it begins at {opens:g}")
        return opens, closes

    def _path_to(self, key: str) -> str:
        step = key if key.isprintable() and len(key) < 60 else shown(key)
        return f"{self.path}.{step}" if self.path else step

    def _require_unicode(self, text: str) -> None:
        try:
            text.encode()
        except UnicodeEncodeError:
            self.fail(f"{shown(text)} holds half of a Unicode surrogate pair")


Parsers = dict[str, Callable[[Node], Any]]


def parse_json(text: str, path: str) -> Node:
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in _ALL_BUT_BRACKETS.sub("", text))
    if any(depth > MAX_DEPTH for depth in depths):
        raise InputError(f"{path}: not valid JSON: nested too deeply, over the limit of {MAX_DEPTH} levels")
    try:
        return Node(_loaded(text), path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except ValueError:
        raise InputError(f"{path}: not valid JSON: a number has too many digits") from None


def _loaded(text: str) -> Any:
    """Parse JSON, and accept the unusual spaces that editors and web pages leave outside strings."""
    try:
        return json.loads(text, object_pairs_hook=_Object)
    except json.JSONDecodeError:
        plain = _STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
        return json.loads(plain if "\n" in plain else plain.replace("\r", "\n"), object_pairs_hook=_Object)


def require_format(document: Node, expected: str) -> None:
    """Checked before any other key, so that a file of another kind or release gets the right message."""
    members = document.entries()
    if "format" not in members:
        document.fail(f'the key \'format\' is missing; expected "format": "{expected}"')
    if members["format"].value != expected:
        members["format"].expected(repr(expected))


def dumps(document: dict[str, Any]) -> str:
    """JSON with one line for each entry of a list, which keeps large files short and diffs readable."""
    lines = [f" {_compact(key)}: {_spread(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _spread(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n  " + ",\n  ".join(_compact(item) for item in value) + "\n ]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_compact(key)}: {_spread(member)}" for key, member in value.items()) + "}"
    return _compact(value)


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
