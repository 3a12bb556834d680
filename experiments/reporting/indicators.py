"""How good a front is, and where it bends. Points are rows, and every objective is minimised."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

CORNER = 1.1  # of the hypervolume: beyond the worst values, so that the ends count
NUM_DIRECTIONS = 10_000
AUGMENTATION = 0.01


def non_dominated(points: Points) -> NDArray[np.bool_]:
    """Of equal points, the first."""
    import moocore

    return moocore.is_nondominated(points) if len(points) else np.zeros(0, bool)


class Scale:
    """From 0 at the best value of each objective to 1 at the worst, over the non-dominated points of some fronts."""

    def __init__(self, fronts: Sequence[Points]) -> None:
        union = np.vstack(fronts)
        best = union[non_dominated(union)]
        self._ideal, span = best.min(axis=0), np.ptp(best, axis=0)
        self._span = np.where(span > 0, span, np.maximum(1, np.abs(self._ideal)))
        self.best = self(best)

    def __call__(self, points: Points) -> Points:
        return (points - self._ideal) / self._span

    def hypervolume(self, points: Points) -> float:
        """As a share of the box from the ideal point to the corner."""
        import moocore

        corner = np.full(points.shape[1], CORNER)
        return float(moocore.hypervolume(self(points), ref=corner) / corner.prod()) if len(points) else 0.0


def indicators(points: Points, others: Sequence[Points] = ()) -> dict[str, float]:
    """Against the best of all the fronts. Without others, epsilon and R3 are against the front's own ideal point."""
    import moocore

    scale = Scale([points, *others])
    own, reference = scale(points), scale.best if others else np.zeros((1, points.shape[1]))
    return {
        "points": len(points),
        "hypervolume": scale.hypervolume(points),
        "epsilon": float(moocore.epsilon_mult(own + 1, ref=reference + 1)),  # a ratio needs values above 0
        "r3": r3(own, reference),
    }


def raw_epsilon(points: Points, other: Points) -> dict[str, float]:
    """On the values as they are, against the best of both fronts (Parragh 2009). Empty unless all are above 0."""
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
    """The row that bulges furthest towards the ideal point: of least sum once scaled, then of least largest value."""
    scaled = Scale([points])(points)
    return int(np.lexsort((scaled.max(axis=1), scaled.sum(axis=1).round(9)))[0])
