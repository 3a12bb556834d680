"""A routing problem as read-only arrays of integer ticks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equiroute.operators.jit import Records, record_type
from equiroute.problems.routing.model import BEST_QUALIFICATION, Problem

NONE = -1
NEVER = 2**56
NUM_NEIGHBOURS = 100
SHORTCUT_SAMPLE = 100
STEPS_PER_MINUTE = 100  # chosen waits are whole steps, so that equally good schedules tie exactly
SCALES = (10**2, 10**3, 10**4, 10**5, 10**6)

VISIT = record_type(
    place=np.int32,
    client=np.int32,
    sibling=np.int32,  # the client's next visit, or NONE
    duration=np.int64,
    deadline=np.int64,  # the client's
    remoteness=np.int64,  # travel from the nearest start place
)
CLIENT = record_type(
    first_visit=np.int32,
    num_visits=np.int32,
    opens=np.int64,  # the preferred window
    closes=np.int64,
)
VEHICLE = record_type(start=np.int32, end=np.int32, opens=np.int64, closes=np.int64)
FIT = record_type(zone_rank=np.int32, qualification_gap=np.int32)


class Tables(NamedTuple):
    travel: NDArray[np.int64]  # [from place, to place]
    visits: Records
    clients: Records
    vehicles: Records
    fit: Records  # [vehicle, visit]
    neighbours: NDArray[np.int32]  # [visit, rank], nearest first, the visit itself in front
    shortcut: int  # the most that a detour was seen to save; 0 for a metric matrix
    waits_on_the_way: bool
    scale: int  # ticks in a minute


def build_tables(problem: Problem) -> Tables:
    scale = _scale(problem)
    travel = _ticks_up(problem.travel, scale)
    vehicles = _vehicles(problem, scale)
    visits, clients = _visits_and_clients(problem, scale)
    if len(vehicles):
        visits["remoteness"] = travel[np.ix_(np.unique(vehicles["start"]), visits["place"])].min(axis=0)
    arrays = (travel, visits, clients, vehicles, _fit(problem), _neighbours(travel, visits["place"]))
    return frozen(Tables(*arrays, _shortcut(travel), problem.waits_on_the_way, scale))


def frozen(tables: Tables) -> Tables:
    """Arrays from Ray's object store are read-only. So are these, or numba would compile everything twice."""
    for field in tables:
        if isinstance(field, np.ndarray):
            field.flags.writeable = False
    return tables


def _scale(problem: Problem) -> int:
    """The coarsest scale at which every time is whole, else the finest."""
    times = [visit.duration for visit in problem.visits]
    times += [bound for vehicle in problem.vehicles for bound in vehicle.shift]
    times += [bound for client in problem.clients for bound in (client.deadline or 0, *(client.preferred_window or ()))]
    for scale in SCALES[:-1]:
        if all(_is_whole(row * scale) for row in (np.array(times), *problem.travel)):
            return scale
    return SCALES[-1]


def _is_whole(ticks: NDArray[np.float64]) -> bool:
    return bool((np.abs(ticks - np.round(ticks)) <= _noise(ticks)).all())


def _noise(ticks: NDArray[np.float64]) -> NDArray[np.float64]:
    return 1e-15 * np.abs(ticks) + 1e-9


def _ticks_up(minutes: NDArray[np.float64], scale: int) -> NDArray[np.int64]:
    """Work rounds up and the end of a shift down, so that what fits in ticks fits in minutes."""
    ticks = minutes * scale
    return np.ceil(ticks - _noise(ticks)).astype(np.int64)


def _vehicles(problem: Problem, scale: int) -> Records:
    vehicles = np.zeros(len(problem.vehicles), VEHICLE)
    vehicles["start"] = [problem.place_index[vehicle.start] for vehicle in problem.vehicles]
    vehicles["end"] = [problem.place_index[vehicle.end] for vehicle in problem.vehicles]
    vehicles["opens"] = _ticks_up(np.array([vehicle.shift[0] for vehicle in problem.vehicles]), scale)
    vehicles["closes"] = -_ticks_up(np.array([-vehicle.shift[1] for vehicle in problem.vehicles]), scale)
    return vehicles


def _visits_and_clients(problem: Problem, scale: int) -> tuple[Records, Records]:
    clients = np.zeros(len(problem.clients), CLIENT)
    for index, client in enumerate(problem.clients):
        window = [round(bound * scale) for bound in client.preferred_window or ()] or [0, NEVER]
        clients[index] = (NONE, 0, *window)

    client_index = {client.id: index for index, client in enumerate(problem.clients)}
    visits = np.zeros(len(problem.visits), VISIT)
    visits["duration"] = _ticks_up(np.array([visit.duration for visit in problem.visits]), scale)
    for index, visit in enumerate(problem.visits):
        owner = client_index[visit.client]
        client, row = problem.clients[owner], visits[index]
        row["place"], row["client"] = problem.place_index[client.place], owner
        row["deadline"] = NEVER if client.deadline is None else round(client.deadline * scale)
        row["sibling"] = clients["first_visit"][owner]
        clients["first_visit"][owner] = index
        clients["num_visits"][owner] += 1
    return visits, clients


def _fit(problem: Problem) -> Records:
    """Absent data reads as a perfect fit; a measure that needs it was refused earlier."""
    zones = [problem.place_of(visit).zone or "" for visit in problem.visits]
    services = [visit.service or "" for visit in problem.visits]
    fit = np.zeros((len(problem.vehicles), len(problem.visits)), FIT)
    for row, vehicle in zip(fit, problem.vehicles, strict=True):
        row["zone_rank"] = [vehicle.zone_rank.get(zone, 1) for zone in zones]
        grades = np.array([vehicle.qualification.get(service, BEST_QUALIFICATION) for service in services])
        row["qualification_gap"] = BEST_QUALIFICATION - grades
    return fit


def _shortcut(travel: NDArray[np.int64]) -> int:
    """Exact for few places, else from a sample: it only decides which routes an insertion looks at."""
    sample = np.unique(np.linspace(0, len(travel) - 1, min(len(travel), SHORTCUT_SAMPLE)).astype(int))
    legs = travel[np.ix_(sample, sample)]
    return int((legs[:, None, :] - legs[:, :, None] - legs[None, :, :]).max(initial=0))


def _neighbours(travel: NDArray[np.int64], places: NDArray[np.int32]) -> NDArray[np.int32]:
    neighbours = np.zeros((len(places), min(len(places), NUM_NEIGHBOURS)), np.int32)
    for visit, place in enumerate(places):
        there_and_back = travel[place, places] + travel[places, place]
        there_and_back[visit] = -1
        neighbours[visit] = np.argsort(there_and_back, kind="stable")[: neighbours.shape[1]]
    return neighbours
