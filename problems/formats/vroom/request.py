"""Reader of VROOM's requests. Times stay in seconds. A key that the model cannot represent exactly is refused."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from equiroute.conf.errors import close_name
from equiroute.problems.documents import MAX_LARGE_AMOUNT, Node
from equiroute.problems.formats.vroom.costs import with_travel
from equiroute.problems.formats.vroom.keys import LARGEST_AMOUNT, LARGEST_ID, Fields, KeyReader, identifier, text_of
from equiroute.problems.formats.vroom.places import ANYWHERE, Locations
from equiroute.problems.formats.vroom.times import has_time_rules, on_timeline, parse_shift, parse_windows, timeline_for
from equiroute.problems.model.clock import Timeline
from equiroute.problems.model.problem import (
    ANY_TIME,
    MAX_LOADS,
    MAX_VEHICLES,
    MAX_VISITS,
    Break,
    Client,
    Convention,
    Problem,
    Ride,
    Vehicle,
    Visit,
)
from equiroute.problems.travel.roads import Roads

SOLUTION_FILE = "solution.json"
MAX_PRIORITY = 100
TASK_LISTS = ("jobs", "shipments")

Amount = tuple[float, ...]


def is_vroom(document: Node) -> bool:
    top = document.value
    if not isinstance(top, dict) or "format" in top:
        return False
    return any(key in TASK_LISTS or ("vehicles" in top and close_name(key, TASK_LISTS)) for key in top)


def parse_vroom(document: Node, name: str, roads: Roads) -> Problem:
    keys = KeyReader()
    top = keys.fields(replace(document, largest=LARGEST_AMOUNT), "request")
    jobs, shipments = (top[key].items(MAX_VISITS) if key in top else [] for key in TASK_LISTS)
    if len(jobs) + 2 * len(shipments) > MAX_VISITS:
        document.fail(f"its tasks are over the limit of {MAX_VISITS:,}")
    fleet = [keys.fields(node, "vehicle") for node in top["vehicles"].items(MAX_VEHICLES)]
    locations = Locations(top, fleet, keys, roads)
    request = _Request(keys, locations, any("max_tasks" in given for given in fleet))
    vehicles = [request.vehicle(given) for given in fleet]
    for node in jobs:
        request.add_job(keys.fields(node, "job"))
    for node in shipments:
        request.add_shipment(keys.fields(node, "shipment"))
    request.require_modelled(vehicles)
    vehicles, visits, rides = request.with_loads(vehicles, fleet)
    problem = Problem(
        name=name,
        places=(),
        vehicles=tuple(vehicles),
        clients=tuple(Client(visit.id) for visit in visits),
        visits=tuple(visits),
        rides=tuple(rides),
        source=document.source,
    )
    problem, has_metres = with_travel(problem, fleet, locations, keys, keys.asks_for_geometry(top))
    keys.log_notices()
    timeline = timeline_for(problem)
    echo = {
        "timeline": timeline,
        "dimensions": request.dimensions or 0,
        "tasks": request.tasks,
        "vehicles": request.vehicles,
        "has_metres": has_metres,
        "truncates_costs": not has_time_rules(problem),
    }
    convention = Convention(decimals=0, solution_file=SOLUTION_FILE, request=echo, remark=_remark(timeline))
    return _with_priorities(replace(on_timeline(problem, timeline), convention=convention), request.tasks)


def _remark(timeline: Timeline) -> str | None:
    if not timeline.origin:
        return None
    return f"plan.json and the report count from the request's time {timeline.origin:.0f}; solution.json does not."


class _Request:
    def __init__(self, keys: KeyReader, locations: Locations, counts_tasks: bool) -> None:
        self._keys, self._locations, self._counts_tasks = keys, locations, counts_tasks
        self._hours = math.inf, 0.0  # from the first shift's start to the last one's end
        self.dimensions: int | None = None
        self.tasks: dict[str, dict[str, Any]] = {}  # by visit: the keys that the solution file repeats
        self.vehicles: dict[str, dict[str, Any]] = {}
        self._visits: list[Visit] = []
        self._rides: list[Ride] = []
        self._setups: dict[str, Node] = {}
        self._amounts: dict[str, list[tuple[Node, Amount]]] = {"delivery": [], "pickup": [], "amount": []}

    def vehicle(self, given: Fields) -> Vehicle:
        name = str(identifier(given["id"]))
        if name in self.vehicles:
            given["id"].fail(f"duplicate id {name}")
        start, end = (self._locations.location(given, key) for key in ("start", "end"))
        if start is None and end is None:
            given["id"].fail("the vehicle needs a start or an end")
        self.vehicles[name] = _description(given) | {"start": start and start.echo, "end": end and end.echo}
        shift = parse_shift(given["time_window"]) if "time_window" in given else ANY_TIME
        self._hours = min(self._hours[0], shift[0]), max(self._hours[1], shift[1])
        return Vehicle(
            id=name,
            start=start.place if start else ANYWHERE,
            end=end.place if end else None,
            shift=shift,
            capacity=self._amount(given.get("capacity")),
            skills=_skills(given),
            rest=self._break(given["breaks"], name, shift) if "breaks" in given else None,
        )

    def add_job(self, given: Fields) -> None:
        loads = {key: given.get(key) for key in ("delivery", "pickup")}
        if not any(loads.values()):
            loads["delivery"] = given.get("amount")
        elif "amount" in given:
            self._keys.ignore(given["amount"], "beside 'delivery' or 'pickup', 'amount' is ignored, as in VROOM")
        amounts = {key: self._tracked_amount(key, node) for key, node in loads.items()}
        self._add("job", given, given, amounts)

    def add_shipment(self, given: Fields) -> None:
        load = self._tracked_amount("amount", given.get("amount"))
        steps = {key: self._keys.fields(given[key], "step") for key in ("pickup", "delivery")}
        ends = [self._add(key, step, given, {key: load}) for key, step in steps.items()]
        self._rides.append(Ride(ends[0], ends[1], load))

    def require_modelled(self, vehicles: list[Vehicle]) -> None:
        """Refuse the cases in which the model would differ from VROOM's.

        Here, a job's load occupies the vehicle for the whole route, and a task's duration does not depend on the stop
        before it.
        """
        users = Counter([*(visit.place for visit in self._visits), *{vehicle.start for vehicle in vehicles}])
        for visit in (visit for visit in self._visits if visit.id in self._setups and users[visit.place] > 1):
            self._setups[visit.id].fail("'setup' is not modelled at a location that several tasks or a start share")
        for dimension in range(self.dimensions or 0):
            totals = {key: sum(load[dimension] for _, load in loads) for key, loads in self._amounts.items()}
            least = min((vehicle.capacity[dimension] for vehicle in vehicles if vehicle.capacity), default=math.inf)
            kinds = [key for key, total in totals.items() if total]
            if len(kinds) > 1 and sum(totals.values()) > least:
                cause = f"{kinds[1]!r} beside {kinds[0]!r} is not modelled where the capacity may bind"
                self._amounts[kinds[1]][0][0].fail(cause)

    def with_loads(self, vehicles: list[Vehicle], fleet: list[Fields]) -> tuple[list[Vehicle], list[Visit], list[Ride]]:
        """Give all loads the same dimensions. `max_tasks` becomes one more, of which every task takes one unit."""
        zeros, counted = (0.0,) * (self.dimensions or 0), self._counts_tasks

        def loaded(vehicle: Vehicle, given: Fields) -> Vehicle:
            most = given["max_tasks"].integer(0, LARGEST_ID) if "max_tasks" in given else MAX_VISITS
            capacity = vehicle.capacity or (MAX_LARGE_AMOUNT,) * len(zeros)
            return replace(vehicle, capacity=capacity + (min(most, MAX_VISITS),) * counted)

        return (
            list(map(loaded, vehicles, fleet)),
            [replace(visit, demand=(visit.demand or zeros) + (1,) * counted) for visit in self._visits],
            [replace(ride, load=(ride.load or zeros) + (0,) * counted) for ride in self._rides],
        )

    def _add(self, kind: str, step: Fields, whole: Fields, amounts: dict[str, Amount]) -> str:
        number = identifier(step["id"])
        if (name := str(number) if kind == "job" else f"{kind} {number}") in self.tasks:
            step["id"].fail(f"duplicate id {number}")
        if (location := self._locations.location(step, "location")) is None:
            step["id"].fail("the task needs a 'location' or a 'location_index'")
        setup, service = (step[key].amount() if key in step else 0 for key in ("setup", "service"))
        if setup:
            self._setups[name] = step["setup"]
        priority = whole["priority"].integer(0, MAX_PRIORITY) if "priority" in whole else 0
        loads = {key: load for key, load in amounts.items() if load}
        self.tasks[name] = {"type": kind, "id": number, "setup": setup, "priority": priority, "at": location.echo}
        self.tasks[name] |= loads | _description(step)
        demand = tuple(map(sum, zip(*loads.values(), strict=True))) if kind == "job" else ()
        windows = parse_windows(step["time_windows"], self._hours) if "time_windows" in step else ()
        visit = Visit(name, name, setup + service, None, windows, demand, _skills(whole), place=location.place)
        self._visits.append(visit)
        return name

    def _break(self, node: Node, vehicle: str, shift: tuple[float, float]) -> Break | None:
        if len(node.items()) > 1:
            node.fail("several 'breaks' for one vehicle are not modelled")
        for given in (self._keys.fields(item, "break") for item in node.items()):
            windows = parse_windows(given["time_windows"], shift) if "time_windows" in given else ()
            if len(windows) > 1:
                given["time_windows"].fail("several 'time_windows' for a break are not modelled")
            self.vehicles[vehicle]["break"] = {"id": identifier(given["id"]), **_description(given)}
            duration = given["service"].amount() if "service" in given else 0
            return Break(duration, next(iter(windows), None), longer_than=0)
        return None

    def _tracked_amount(self, key: str, node: Node | None) -> Amount:
        if (load := self._amount(node)) and node:
            self._amounts[key].append((node, load))
        return load

    def _amount(self, node: Node | None) -> Amount:
        if node is None or not (load := tuple(item.amount() for item in node.items(MAX_LOADS - 1))):
            return ()
        if len(load) != (self.dimensions or len(load)):
            node.fail(f"has {len(load)} dimensions, but those before it have {self.dimensions}")
        self.dimensions = len(load)
        return load


def _skills(given: Fields) -> tuple[str, ...]:
    skills = given["skills"].items() if "skills" in given else []
    return tuple(dict.fromkeys(str(identifier(skill)) for skill in skills))


def _description(given: Fields) -> dict[str, Any]:
    return {"description": text} if (text := text_of(given, "description")) else {}


def _with_priorities(problem: Problem, tasks: dict[str, dict[str, Any]]) -> Problem:
    """As in VROOM, the sum of priorities comes first, then the number of tasks, then the cost."""
    if not any(task["priority"] for task in tasks.values()):
        return problem
    weight = len(tasks) + 1
    visits = tuple(replace(visit, prize=tasks[visit.id]["priority"] * weight + 1) for visit in problem.visits)
    return replace(problem, visits=visits, objectives=("lost_prizes", *problem.objectives))
