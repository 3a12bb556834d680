"""Stand-in workers that only exchange, against one real manager on Ray.

python -m tests.traffic FILE WORKERS...
"""

import pickle
import random
import sys
import time
from concurrent.futures import wait
from functools import partial
from statistics import fmean

import numpy as np
import psutil

import equiroute
from equiroute.compose import default_search
from equiroute.engine.families.choice import family_for
from equiroute.engine.search.assignment import EPOCH_SECONDS, POPULATION_REGION_ROUTES
from equiroute.engine.search.cooperation.messages import Counters, EpochResult, Report
from equiroute.engine.search.protocols import SubproblemResult
from equiroute.engine.search.schedules.round import Cooling
from equiroute.experiments.run.runtime import Runtime
from equiroute.manager.cluster.local_ray import local_ray
from equiroute.manager.manager import Manager
from equiroute.manager.supervision.manager_actor import ManagerActor
from equiroute.manager.supervision.worker_actor import exchange_gap

EPOCHS = 8
ORDERING, COOLING = ("distance",), Cooling(level=1, began=0, until=1, skip=0)


def report_of(family, start, worker, num_workers, task, done):
    """A stand-in sends its share of the solution back as it was, with a random value."""
    code, count = (task.subproblem.code, task.subproblem.count) if task else (start.code, 1)
    rows = np.arange(len(code))[task.subproblem.index :: count] if task else None
    part, key = (
        code if rows is None else code[rows],
        (0, round(start.key(ORDERING)[1] / count * random.uniform(0.9, 1))),
    )
    regions = family.capabilities.decomposer.most_regions(start, POPULATION_REGION_ROUTES)
    found, epoch = SubproblemResult(rows, part, part.copy(), key), task.epoch if task else 0
    result = EpochResult(COOLING, done, epoch, found, num_workers, regions, family.size)
    return Report(worker, ORDERING, (), (0, 0), False, Counters(), result=result)


def measure(manager, process, family, start, num_workers):
    """For each epoch: the seconds until all have their tasks, the manager's processor seconds, and a reply's bytes."""
    tasks = [None] * num_workers
    for epoch in range(EPOCHS):
        reports = [
            report_of(family, start, each, num_workers, tasks[each], epoch / EPOCHS) for each in range(num_workers)
        ]
        began, used = time.monotonic(), sum(process.cpu_times()[:2])
        answers = [manager.call("report", report) for report in reports]
        wait(answers)
        seconds, tasks = time.monotonic() - began, [answer.result().task for answer in answers]
        yield seconds, sum(process.cpu_times()[:2]) - used, fmean(len(pickle.dumps(task)) for task in tasks)


def main(file, *counts):
    family = family_for(equiroute.read(file), ORDERING)
    start = family.construct(0)
    with Runtime() as runtime:
        cluster = runtime.enter_context(local_ray({}))
        for count in map(int, counts):
            manager = cluster.spawn(ManagerActor, partial(Manager, [ORDERING], default_search(), 0, [start]), cores=0)
            manager.call("ready").result()
            children = psutil.Process().children(recursive=True)
            (process,) = (child for child in children if "".join(child.cmdline()).startswith("ray::EquirouteManager"))
            seconds, used, size = np.mean(list(measure(manager, process, family, start, count))[1:], axis=0)
            period = max(EPOCH_SECONDS[1], exchange_gap(count))
            print(
                f"{count} workers, epochs of {period:.1f} s: all have their tasks after {seconds * 1000:.0f} ms; "
                f"{used / period:.0%} of a core, {process.memory_info().rss / 1e6:.0f} MB, {size:,.0f} bytes a task"
            )
            cluster.release(manager)


if __name__ == "__main__":
    main(*sys.argv[1:])
