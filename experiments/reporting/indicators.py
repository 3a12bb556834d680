"""Quality indicators and the knee of a Pareto front. Each point is a row, and every objective is minimised."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

CORNER = 1.1  # the hypervolume's reference point lies beyond the worst values, so that extreme points count
NUM_DIRECTIONS = 10_000
AUGMENTATION = 0.01


def non_dominated(points: Points) -> NDArray[np.bool_]:
    """Of equal points, only the first counts as non-dominated."""
    import moocore

    return moocore.is_nondominated(points) if len(points) else np.zeros(0, bool)


class Scale:
    """Normalises each objective, from 0 at its best to 1 at its worst value among the non-dominated points."""

    def __init__(self, fronts: Sequence[Points]) -> None:
        union = np.vstack(fronts)
        best = union[non_dominated(union)]
        self._ideal, span = best.min(axis=0), np.ptp(best, axis=0)
        self._span = np.where(span > 0, span, np.maximum(1, np.abs(self._ideal)))
        self.best = self(best)

    def __call__(self, points: Points) -> Points:
        return (points - self._ideal) / self._span

    def hypervolume(self, points: Points) -> float:
        """The hypervolume, as a share of the box between the ideal point and the reference point."""
        import moocore

        corner = np.full(points.shape[1], CORNER)
        return float(moocore.hypervolume(self(points), ref=corner) / corner.prod()) if len(points) else 0.0


def indicators(points: Points, others: Sequence[Points] = ()) -> dict[str, float]:
    """Compare with the non-dominated points of all fronts. Without other fronts, compare with the ideal point."""
    import moocore

    scale = Scale([points, *others])
    scaled, reference = scale(points), scale.best if others else np.zeros((1, points.shape[1]))
    return {
        "points": len(points),
        "hypervolume": scale.hypervolume(points),
        "epsilon": float(moocore.epsilon_mult(scaled + 1, ref=reference + 1)),  # a ratio needs values above 0
        "r3": r3(scaled, reference),
    }


def raw_epsilon(points: Points, other: Points) -> dict[str, float]:
    """The epsilon indicator on unscaled values (Parragh 2009). Empty unless all values are positive."""
    import moocore

    both = np.vstack([points, other])
    return {"raw_epsilon": float(moocore.epsilon_mult(points, ref=both))} if both.min() > 0 else {}


def r3(points: Points, reference: Points) -> float:
    """The mean relative loss of utility over random weights (Hansen and Jaszkiewicz 1998, as in Parragh 2009)."""
    weights = np.random.default_rng(0).dirichlet(np.ones(points.shape[1]), NUM_DIRECTIONS)

    def utility(front: Points) -> NDArray[np.float64]:
        losses = np.full(len(weights), np.inf)
        for point in front:
            losses = np.minimum(losses, (weights * point).max(axis=1) + AUGMENTATION * point.sum())
        return 1 - losses

    best = utility(reference)
    return float(np.mean((best - utility(points)) / best))


def knee(points: Points) -> int:
    """The index of the point with the least sum of scaled values. On a tie, the smaller largest value wins."""
    scaled = Scale([points])(points)
    return int(np.lexsort((scaled.max(axis=1), scaled.sum(axis=1).round(9)))[0])
