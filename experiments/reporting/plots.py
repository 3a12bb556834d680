"""Plans, histories and fronts on matplotlib's axes, for notebooks."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from equiroute.conf.errors import InputError
from equiroute.experiments.reporting.pages.page import unit_of
from equiroute.experiments.reporting.pages.routing_view import layout_of
from equiroute.problems.checker.checker import calls_of
from equiroute.problems.model.plan import Plan
from equiroute.problems.model.problem import Problem

MOST_IN_LEGEND = 12


def literal(text: str) -> str:
    """matplotlib reads a formula between dollar signs, and leaves a label that begins with `_` out of the legend."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " " * printable.startswith("_") + printable.replace("$", r"\$")


def with_unit(name: str) -> str:
    return literal(f"{name} ({unit})" if (unit := unit_of(name)) else name)


def _axes(ax: Any) -> Any:
    from matplotlib import pyplot  # it takes half a second, and chooses a way to show figures

    return pyplot.subplots()[1] if ax is None else ax


def plot_plan(plan: Plan, problem: Any, ax: Any) -> Any:
    if problem is None:
        raise InputError("plot: this plan does not know its problem; write plan.plot(problem)")
    if not isinstance(problem, Problem):
        raise InputError("plot: it draws the plans of routing problems; for another family, see equiroute.report")
    layout, index, routes = layout_of(problem), problem.place_index, calls_of(problem, plan)
    if not layout["x"]:
        raise InputError(f"plot: {problem.name} has no coordinates, and too many places to lay them out")
    ax = _axes(ax)

    def draw(places: Sequence[str], *style: str, **options: Any) -> None:
        ax.plot(*([layout[axis][index[place]] for place in places] for axis in "xy"), *style, **options)

    for calls in routes:
        vehicle, day = calls[0].vehicle, f", day {calls[0].day}" * bool(calls[0].day)
        places = [vehicle.start, *(call.place for call in calls), *filter(None, [vehicle.end])]
        draw(places, ".-", linewidth=1, label=literal(vehicle.id + day))
    draw(list({vehicle.start for vehicle in problem.vehicles}), "ks")
    draw([problem.place_of(problem.visit(entry.visit)).id for entry in plan.unserved], "rx")
    values = ", ".join(f"{name} {value:,.10g}" for name, value in plan.objectives.items())
    ax.set(title=literal(f"{plan.instance}: {values}" if values else plan.instance), aspect="equal")
    if 0 < len(routes) <= MOST_IN_LEGEND:
        ax.legend(fontsize="small")
    return ax


def plot_history(history: pa.Table, objectives: Sequence[str], seconds: float, ax: Any) -> Any:
    """Of the given ordering, and from its first plan that serves as many visits as the last."""
    ax, rows = _axes(ax), [row for row in history.to_pylist() if row["ordering"] == "-".join(objectives)]
    rows = [row for row in rows if row["unserved"] == rows[-1]["unserved"]]
    times, values = [row["seconds"] for row in rows], [row[objectives[0]] for row in rows]
    ax.step([*times, max([seconds, *times])], [*values, *values[-1:]], where="post")
    ax.set(xlabel="seconds", ylabel=with_unit(objectives[0]))
    return ax


def plot_front(plans: Sequence[Plan], knee: Plan | None, ax: Any) -> Any:
    ax = _axes(ax)
    if knee is None:
        return ax
    names = list(knee.objectives)
    x, y, *others = ([plan.objectives[name] for plan in plans] for name in names)
    dots = ax.scatter(x, y, c=others[0] if others else None, s=18)
    if others:
        ax.figure.colorbar(dots, ax=ax, label=with_unit(names[2]))
    ax.plot(*list(knee.objectives.values())[:2], "r*", markersize=14, fillstyle="none", label="knee")
    ax.set(xlabel=with_unit(names[0]), ylabel=with_unit(names[1]))
    ax.legend()
    return ax
