"""The figures of a comparison. They are drawn without pyplot, so they need no display and change no global state."""

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

import moocore
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from equiroute.experiments.comparison.analysis import Analysis, Scored, gap_percent
from equiroute.experiments.reporting.plots import literal, with_unit
from equiroute.experiments.rows import grouped
from equiroute.experiments.storage.folders import safe_name

FORMATS = ("svg", "pdf")
SIZE = (5.5, 3.6)  # in inches
NUM_TIMES, FIRST_SHARE = 200, 1e-3  # of the longest run, from which curves are drawn
LINEAR_BELOW = 0.1  # percent; the axis of gaps is logarithmic above
MOST_ATTAINMENTS = 24
LINES = ("-", "--", "-.", ":")  # so that a print in grey tells the methods apart


def figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    yield "profile", _profile(analysis)
    if analysis.is_of_fronts:
        yield "hypervolume", _boxes(analysis, "value", "hypervolume")
        yield "epsilon", _boxes(analysis, "epsilon", "epsilon")
        for number, (case, runs) in enumerate(list(analysis.by_case.items())[:MOST_ATTAINMENTS], 1):
            yield f"attainment-{number}-{safe_name(case)}", _attainment(analysis, case, runs)
    elif any(each.run.curve for each in analysis.scored):
        yield "convergence", _convergence(analysis)
        yield "time-to-target", _time_to_target(analysis)


def rendered(figure: Figure, format_name: str) -> bytes:
    figure.savefig(content := io.BytesIO(), format=format_name)
    return content.getvalue()


def _new(x: str, y: str) -> tuple[Figure, Any]:
    figure = Figure(SIZE, layout="constrained")
    return figure, figure.add_subplot(xlabel=x, ylabel=y)


def _style(analysis: Analysis, method: str) -> dict[str, str]:
    index = analysis.methods.index(method)
    return {"label": literal(method), "color": f"C{index % 10}", "linestyle": LINES[index % len(LINES)]}


def _timed(analysis: Analysis) -> dict[str, list[Scored]]:
    """By method, the runs that have a history, and those that found no valid plan."""
    runs = (each for each in analysis.scored if each.run.curve or math.isinf(each.gap))
    return grouped(runs, lambda each: each.run.method)


def _times(analysis: Analysis) -> NDArray[np.float64]:
    end = max(max(each.run.seconds, each.run.curve[-1][0], 0.01) for each in analysis.scored if each.run.curve)
    return np.geomspace(FIRST_SHARE * end, end, NUM_TIMES)


