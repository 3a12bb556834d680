"""What optimising one measure does to the others, and how alike two measures are (Bonomi 2024, section 4.5.2)."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from statistics import fmean

from equiroute.conf.settings import Study
from equiroute.experiments.reporting.pages.page import Section, figure, number
from equiroute.experiments.rows import percent_saved
from equiroute.experiments.storage.tables import build_table
from equiroute.experiments.studies.findings import Findings, Results, heat_map
from equiroute.experiments.studies.solves import Case, Solve

Cross = Mapping[tuple[str, str], float]  # by the measure optimised, and the one evaluated

CROSS = {"optimised": str, "measure": str, "value": float, "improvement_percent": float}
CORRELATION = {"one": str, "other": str, "type1": float, "type2": float}


def solves(case: Case, settings: Study) -> list[Solve]:
    return [Solve(case, (name,)) for name in settings.measures]


def improvements(cross: Cross, names: Sequence[str]) -> dict[tuple[str, str], float | None]:
    """Equation 4.49: how far each value is below the worst of its measure, in percent."""
    worst = {name: max(cross[optimised, name] for optimised in names) for name in names}
    return {(optimised, name): percent_saved(value, worst[name]) for (optimised, name), value in cross.items()}


def likeness(cross: Cross, one: str, other: str, judges: Sequence[str]) -> float | None:
    """One minus the mean gap (equation 4.50) on the measures `judges`.

    Type 1 uses those outside the pair, and Type 2 the pair itself.
    """
    pairs = [(cross[one, judge], cross[other, judge]) for judge in judges]
    return 1 - fmean(abs(left - right) / _scale(left, right) for left, right in pairs) if pairs else None


def _scale(left: float, right: float) -> float:
    """The larger of the two values, extended to negative ones so that the gap is at most 1."""
    return (max(left, right, 0) - min(left, right, 0)) or 1


def findings(results: Results, settings: Study) -> Findings:
    names = settings.measures
    cross = {
        (optimised, name): fmean(rows[optimised,][name] for rows in results.values())
        for optimised, name in product(names, names)
    }
    gains = improvements(cross, names)
    cells = [
        {
            "optimised": optimised,
            "measure": name,
            "value": cross[optimised, name],
            "improvement_percent": gains[optimised, name],
        }
        for optimised, name in cross
    ]
    types = {
        pair: (likeness(cross, *pair, [name for name in names if name not in pair]), likeness(cross, *pair, pair))
        for pair in combinations(names, 2)
    }
    pairs = [dict(zip(CORRELATION, (*pair, *values), strict=True)) for pair, values in types.items()]
    tables = {
        "cross": build_table("equiroute-cross/1", CROSS, cells),
        "correlation": build_table("equiroute-correlation/1", CORRELATION, pairs),
    }
    return Findings(tables, [_cross_section(cross, gains, names), _types_section(types)])


def _cross_section(cross: Cross, gains: Mapping[tuple[str, str], float | None], names: Sequence[str]) -> Section:
    lines = [(optimised, *(number(cross[optimised, name], 1) for name in names)) for optimised in names]
    shades = [[gains[optimised, name] for name in names] for optimised in names]
    picture = heat_map(shades, names, "percent under the measure's worst value", "measure", "optimised")
    note = "The mean of each measure, in the columns, when that of the row is optimised alone."
    return Section("Cross-evaluation", note, ("optimised", *names), lines, [picture])


def _types_section(types: Mapping[tuple[str, str], tuple[float | None, float | None]]) -> Section:
    ranked = sorted(types, key=lambda pair: -sum(filter(None, types[pair])))
    lines = [("-".join(pair), *map(number, types[pair])) for pair in ranked]
    labels, across, up = (["-".join(pair) for pair in types], *zip(*types.values(), strict=True))
    style = {"mode": "markers+text", "textposition": "top center", "textfont": {"size": 10}}
    dots = {"x": across, "y": up, "text": labels, **style}
    note = "Type 1: how alike the plans of a pair are on the other measures. Type 2: on the pair's own. 1 is identical."
    return Section(
        "Correlations", note, ("pair", "type 1", "type 2"), lines, [figure([dots], "type 1", "type 2", height=520)]
    )
