"""The posterior's mode and curvature, by Newton steps whose differences fill the kernel's lanes."""

from functools import cache

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.target import ScaleFreeTarget, Target, scales_of
from dlm.kernel.lanes import WIDTH
from dlm.likelihood import NOT_FINITE
from dlm.system import System

_SCANNED = 48
_CLOSE = 3.0  # The search ends when a Newton step promises less than half of this in log density.


def most_probable(system: System) -> dict[str, float]:
    """Return the free hyperparameters near their posterior's mode, for a tenth of a fit's cost."""
    if not system.free:
        return {}
    target = Target(system)
    target = ScaleFreeTarget(target) if scales_of(target) else target
    centre, _ = laplace(target, np.random.default_rng(0))
    values = target.evaluate(centre[None], None)[1][:, 0]
    return dict(zip(system.free, values.tolist(), strict=True))


def laplace(
    target: Target, rng: np.random.Generator, start: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return a point near the mode, and the inverse of the curvature there."""
    k = target.size
    scan = 0.8 * rng.standard_normal((_SCANNED, k))
    scan[0] = 0 if start is None else start
    densities = target(scan)
    if not np.isfinite(densities).any():
        raise ValueError(NOT_FINITE)
    centre, covariance, widths = scan[densities.argmax()], np.eye(k), np.full(k, 0.1)
    stencil, upper, lengths = _pattern(k)
    f = target(centre + stencil * widths)
    for _ in range(40):
        if not np.isfinite(f).all():
            widths /= 4
            f = target(centre + stencil * widths)
            continue
        ahead, behind = f[1 : k + 1], f[k + 1 : 2 * k + 1]
        curvature = np.diag(2 * f[0] - ahead - behind)
        curvature[upper] = ahead[upper[0]] + ahead[upper[1]] - f[0] - f[2 * k + 1 :]
        curvature /= widths * widths[:, None]
        roots, axes = np.linalg.eigh(curvature, UPLO="U")
        # No direction need be wider than the prior.
        covariance = axes / np.maximum(np.abs(roots), 1.0) @ axes.T
        gradient = (ahead - behind) / (2 * widths)
        step = covariance @ gradient
        if step @ gradient < _CLOSE:
            return centre + step, covariance
        widths = 0.2 / np.sqrt(np.maximum(np.abs(curvature.diagonal()), 1.0))
        # The full step is usually best, so its differences go along with the other lengths.
        trials = np.vstack([centre + step + stencil * widths, centre + lengths[:, None] * step])
        densities = target(trials)
        best = len(stencil) + densities[len(stencil) :].argmax()
        if densities[0] > max(f[0], densities[best] - _CLOSE):
            centre, f = trials[0], densities[: len(stencil)]
        elif densities[best] > f[0]:
            centre = trials[best]
            f = target(centre + stencil * widths)
        else:
            break
    return centre, covariance


@cache
def _pattern(k: int) -> tuple[Floats, tuple[np.ndarray, ...], Floats]:
    """Return the offsets of the differences, their pairs, and step lengths to fill the lanes."""
    upper, unit = np.triu_indices(k, 1), np.eye(k)
    stencil = np.vstack([np.zeros(k), unit, -unit, unit[upper[0]] + unit[upper[1]]])
    count = 4 + (-len(stencil) - 4) % WIDTH
    return stencil, upper, np.append(2.5, 2.0 ** np.linspace(-1, -6, count - 1))