def gap_curve(analysis: Analysis, scored: Scored) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The seconds and the gap of each new best plan."""
    best = min(each.value for each in analysis.by_case[scored.case])
    seconds, values = np.reshape(scored.run.curve, (-1, 2)).T
    return seconds, np.array([gap_percent(max(value, best), best) for value in values.tolist()])


def _convergence(analysis: Analysis) -> Figure:
    """The median over all runs, in a band between the quartiles."""
    (figure, ax), times = _new("seconds", "gap to the best plan (%)"), _times(analysis)
    for method, runs in _timed(analysis).items():
        curves = (gap_curve(analysis, each) for each in runs)
        gaps = [np.append(np.inf, gaps)[np.searchsorted(seconds, times, "right")] for seconds, gaps in curves]
        low, median, high = np.quantile(gaps, (0.25, 0.5, 0.75), axis=0, method="inverted_cdf")
        (line,) = ax.plot(times, median, **_style(analysis, method))
        ax.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=LINEAR_BELOW)
    ax.set_ylim(bottom=0)
    ax.legend(fontsize="small")
    return figure


def _shares(ax: Any, values: Sequence[float], ends: tuple[float, float], style: dict[str, str]) -> None:
    """The share of the values that are at most x. An infinite one is never reached."""
    reached = np.sort([max(value, ends[0]) for value in values if math.isfinite(value)])
    shares = np.arange(len(reached) + 1) / len(values)
    ax.step([ends[0], *reached, ends[1]], [*shares, shares[-1]], where="post", **style)
    ax.set_ylim(-0.02, 1.02)
    ax.legend(fontsize="small")


def _time_to_target(analysis: Analysis) -> Figure:
    """After Aiex, Resende and Ribeiro (2007)."""
    target, times = analysis.settings.target, _times(analysis)
    figure, ax = _new("seconds", f"share of runs within {target:g}% of the best plan")
    for method, runs in _timed(analysis).items():
        curves = (gap_curve(analysis, each) for each in runs)
        reached = [seconds[gaps <= target].min(initial=np.inf) for seconds, gaps in curves]
        _shares(ax, reached, (times[0], times[-1]), _style(analysis, method))
    ax.set_xscale("log")
    return figure


def _profile(analysis: Analysis) -> Figure:
    """The performance profile of Dolan and Moré (2002), on quality: each block counts from its best method."""
    blocks = analysis.blocks[np.isfinite(analysis.blocks).any(axis=1)]
    ratios = (100 + blocks) / (100 + blocks.min(axis=1, keepdims=True))
    end = 1 + 1.1 * (ratios[np.isfinite(ratios)].max(initial=1) - 1 or 0.01)
    figure, ax = _new("ratio to the best method", f"share of {'instances' if analysis.pair == 'instances' else 'runs'}")
    for method, its_ratios in zip(analysis.methods, ratios.T, strict=True) if len(blocks) else ():
        _shares(ax, its_ratios.tolist(), (1, end), _style(analysis, method))
    return figure


def _boxes(analysis: Analysis, field: str, title: str) -> Figure:
    figure, ax = _new(title, "")
    valid = [each for each in analysis.scored if math.isfinite(each.gap)]
    ax.boxplot(
        [[getattr(each, field) for each in valid if each.run.method == method] for method in analysis.methods],
        tick_labels=list(map(literal, analysis.methods)),
        orientation="horizontal",
    )
    return figure


def _attainment(analysis: Analysis, case: str, runs: Sequence[Scored]) -> Figure:
    """On the first two objectives: what half of a method's runs attain, in a band from what any and what all do.

    These are levels of the empirical attainment function (Fonseca and Fleming 1996).
    """
    figure, ax = _new(*map(with_unit, runs[0].run.objectives[:2]))
    fronts = [(each.run.method, each.run.front[:, :2]) for each in runs if each.run.front is not None]
    ax.set_title(literal(case))
    if not fronts:
        return figure
    points = np.vstack([front for _, front in fronts])
    corner, xs = points.max(axis=0) + 0.05 * np.ptp(points, axis=0), np.unique(points[:, 0])
    for method, pairs in grouped(fronts, lambda pair: pair[0]).items():
        sets = np.concatenate([np.full(len(front), number) for number, (_, front) in enumerate(pairs)])
        levels = [100 / len(pairs), 50, 100]
        attained = [moocore.eaf(np.vstack([front for _, front in pairs]), sets, percentiles=[each]) for each in levels]
        best, median, worst = (_staircase(surface, xs, corner[1]) for surface in attained)
        (line,) = ax.step([*xs, corner[0]], median, where="post", **_style(analysis, method))
        ax.fill_between([*xs, corner[0]], best, worst, step="post", color=line.get_color(), alpha=0.2, linewidth=0)
    ax.legend(fontsize="small")
    return figure


def _staircase(surface: NDArray[np.float64], xs: NDArray[np.float64], top: float) -> list[float]:
    """The least second objective that is attained at each x, and once more for the end."""
    surface = surface[np.argsort(surface[:, 0])]
    heights = np.minimum.accumulate(np.append(top, surface[:, 1]))[np.searchsorted(surface[:, 0], xs, "right")]
    return [*heights.tolist(), float(heights[-1])]
