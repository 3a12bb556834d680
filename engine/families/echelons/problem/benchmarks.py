"""The public files of Prodhon, of Nguyen and of Sterle. Customers are named 1, 2, ..., and facilities S1, P1, ..."""

from collections.abc import Callable
from itertools import islice

from equiroute.conf.errors import InputError, shown
from equiroute.engine.families.echelons.problem.instance import MAX_FACILITIES, EchelonInstance
from equiroute.engine.families.echelons.problem.model import Customer, Facility, Fleet
from equiroute.problems.documents import MAX_NUMBER
from equiroute.problems.kit.parsing import MAX_SITES
from equiroute.problems.lines import Line, lines_of, refuse_cut_number

MAX_CUSTOMERS = MAX_SITES - 2 * MAX_FACILITIES
_BY_WIDTHS = {(1, 1, 2): "prodhon", (2, 2, 2): "nguyen", (8, 4, 4): "sterle"}  # of the first three lines


def benchmark_format(text: str) -> str | None:
    head = [line.text.split() for line in islice(lines_of(text, ""), 3)] if text.lstrip()[:1] not in "{[" else []
    return _BY_WIDTHS.get(tuple(map(len, head))) if head and head[0][0].isdigit() else None  # type: ignore[arg-type]


class _Rows:
    """Reads a file in which each line has a known number of values."""

    def __init__(self, text: str, source: str) -> None:
        self._text, self._source, self._lines = text, source, lines_of(text, source)
        self._read: list[Line] = []

    @property
    def line(self) -> Line:
        return self._read[-1]

    def numbers(self, *columns: str) -> list[float]:
        if (line := next(self._lines, None)) is None:
            raise InputError(f"{self._source}: the file ends where a line of {', '.join(columns)} should follow")
        self._read.append(line)
        pairs = zip(line.words(columns), columns, strict=True)
        return [line.real(word, name, -MAX_NUMBER if name in ("x", "y") else 0) for word, name in pairs]

    def count(self, value: float, what: str, most: int) -> int:
        return self.line.whole(f"{value:.15g}", what, 1, most)

    def column(self, count: int, name: str) -> list[float]:
        return [self.numbers(name)[0] for _ in range(count)]

    def end(self, may_be_cut: bool = True) -> None:
        for line in self._lines:
            line.fail(f"expected the end of the file, found {shown(line.text)}")
        if may_be_cut:
            refuse_cut_number(self._text, self._read[-2], self.line)


def parse_prodhon(text: str, source: str) -> EchelonInstance:
    rows = _Rows(text, source)
    num_customers = rows.count(rows.numbers("customers")[0], "customers", MAX_CUSTOMERS)
    num_satellites = rows.count(rows.numbers("satellites")[0], "satellites", MAX_FACILITIES)
    platform, *spots = (rows.numbers("x", "y") for _ in range(1 + num_satellites + num_customers))
    van, truck = rows.column(2, "vehicle capacity")
    capacities, demands = rows.column(num_satellites, "satellite capacity"), rows.column(num_customers, "demand")
    costs, (van_cost, truck_cost) = rows.column(num_satellites, "opening cost"), rows.column(2, "vehicle cost")
    if rows.numbers("the closing 0") != [0]:
        rows.line.fail("expected the closing 0, which stands for whole costs")
    rows.end(may_be_cut=False)
    satellites = [[*spot, *rest] for spot, *rest in zip(spots[:num_satellites], capacities, costs, strict=True)]
    customers = [[*spot, demand] for spot, demand in zip(spots[num_satellites:], demands, strict=True)]
    return _one_platform(platform, satellites, customers, (truck, truck_cost), (van, van_cost), 100)


