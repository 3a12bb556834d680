"""The levels by which solutions are compared, most important first."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rank:
    """A later entry of a leximax measure: its second largest value has rank 1. The name alone is the largest."""

    measure: str
    rank: int


@dataclass(frozen=True)
class Cap:
    """A level on which all values up to `most` tie. Limits, tolerances and epsilon bounds are all caps."""

    of: str | Rank
    most: int


@dataclass(frozen=True)
class Tolerance:
    """How far over its least value a level may go for the sake of those below."""

    share: float = 0
    amount: int = 0
    zero: float = 0  # a share is of the value in the user's terms, which is the integer plus this

    def most(self, least: int) -> int:
        return least + self.amount + int(abs(least + self.zero) * self.share + 1e-6)


Level = str | Rank | Cap
Ordering = tuple[Level, ...]  # caps come first, and ranks right after their measure
Names = tuple[str, ...]  # an ordering as users give it


def uncapped(level: Level) -> str | Rank:
    return level.of if isinstance(level, Cap) else level


def measure_of(level: Level) -> str:
    plain = uncapped(level)
    return plain.measure if isinstance(plain, Rank) else plain


def names_of(ordering: Ordering) -> Names:
    return tuple(level for level in ordering if isinstance(level, str))


def caps_of(ordering: Ordering) -> tuple[Cap, ...]:
    return tuple(level for level in ordering if isinstance(level, Cap))


def least_key(ordering: Ordering) -> tuple[int, ...]:
    """Of any solution, in any problem."""
    return 0, *(level.most if isinstance(level, Cap) else 0 for level in ordering)
