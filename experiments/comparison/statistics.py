"""Intervals, and the tests for several methods on several instances that Demšar (2006) recommends."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

Blocks = NDArray[np.float64]  # [block, method]; lower is better, and a run without a valid plan is infinite

DECIMALS = 9  # beyond which two differences tie


class Estimate(NamedTuple):
    mean: float
    deviation: float  # this and the interval are NaN for a single value
    low: float
    high: float


class PairedTest(NamedTuple):
    first: int
    second: int
    wins: int  # of the first
    ties: int
    losses: int
    p: float
    holm_p: float


def estimate(values: Sequence[float], confidence: float) -> Estimate:
    """The mean, with Student's interval."""
    if len(values) < 2:
        return Estimate(values[0] if values else math.nan, math.nan, math.nan, math.nan)
    mean, deviation = float(np.mean(values)), float(np.std(values, ddof=1))
    margin = float(stats.t.ppf((1 + confidence) / 2, len(values) - 1)) * deviation / math.sqrt(len(values))
    return Estimate(mean, deviation, mean - margin, mean + margin)


def differences(first: ArrayLike, second: ArrayLike) -> NDArray[np.float64]:
    """A valid plan beats none by more than any two valid ones differ, and two failures tie."""
    pair = np.array([first, second], float)
    finite = pair[np.isfinite(pair)]
    pair[~np.isfinite(pair)] = 3 * np.abs(finite).max(initial=0) + 1
    return np.round(pair[0] - pair[1], DECIMALS)


def wilcoxon_p(changes: NDArray[np.float64]) -> float:
    """Of the two-sided signed-rank test. Ties between the methods are dropped."""
    return float(stats.wilcoxon(changes[changes != 0]).pvalue) if changes.any() else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted for testing all of them (Holm 1979)."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.ones(len(p_values))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1)))
    return adjusted.tolist()


def paired_tests(blocks: Blocks) -> list[PairedTest]:
    pairs = list(combinations(range(blocks.shape[1]), 2))
    changes = [differences(blocks[:, first], blocks[:, second]) for first, second in pairs]
    p_values = list(map(wilcoxon_p, changes))
    return [
        PairedTest(*pair, int((change < 0).sum()), int((change == 0).sum()), int((change > 0).sum()), p, adjusted)
        for pair, change, p, adjusted in zip(pairs, changes, p_values, holm(p_values), strict=True)
    ]


def ranks(blocks: Blocks) -> NDArray[np.float64]:
    """Within each block, from 1."""
    return stats.rankdata(np.round(blocks, DECIMALS), axis=1)


def friedman_p(blocks: Blocks) -> float:
    """NaN for fewer than three methods or two blocks."""
    if blocks.shape[1] < 3 or len(blocks) < 2:
        return math.nan
    ranked = ranks(blocks)
    return float(stats.friedmanchisquare(*ranked.T).pvalue) if np.ptp(ranked, axis=1).any() else 1.0
