"""The places of a problem, collected from the rows that name them or give their coordinates."""

import logging
from dataclasses import dataclass, field, replace

from equiroute.conf.errors import shown
from equiroute.problems.model.problem import Place
from equiroute.problems.sheets import cells
from equiroute.problems.sheets.sheet import Names, Row, Sheet, rows_by_id
from equiroute.problems.travel.globe import outliers

SAME_DEGREES = 1e-4  # about ten metres
PLACE_COLUMNS = ("Place", "Latitude", "Longitude", "Address")

Columns = tuple[str, str, str, str]  # the columns of a place's name, latitude, longitude and address
Degrees = tuple[float, float]

log = logging.getLogger("equiroute")


@dataclass
class Entry:
    place: Place
    row: Row  # the row with its coordinates, or else the first that names it
    columns: Columns
    names: list[str] = field(default_factory=list)  # under which a table of travel times may list it
    is_faulty: bool = False  # a fault in its coordinates has been reported


class PlaceRegistry:
    def __init__(self, places: Sheet | None) -> None:
        self.entries: dict[str, Entry] = {}
        self._used: dict[str, None] = {}
        self._by_owner: dict[tuple[str, str], list[str]] = {}
        for name, row in rows_by_id(places, "Place").items():
            self._add(name, row, PLACE_COLUMNS, _degrees(row, PLACE_COLUMNS))
        self._listed = Names(self.entries)

    def used(self) -> list[Entry]:
        return [self.entries[name] for name in self._used]

    def named(self, row: Row, column: str) -> str | None:
        name = row.text(column)
        return name and self._use(self._listed.find(name) or name, row, (column, "", "", ""), None)

    def locate(self, row: Row, owner: tuple[str, str], row_id: str, columns: Columns = PLACE_COLUMNS) -> str:
        """The id of the row's place, which is added if it is new.

        `owner` is a kind and an id, such as a client's. All rows of one owner share a place, unless they give another
        name, address or coordinates.
        """
        degrees, name = _degrees(row, columns), row.text(columns[0])
        if name or ((name := self._listed.find(owner[1])) and self._agrees(name, degrees)):
            return self._use(self._listed.find(name) or name, row, columns, degrees)
        known, address = self._by_owner.setdefault(owner, []), row.text(columns[3])
        for name in known[-5:]:
            is_elsewhere = not degrees and address and self.entries[name].place.address not in (None, address)
            if self._agrees(name, degrees) and not is_elsewhere:
                self.entries[name].names.append(row_id)
                return self._use(name, row, columns, degrees)
        name = row_id if known else owner[1]
        while name in self.entries:
            name += f" ({owner[0]})"
        known.append(self._use(name, row, columns, degrees))
        self.entries[name].names = [row_id] if len(known) > 1 else [owner[1], row_id]
        return name

    def warn_of_outliers(self) -> None:
        located = [entry for entry in self.used() if entry.place.latitude is not None]
        for index, doubt in outliers([(entry.place.latitude, entry.place.longitude) for entry in located]):
            log.warning("%s: %s.", located[index].row.place(located[index].columns[1]), doubt)

    def _agrees(self, name: str, degrees: Degrees | None) -> bool:
        place = self.entries[name].place
        if degrees is None or place.latitude is None or place.longitude is None:
            return True
        return max(abs(place.latitude - degrees[0]), abs(place.longitude - degrees[1])) <= SAME_DEGREES

    def _use(self, name: str, row: Row, columns: Columns, degrees: Degrees | None) -> str:
        self._add(name, row, columns, degrees)
        self._used[name] = None
        return name

    def _add(self, name: str, row: Row, columns: Columns, degrees: Degrees | None) -> None:
        entry = self.entries.get(name) or self.entries.setdefault(name, Entry(Place(name), row, columns, [name]))
        if not self._agrees(name, degrees):
            row.fault(columns[1], f"{shown(name)} has other coordinates in {entry.row.place(entry.columns[1])}")
        elif degrees and entry.place.latitude is None:
            entry.place = replace(entry.place, latitude=degrees[0], longitude=degrees[1])
            entry.row, entry.columns = row, columns
        entry.is_faulty |= not degrees and (row.has(columns[1]) or row.has(columns[2]))
        address, zone = entry.place.address or row.text(columns[3]), entry.place.zone or row.text("District")
        if (address, zone) != (entry.place.address, entry.place.zone):
            entry.place = replace(entry.place, address=address, zone=zone)


def _degrees(row: Row, columns: Columns) -> Degrees | None:
    latitude, longitude = (
        row.read(column, lambda cell: cells.number(cell, None, -180, 180)) for column in columns[1:3]
    )
    if row.has(columns[1]) != row.has(columns[2]):
        row.require(*columns[1:3])
        for column in columns[1:3]:
            row.sheet.require(column)
    if latitude is not None and abs(latitude) > 90:
        row.fault(columns[1], f"{latitude:g} is no latitude; are latitude and longitude swapped?")
        return None
    return None if latitude is None or longitude is None else (latitude, longitude)
