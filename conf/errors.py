"""The error that bad input raises, in the lowest layer so that settings and readers share it."""

import re
import unicodedata
from collections.abc import Iterable

MOST_NAMES_LISTED = 20
SHORT_WORD = 4  # letters; with another first one, such a word is another word, as rate and date
LONG_WORD = 7  # letters; a shorter word with two typos is usually another word


class InputError(ValueError):
    """A file or setting is malformed or contradicts itself. The message names the place and the cause."""


def shown(value: object, width: int = 60) -> str:
    """A user's value as it appears in a message: quoted, with control characters escaped, and short."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the valid name that is close to it and a short list of all."""
    names = list(valid)
    message = f"unknown {kind} {shown(name)}"
    if not names:
        return f"{message}; there are none"
    if (close := close_name(name, names)) is not None:
        message += f"; did you mean {shown(close)}?"
    if names != [close] and len(names) <= MOST_NAMES_LISTED and all(known.isprintable() for known in names):
        message += f" (valid: {', '.join(names)})"
    return message


def close_name(name: object, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is a misspelling of, or None. Among equals, the one with the most like letters wins.

    Letter case, accents, separators, a plural and the order of words do not count. Beyond those, a name may have one
    typo, or two in a long word. A typo is a letter added, dropped, changed or swapped with the next (Damerau, 1964).
    """
    words = _words(name)
    close = ((typos, known) for known in valid if (typos := _typos(words, _words(known))) is not None)
    return min(close, key=lambda pair: (pair[0], len(set(str(name)) ^ set(pair[1]))), default=(0, None))[1]


def singular_words(name: object) -> list[str]:
    return list(map(_singular, _words(name)))


def _words(name: object) -> list[str]:
    letters = unicodedata.normalize("NFKD", str(name)[:200].casefold())
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters))


def _typos(words: list[str], known: list[str]) -> float | None:
    """None if the names are not close. A plural or another order of words counts as half a typo."""
    text, target = "".join(words), "".join(known)
    if not text or not target:
        return None
    if text == target:
        return 0
    if sorted(map(_singular, words)) == sorted(map(_singular, known)):
        return 0.5
    begins_alike = text[0] == target[0] or text[:2] == target[1::-1]
    if (begins_alike or max(len(text), len(target)) > SHORT_WORD) and _is_within(text, target, 1):
        return 1
    if not _is_within(text, target, 2):
        return None
    # Shared words lend no length: min_gap is no misspelling of max_gap.
    rest = "".join(word for word in words if word not in known)
    known_rest = "".join(word for word in known if word not in words)
    return 2 if rest[:1] == known_rest[:1] and max(len(rest), len(known_rest)) >= LONG_WORD else None


def _singular(word: str) -> str:
    if len(word) < 4 or word.endswith("ss"):
        return word
    if word.endswith("ies"):
        return word[:-3] + "y"
    return word[:-2] if word.endswith(("sses", "ches", "shes", "xes")) else word.removesuffix("s")


def _is_within(text: str, target: str, typos: int) -> bool:
    if abs(len(text) - len(target)) > typos:
        return False
    while text and text[:1] == target[:1]:
        text, target = text[1:], target[1:]
    if not text or not target:
        return True
    repairs = [(text[1:], target), (text, target[1:]), (text[1:], target[1:])]
    if text[:2] == target[1::-1]:
        repairs.append((text[2:], target[2:]))
    return typos > 0 and any(_is_within(*repaired, typos - 1) for repaired in repairs)
