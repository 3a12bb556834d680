"""A self-contained HTML page: it holds its data, its scripts and plotly, and may not load anything."""

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from equiroute.problems.model.declaration import Unit
from equiroute.problems.model.registry import EVERY_MEASURE

Figure = dict[str, Any]  # plotly's `data` and `layout`

SCRIPTS = ("page", "plan", "ties", "rides", "rounds", "days", "front", "pair", "views")
UNITS = {Unit.MINUTES: "min", Unit.PERCENT: "%", Unit.DISTANCE: "distance units", Unit.COST: "cost units"}
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


@dataclass(frozen=True)
class Section:
    """A table with figures. Its texts are shown literally, but texts inside the figures must be escaped by `plain`."""

    title: str
    note: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    figures: Sequence[Figure] = ()
    text_columns: int = 1


def plain(text: str) -> str:
    """Escape a user's text for plotly, which would interpret tags and links in it."""
    return html.escape(text, quote=False)


def unit_of(name: str) -> str:
    """Empty for a count, a ratio or a weighted sum."""
    return UNITS.get(EVERY_MEASURE[name].unit, "") if name in EVERY_MEASURE else ""


def figure(traces: Sequence[Mapping[str, Any]], x: str = "", y: str = "", title: str = "", **layout: Any) -> Figure:
    axes = {
        f"{axis}axis": {"title": {"text": text}, **layout.pop(f"{axis}axis", {})} for axis, text in (("x", x), ("y", y))
    }
    return {"data": list(traces), "layout": {"title": {"text": title}, **axes, **layout}}


def box_plot(points: Mapping[str, Sequence[tuple[str, float | None]]], y: str, title: str = "") -> Figure:
    """One box for each name, with all its points. A point is a label and a value."""
    traces = [
        {"type": "box", "name": plain(name), "boxpoints": "all"}
        | {"text": [plain(label) for label, _ in box], "y": [value for _, value in box]}
        for name, box in points.items()
    ]
    return figure(traces, y=y, title=title, showlegend=False)


def number(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value + 0:,.{decimals}f}"


def page(title: str, subtitle: str, sections: Sequence[Section], plans: Mapping[str, Any] | None = None) -> str:
    """`plans` holds the plans that are shown above the sections, from `run_page`."""
    content = {
        "title": title,
        "subtitle": subtitle,
        "sections": [asdict(section) for section in sections],
        "report": plans,
    }
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>Equiroute</title>
<style>{_asset("page.css")}</style>
</head>
<body>
<main><noscript>This page draws its content with JavaScript.</noscript></main>
<script type="application/json" id="content">{data}</script>
<script>{_plotly()}</script>
<script>{scripts}
showPage(JSON.parse(document.getElementById("content").textContent));</script>
</body>
</html>
"""


def _asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """Read plotly's script without importing the package, which would take longer than writing the page."""
    package = find_spec("plotly")
    assert package is not None
    return (Path(str(package.origin)).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
