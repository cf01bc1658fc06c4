"""Maxima of a function that is cheapest when it evaluates many points at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats

Density = Callable[[Floats], Floats]  # from (count, coordinate) to a log density for each point

DIFFERENCE = 1e-3  # the step of the numerical derivatives; coordinates are of order one
LONGEST_MOVE = 4.0  # along any axis in one iteration, which keeps Newton's method in range
SHARES_OF_MOVE = 0.5 ** np.arange(-1, 9)
NEGLIGIBLE_GAIN = 1e-5  # in log density
MOST_ITERATIONS = 60


class Maximum(NamedTuple):
    point: Floats
    value: float
    curvature: Floats  # minus the Hessian
    converged: bool


def maximize(density: Density, starts: Floats) -> Maximum:
    """Climb from all `starts` together by Newton's method, and return the highest end."""
    points, values = starts.copy(), density(starts)
    if not np.isfinite(values).any():
        raise ValueError(
            "The likelihood is not finite at any starting point. Does every observation have "
            "some variance, and do the priors keep the covariances valid?"
        )
    climbing = np.isfinite(values)
    for _ in range(MOST_ITERATIONS):
        rows = np.flatnonzero(climbing)
        gradient, curvature = _derivatives(density, points[rows])
        roots, axes = np.linalg.eigh(curvature)
        # Dividing by the roots' sizes leads uphill from a saddle too.
        lengths = (axes.mT @ gradient[:, :, None])[:, :, 0] / (np.abs(roots) + 1e-8)
        moves = (axes @ lengths.clip(-LONGEST_MOVE, LONGEST_MOVE)[:, :, None])[:, :, 0]
        trials = points[rows, None] + SHARES_OF_MOVE[:, None] * moves[:, None]
        heights = density(trials.reshape(-1, points.shape[1])).reshape(len(rows), -1)
        gains = heights.max(axis=1) - values[rows]
        better = gains > 0
        points[rows[better]] = trials[better, heights.argmax(axis=1)[better]]
        values[rows[better]] = heights.max(axis=1)[better]
        climbing[rows] = gains > NEGLIGIBLE_GAIN
        if not climbing.any():
            break
    best = int(values.argmax())
    curvature = _derivatives(density, points[best, None])[1][0]
    return Maximum(points[best], float(values[best]), curvature, not climbing[best])


def _derivatives(density: Density, points: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and minus the Hessian at each point, by central differences."""
    count, size = points.shape
    first, second = np.triu_indices(size, 1)
    unit = np.eye(size)
    ahead = np.vstack([unit, unit[first] + unit[second]])
    offsets = DIFFERENCE * np.vstack([np.zeros(size), ahead, -ahead])
    heights = density((points[:, None] + offsets).reshape(-1, size)).reshape(count, -1)
    with np.errstate(invalid="ignore"):
        rises = np.nan_to_num(heights[:, 1:] - heights[:, :1], nan=0, posinf=0, neginf=0)
    forward, backward = np.split(rises, 2, axis=1)
    bends = -(forward + backward) / DIFFERENCE**2
    curvature = bends[:, :size, None] * unit
    mixed = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
    curvature[:, first, second] = curvature[:, second, first] = mixed
    return (forward - backward)[:, :size] / (2 * DIFFERENCE), curvature
