"""The posterior's mode and curvature, by Newton steps whose differences fill the kernel's lanes."""

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.target import Target
from dlm.likelihood import NOT_FINITE

_LENGTHS = 2.0 ** np.linspace(1.5, -6, 16)


def laplace(
    target: Target, rng: np.random.Generator, start: Floats | None = None
) -> tuple[Floats, Floats]:
    """A point near the mode, and the inverse of the curvature there."""
    k = target.size
    scan = rng.standard_normal((32, k))
    scan[0] = 0 if start is None else start
    densities = target(scan)
    if not np.isfinite(densities).any():
        raise ValueError(NOT_FINITE)
    centre, covariance, widths = scan[densities.argmax()], np.eye(k), np.full(k, 0.05)
    upper = np.triu_indices(k, 1)
    stencil = np.vstack(
        [np.zeros(k), np.eye(k), -np.eye(k), np.eye(k)[upper[0]] + np.eye(k)[upper[1]]]
    )
    for _ in range(40):
        f = target(centre + stencil * widths)
        if not np.isfinite(f).all():
            widths /= 4
            continue
        ahead, behind = f[1 : k + 1], f[k + 1 : 2 * k + 1]
        curvature = np.diag(2 * f[0] - ahead - behind)
        curvature[upper] = ahead[upper[0]] + ahead[upper[1]] - f[0] - f[2 * k + 1 :]
        roots, axes = np.linalg.eigh(curvature / np.outer(widths, widths), UPLO="U")
        # No direction need be wider than the prior.
        covariance = axes / np.maximum(np.abs(roots), 1.0) @ axes.T
        gradient = (ahead - behind) / (2 * widths)
        step = covariance @ gradient
        if step @ gradient < 0.5:
            return centre + step, covariance
        widths = 0.1 / np.sqrt(np.maximum(np.abs(np.diag(curvature)) / widths**2, 1.0))
        trials = centre + _LENGTHS[:, None] * step
        densities = target(trials)
        if densities.max() <= f[0]:
            break
        centre = trials[densities.argmax()]
    return centre, covariance
