"""What a measure gains from a higher priority, and loses to each other stakeholder (Bonomi 2024, section 5.6.2)."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.rows import Row, grouped, means_by, percent_change, percent_saved
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, mean_where, stakeholders

PRIORITY = {"instance": str, "measure": str, "from_level": int, "to_level": int, "gain_percent": float}
WORSENING = {"instance": str, "measure": str, "level": int, "first": str, "value": float, "value_if_first": float}


def findings(results: Results, settings: Study) -> Findings:
    groups = stakeholders(settings)
    measures = [name for group in groups.values() for name in group]
    rises = [(low, high) for high, low in combinations(range(1, len(groups) + 1), 2)]
    gains = [
        dict(zip(PRIORITY, (case.name, name, low, high, _gain(by_ordering, name, low, high)), strict=True))
        for (case, by_ordering), name, (low, high) in product(results.items(), measures, rises)
    ]
    losses = [
        {"instance": case.name, **row}
        for case, by_ordering in results.items()
        for row in _worsening(by_ordering, groups)
    ]
    tables = {
        "priority": build_table("equiroute-priority/1", PRIORITY, gains),
        "worsening": build_table("equiroute-worsening/1", WORSENING, losses),
    }
    return Findings(tables, [_gains_section(gains, measures, rises), _losses_section(losses, measures, list(groups))])


def _gain(rows: Mapping[Names, Row], name: str, low: int, high: int) -> float | None:
    return percent_saved(mean_where(rows, name, name, high), mean_where(rows, name, name, low))


def _worsening(rows: Mapping[Names, Row], groups: Mapping[str, list[str]]) -> Iterator[Row]:
    for (stakeholder, measures), (first, leaders) in product(groups.items(), repeat=2):
        led = {ordering: row for ordering, row in rows.items() if ordering[0] in leaders}
        for name, level in product(measures if stakeholder != first else (), range(2, len(groups) + 1)):
            values = {"value": mean_where(led, name, name, level), "value_if_first": mean_where(rows, name, name, 1)}
            yield {"measure": name, "level": level, "first": first, **values}


def _gains_section(gains: list[Row], measures: list[str], rises: list[tuple[int, int]]) -> Section:
    means = means_by(gains, "gain_percent", "measure", "from_level", "to_level")
    by_rise = grouped(gains, lambda row: f"{row['from_level']} to {row['to_level']}")
    boxes = [
        {
            "type": "box",
            "name": title,
            "x": [row["measure"] for row in rows],
            "y": [row["gain_percent"] for row in rows],
        }
        for title, rows in by_rise.items()
    ]
    lines = [(name, *(number(means.get((name, *rise)), 1) for rise in rises)) for name in measures]
    note = "By how many percent a measure falls when it rises from one level to another."
    return Section(
        "The effect of priority", note, ("measure", *by_rise), lines, [figure(boxes, y="gain, %", boxmode="group")]
    )


def _losses_section(losses: list[Row], measures: list[str], groups: list[str]) -> Section:
    """Compares the means over all problems, since the least value on a single problem can be 0."""
    values, least = (means_by(losses, name, "measure", "first", "level") for name in ("value", "value_if_first"))
    worse = {key: percent_change(value, least[key]) for key, value in values.items()}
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
