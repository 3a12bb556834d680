"""Reader of HHCRSP files, for home care routing and scheduling (Ceschia, Di Gaspero, Rosati and Schaerf 2024)."""

from collections.abc import Collection, Container, Mapping
from itertools import count

from equiroute.conf.errors import shown
from equiroute.problems.documents import Node
from equiroute.problems.formats.native.reader import parse_matrix
from equiroute.problems.model.contradictions import contradiction
from equiroute.problems.model.problem import (
    MAX_MATRIX_PLACES,
    MAX_VEHICLES,
    MAX_VISITS,
    Client,
    Convention,
    Link,
    Place,
    Problem,
    Vehicle,
    Visit,
)

CONVENTION = Convention(1 / 3, solution_file="solution.json")
KEYS = ("patients", "services", "caregivers", "central_offices", "distances")
DECIMALS = 6  # published windows hold bounds such as 401.99999999999994

Fields = dict[str, Node]


def is_hhcrsp(document: Node) -> bool:
    top = document.value
    return isinstance(top, dict) and "format" not in top and not top.keys().isdisjoint(KEYS)


def parse_hhcrsp(document: Node, name: str) -> Problem:
    """The key `name` is ignored: it names a town, which several files share."""
    top = document.fields(KEYS, ("name", "area"))
    services = _by_id(top["services"], MAX_VISITS, (), ("default_duration",))
    defaults = {
        key: service["default_duration"].amount() if "default_duration" in service else None
        for key, service in services.items()
    }
    caregivers = _by_id(top["caregivers"], MAX_VEHICLES, ("abilities",))
    needs, extras = ("time_window", "required_caregivers"), ("location", "synchronization")
    patients = _by_id(top["patients"], MAX_MATRIX_PLACES - 1, needs, extras)
    if len(offices := _by_id(top["central_offices"], MAX_MATRIX_PLACES, (), ("location",))) != 1:
        top["central_offices"].fail(f"expected one office, found {len(offices)}")
    (office,) = (_place(_unused_id(key, patients), members) for key, members in offices.items())

    visits, links = dict[str, Visit](), dict[Link, Node]()
    for (patient, fields), node in zip(patients.items(), top["patients"].items(), strict=True):
        names = _add_visits(patient, fields, defaults, visits)
        if len(visits) > MAX_VISITS:
            node.fail(f"the services up to here are over the limit of {MAX_VISITS:,} visits")
        if (is_pair := len(names) == 2) != ("synchronization" in fields):
            node.fail("two services need a 'synchronization'" if is_pair else "'synchronization' needs two services")
        if is_pair:
            links[_link(fields["synchronization"], *names)] = fields["synchronization"]
    problem = Problem(
        name=name,
        places=(office, *(_place(key, patient_fields) for key, patient_fields in patients.items())),
        vehicles=tuple(
            Vehicle(key, office.id, office.id, skills=_abilities(caregiver["abilities"], services))
            for key, caregiver in caregivers.items()
        ),
        clients=tuple(Client(key, key) for key in patients),
        visits=tuple(visits.values()),
        matrix=parse_matrix(top["distances"], len(patients) + 1),
        objectives=("distance+tta+mta",),
        source=document.source,
        convention=CONVENTION,
        links=tuple(links),
    )
    if found := contradiction(problem):
        list(links.values())[found.link].fail(found.cause)
    return problem


def _by_id(node: Node, limit: int, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Fields]:
    entries: dict[str, Fields] = {}
    for item in node.items(limit):
        fields = item.fields(("id", *required), optional)
        if (key := fields["id"].text()) in entries:
            fields["id"].fail(f"duplicate id {shown(key)}, first used at {node.path}[{list(entries).index(key)}]")
        entries[key] = fields
    return entries


def _unused_id(name: str, taken: Container[str]) -> str:
    return name if name not in taken else next(candidate for n in count(2) if (candidate := f"{name}#{n}") not in taken)


def _place(name: str, fields: Fields) -> Place:
    """The coordinates are only used for drawing."""
    if "location" not in fields:
        return Place(name)
    if len(coordinates := fields["location"].items()) != 2:
        fields["location"].expected("two coordinates, [x, y]")
    return Place(name, coordinates[0].number(), coordinates[1].number())


def _abilities(node: Node, services: Collection[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(item.choice("service", services) for item in node.items()))


def _add_visits(
    patient: str, fields: Fields, defaults: Mapping[str, float | None], visits: dict[str, Visit]
) -> list[str]:
    """Add a visit for each service that the patient needs, and return their ids."""
    opens, closes = (round(bound, DECIMALS) for bound in fields["time_window"].interval())
    if len(needs := fields["required_caregivers"].items()) not in (1, 2):
        fields["required_caregivers"].fail(f"expected one or two services, found {len(needs)}")
    names = []
    for need in needs:
        given = need.fields(("service",), ("duration",))
        service = given["service"].choice("service", defaults)
        duration = given["duration"].amount() if "duration" in given else defaults[service]
        if duration is None:
            need.fail(f"the key 'duration' is missing, and {shown(service)} has no 'default_duration'")
        names.append(name := _unused_id(f"{patient}/{service}", visits))
        visits[name] = Visit(name, patient, duration, service, skills=(service,), soft_window=(opens, closes))
    return names


def _link(node: Node, first: str, second: str) -> Link:
    kind = node.fields(("type",), ("distance",))["type"].choice("type", ("simultaneous", "sequential"))
    if kind == "sequential":
        least, most = node.fields(("type", "distance"))["distance"].interval()
        return Link(first, second, round(least, DECIMALS), round(most, DECIMALS))
    if (distance := node.fields(("type",), ("distance",)).get("distance")) and distance.interval() != (0, 0):
        distance.fail("simultaneous services start together; for a gap, make the type 'sequential'")
    return Link(first, second, 0, 0, all_or_none=True)
