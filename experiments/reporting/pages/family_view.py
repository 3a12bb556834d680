"""The plans of a family other than routing, as the page's figures and tables."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import cycle
from typing import Any

from equiroute.experiments.reporting.pages.page import Figure, Section, figure, number, plain
from equiroute.problems.catalogue import adapter
from equiroute.problems.documents import Node
from equiroute.problems.kit.instance import Instance
from equiroute.problems.kit.sites import Site
from equiroute.problems.kit.views import Bar, Floors, Map, Timeline, View
from equiroute.problems.model.plan import Plan, plan_document

COLOURS = ("#1f6fb2", "#e8871e", "#2e9e6b", "#8e5bb5", "#17a2b8", "#8c564b", "#d96aa7", "#9aa11f", "#34495e", "#c9a227")
LINES = {"heavy": {"width": 3.5, "color": "#1d2733"}, "faint": {"width": 1, "color": "#b4bcc6", "dash": "dot"}}
DEPOT_SYMBOLS = ("square", "diamond", "diamond-open", "square-open")
CUSTOMER_SYMBOLS = ("circle", "circle-open", "triangle-up-open", "x")
LEGEND = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}
ROW_HEIGHT, FLOOR_HEIGHT = 26, 110
FLOOR_PITCH, ROW_OF_FLOORS = 1.45, 14  # in widths of a floor
MOST_FAULTS = 20


class FamilyView:
    def __init__(self, problem: Instance, limits: Mapping[str, float]) -> None:
        self._problem, self._limits = problem, limits

    def facts(self) -> list[str]:
        return [self._problem.summary()]

    def content(self, plans: Sequence[Plan]) -> dict[str, Any]:
        names = dict.fromkeys(name for plan in plans for name in plan.objectives)
        return {"has_views": True, "meanings": {name: self._problem.meaning(name) for name in names}}

    def plan(self, label: str, plan: Plan) -> dict[str, Any]:
        verdict = adapter(self._problem).check(plan, limits=self._limits)
        faults = [violation.message for violation in verdict.violations]
        views = self._problem.views(Node(plan_document(plan), "plan"))
        return {
            "label": label,
            "objectives": list(plan.objectives),
            "measures": dict(plan.measures),
            "faults": faults[:MOST_FAULTS] + [f"and {len(faults) - MOST_FAULTS} more"] * (len(faults) > MOST_FAULTS),
            "figures": [drawn for drawn in map(_figure, views) if drawn["data"]],
            "tables": [asdict(table) for table in self._tables(plan) if table.rows],
        }

    def _tables(self, plan: Plan) -> Iterator[Section]:
        left = [(entry.visit, entry.reason) for entry in plan.unserved]
        yield Section("Left out", "", ("visit", "reason"), left, text_columns=2)
        figures = [(name, self._problem.meaning(name), number(value)) for name, value in plan.measures.items()]
        yield Section("All measures", "", ("measure", "meaning", "value"), figures, text_columns=2)
        routes = [
            (route.vehicle, " → ".join(stop.visit for stop in route.stops)) for route in plan.routes if route.stops
        ]
        yield Section("Routes", "", ("vehicle", "stops"), routes, text_columns=2)


def _figure(view: View) -> Figure:
    if isinstance(view, Map):
        return _map(view)
    return _timeline(view) if isinstance(view, Timeline) else _floors(view)


def _points(sites: Sequence[Site]) -> dict[str, Any]:
    return {"x": [site.x for site in sites], "y": [site.y for site in sites]}


def _map(view: Map) -> Figure:
    """The figure is empty unless all sites have coordinates."""
    groups = [*view.depots.values(), *view.customers.values()]
    if any(site.x is None for group in groups for site in group):
        return figure([])
    traces, colours = [], cycle(COLOURS)
    for path in view.paths:
        line = LINES.get(path.weight) or {"width": 1.8, "color": next(colours)}
        style = {"mode": "lines", "line": line, "showlegend": False, "hoverinfo": "text", "hovertext": plain(path.name)}
        traces.append(_points(path.sites) | style)
    for kinds, symbols, size in ((view.customers, CUSTOMER_SYMBOLS, 7), (view.depots, DEPOT_SYMBOLS, 13)):
        for (name, sites), symbol in zip(kinds.items(), cycle(symbols)):
            marker, texts = {"symbol": symbol, "size": size, "color": "#1d2733"}, [plain(site.id) for site in sites]
            style = {"mode": "markers", "marker": marker, "hoverinfo": "text", "hovertext": texts}
            traces += [_points(sites) | style | {"name": name}] * bool(sites)
    return figure(traces, title="Routes", height=620, yaxis={"scaleanchor": "x"}, legend=LEGEND)


def _timeline(view: Timeline) -> Figure:
    by_kind: dict[str, list[Bar]] = defaultdict(list)
    for bar in view.bars:
        by_kind[bar.kind].append(bar)
    rows = {name: row for row, name in enumerate(dict.fromkeys(bar.row for bar in view.bars))}
    traces = [
        {"type": "bar", "orientation": "h", "name": plain(kind), "hoverinfo": "text", "width": 0.7}
        | {"base": [bar.begins for bar in bars], "x": [bar.ends - bar.begins for bar in bars]}
        | {"y": [rows[bar.row] for bar in bars], "hovertext": [plain(bar.label) for bar in bars]}
        | {"marker": {"color": colour, "line": {"color": colour, "width": 0.6}}}
        for (kind, bars), colour in zip(sorted(by_kind.items()), cycle(COLOURS))
    ]
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": LINES["faint"]}
    layout = {
        "barmode": "overlay",
        "legend": LEGEND,
        "shapes": [line | {"x0": mark, "x1": mark} for mark in view.marks],
    }
    axis = {"tickvals": list(rows.values()), "ticktext": list(map(plain, rows)), "autorange": "reversed"}
    return figure(traces, view.unit, "", view.title, height=130 + ROW_HEIGHT * len(rows), yaxis=axis, **layout)


def _floors(view: Floors) -> Figure:
    """Each floor from above and to scale, with its front wall on the left."""
    width, length = (max((getattr(floor, side) for floor in view.floors), default=1) for side in ("width", "length"))
    per_row, traces, labels = max(1, round(ROW_OF_FLOORS * width / length)), [], []
    for index, floor in enumerate(view.floors):
        left, top = index % per_row * (length + width / 2), index // per_row * FLOOR_PITCH * width
        style: dict[str, Any] = {"fillcolor": "#f4f6f8", "line": {"color": "#5d6b7a", "width": 1}, "hoverinfo": "skip"}
        traces.append(_rectangle(left, top, floor.length, floor.width) | style)
        labels.append({"x": left, "y": top, "text": plain(floor.vehicle), "xanchor": "left", "yanchor": "bottom"})
        for box in floor.boxes:
            style = {"fillcolor": COLOURS[box.stop % len(COLOURS)], "line": {"color": "white", "width": 1}}
            style |= {"hoveron": "fills", "hoverinfo": "text", "text": plain(box.label)}
            traces.append(_rectangle(left + box.along, top + box.across, box.length, box.width) | style)
    axes = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "autorange": "reversed", "scaleanchor": "x"}}
    height = 100 + FLOOR_HEIGHT * math.ceil(len(labels) / per_row)
    names = [text | {"showarrow": False} for text in labels]
    return figure(traces, "", "", f"{view.title}; the door is on the right", height=height, annotations=names, **axes)


def _rectangle(left: float, top: float, length: float, width: float) -> dict[str, Any]:
    corners = {"x": [left, left + length, left + length, left, left], "y": [top, top, top + width, top + width, top]}
    return corners | {"mode": "lines", "fill": "toself", "showlegend": False}
