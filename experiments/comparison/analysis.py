"""The scores of runs, and the tables that compare their methods."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from equiroute.conf.errors import InputError
from equiroute.conf.settings import Compare
from equiroute.experiments.comparison import statistics
from equiroute.experiments.comparison.runs import Run
from equiroute.experiments.comparison.tables import Table
from equiroute.experiments.reporting.indicators import indicators
from equiroute.experiments.rows import grouped

FEWEST_PAIRS = 6  # with fewer, a signed-rank test cannot reach 5%


class Scored(NamedTuple):
    run: Run
    case: str  # the instance, with its objectives if the runs have several
    value: float  # the first objective, or the hypervolume
    gap: float  # in percent, to the best run of the case; infinite without a valid plan
    epsilon: float = math.nan


def gap_percent(value: float, best: float) -> float:
    """From a best value of 0, a gap counts in the objective's own unit."""
    return 100 * abs(value - best) / (abs(best) or 100) if math.isfinite(value) else math.inf


class Analysis:
    def __init__(self, runs: Sequence[Run], settings: Compare) -> None:
        self.settings, self.methods = settings, list(dict.fromkeys(run.method for run in runs))
        if len(kinds := {math.isnan(run.value) for run in runs}) != 1:
            raise InputError("compare either plans or fronts, not both" if kinds else "there are no runs to compare")
        self.is_of_fronts, has_one_aim = kinds.pop(), len({run.objectives for run in runs}) == 1
        cases = grouped(runs, lambda run: run.instance if has_one_aim else f"{run.instance} {'-'.join(run.objectives)}")
        self.by_case = {case: list(self._scored(case, its_runs)) for case, its_runs in cases.items()}
        self.scored = [each for its_runs in self.by_case.values() for each in its_runs]
        self.pair = settings.pair or ("instances" if len(cases) >= FEWEST_PAIRS else "seeds")
        self.blocks = self.gaps_by(self.pair)
        if not len(self.blocks):
            shared = "instance" if self.pair == "instances" else "instance and seed"
            raise InputError(f"no {shared} has a run of every method: {', '.join(self.methods)}")

    def gaps_by(self, pair: str) -> statistics.Blocks:
        """The mean gap of each method, for each instance or each instance and seed that all methods have."""
        blocks = grouped(self.scored, lambda each: (each.case, each.run.seed * (pair == "seeds"))).values()
        by_method = (grouped(block, lambda each: each.run.method) for block in blocks)
        complete = (block for block in by_method if len(block) == len(self.methods))
        means = [[fmean(each.gap for each in block[method]) for method in self.methods] for block in complete]
        return np.array(means, float).reshape(-1, len(self.methods))

    def tables(self) -> dict[str, Table]:
        tables = {"instances": self._instances(), "summary": self._summary()}
        return tables | ({"tests": self._tests()} if len(self.methods) > 1 else {})

    def _scored(self, case: str, runs: Sequence[Run]) -> Iterator[Scored]:
        if not self.is_of_fronts:
            best = min(run.value for run in runs)
            yield from (Scored(run, case, run.value, gap_percent(run.value, best)) for run in runs)
            return
        fronts, failed = (
            [run.front for run in runs if run.front is not None],
            {"hypervolume": math.inf, "epsilon": math.nan},
        )
        found = [failed if run.front is None else indicators(run.front, fronts) for run in runs]
        best = max((each["hypervolume"] for each in found if each is not failed), default=0)
        for run, each in zip(runs, found, strict=True):
            yield Scored(run, case, each["hypervolume"], gap_percent(each["hypervolume"], best), each["epsilon"])

    def _instances(self) -> Table:
        rows, best_of = [], max if self.is_of_fronts else min
        for case, its_runs in self.by_case.items():
            for method, runs in grouped(its_runs, lambda each: each.run.method).items():
                valid = [each for each in runs if math.isfinite(each.gap)]
                values = [each.value for each in valid]
                figures = best_of(values, default=math.nan), *statistics.estimate(values, self.settings.confidence)
                epsilon = [fmean([each.epsilon for each in valid] or [math.nan])] * self.is_of_fronts
                rows.append((case, method, len(runs), len(valid), *figures, *epsilon))
        columns = {"instance": None, "method": None, "runs": 0, "valid": 0}
        names = "best", "mean", "deviation", "low", "high", *["epsilon"] * self.is_of_fronts
        subject = "hypervolume" if self.is_of_fronts else "first objective"
        caption = f"The {subject} of the valid runs on each instance, with the {self._level} interval of its mean."
        return Table(caption, columns | dict.fromkeys(names, 4 if self.is_of_fronts else 2), rows)

    def _summary(self) -> Table:
        rows, mean_ranks = [], statistics.ranks(self.blocks).mean(axis=0)
        for method, gaps, rank in zip(self.methods, self.blocks.T, mean_ranks.tolist(), strict=True):
            runs = [each for each in self.scored if each.run.method == method]
            mean, _, low, high = statistics.estimate(gaps[np.isfinite(gaps)].tolist(), self.settings.confidence)
            counts = len(runs), sum(math.isfinite(each.gap) for each in runs), sum(each.gap == 0 for each in runs)
            rows.append((method, *counts, mean, low, high, rank))
        columns = {"method": None, "runs": 0, "valid": 0, "best": 0, "gap_percent": 3, "low": 3, "high": 3, "rank": 2}
        best = "largest hypervolume" if self.is_of_fronts else "best plan"
        caption = f"Mean gap to the {best} of each instance, with its {self._level} interval, and mean rank, "
        caption += f"over {self._pairs}."
        if not math.isnan(p := statistics.friedman_p(self.blocks)):
            caption += f" Friedman's test of equal ranks gives p = {p:.2g}."
        return Table(caption, columns, rows)

    def _tests(self) -> Table:
        rows = [
            (self.methods[first], self.methods[second], *figures)
            for first, second, *figures in statistics.paired_tests(self.blocks)
        ]
        columns = {"method": None, "against": None, "wins": 0, "ties": 0, "losses": 0, "p": -1, "holm_p": -1}
        caption = f"Two-sided Wilcoxon signed-rank tests of the gaps over {self._pairs}, with Holm's correction."
        if len(self.blocks) < FEWEST_PAIRS:
            caption += f" With fewer than {FEWEST_PAIRS} pairs, no difference can be significant at 5%."
        return Table(caption, columns, rows)

    @property
    def _level(self) -> str:
        return f"{100 * self.settings.confidence:g}%"

    @property
    def _pairs(self) -> str:
        return f"{len(self.blocks)} {'instances' if self.pair == 'instances' else 'pairs of instance and seed'}"
