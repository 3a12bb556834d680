"""Times as planners read them."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

DAY = 24 * 60


@dataclass(frozen=True)
class Clock:
    """Says that a problem's times are minutes from a midnight."""

    date: str | None = None  # of the day that then begins, as in 2027-03-01


class Timeline(NamedTuple):
    """Maps a problem's times to those that its file wrote, where idle stretches were cut out to keep numbers small.

    The pieces that remain begin at `starts` in the problem, and at `written_starts` in the file.
    """

    starts: Sequence[float] = (0,)
    written_starts: Sequence[float] = (0,)

    @property
    def origin(self) -> float:
        """What the last piece adds to a time."""
        return self.written_starts[-1] - self.starts[-1]

    def written(self, time: float) -> float:
        piece = max(0, bisect_right(self.starts, time) - 1)
        return time + (self.written_starts[piece] - self.starts[piece])

    def internal(self, written: float) -> float:
        """A time that was cut out becomes the end of its cut."""
        piece = max(0, bisect_right(self.written_starts, written) - 1)
        end = self.starts[piece + 1] if piece + 1 < len(self.starts) else math.inf
        return min(written - (self.written_starts[piece] - self.starts[piece]), end)


def day_of(clock: Clock | None, minutes: float = 0) -> date | None:
    if not (clock and clock.date):
        return None
    first = date.fromisoformat(clock.date)
    return first + timedelta(min(whole_minute(minutes) // DAY, (date.max - first).days))


def whole_minute(minutes: float) -> int:
    return math.floor(minutes + 0.5)


def time_of_day(minutes: float) -> str:
    hour, minute = divmod(whole_minute(minutes) % DAY, 60)
    return f"{hour:02}:{minute:02}"


def exact_time(minutes: float) -> str:
    """With its seconds, if it has any."""
    whole, second = divmod(round(minutes * 60), 60)
    return time_of_day(whole) + f":{second:02}" * bool(second)


def in_words(minutes: float) -> str:
    """A length of time, rounded up so that a shortfall never reads as none."""
    hours, rest = divmod(math.ceil(minutes - 1e-6), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"
