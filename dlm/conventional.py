"""The conventional answer: a straight or broken line, by least squares with AR(1) errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetri

from dlm.arrays import Floats, Ints
from dlm.summary import Summary, gaussian
from dlm.system import System


class Line(NamedTuple):
    basis: Floats  # (epoch, coefficient) of the level
    coefficients: Floats
    covariance: Floats
    rho: float

    def contrast(self, epochs: Ints, weights: Floats) -> Summary:
        rows = (self.basis[epochs] * weights[..., None]).sum(axis=-2)
        return gaussian(rows @ self.coefficients, (rows @ self.covariance * rows).sum(axis=-1))


def fit_line(system: System, breaks: Sequence[float] = (), rounds: int = 3) -> Line:
    """With the system's other regressors held constant, and no weights.

    Each round estimates rho from the residuals and whitens with it, across gaps too (Prais and
    Winsten). With no rounds this is ordinary least squares.
    """
    axis, observed = system.layout.axis, system.observed
    starts = np.array([axis.times[0], *breaks])
    ramps = np.maximum(axis.times[:, None] - starts, 0) / (axis.times[-1] - axis.times[0])
    basis = np.column_stack([np.ones(len(axis)), ramps])
    others = system.frame.other_regressors[observed]
    mean = system.references["mean"]
    table = np.column_stack([basis[observed], others, system.y[observed] - mean])
    distances = np.diff(axis.steps[observed])
    # A record of one season a year has no observations one step apart.
    lag = 1.0 if np.mean(distances < 1.5) > 0.1 else float(np.median(distances))
    neighbours = np.abs(distances / lag - 1) < 0.5
    whitened, rho, solution = table, 0.0, np.ones(table.shape[1])
    pairs = max(np.count_nonzero(neighbours), 1) / len(table)
    for remaining in range(rounds, -1, -1):
        normal = whitened.T @ whitened
        inverse = _inverse(normal[:-1, :-1])
        solution[:-1] = inverse @ -normal[:-1, -1]
        if remaining:
            residuals = table @ solution
            products = (residuals[1:] * neighbours) @ residuals[:-1]
            rho = products / pairs / (residuals @ residuals or 1.0)
            rho = min(max(rho, -0.99 if axis.regular and lag == 1 else 0.0), 0.99) ** (1 / lag)
            decay, whitened = (rho**distances)[:, None], table.copy()
            whitened[1:] = (table[1:] - decay * table[:-1]) / np.sqrt(1 - decay * decay)
    errors, size = whitened @ solution, basis.shape[1]
    variance = errors @ errors / max(len(table) - len(inverse), 1)
    coefficients = -solution[:size]
    coefficients[0] += mean
    return Line(basis, coefficients, variance * inverse[:size, :size], rho)


def _inverse(normal: Floats) -> Floats:
    """Invert normal equations. A tiny ridge makes what is not identified huge, not undefined."""
    sizes = np.sqrt(normal.diagonal()) + 1e-150
    scales = sizes * sizes[:, None]
    scaled = normal / scales
    scaled.flat[:: len(scaled) + 1] += 1e-13
    factors, pivots, _ = dgetrf(scaled)  # For so small a matrix, NumPy's checks cost the most.
    return dgetri(factors, pivots)[0] / scales
