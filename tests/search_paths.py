"""Fixed-seed searches, and hashes of the paths that they take.

A refactoring must leave every hash as it is. After a change that is meant to alter a search, and that has been
benchmarked, `python -m tests.search_paths` records the hashes anew; the diff shows which searches it has reached.
"""

import contextlib
import functools
import hashlib
import json
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import equiroute
from equiroute.compose import default_search, load_settings
from equiroute.conf.settings import SCHEMAS
from equiroute.engine.search.cooperation.messages import ManagerReply
from equiroute.engine.search.snapshot import freeze, thaw
from equiroute.engine.search.worker import Worker
from equiroute.experiments.run.driver import search_spec, start_and_compile
from equiroute.experiments.run.job import prepare
from equiroute.experiments.run.runtime import Runtime
from equiroute.manager.manager import Manager
from tests.instances.days import EXAMPLES, problem_of
from tests.instances.rich_days import rich_day
from tests.instances.ride_days import ride_day
from tests.instances.tied_days import tied_day
from tests.instances.tied_ride_days import tied_ride_day

HASHES = Path(__file__).with_name("search_paths.json")
COMMON = "workers=2 budget.iterations=14000 search.exchange.iterations=1500 cluster=inline"
SHORT = "budget.iterations=3000"


def example(name):
    return lambda: equiroute.read(EXAMPLES / f"{name}.json")


def many_visits():
    return equiroute.generate(visits=120, nurses=12, feasible=False)


def many_routes(seed=0):
    """Deliveries with enough visits for a population, and enough routes for its regions."""
    rng = random.Random(seed)
    places = [{"id": f"p{index}", "x": rng.randrange(1000), "y": rng.randrange(1000)} for index in range(201)]
    clients = [{"id": f"c{index}", "place": f"p{index}"} for index in range(1, 201)]
    visits = [{"id": each["id"], "client": each["id"], "duration": 0, "demand": rng.randint(1, 9)} for each in clients]
    vehicles = [{"id": f"van{index}", "start": "p0", "end": "p0", "capacity": 44} for index in range(32)]
    day = {"format": "equiroute/1", "name": "many-routes", "objectives": ["distance"]}
    return problem_of(day | {"places": places, "clients": clients, "visits": visits, "vehicles": vehicles})


def classic(*rules, **options):
    return lambda: problem_of(rich_day(0, 60, 10, rules, shift=900, **options))


def plain_cvrp():
    day = rich_day(0, 80, 12, ["load", "no shifts"])
    for vehicle in day["vehicles"]:
        vehicle |= {"start": "a0", "end": "a0", "capacity": day["vehicles"][0]["capacity"]}
    return problem_of(day)


def rides_with_breaks():
    return problem_of(ride_day(0, 12, 4, ["limits", "windows", "break", "attendants", "prizes"]))


def ties_with_breaks():
    day = tied_day(0, 24, 5, ["people", "follows", "rooms"], ["windows"])
    for vehicle in day["vehicles"]:
        vehicle["break"] = {"duration": 20, "window": [100, 200]}
    return problem_of(day)


def planned_earlier():
    """It leaves earlier.json in the working folder."""
    problem = example("medium-01")()
    equiroute.write(equiroute.solve(problem, ["ttt"], iterations=2000, workers=1).plan, "earlier.json")
    return problem