def parse_nguyen(text: str, source: str) -> EchelonInstance:
    rows = _Rows(text, source)
    satellites, customers = rows.numbers("satellites", "customers")
    sizes = rows.count(satellites, "satellites", MAX_FACILITIES), rows.count(customers, "customers", MAX_CUSTOMERS)
    capacities, costs = rows.numbers("truck capacity", "van capacity"), rows.numbers("truck cost", "van cost")
    trucks, vans = zip(capacities, costs, strict=True)
    platform = rows.numbers("x", "y")
    listed = [rows.numbers("x", "y", "capacity", "opening cost") for _ in range(sizes[0])]
    served = [rows.numbers("x", "y", "demand") for _ in range(sizes[1])]
    rows.end()
    return _one_platform(platform, listed, served, trucks, vans, 10)


def _one_platform(
    platform: list[float],
    satellites: list[list[float]],
    customers: list[list[float]],
    trucks: tuple[float, float],
    vans: tuple[float, float],
    van_rate: int,
) -> EchelonInstance:
    """A fleet is a capacity and a fixed cost. A truck's leg costs twice a van's."""
    return EchelonInstance(
        rounding="ceil",
        trucks=Fleet(capacity=trucks[0], fixed_cost=trucks[1], distance_cost=2 * van_rate),
        vans=Fleet(capacity=vans[0], fixed_cost=vans[1], distance_cost=van_rate),
        platforms=(Facility(id="P1", x=platform[0], y=platform[1]),),
        satellites=_facilities("S", [[x, y, cost, capacity] for x, y, capacity, cost in satellites]),
        customers=_customers(customers),
    )


def _facilities(letter: str, rows: list[list[float]]) -> tuple[Facility, ...]:
    return tuple(
        Facility(id=f"{letter}{number}", x=x, y=y, opening_cost=cost, capacity=capacity)
        for number, (x, y, cost, capacity) in enumerate(rows, 1)
    )


def _customers(rows: list[list[float]]) -> tuple[Customer, ...]:
    return tuple(Customer(id=str(number), x=x, y=y, demand=demand) for number, (x, y, demand) in enumerate(rows, 1))


def parse_sterle(text: str, source: str) -> EchelonInstance:
    rows = _Rows(text, source)
    limits = {"customers": MAX_CUSTOMERS, "satellites": MAX_FACILITIES, "platforms": MAX_FACILITIES}
    head = rows.numbers(*limits, "van capacity", "truck capacity", "van cost", "truck cost", "cost of demand")
    *counts, van_capacity, truck_capacity, van_cost, truck_cost, demand_cost = head
    num_customers, num_satellites, num_platforms = map(rows.count, counts, limits, limits.values())
    if demand_cost:
        rows.line.fail(f"cost of demand: only 0 is supported, found {demand_cost:g}")
    _, _, rounding, truck_rate = rows.numbers("lower bound", "upper bound", "rounding code", "truck factor")
    if rounding:
        rows.line.fail(f"rounding code: only 0, for unrounded distances, is supported; found {rounding:g}")
    if truck_rate > 10**4:
        rows.line.fail(f"truck factor: {truck_rate:g} is over the limit of 10,000")
    entries: list[list[float]] = []
    for number in range(1, num_customers + num_satellites + num_platforms + 1):
        columns = ("demand",) if number <= num_customers else ("opening cost", "capacity")
        found, *values = rows.numbers("number", "x", "y", *columns)
        if found != number:
            rows.line.fail(f"expected the number {number}, found {found:g}")
        entries.append(values)
    rows.end()
    return EchelonInstance(
        trucks=Fleet(capacity=truck_capacity, fixed_cost=truck_cost, distance_cost=truck_rate),
        vans=Fleet(capacity=van_capacity, fixed_cost=van_cost),
        platforms=_facilities("P", entries[-num_platforms:]),
        satellites=_facilities("S", entries[num_customers:-num_platforms]),
        customers=_customers(entries[:num_customers]),
    )


PARSERS: dict[str, Callable[[str, str], EchelonInstance]] = {
    "prodhon": parse_prodhon,
    "nguyen": parse_nguyen,
    "sterle": parse_sterle,
}
