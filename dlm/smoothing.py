"""Exact Gaussian results at given parameter values: covariances, and the score."""

from collections.abc import Sequence

import numpy as np

from dlm.arrays import Floats, Ints, Values
from dlm.kernel import lanes
from dlm.kernel.inputs import Design, Tables, Work, work_for
from dlm.kernel.smoother import Backward, Smoothing, covariances, replay, smooth
from dlm.likelihood import filter_batch, one_batch
from dlm.system import System


def filtered(design: Design, tables: Tables) -> tuple[Work, Floats]:
    """Run the filter on one batch, and return all that it saw, with its log likelihoods."""
    work = work_for(design, keep="all")
    return work, filter_batch(design, tables, work)


def smoothed(
    design: Design,
    tables: Tables,
    work: Work,
    readouts: tuple[Floats, Floats] | None = None,
    *,
    disturbances: bool = False,
    score: bool = False,
) -> tuple[Smoothing, Floats, Tables]:
    """Run the smoother after `filtered`; return the readouts, the disturbances and the gradient."""
    n, m = design.Z.shape
    width = work.W.shape[1]
    c, b = readouts or (np.zeros((n, 0, m)), np.zeros((n, 0, width - m)))
    found = Smoothing(c, b, lanes.zeros(n, c.shape[1], width), lanes.zeros(n, c.shape[1], m))
    out = Backward(
        lanes.zeros(n * disturbances, 3),
        lanes.zeros(n * score, len(design.moves), width),
        lanes.zeros(width),
    )
    gradient = Tables(*(np.zeros_like(table) for table in tables))
    replay(design, tables, work, found, out)
    smooth(design, tables, work, found, out, gradient)
    return found, out.disturbances, gradient


class Covariances:
    """The posterior covariance of one series between epochs, at one parameter vector."""

    def __init__(self, system: System, values: Values, name: str) -> None:
        n, m = system.design.Z.shape
        sources, weights = system.layout.readout(name)
        dense = np.zeros((n, m + len(system.basis)))
        dense[:, sources] = weights
        c = np.ascontiguousarray(dense[:, None, :m]) * system.scale
        b = (dense[:, m:] @ system.basis)[:, None]
        b[:, 0, -1] = 0.0
        self._design, self._tables = system.design, one_batch(system, values)
        self._work, _ = filtered(self._design, self._tables)
        self._smoothed, *_ = smoothed(self._design, self._tables, self._work, (c, b))

    def _between(self, first: Ints, second: Ints) -> Floats:
        n, m = self._design.Z.shape
        codes, back = np.unique(
            np.minimum(first, second) * n + np.maximum(first, second), return_inverse=True
        )
        pairs, out = np.column_stack(np.divmod(codes, n)), lanes.zeros(len(codes))
        rows = np.cumsum(self._design.observed) - 1
        state = lanes.zeros(m)
        covariances(self._design, self._tables, self._work, self._smoothed, rows, pairs, state, out)
        return out[back]

    def variances(self, epochs: Ints, weights: Floats) -> Floats:
        """Return the variance of each row's weighted sum of epochs."""
        weights = np.broadcast_to(weights, epochs.shape)
        i, j = np.triu_indices(epochs.shape[1])
        products = weights[:, i] * weights[:, j] * np.where(i == j, 1, 2)
        used = products != 0
        products[used] *= self._between(epochs[:, i][used], epochs[:, j][used])[:, 0]
        return products.sum(axis=1)


def coefficient_variances(system: System, values: Values) -> Floats:
    """Return the posterior variances of the constant coefficients."""
    work = work_for(system.design)
    filter_batch(system.design, one_batch(system, values), work)
    L = np.tril(work.S[:, :, 0])
    loadings = np.linalg.solve(L[:-1, :-1], system.basis[:, :-1].T).T
    return (loadings**2).sum(axis=1)


def loglik_and_score(system: System, values: Values, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Return the log likelihood of 16 parameter vectors, and its derivatives by `names`.

    The smoother gives the derivatives by the entries of the system matrices. Those of the entries
    by the parameters come from a complex step, which is exact to rounding.
    """
    tables = one_batch(system, values)
    work, loglik = filtered(system.design, tables)
    *_, gradient = smoothed(system.design, tables, work, score=True)
    steps = np.array([1e-30 * (np.abs(values[name]) + 1e-100) for name in names])
    stepped = {
        name: (values[name] + 1j * steps * (np.arange(len(names)) == k)[:, None])[:, None]
        for k, name in enumerate(names)
    }
    with np.errstate(all="ignore"):
        jacobian = system.tables({**values, **stepped}, len(names), complex)
        score = sum(
            (entry.imag * slope).reshape(len(names), -1, lanes.WIDTH).sum(axis=1)
            for entry, slope in zip(jacobian, gradient, strict=True)
        )
    return loglik + system.constant, (score / steps).T
