"""The report of one run."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from equiroute.experiments.reporting.pages import statistics
from equiroute.experiments.reporting.pages.family_view import Viewer
from equiroute.experiments.reporting.pages.page import page
from equiroute.experiments.reporting.pages.routing_view import Day
from equiroute.problems.catalogue import AnyProblem
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem


def run_page(
    problem: AnyProblem,
    best: Mapping[str, Plan],
    front: Sequence[Plan],
    tables: Mapping[str, pa.Table],
    limits: Mapping[str, float],
) -> str:
    """`best` is by the label of the ordering, the given one first. `front` follows the rows of its table."""
    day = Day(problem, limits) if isinstance(problem, Problem) else Viewer(problem, limits)
    knee = tables["front"]["knee"].to_pylist().index(True) if front else 0
    plans = [day.plan(f"point {row + 1}{', the knee' * (row == knee)}", plan) for row, plan in enumerate(front)]
    plans += [day.plan(f"best for {label}" if label else "plan", plan) for label, plan in best.items()]
    content = day.content([*front, *best.values()]) | {
        "plans": plans,
        "front": [list(plan.objectives.values()) for plan in front],
        "front_note": _front_note(len(front), tables.get("indicators")),
        "knee": knee,
        "opening": knee,
    }
    facts = _facts(problem) if isinstance(problem, Problem) else [problem.summary()]
    facts += [f"{name} at most {most:.10g}" for name, most in limits.items()]
    return page(problem.name, " · ".join(facts), list(statistics.sections(tables)), content)


def _facts(problem: Problem) -> list[str]:
    facts = [f"{len(problem.visits):,} visits", f"{len(problem.vehicles):,} {'staff' if problem.clock else 'vehicles'}"]
    facts += [f"{problem.days} days"] if problem.days else []
    facts += [problem.clock.date] if problem.clock and problem.clock.date else []
    return facts + [f"travel times {source}" for source in (problem.estimate or problem.travel_source,) if source]


def _front_note(size: int, indicators: pa.Table | None) -> str:
    is_exact = indicators is not None and indicators.to_pylist()[-1]["exact"]
    plans = (
        "One plan is best on every objective."
        if size == 1
        else f"None of these {size} plans beats another on every objective."
    )
    return plans + " The front is proved complete." * bool(is_exact)
