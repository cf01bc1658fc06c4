"""The conventional answer: a straight or broken line, by least squares with AR(1) errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.kernel.prais_winsten import Pairs, prais_winsten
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
    series = np.atleast_2d((system.y[observed] - mean).T)
    others = system.frame.other_regressors[observed].T
    count, n = size + len(others), series.shape[1]
    table, scratch = np.empty((count + 1, n)), np.empty((count + 4, n))
    table[:size] = basis[observed].T
    table[size:-1] = others / (np.abs(others).max(axis=1, keepdims=True) + 1e-300)
    pairs, solved = _pairs(system), np.empty((len(series), count, count + 1))
    rho, squares = np.empty((2, len(series)))
    for k, values in enumerate(series):
        table[-1] = values
        rho[k], squares[k] = prais_winsten(table, pairs, rounds, scratch, solved[k])
    covariance = solved[:, :size, :size] * (squares / max(n - count, 1))[:, None, None]
    coefficients, several = solved[:, :size, -1].T, system.y.shape[1:]
    coefficients[0] += mean
    return Line(
        basis=basis,
        coefficients=coefficients.reshape(size, *several),
        covariance=covariance.transpose(1, 2, 0).reshape(size, size, *several),
        rho=rho.reshape(several)[()],
    )


def _pairs(system: System) -> Pairs:
    axis = system.layout.axis
    distances = np.diff(axis.steps[system.observed])
    # A record of one season a year has no observations one step apart.
    is_dense = np.count_nonzero(distances < 1.5) > 0.1 * len(distances)
    lag = 1.0 if is_dense else float(np.median(distances))
    neighbours = np.abs(distances / lag - 1) < 0.5
    weights = neighbours * ((len(distances) + 1) / max(int(neighbours.sum()), 1))
    return Pairs(
        distances, weights.astype(float), lag, lowest=-0.99 if axis.regular and lag == 1 else 0.0
    )
