"""Which measure serves each stakeholder best (Bonomi 2024, Algorithm 6)."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from equiroute.conf.settings import Study
from equiroute.engine.search.ordering import Names
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.reporting.tracking import metric_name
from equiroute.experiments.rows import Row, means_by, rank
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, mean_where, stakeholders

THESIS = {  # Bonomi's Table 5.3, over 20 days of 20 visits
    ("ttt", "tta", "tlv"): (2.2, 2.1, 1.7),
    ("ttw", "stw", "pwz", "nql"): (1.9, 1.9, 2.5, 2.5),
    ("lst", "nac", "nal"): (1.7, 1.8, 1.9),
}
TIE = 1e-6


def scores(rows: Mapping[Names, Row], measures: Sequence[str]) -> dict[str, float]:
    """Each measure's mean rank. 1 is best, and ties share the better rank.

    There is one ranking for each level and each judging measure: by the mean value of the judge when a measure is
    optimised at that level.
    """
    ranks: dict[str, list[int]] = {name: [] for name in measures}
    for level in range(1, len(next(iter(rows))) + 1):
        for judge in measures:
            means = {name: mean_where(rows, judge, name, level) for name in measures}
            for name in measures:
                ranks[name].append(rank(means[name], means.values(), TIE))
    return {name: fmean(all_ranks) for name, all_ranks in ranks.items()}


def findings(results: Results, settings: Study) -> Findings:
    groups = stakeholders(settings)
    rows = [
        {"instance": case.name, "stakeholder": group, "measure": name, "score": score}
        for case, by_ordering in results.items()
        for group, measures in groups.items()
        for name, score in scores(by_ordering, measures).items()
    ]
    means = {name: score for (name,), score in means_by(rows, "score", "measure").items()}
    lines, figures, winners = [], [], []
    for group, measures in groups.items():
        published = next(
            (dict(zip(names, THESIS[names], strict=True)) for names in THESIS if set(names) == set(measures)), {}
        )
        ranked = sorted(measures, key=means.__getitem__)
        winners.append(f"{ranked[0]} ({group})")
        lines += [(group, name, number(means[name]), number(published.get(name), 1)) for name in ranked]
        boxes = [
            {"type": "box", "name": name, "y": [row["score"] for row in rows if row["measure"] == name]}
            for name in ranked
        ]
        figures.append(figure(boxes, y="score", title=group, showlegend=False))
    note = f"Selected: {', '.join(winners)}. A score is a mean rank among the stakeholder's measures; 1 is best."
    section = Section("Objective selection", note, ("stakeholder", "measure", "score", "thesis"), lines, figures, 2)
    columns = {"instance": str, "stakeholder": str, "measure": str, "score": float}
    metrics = {"score": {metric_name(name): score for name, score in means.items()}}
    return Findings({"selection": build_table("equiroute-selection/1", columns, rows)}, [section], metrics)
