"""What each policy of a simulation earns, and what it gains over the myopic one."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

from equiroute.experiments.reporting.pages.page import Section, box_plot, number
from equiroute.experiments.rows import Row, percent_change, rows_by

CONFIDENCE = 0.95
THESIS = {"scenarios": "+4.9%"}  # Bonomi 2024, over its Set 2


def gains_section(rows: Sequence[Row]) -> Section:
    by_policy = rows_by(rows, "policy")
    myopic = {row["instance"]: row["profit"] for row in by_policy.get("myopic", ())}
    lines, boxes = [], {}
    for policy, runs in by_policy.items():
        gains = {
            row["instance"]: percent_change(row["profit"], myopic[row["instance"]]) or 0
            for row in runs
            if policy != "myopic" and myopic.get(row["instance"])
        }
        means = (number(fmean(row[key] for row in runs), 1) for key in ("profit", "rejected", "seconds"))
        lines.append((policy, *means, *_estimate(list(gains.values())), THESIS.get(policy, "")))
        if gains:
            boxes[policy] = list(gains.items())
    header = "policy", "mean profit", "rejected", "seconds", "gain over myopic", f"{CONFIDENCE:.0%} interval", "thesis"
    note = "Profit is the prizes less the cost. Offline knows every request from the start."
    return Section("Policies", note, header, lines, [box_plot(boxes, "gain over myopic, %")] if boxes else [])


def _estimate(gains: Sequence[float]) -> tuple[str, str]:
    """The mean and its confidence interval by Student's t, as texts."""
    if len(gains) < 2:
        return f"{gains[0]:+.1f}%" if gains else "", ""
    from scipy.special import stdtrit  # slow to import

    mean, half = fmean(gains), stdtrit(len(gains) - 1, (1 + CONFIDENCE) / 2) * stdev(gains) / math.sqrt(len(gains))
    return f"{mean:+.1f}%", f"{mean - half:+.1f}% to {mean + half:+.1f}%"
