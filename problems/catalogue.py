"""Problems of every family behind one set of functions, for the code that runs them."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Travel
from equiroute.problems.checker import checker
from equiroute.problems.checker.checker import Verdict
from equiroute.problems.checker.measures import DECIMALS
from equiroute.problems.documents import Node, dumps, parse_json
from equiroute.problems.files import read_filled, write_whole
from equiroute.problems.formats import reading
from equiroute.problems.formats.native import reader as native
from equiroute.problems.formats.native import writer as native_writer
from equiroute.problems.formats.sol import Sol
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.reading import parse_other
from equiroute.problems.model import measures
from equiroute.problems.model import plan as plans
from equiroute.problems.model.plan import Plan, Unserved
from equiroute.problems.model.problem import Problem

AnyProblem = Problem | Instance
Value = TypeVar("Value")


def read_instance(
    path: Path | Mapping[str, Any],
    format_name: str | None = None,
    rounding: str | None = None,
    duration_factor: float = 1,
    travel: Travel | None = None,
) -> AnyProblem:
    problem = reading.read_any(path, format_name, rounding, duration_factor, travel, parse_other)
    if isinstance(problem, Instance):
        is_estimated = travel is not None and (travel.osrm or travel.speed or travel.detour)
        given = {"rounding": rounding, "duration_factor": duration_factor != 1, "travel": is_estimated}
        refuse_routing_settings(problem, given)
    return problem


def refuse_routing_settings(problem: Instance, given: Mapping[str, object]) -> None:
    for key in (key for key, value in given.items() if value):
        raise InputError(f"setting {key}: it does not apply to {shown(problem.name)}, which is {problem.FORMAT}")


def format_of(problem: AnyProblem) -> str:
    return problem.FORMAT if isinstance(problem, Instance) else native.FORMAT


def instance_document(problem: AnyProblem) -> dict[str, Any]:
    if isinstance(problem, Instance):
        return {"format": problem.FORMAT, "name": problem.name, **problem.document()}
    return native_writer.instance_document(problem)


def write_instance(problem: AnyProblem, path: Path) -> None:
    write_whole(path, dumps(instance_document(problem)))


def instance_hash(problem: AnyProblem) -> str:
    """SHA-256 of the problem's content: spacing, encoding and the order of keys do not count."""
    return hashlib.sha256(json.dumps(instance_document(problem), sort_keys=True).encode()).hexdigest()


def summary(problem: AnyProblem) -> str:
    if isinstance(problem, Instance):
        return problem.summary()
    fleet = f"{len(problem.vehicles):,} {'staff' if problem.clock else 'vehicles'}"
    return f"{len(problem.visits):,} visits, {fleet}" + f", {problem.days} days" * bool(problem.days)


def read_plan_for(problem: AnyProblem, path: Path) -> Sol:
    if isinstance(problem, Problem):
        return reading.read_plan_for(problem, path)
    path = path / "plan.json" if path.is_dir() else path
    document = parse_json(read_filled(path), str(path))
    return Sol(plans.with_details(plans.parse_plan(document), document))


def check_plan(
    problem: AnyProblem, plan: Plan, source: str = "plan", limits: Mapping[str, float] | None = None
) -> Verdict:
    if isinstance(problem, Problem):
        return checker.check_plan(problem, plan, source, limits)
    document = plan_node(plan, source)
    if (family := document.entries().get("family")) is not None and family.value != problem.FORMAT:
        family.expected(f"a plan for {problem.FORMAT!r}")
    verdict = problem.check(document)
    found = dict(verdict.measures)
    for name in (own for own in problem.MEASURES if own not in found):
        raise RuntimeError(f"the checker of {problem.FORMAT} gives no value for its measure {name!r}")
    for name in filter(measures.is_weighted_sum, [*plan.objectives, *(limits or ())]):
        found[name] = sum(weight * found[part] for part, weight in parts_of(problem, name, source).items())
    found = {name: round(float(value), DECIMALS) for name, value in found.items()}
    return replace(verdict, measures=found, violations=(*verdict.violations, *checker.excesses(found, limits or {})))


def plan_node(plan: Plan, source: str = "plan") -> Node:
    return Node(plans.plan_document(plan), source)


def missed(problem: AnyProblem, plan: Plan) -> list[Unserved]:
    """The required visits that the plan lists as unserved."""
    if isinstance(problem, Problem):
        return plans.missed(problem, plan)
    return [entry for entry in plan.unserved if problem.is_required(entry.visit)]


def parts_of(problem: Instance, name: str, where: str = "objectives") -> dict[str, float]:
    return measures.parts_of(name, where, _known(problem))


def default_objectives(problem: AnyProblem) -> tuple[str, ...]:
    return problem.OBJECTIVES if isinstance(problem, Instance) else measures.default_objectives(problem)


def choose_objectives(problem: AnyProblem, requested: Iterable[str] | None) -> tuple[str, ...]:
    if isinstance(problem, Problem):
        return measures.choose_objectives(problem, requested)
    return measures.short_names(requested or problem.OBJECTIVES, "objectives", _known(problem))


def by_measure(problem: AnyProblem, values: Mapping[str, Value], where: str) -> dict[str, Value]:
    if isinstance(problem, Problem):
        return measures.by_measure(problem, values, where)
    return dict(zip(measures.short_names(values, where, _known(problem)), values.values(), strict=True))


def _known(problem: Instance) -> dict[str, str]:
    return {name: name for name in problem.MEASURES}
