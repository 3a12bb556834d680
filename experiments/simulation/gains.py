"""What each policy of a simulation earns, and what it gains over the myopic one."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, stdev

from equiroute.experiments.reporting.pages.page import Section, figure, number, plain
from equiroute.experiments.simulation.simulation import Row
from equiroute.experiments.studies.findings import percent

CONFIDENCE = 0.95
THESIS = {"scenarios": "+4.9%"}  # Bonomi 2024, over its Set 2


def gains_section(rows: Sequence[Row]) -> Section:
    by_policy: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_policy[row["policy"]].append(row)
    myopic, lines, boxes = {row["instance"]: row["profit"] for row in by_policy.get("myopic", ())}, [], []
    for policy, own in by_policy.items():
        compared = (row for row in own if policy != "myopic" and myopic.get(row["instance"]))
        gains = {
            row["instance"]: percent(row["profit"] - myopic[row["instance"]], myopic[row["instance"]]) or 0
            for row in compared
        }
        profit, rejected, seconds = (
            number(fmean(row[key] for row in own), 1) for key in ("profit", "rejected", "seconds")
        )
        lines.append((policy, profit, rejected, seconds, *_estimate(list(gains.values())), THESIS.get(policy, "")))
        if gains:
            boxes.append(
                {
                    "type": "box",
                    "name": policy,
                    "y": list(gains.values()),
                    "text": list(map(plain, gains)),
                    "boxpoints": "all",
                }
            )
    header = (
        "policy",
        "mean profit",
        "rejected",
        "seconds",
        "gain over myopic",
        f"{CONFIDENCE:.0%} interval",
        "thesis",
    )
    note = "Profit is the prizes less the cost. Offline knows every request from the start."
    return Section(
        "Policies", note, header, lines, [figure(boxes, y="gain over myopic, %", showlegend=False)] * bool(boxes)
    )


def _estimate(gains: Sequence[float]) -> tuple[str, str]:
    """The mean, and Student's interval around it."""
    if len(gains) < 2:
        return f"{gains[0]:+.1f}%" if gains else "", ""
    from scipy.special import stdtrit  # slow to import

    mean, half = fmean(gains), stdtrit(len(gains) - 1, (1 + CONFIDENCE) / 2) * stdev(gains) / math.sqrt(len(gains))
    return f"{mean:+.1f}%", f"{mean - half:+.1f}% to {mean + half:+.1f}%"
