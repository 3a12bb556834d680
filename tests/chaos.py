"""Runs on a real cluster that suffer faults. As a program, `python -m tests.chaos RUNS [SEED]`, many random ones."""

import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq

import equiroute
from equiroute.experiments.storage.checkpoint import CHECKPOINT, read_checkpoint
from tests.instances.days import EXAMPLES
from tests.support.clusters import ray_cluster, wait_for

PROGRAM = [sys.executable, "-m", "equiroute"]
MEDIUM = EXAMPLES / "medium-01.json"


def rank(plan):
    return len(plan.unserved), *plan.objectives.values()


class Run:
    def __init__(self, cluster, out, *arguments):
        self.cluster, self.out, self.reported = cluster, Path(out), []
        self._log = self.out.with_suffix(".log")
        self._start(*arguments, "cluster=attach", f"cluster.address={cluster.address}", "tracking=none", f"out={out}")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.driver.kill()
        self.driver.wait()

    @property
    def log(self):
        return self._log.read_text()

    def is_on(self):
        assert self.driver.poll() is None, self.log
        return True

    def searched(self):
        """The iterations of each worker in the checkpoint."""
        if self.driver.poll() is not None or not (self.out / CHECKPOINT).exists():
            return []
        try:
            counters = read_checkpoint(self.out).facts["standing"]["counters"]
            return [counters[worker]["iterations"] for worker in sorted(counters)]
        except equiroute.InputError:
            assert not (self.out / CHECKPOINT).exists()
            return []

    def population(self):
        return read_checkpoint(self.out).facts.get("population", [])

    def wait_for_progress(self):
        """False if the run has ended."""
        before = sum(self.searched())
        wait_for(lambda: sum(self.searched()) > before or self.driver.poll() is not None)
        return self.driver.poll() is None

    def suffer(self, fault, rng=random):
        self.reported.append(rank(equiroute.read_plan(self.out / "plan.json")))
        action, victim = fault.split("_")
        if victim == "driver":
            self.driver.send_signal(signal.SIGKILL if action == "kill" else signal.SIGTERM)
            self.driver.wait(60)
            self.reported.append(rank(equiroute.read_plan(self.out / "plan.json")))
            self._start("resume", self.out)
        elif victim == "node":
            self.cluster.kill_node(rng.choice(self.cluster.nodes[1:]))
        elif actors := self.cluster.actors(victim.capitalize()):
            rng.choice(actors).send_signal(signal.SIGKILL if action == "kill" else signal.SIGSTOP)

    def result(self, problem, is_stopped=False):
        """The final plan, which must be valid, and no worse than any that was reported."""
        assert self.driver.wait(200) == 0, self.log
        assert "Traceback" not in self.log
        plan = equiroute.read_plan(self.out / "plan.json")
        for result in (plan, *map(equiroute.read_plan, self.out.glob("front/*.json"))):
            verdict = equiroute.check(problem, result)
            assert verdict.feasible
            assert verdict.measures == result.measures
        assert all(rank(plan) <= earlier for earlier in self.reported)
        assert (self.out / CHECKPOINT).exists() == is_stopped
        return plan

    def workers(self):
        return pq.read_table(self.out / "workers.parquet").to_pydict()

    def _start(self, *arguments):
        with self._log.open("a") as log:
            self.driver = subprocess.Popen([*PROGRAM, *arguments], env=self.cluster.variables, stdout=log, stderr=log)


FAULTS = ("kill_worker", "hang_worker", "kill_manager", "hang_manager", "kill_node", "kill_driver", "stop_driver")


def random_run(cluster, folder, rng, struck):
    """Under an iteration budget the plans must also be those of an undisturbed run in one process."""
    problem, command, repeats = equiroute.read(MEDIUM), rng.choice(["solve", "pareto"]), rng.random() < 0.4
    budget = "budget.iterations=200000" if repeats else "budget.seconds=10"
    arguments = [command, MEDIUM, "objectives=[ttw,lst]", f"seed={rng.randrange(1000)}", "workers=3", budget]
    with Run(cluster, folder / "out", *arguments, "cluster.patience=3") as run:
        for fault in rng.choices(FAULTS, k=rng.randint(1, 2)):
            if run.wait_for_progress() and (fault != "kill_node" or len(cluster.nodes) > 1):
                time.sleep(rng.uniform(0, 2))
                if run.driver.poll() is None and run.searched():
                    run.suffer(fault, rng)
                    struck[fault] += 1
        run.result(problem)
    if repeats:
        calm = [*PROGRAM, *arguments, "cluster=inline", "tracking=none", f"out={folder / 'calm'}"]
        subprocess.run(calm, check=True, capture_output=True)
        plans = [{file.name: file.read_text() for file in (folder / side).rglob("*.json")} for side in ("out", "calm")]
        assert plans[0] == plans[1], "the plans differ from those of an undisturbed run"
    return repeats


def main(count, seed=1):
    struck, outcomes = Counter(), Counter()
    with ray_cluster() as cluster:
        for number in range(count):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    repeats = random_run(cluster, Path(folder), random.Random(f"{seed}/{number}"), struck)
                    outcomes["valid and identical" if repeats else "valid"] += 1
                except Exception as error:
                    outcomes["failed"] += 1
                    print(f"run {number}: {error!r}\n{Path(folder, 'out.log').read_text()}")
            while len(cluster.nodes) < 3:
                cluster.add_node()
            print(json.dumps({"runs": outcomes, "faults": struck}), flush=True)
    return bool(outcomes["failed"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
