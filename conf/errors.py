"""The error that bad input raises, in the lowest layer so that settings and readers share it."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_NAMES_LISTED = 12


class InputError(ValueError):
    """A file or setting is malformed or contradicts itself. The message names the place and the cause."""


def shown(value: object, width: int = 60) -> str:
    """A user's value as it appears in a message: quoted, with control characters escaped, and short."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and give the nearest valid name."""
    names = list(valid)
    if not names:
        return f"unknown {kind} {shown(name)}; there are none"
    by_lower_case = {known.lower(): known for known in names}
    nearest = get_close_matches(str(name).strip().lower()[:100], by_lower_case, n=1, cutoff=0)
    message = f"unknown {kind} {shown(name)}; did you mean {shown(by_lower_case[nearest[0]])}?"
    if 1 < len(names) <= MOST_NAMES_LISTED and all(known.isprintable() for known in names):
        message += f" (valid: {', '.join(names)})"
    return message
