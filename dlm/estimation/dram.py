"""Adaptive Metropolis with delayed rejection (Haario et al. 2006), one chain in each lane."""

from collections.abc import Iterator

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.mode import laplace
from dlm.estimation.target import Target
from dlm.kernel.lanes import WIDTH

ADAPTATIONS = (50, 100, 200)  # steps between updates of the covariance; these are not kept
SECOND_SCALE = 1 / 3


def sample(target: Target, rng: np.random.Generator, delayed: bool) -> Iterator[Floats]:
    """Yield ever longer chains of values, shaped (parameter, chain, draw)."""
    k = target.size
    centre, covariance = laplace(target, rng)
    z = centre + rng.standard_normal((WIDTH, k)) @ np.linalg.cholesky(covariance).T
    density = target(z)

    def run(steps: int, covariance: Floats) -> Floats:
        nonlocal z, density
        root, draws = np.asarray(np.linalg.cholesky(2.38**2 / k * covariance).T, float), []
        for _ in range(steps):
            with np.errstate(invalid="ignore", divide="ignore"):
                z, density = _move(target, rng, z, density, root, delayed)
            draws.append(z)
        return np.stack(draws, axis=1)

    for steps in ADAPTATIONS:
        seen = np.cov(run(steps, covariance).reshape(-1, k).T).reshape(k, k)
        covariance = 0.95 * seen + 0.05 * covariance
    chains = run(500, covariance)
    while True:
        yield target.values(chains)
        chains = np.concatenate([chains, run(chains.shape[1] // 2, covariance)], axis=1)


def _move(
    target: Target,
    rng: np.random.Generator,
    z: Floats,
    density: Floats,
    root: Floats,
    delayed: bool,
) -> tuple[Floats, Floats]:
    first = rng.standard_normal(z.shape)
    new = z + first @ root
    new_density = target(new)
    accept = new_density - density > -rng.standard_exponential(WIDTH)
    if delayed:
        second = SECOND_SCALE * rng.standard_normal(z.shape)
        retry = z + second @ root
        retry_density = target(retry)
        # The way back must propose, and reject, the same first point.
        back = retry_density - 0.5 * ((first - second) ** 2).sum(axis=1)
        back += np.log(-np.expm1(np.minimum(new_density - retry_density, 0)))
        forth = density - 0.5 * (first**2).sum(axis=1)
        forth += np.log(-np.expm1(np.minimum(new_density - density, 0)))
        again = ~accept & (back - forth > -rng.standard_exponential(WIDTH))
        new, new_density = (
            np.where(again[:, None], retry, new),
            np.where(again, retry_density, new_density),
        )
        accept |= again
    return np.where(accept[:, None], new, z), np.where(accept, new_density, density)
