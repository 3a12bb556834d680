"""What a measure gains from a higher priority, and loses to each other stakeholder (Bonomi 2024, section 5.6.2)."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, mean_where, means_by, percent, stakeholders
from equiroute.experiments.studies.solves import Row

PRIORITY = {"instance": str, "measure": str, "from_level": int, "to_level": int, "gain_percent": float}
WORSENING = {"instance": str, "measure": str, "level": int, "first": str, "value": float, "value_if_first": float}


def findings(results: Results, settings: Study) -> Findings:
    groups = stakeholders(settings)
    measures = [name for own in groups.values() for name in own]
    rises = [(low, high) for high, low in combinations(range(1, len(groups) + 1), 2)]
    gains = [
        {
            "instance": day.name,
            "measure": name,
            "from_level": low,
            "to_level": high,
            "gain_percent": _gain(own, name, low, high),
        }
        for (day, own), name, (low, high) in product(results.items(), measures, rises)
    ]
    losses = [{"instance": day.name, **row} for day, own in results.items() for row in _worsening(own, groups)]
    tables = {
        "priority": build_table("equiroute-priority/1", PRIORITY, gains),
        "worsening": build_table("equiroute-worsening/1", WORSENING, losses),
    }
    return Findings(tables, [_gains_section(gains, measures, rises), _losses_section(losses, measures, list(groups))])


def _gain(rows: Mapping[Names, Row], name: str, low: int, high: int) -> float | None:
    before = mean_where(rows, name, name, low)
    return percent(before - mean_where(rows, name, name, high), before)


def _worsening(rows: Mapping[Names, Row], groups: Mapping[str, list[str]]) -> Iterator[Row]:
    for (own, measures), (first, leaders) in product(groups.items(), repeat=2):
        led = {ordering: row for ordering, row in rows.items() if ordering[0] in leaders}
        for name, level in product(measures if own != first else (), range(2, len(groups) + 1)):
            values = {"value": mean_where(led, name, name, level), "value_if_first": mean_where(rows, name, name, 1)}
            yield {"measure": name, "level": level, "first": first, **values}


def _gains_section(gains: list[Row], measures: list[str], rises: list[tuple[int, int]]) -> Section:
    means, titles = (
        means_by(gains, "gain_percent", "measure", "from_level", "to_level"),
        [f"{a} to {b}" for a, b in rises],
    )
    boxes = []
    for title, rise in zip(titles, rises, strict=True):
        own = [row for row in gains if (row["from_level"], row["to_level"]) == rise]
        boxes.append(
            {
                "type": "box",
                "name": title,
                "x": [row["measure"] for row in own],
                "y": [row["gain_percent"] for row in own],
            }
        )
    lines = [(name, *(number(means.get((name, *rise)), 1) for rise in rises)) for name in measures]
    note = "By how many percent a measure falls when it rises from one level to another."
    return Section(
        "The effect of priority", note, ("measure", *titles), lines, [figure(boxes, y="gain, %", boxmode="group")]
    )


def _losses_section(losses: list[Row], measures: list[str], groups: list[str]) -> Section:
    """Of the means over the days, since a day's own least value can be 0."""
    values, least = (means_by(losses, name, "measure", "first", "level") for name in ("value", "value_if_first"))
    worse = {key: percent(value - least[key], least[key]) for key, value in values.items()}
    cases = list(product(groups, range(2, len(groups) + 1)))
    titles = [f"{first} first, level {level}" for first, level in cases]
    lines = [(name, *(number(worse.get((name, *case)), 1) for case in cases)) for name in measures]
    bars = [
        {"type": "bar", "name": title, "x": measures, "y": [worse.get((name, *case)) for name in measures]}
        for title, case in zip(titles, cases, strict=True)
    ]
    note = "By how many percent a measure is over its value as the first, by its level and by who comes first."
    return Section(
        "The price of coming later",
        note,
        ("measure", *titles),
        lines,
        [figure(bars, y="loss, %", yaxis={"type": "log"})],
    )
