"""The table `equiroute-scaling/1` of a benchmark of scaling, and its page."""

import math
from collections.abc import Sequence
from pathlib import Path

from equiroute.experiments.bench.scaling import MODES, SINGLE, Figures
from equiroute.experiments.bench.summary import Line
from equiroute.experiments.reporting.pages.page import Figure, Section, figure, number, page
from equiroute.experiments.storage.tables import build_table, write_table
from equiroute.problems.files import write_whole

TABLE, PAGE = "scaling.parquet", "scaling.html"
COLUMNS = {"mode": str, "workers": int} | dict.fromkeys(("gap_percent", "deviation", "cpu_seconds", "speed_up"), float)
NOTE = (
    "The mode single is one worker with the budget of all. The effective speed-up says how many times the budget one "
    "worker needs to reach the same gap."
)


def write(found: Sequence[Figures], name: str, out: Path) -> list[Line]:
    """Returns the lines of the table, as text."""
    write_table(build_table("equiroute-scaling/1", COLUMNS, (each._asdict() for each in found)), out / TABLE)
    lines = list(map(_line, found))
    header, rows = list(lines[0] if lines else ()), [list(line.values()) for line in lines]
    section = Section("Scaling", NOTE, header, rows, [_speed_ups(found), _gaps(found)], text_columns=2)
    write_whole(out / PAGE, page(name, "What more workers are worth", [section]))
    return lines


def _line(each: Figures) -> Line:
    return {
        "workers": str(each.workers),
        "mode": each.mode,
        "mean gap": f"{each.gap_percent:+.2f}%",
        "over seeds": "-" if each.deviation is None else f"±{each.deviation:.2f}",
        "processor s": number(each.cpu_seconds, 1),
        "speed-up": number(each.speed_up, 1),
    }


def _speed_ups(found: Sequence[Figures]) -> Figure:
    traces = [_trace(found, mode, "speed_up") for mode in MODES]
    traces[MODES.index(SINGLE)] |= {"name": "perfect", "line": {"dash": "dot"}}
    return figure(traces, "workers", title="effective speed-up", xaxis=_workers_axis(found), yaxis={"type": "log"})


def _gaps(found: Sequence[Figures]) -> Figure:
    traces = [
        _trace(found, mode, "gap_percent") | {"error_y": {"array": _trace(found, mode, "deviation")["y"]}}
        for mode in MODES
    ]
    return figure(traces, "workers", "%", "mean gap", xaxis=_workers_axis(found))


def _trace(found: Sequence[Figures], mode: str, column: str) -> dict[str, object]:
    points = [(each.workers, getattr(each, column)) for each in found if each.mode == mode]
    values = [value if value is not None and math.isfinite(value) else None for _, value in points]
    return {"x": [workers for workers, _ in points], "y": values, "name": mode, "mode": "lines+markers"}


def _workers_axis(found: Sequence[Figures]) -> dict[str, object]:
    return {"type": "log", "tickvals": sorted({each.workers for each in found})}
