"""Metropolis sampling of a density that is cheapest when it evaluates many points at once."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import multivariate_t

from dlm.arrays import Floats
from dlm.general.maximum import Density, maximize

CHAINS = 16
STARTS = 4  # of the search for the mode
JUMPS = 16  # independent proposals in each sweep of a chain; one batch evaluates them all
FREEDOM = 4  # of the proposal's t distribution, whose tails must outlast the posterior's
ADAPTATIONS = 3


def sample(density: Density, size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield ever longer chains, shaped (chain, draw, coordinate).

    The prior of the `size` coordinates must be standard normal. The proposal adapts only during
    the warm-up, which is not kept, so the chains are exact.
    """
    mode = maximize(density, np.vstack([np.zeros(size), rng.standard_normal((STARTS - 1, size))]))
    roots, axes = np.linalg.eigh(mode.curvature)
    # A posterior is seldom much wider than its prior, whose curvature is one.
    centre, covariance = mode.point, axes / np.maximum(roots, 0.5) @ axes.T
    points, heights = np.tile(centre, (CHAINS, 1)), np.full(CHAINS, mode.value)

    def move(proposed: Floats, new_heights: Floats, correction: Floats) -> Floats:
        accept = new_heights - heights + correction > -rng.standard_exponential(CHAINS)
        points[accept], heights[accept] = proposed[accept], new_heights[accept]
        return points.copy()

    def sweep() -> Floats:
        proposal = multivariate_t(centre, covariance, df=FREEDOM, seed=rng)
        jumps = proposal.rvs(JUMPS * CHAINS).reshape(JUMPS, CHAINS, size)
        # A random-walk move lets a chain leave a place that the proposal seldom visits.
        reach = 3.0 ** rng.uniform(-1.5, 0.5, (CHAINS, 1))
        walked = points + reach * rng.multivariate_normal(0 * centre, covariance, CHAINS)
        found = density(np.vstack([walked, *jumps])).reshape(-1, CHAINS)
        draws = [move(walked, found[0], np.zeros(CHAINS))]
        for jump, height in zip(jumps, found[1:], strict=True):
            draws.append(move(jump, height, proposal.logpdf(points) - proposal.logpdf(jump)))
        return np.stack(draws, axis=1)

    seen = np.zeros((0, size))
    for _ in range(ADAPTATIONS):
        seen = np.vstack([seen, *sweep()[:, JUMPS // 4 :]])
        centre, covariance = seen.mean(axis=0), 0.9 * np.cov(seen.T) + 0.1 * covariance
    sweeps = [sweep() for _ in range(3)]
    while True:
        sweeps += [sweep() for _ in range(1 + len(sweeps) // 4)]
        yield np.concatenate(sweeps, axis=1)
