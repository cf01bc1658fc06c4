"""The conventional answer: a straight or broken line, by least squares with AR(1) errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.summary import Summary, gaussian
from dlm.system import System


class Line(NamedTuple):
    """For several series, all fields but the basis have one more axis, which is the last."""

    basis: Floats  # (epoch, coefficient) of the level
    coefficients: Floats
    covariance: Floats
    rho: Any

    def contrast(self, epochs: Ints, weights: Floats) -> Summary:
        rows = (self.basis[epochs] * weights[..., None]).sum(axis=-2)
        products = (rows[..., :, None] * rows[..., None, :]).reshape(*rows.shape[:-1], -1)
        variance = products @ self.covariance.reshape(-1, *self.covariance.shape[2:])
        return gaussian(rows @ self.coefficients, variance)


def fit_line(system: System, breaks: Sequence[float] = (), rounds: int = 3) -> Line:
    """Fit a line that bends at the `breaks`, beside the other regressors and with no weights.

    Each round estimates rho from the residuals and whitens with it, across gaps too (Prais and
    Winsten). With no rounds this is ordinary least squares.
    """
    axis, observed = system.layout.axis, system.observed
    starts = np.array([axis.times[0], *breaks])
    ramps = np.maximum(axis.times[:, None] - starts, 0) / (axis.times[-1] - axis.times[0])
    basis = np.column_stack([np.ones(len(axis)), ramps])
    mean, size = system.references["mean"], basis.shape[1]
    values = np.atleast_2d((system.y[observed] - mean).T)
    regressors = np.vstack([basis[observed].T, system.frame.other_regressors[observed].T])
    regressors[size:] /= np.abs(regressors[size:]).max(axis=1, keepdims=True) + 1e-300
    table = np.empty((len(values), len(regressors) + 1, values.shape[1]))  # (series, column, epoch)
    table[:, :-1], table[:, -1] = regressors, values
    distances = np.diff(axis.steps[observed])
    # A record of one season a year has no observations one step apart.
    lag = 1.0 if np.mean(distances < 1.5) > 0.1 else float(np.median(distances))
    neighbours = np.abs(distances / lag - 1) < 0.5
    pairs = max(np.count_nonzero(neighbours), 1) / values.shape[1]
    lengths, which = np.unique(distances, return_inverse=True)  # Powers are dear, and lengths few.
    if len(lengths) == 1:
        which = which[:1]
    lowest = -0.99 if axis.regular and lag == 1 else 0.0
    # A tiny ridge makes what is not identified huge, not undefined.
    ridge = 1 + 1e-13 * np.eye(len(regressors)), 1e-30 * np.eye(len(regressors))
    whitened, rho, solution = table, np.zeros(len(table)), np.ones((len(table), 1, table.shape[1]))
    for remaining in range(rounds, -1, -1):
        normal = whitened @ whitened.swapaxes(1, 2)
        inverse = np.linalg.inv(normal[:, :-1, :-1] * ridge[0] + ridge[1])
        solution[..., :-1] = -normal[:, -1:, :-1] @ inverse
        if remaining:
            residuals = (solution @ table)[:, 0]
            products = np.vecdot(residuals[:, 1:] * neighbours, residuals[:, :-1])
            rho = products / (pairs * np.vecdot(residuals, residuals) + 1e-300)
            rho = np.minimum(np.maximum(rho, lowest), 0.99) ** (1 / lag)
            decay, whitened = rho[:, None, None] ** lengths, table.copy()
            whitened[..., 1:] -= decay.take(which, 2) * table[..., :-1]
            whitened[..., 1:] *= ((1 - decay * decay) ** -0.5).take(which, 2)
    squares = ((solution @ whitened) ** 2).sum(axis=2, keepdims=True)
    covariance = inverse[:, :size, :size] * squares / max(values.shape[1] - len(regressors), 1)
    coefficients, several = -solution[:, 0, :size].T, system.y.shape[1:]
    coefficients[0] += mean
    return Line(
        basis=basis,
        coefficients=coefficients.reshape(size, *several),
        covariance=covariance.transpose(1, 2, 0).reshape(size, size, *several),
        rho=rho.reshape(several)[()],
    )
