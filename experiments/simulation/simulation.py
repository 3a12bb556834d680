"""Running each policy over a whole horizon, evening by evening, and the table `equiroute-simulation/1`."""

import hashlib
import logging
import time
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from equiroute.conf.settings import Simulate
from equiroute.experiments.reporting.pages.run_page import run_page
from equiroute.experiments.reporting.tracking import Tracker
from equiroute.experiments.rows import Row
from equiroute.experiments.simulation.decision import decided, next_day
from equiroute.experiments.simulation.solvers import OFFLINE_FACTOR, Solvers
from equiroute.experiments.storage.folders import back_up_earlier_results, safe_name
from equiroute.experiments.storage.tables import build_table, resumable_rows, write_table
from equiroute.problems.catalogue import adapter
from equiroute.problems.checker.measures import profit_of
from equiroute.problems.files import write_whole
from equiroute.problems.model.plan import Plan, missed, read_plan, write_plan
from equiroute.problems.model.problem import Problem
from equiroute.problems.replanning.scenarios import trimmed

FORMAT, TABLE = "equiroute-simulation/1", "simulation.parquet"
COLUMNS = {"instance": str, "policy": str, "days": int, "cost": float, "profit": float, "accepted": int}
COLUMNS |= {"rejected": int, "unserved": int, "solves": int, "seconds": float, "plan": str, "key": str}

log = logging.getLogger("equiroute")


class Simulation:
    """Each evening's plan is stored, so repeating an interrupted command continues it."""

    def __init__(self, problems: Mapping[str, Problem], settings: Simulate) -> None:
        self._problems, self._settings, self._out = problems, settings, Path(str(settings.out))
        self._keys = {
            (name, policy): self._key(name, policy) for name in problems for policy in dict.fromkeys(settings.policy)
        }
        stored = resumable_rows(self._out / TABLE, FORMAT, COLUMNS) if settings.resume else []
        self._rows = {
            row["key"]: row
            for row in stored
            if row["key"] in self._keys.values() and (self._out / row["plan"]).is_file()
        }
        if not stored or len(self._rows) < len(stored):
            back_up_earlier_results(self._out, [TABLE, "report.html", "settings.yaml"])

    def run(self, solvers: Solvers, tracker: Tracker) -> list[Row]:
        for (name, policy), key in self._keys.items():
            problem, folder = self._problems[name], Path(f"{safe_name(name)}-{key[:6]}", policy)
            if key not in self._rows:
                back_up_earlier_results(self._out / folder)
            row: Row = {"instance": name, "policy": policy, "key": key, "plan": (folder / "plan.json").as_posix()}
            row = self._rows.get(key) or row | {"days": 0, "solves": 0, "seconds": 0}
            plan = read_plan(self._out / row["plan"]) if row["days"] else None
            while plan is None or (policy != "offline" and next_day(plan) <= (problem.days or 0)):
                began, count = time.monotonic(), solvers.count
                plan = self._step(problem, policy, plan, solvers)
                write_plan(replace(plan, settings=adapter(problem).plan_settings()), self._out / row["plan"])
                row["solves"] += solvers.count - count
                row["seconds"] += time.monotonic() - began
                row = self._store(row, problem, plan)
            row = self._store(row, problem, plan)
            write_whole(self._out / folder / "report.html", run_page(problem, {policy: plan}, (), {}, {}))
            tracker.log([(f"{policy}/{name}", {column: row[column] for column in ("profit", "accepted", "solves")}, 0)])
            log.info("%s, %s: profit %.2f", ascii(name)[1:-1], policy, row["profit"])
        return [self._rows[key] for key in self._keys.values()]

    def _step(self, problem: Problem, policy: str, plan: Plan | None, solvers: Solvers) -> Plan:
        if policy == "offline":
            return solvers.solve([trimmed(problem)], OFFLINE_FACTOR)[0]
        return decided(problem, plan, self._scenarios(policy), self._settings.seed, solvers.solve)

    def _scenarios(self, policy: str) -> int:
        return self._settings.scenarios if policy == "scenarios" else 0

    def _store(self, row: Row, problem: Problem, plan: Plan) -> Row:
        out = {problem.visit(entry.visit).client for entry in plan.unserved}
        accepted = {problem.visit(stop.visit).client for route in plan.routes for stop in route.stops}
        row = self._rows[row["key"]] = row | {
            "days": next_day(plan) - 1 if plan.replanning else problem.days,
            "cost": plan.measures["cost"],
            "profit": profit_of(problem, plan.measures["cost"]),
            "accepted": len(accepted),
            "rejected": len(out - accepted),
            "unserved": len(missed(problem, plan)),
        }
        write_table(build_table(FORMAT, COLUMNS, self._rows.values()), self._out / TABLE)
        return row

    def _key(self, name: str, policy: str) -> str:
        """A hash of everything that affects the result. A stored row with the same key is continued."""
        settings, digest = self._settings, adapter(self._problems[name]).digest()
        search = settings.search.for_stored_key()
        facts = version("equiroute"), name, digest, policy, settings.seed, settings.budget, search
        return hashlib.sha256(repr((facts, self._scenarios(policy))).encode()).hexdigest()[:16]
