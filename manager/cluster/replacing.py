"""Replacing parts of Ray for a while, where it has no switch for what they do."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def replaced(owner: Any, **attributes: Any) -> Iterator[None]:
    """The module or class must have each attribute already, so that a change in Ray does not pass unseen."""
    originals = {name: getattr(owner, name) for name in attributes}
    try:
        for name, value in attributes.items():
            setattr(owner, name, value)
        yield
    finally:
        for name, value in originals.items():
            setattr(owner, name, value)


def do_nothing(*arguments: Any, **options: Any) -> None:
    """In place of a function whose work is not wanted."""