SMALL, MEDIUM, TIED, RIDES = map(example, ("small-01", "medium-01", "home-care", "ambulance"))
SEARCHES = {  # the command, the problem and the settings
    "restricted MIP": ("solve", SMALL, "objectives=[ttw,lst] search.mip.share=1 search.schedule.round_length=1"),
    "bonomi": ("solve", SMALL, "objectives=[vtw,ttt] search=bonomi"),
    "tolerance and limit": ("solve", SMALL, "objectives=[ttt,lmw] tolerance.ttt=5% limits.lst=600"),
    "recombination": (
        "solve",
        example("deliveries"),
        "search=alns search.mip.recombination_share=0.5 budget.iterations=25000",
    ),
    "ils": ("solve", MEDIUM, "objectives=[ttt] search=ils budget.iterations=4000"),
    "regions": ("solve", many_visits, "objectives=[ttt] search.exchange.region=40 search/cooperation=elites"),
    "population": ("solve", many_routes, "workers=5 budget.iterations=6000 search.exchange.iterations=400"),
    "selection": ("solve", many_visits, "objectives=[ttw,ttt] workers=3 search.exchange.iterations=500"),
    "ties": ("solve", TIED, "budget.iterations=5000"),
    "days": ("solve", example("periodic"), "budget.iterations=5000 search.exchange.region=1"),
    "front of teams": ("pareto", example("teams"), "objectives=[cost,ttw] budget.iterations=2000"),
    "jungwirth": ("solve", TIED, "search=jungwirth budget.iterations=3500"),
    "front with ties": ("pareto", TIED, "objectives=[cost+tta,twr] budget.iterations=5000"),
    "rides and vns": ("solve", RIDES, "objectives=[distance] searches=[default,vns] budget.iterations=2500"),
    "two phases": ("pareto", RIDES, "search=two_phase budget.iterations=2500"),
    "path relinking": ("pareto", SMALL, "objectives=[ttt,ttw,lst] search.front.path_share=0.5"),
    "pareto alns": ("pareto", SMALL, "objectives=[ttt,lst] search=pareto_alns budget.iterations=6000"),
    "cvrp": ("solve", plain_cvrp, "objectives=[distance]"),
    "fewest vehicles": ("solve", classic("load", "windows"), "objectives=[vehicles,distance] budget.iterations=6000"),
    "prizes": ("solve", classic("load", "prizes", "costs"), f"objectives=[cost] {SHORT}"),
    "forbidden legs": ("solve", classic("forbidden", matrix="wild"), f"objectives=[ttt] {SHORT}"),
    "rides with breaks": ("solve", rides_with_breaks, f"objectives=[cost] {SHORT}"),
    "ties with breaks": ("solve", ties_with_breaks, f"objectives=[ttt] {SHORT}"),
    "rides with ties": ("solve", lambda: tied_ride_day(1, 12, 4), f"objectives=[cost,mean_ride] {SHORT}"),
    "replanning": ("solve", planned_earlier, f"start=earlier.json now=60 objectives=[ttt,changes] {SHORT}"),
    "carers over days": ("solve", example("patients"), SHORT),
    **{name: ("solve", example(name), SHORT) for name in ("lockers", "attended", "echelons", "swaps")},
}


def job_of(name):
    command, make_problem, lines = SEARCHES[name]
    problem = make_problem()
    settings = load_settings(command, SCHEMAS[command], [*COMMON.split(), *lines.split()])
    return prepare(problem, settings, default_search())


def path_of(job, rebuilds, seconds=float("inf")):
    family, start = start_and_compile(job, Runtime())
    brief, orderings = search_spec(job, family, start), list(map(family.objectives.levels, job.orderings))
    workers, path = [Worker(family, assignment, [start]) for assignment in brief.assignments], []
    improver = family.capabilities.mip_improver
    manager = Manager(orderings, job.settings.search, improver.num_arcs if improver else 0, [start], brief.archive)
    replies = [ManagerReply()] * len(workers)
    while not all(worker.finished for worker in workers):
        if rebuilds:
            workers = [Worker.from_snapshot(family, worker.snapshot()) for worker in workers]
            manager, replies = Manager.from_snapshot(manager.snapshot()), thaw(freeze(replies, {}), {})
        for worker, reply in zip(workers, replies, strict=True):
            worker.begin(len(path) * rebuilds)  # nothing may depend on the clock
            worker.receive(reply)
            worker.stop_awaiting()
            while not worker.work(seconds=seconds):
                pass
        reports = [worker.report() for worker in workers]
        replies = manager.exchange(*reports)
        counters = [replace(report.counters, cpu_seconds=0, mip_seconds=0, memory_mb=0) for report in reports]
        path.append((counters, [plan.code.tolist() for report in reports for plan in report.solutions]))
    return path


@functools.cache
def straight_path(name):
    return path_of(job_of(name), rebuilds=False)


def path_hash(name):
    """Of the iterations and the solutions that the workers report at each exchange."""
    path = [([worker.iterations for worker in counters], codes) for counters, codes in straight_path(name)]
    return hashlib.sha256(json.dumps(path).encode()).hexdigest()[:16]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        HASHES.write_text(json.dumps({name: path_hash(name) for name in SEARCHES}, indent=2) + "\n")
