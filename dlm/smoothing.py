"""Exact Gaussian results at given parameter values: moments, disturbances, residuals, score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints, Values
from dlm.kernel import lanes
from dlm.kernel.filter import run_filter
from dlm.kernel.inputs import Design, Tables, Work, work_for
from dlm.kernel.residuals import recursive_residuals
from dlm.kernel.smoother import Backward, Smoothed, covariances, replay, smooth
from dlm.likelihood import batched_tables
from dlm.system import System


def _filter(design: Design, tables: Tables) -> tuple[Work, Floats]:
    work, loglik = work_for(design, keep_history=True), lanes.zeros(1)
    run_filter(design, tables, work, 0, loglik)
    return work, loglik[0]


def _smooth(
    design: Design,
    tables: Tables,
    work: Work,
    readouts: tuple[Floats, Floats] | None = None,
    *,
    disturbances: bool = False,
    score: bool = False,
) -> tuple[Smoothed, Floats, Tables]:
    n, m = design.Z.shape
    width = work.W.shape[1]
    c, b = readouts or (np.zeros((n, 0, m)), np.zeros((n, 0, width - m)))
    smoothed = Smoothed(c, b, lanes.zeros(n, c.shape[1], width), lanes.zeros(n, c.shape[1], m))
    out = Backward(
        lanes.zeros(n * disturbances, m + 1, 2),
        lanes.zeros(n * score, len(design.moves), width),
        lanes.zeros(width),
    )
    gradient = Tables(*(np.zeros_like(table) for table in tables))
    replay(design, tables, work, smoothed, out)
    smooth(design, tables, work, smoothed, out, gradient)
    return smoothed, out.disturbances, gradient


def _one_batch(system: System, values: Values) -> Tables:
    ((_, tables),) = batched_tables(system, values)
    assert len(tables.H) == 1
    return tables


class Moments:
    """The smoothed mean and covariance of one series; the last axis is the lane."""

    def __init__(self, system: System, values: Values, name: str) -> None:
        n, m = system.design.Z.shape
        sources, weights = system.layout.readout(name)
        dense = np.zeros((n, m + len(system.basis)))
        dense[:, sources] = weights
        c = np.ascontiguousarray(dense[:, None, :m]) * system.scale
        b = (dense[:, m:] @ system.basis)[:, None]
        offset, b[:, 0, -1] = b[:, 0, -1].copy(), 0.0
        self._design, self._tables = system.design, _one_batch(system, values)
        self._work, _ = _filter(self._design, self._tables)
        self._smoothed, *_ = _smooth(self._design, self._tables, self._work, (c, b))
        self.mean: Floats = self._smoothed.rows[:, 0, -1] + offset[:, None]

    def covariance(self, first: Ints, second: Ints) -> Floats:
        """Between the epochs of each pair."""
        n, m = self._design.Z.shape
        codes, back = np.unique(
            np.minimum(first, second) * n + np.maximum(first, second), return_inverse=True
        )
        pairs, out = np.column_stack(np.divmod(codes, n)), lanes.zeros(len(codes))
        rows = np.cumsum(self._design.observed) - 1
        state = lanes.zeros(m, 1)
        covariances(self._design, self._tables, self._work, self._smoothed, rows, pairs, state, out)
        return out[back]

    def contrast(self, epochs: Ints, weights: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each row's weighted sum, for the first parameter vector."""
        weights = np.broadcast_to(weights, epochs.shape)
        i, j = np.triu_indices(epochs.shape[1])
        products = weights[:, i] * weights[:, j] * np.where(i == j, 1, 2)
        used = products != 0
        products[used] *= self.covariance(epochs[:, i][used], epochs[:, j][used])[:, 0]
        return (weights * self.mean[epochs, 0]).sum(axis=1), products.sum(axis=1)


def coefficient_moments(system: System, values: Values) -> tuple[Floats, Floats]:
    """The means and variances of the constant coefficients."""
    work = work_for(system.design)
    run_filter(system.design, _one_batch(system, values), work, 0, lanes.zeros(1))
    L = np.tril(work.S[:, :, 0])
    loadings = np.linalg.solve(L[:-1, :-1], system.basis[:, :-1].T).T
    return system.basis[:, -1] + loadings @ L[-1, :-1], (loadings**2).sum(axis=1)


def loglik_and_score(system: System, values: Values, names: Sequence[str]) -> tuple[Floats, Floats]:
    """For 16 parameter vectors: the log likelihood, and its derivatives by `names`.

    The smoother gives the derivatives by the entries of the system matrices. Those of the entries
    by the parameters come from a complex step, which is exact to rounding.
    """
    tables = _one_batch(system, values)
    work, loglik = _filter(system.design, tables)
    *_, gradient = _smooth(system.design, tables, work, score=True)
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


class Checks(NamedTuple):
    """Standardised: each is standard normal where the model holds."""

    residuals: Floats  # of one-step predictions; NaN in gaps and during start-up
    outliers: Floats  # the smoothed disturbance of each observation
    jumps: Floats  # the smoothed disturbance of the level, into each observed epoch
    jump_sizes: Floats  # in the data's units
    loglik: float


def checks(system: System, values: Values) -> Checks:
    # A last state that never moves feels what a jump at each epoch would explain.
    n, m = system.design.Z.shape
    design = system.design._replace(Z=np.column_stack([system.design.Z, np.ones(n)]), fold_after=0)
    tables, P0 = _one_batch(system, values), np.zeros((1, m + 1, m + 1, lanes.WIDTH))
    P0[:, :m, :m] = tables.P0
    tables = tables._replace(P0=P0)
    work, loglik = _filter(design, tables)
    residuals = np.full(n, np.nan)
    residuals[design.observed] = _one_step(-work.E[: design.observed.sum(), m + 1 : -1, 0])
    _, disturbances, _ = _smooth(design, tables, work, disturbances=True)
    score, variance = disturbances[:, m:, 0, 0].T, disturbances[:, m:, 1, 0].T
    # Where the model has a step already, or at the first epoch, no variance is left.
    testable = design.observed & (variance > 1e-7 * variance.max(axis=1, keepdims=True))
    variance = np.where(testable, variance, np.nan)
    jumps, outliers = score / np.sqrt(variance)
    return Checks(
        residuals,
        outliers,
        jumps,
        system.scale * score[0] / variance[0],
        float(loglik[0] + system.constant),
    )


def _one_step(whitened: Floats) -> Floats:
    rows = np.ascontiguousarray(whitened)
    d = rows.shape[1] - 1
    # A prior so vague that it only keeps the first rotations defined.
    triangle, certainty = np.eye(d, d + 1) * 1e-10 * np.abs(rows).max(), np.empty(len(rows))
    recursive_residuals(rows, triangle, certainty)
    # Each coefficient uses up one observation, whenever its regressor starts.
    rows[np.argsort(certainty, kind="stable")[:d], d] = np.nan
    return rows[:, d]
