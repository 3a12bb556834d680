"""Replay real workers' reports as those of many, against the real manager on Ray.

python -m tests.traffic FILE WORKERS [overrides]
"""

import pickle
import sys
import time
from collections import defaultdict, deque
from dataclasses import replace
from statistics import fmean, quantiles
from unittest.mock import patch

import numpy as np
import psutil

import equiroute
from equiroute.experiments.run.runtime import Runtime
from equiroute.manager.cluster.local_ray import local_ray
from equiroute.manager.manager import Manager
from equiroute.manager.supervision.timed import POLL_SECONDS
from equiroute.manager.supervision.worker_actor import exchange_gap

RECORD_SECONDS, REPLAY_SECONDS, FLOOD_SECONDS = 10, 60, 10
IN_FLIGHT = 200  # while the ceiling is measured


def recording(file, overrides):
    """The manager's arguments, and each worker's reports."""
    arguments, reports, build, exchange = [], defaultdict(list), Manager.__init__, Manager.exchange

    def building(manager, *given):
        arguments.append(pickle.dumps(given))
        build(manager, *given)

    def exchanging(manager, *given):
        for report in given:
            reports[report.worker].append(report)
        return exchange(manager, *given)

    solve = equiroute.pareto if "pareto" in overrides else equiroute.solve
    with patch.object(Manager, "__init__", building), patch.object(Manager, "exchange", exchanging):
        solve(equiroute.read(file), seconds=RECORD_SECONDS, overrides=[line for line in overrides if "=" in line])
    return pickle.loads(arguments[0]), list(reports.values())


def report_of(tapes, workers, number):
    """Each plan gets an arc of its own, so that the manager does not know it already."""
    turn, worker = divmod(number, workers)
    tape = tapes[worker % len(tapes)]
    report = tape[(turn + worker // len(tapes)) % len(tape)]
    plans = tuple(replace(plan, arcs=np.append(plan.arcs, number), origin=worker) for plan in report.solutions)
    return replace(report, worker=worker, solutions=plans)


def replay(manager, tapes, workers, seconds, rate=None):
    """At a rate, or as fast as the manager answers. Returns the delay of each answer, and some sizes in bytes."""
    began, polled, calls, delays, sizes, number = time.monotonic(), 0.0, deque(), [], [], 0
    while (now := time.monotonic()) < began + seconds or calls:
        if now - polled > POLL_SECONDS:
            polled, _ = now, manager.call("news")
        if now < began + seconds and (len(calls) < IN_FLIGHT if rate is None else number < rate * (now - began)):
            report, number = report_of(tapes, workers, number), number + 1
            calls.append((now, report, manager.call("exchange", report)))
        elif calls and calls[0][2].done():
            asked, report, call = calls.popleft()
            delays.append(now - asked)
            if len(delays) % 37 == 0:
                sizes.append((len(pickle.dumps(report)), len(pickle.dumps(call.result()))))
        else:
            time.sleep(0.0005)
    return delays, sizes


def main(file, workers, *overrides):
    workers = int(workers)
    arguments, tapes = recording(file, overrides)
    with Runtime() as runtime:
        manager = runtime.enter_context(local_ray({})).spawn(Manager, *arguments, cores=0)
        manager.call("ready").result()
        children = psutil.Process().children(recursive=True)
        (process,) = (child for child in children if "".join(child.cmdline()).startswith("ray::EquirouteManager"))
        rate = workers / max(arguments[1].seconds, exchange_gap(workers))
        for third in range(3):
            process.cpu_percent()
            delays, sizes = replay(manager, tapes, workers, REPLAY_SECONDS / 3, rate)
            print(
                f"after {(third + 1) * REPLAY_SECONDS / 3:.0f} s at {rate:.0f} exchanges a second: "
                f"99% answered in {quantiles(delays, n=100)[-1] * 1000:.0f} ms, "
                f"{process.cpu_percent():.0f}% of a core, {process.memory_info().rss / 1e6:.0f} MB"
            )
        print(f"bytes: {fmean(size[0] for size in sizes):,.0f} in, {fmean(size[1] for size in sizes):,.0f} out")
        began = time.monotonic()
        delays, _ = replay(manager, tapes, workers, FLOOD_SECONDS)
        print(f"ceiling: {len(delays) / (time.monotonic() - began):,.0f} exchanges a second")


if __name__ == "__main__":
    main(*sys.argv[1:])
