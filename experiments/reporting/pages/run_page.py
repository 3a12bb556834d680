"""The report of one run."""

import base64
import gzip
from collections.abc import Mapping, Sequence

import pyarrow as pa

from equiroute.experiments.reporting.pages import statistics
from equiroute.experiments.reporting.pages.family_view import FamilyView
from equiroute.experiments.reporting.pages.page import page, unit_of
from equiroute.experiments.reporting.pages.routing_view import RoutingView
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.model.plan import Plan, plan_text
from equiroute.problems.model.problem import Problem


def run_page(
    problem: AnyProblem,
    best: Mapping[str, Plan],
    front: Sequence[Plan],
    tables: Mapping[str, pa.Table],
    limits: Mapping[str, float],
) -> str:
    """`best` has a plan for the label of each ordering, the given one first. `front` is in the order of its table."""
    view = RoutingView(problem, limits) if isinstance(problem, Problem) else FamilyView(problem, limits)
    knee = tables["front"]["knee"].to_pylist().index(True) if front else 0
    plans = [view.plan(f"point {row + 1}{', the knee' * (row == knee)}", plan) for row, plan in enumerate(front)]
    plans += [view.plan(f"best for {label}" if label else "plan", plan) for label, plan in best.items()]
    content = view.content([*front, *best.values()]) | {
        "plans": plans,
        "front": [list(plan.objectives.values()) for plan in front],
        "front_note": _front_note(len(front), tables.get("indicators")),
        "knee": knee,
        "opening": knee,
        "units": {name: unit_of(name) * isinstance(problem, Problem) for plan in plans for name in plan["measures"]},
        "files": [_packed(plan) for plan in (*front, *best.values())],
    }
    facts = [*view.facts(), *(f"{name} at most {most:.10g}" for name, most in limits.items())]
    return page(problem.name, " · ".join(facts), list(statistics.sections(tables)), content)


def _packed(plan: Plan) -> str:
    """The plan's file for download, compressed since a front has hundreds."""
    return base64.b64encode(gzip.compress(plan_text(plan).encode(), mtime=0)).decode()


def _front_note(size: int, indicators: pa.Table | None) -> str:
    is_exact = indicators is not None and indicators.to_pylist()[-1]["exact"]
    subject = "One plan is best" if size == 1 else f"None of these {size} plans beats another"
    return f"{subject} on every objective." + " The front is proved complete." * bool(is_exact)
