"""What a family shows of a plan in the report. The page decides how it looks."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from equiroute.problems.kit.sites import Site


class Path(NamedTuple):
    name: str
    sites: Sequence[Site]
    weight: str = "plain"  # or "heavy", or "faint"


class Map(NamedTuple):
    depots: Mapping[str, Sequence[Site]]  # by their entry in the legend
    customers: Mapping[str, Sequence[Site]]
    paths: Sequence[Path]


class Bar(NamedTuple):
    row: str
    begins: float
    ends: float
    kind: str  # its entry in the legend
    label: str


class Timeline(NamedTuple):
    title: str
    unit: str
    bars: Sequence[Bar]
    marks: Sequence[float] = ()


class Box(NamedTuple):
    label: str
    across: float
    along: float  # from the front wall
    width: float
    length: float
    stop: int  # boxes of one stop have one colour


class Floor(NamedTuple):
    vehicle: str
    width: float
    length: float
    boxes: Sequence[Box]


class Floors(NamedTuple):
    title: str
    floors: Sequence[Floor]


View = Map | Timeline | Floors
