"""Standardised residuals, and the evidence for an outlier or a jump at each epoch."""

from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Values
from dlm.kernel import lanes
from dlm.kernel.residuals import recursive_residuals
from dlm.likelihood import NOT_FINITE, one_batch
from dlm.paths import Surprise
from dlm.smoothing import filtered, smoothed
from dlm.system import System


class Checks(NamedTuple):
    """Statistics by epoch. The first three are standard normal where the model holds."""

    residuals: Floats  # of one-step predictions; NaN in gaps and during start-up
    outliers: Floats  # the smoothed disturbance of each observation
    jumps: Floats  # the smoothed disturbance of the level, into each observed epoch
    jump_sizes: Floats  # in the data's units
    loglik: float


class Information(NamedTuple):
    """How much the series says about a jump, and about an outlier; NaN where it says nothing."""

    jumps: Floats
    outliers: Floats
    regressors: Floats  # whitened, at the observed epochs


def checks(system: System, values: Values, surprise: Surprise | None = None) -> Checks:
    """Return the checks at one parameter vector.

    With the data's `surprise` at hand, the rest can be shared with other series.
    """
    if surprise:
        known = system.shared("information", lambda: information(system, values))
    else:
        known, surprise = _smoothed(system, values)
    scores = surprise.scores
    residuals = np.full(scores.shape, np.nan)
    residuals[system.observed] = _one_step(known.regressors, surprise.whitened)
    steps = np.cumsum(scores[::-1], axis=0)[::-1]  # A jump is an outlier at every later epoch.
    return Checks(  # The transposes let several series through.
        residuals=residuals,
        outliers=(scores.T / np.sqrt(known.outliers)).T,
        jumps=(steps.T / np.sqrt(known.jumps)).T,
        jump_sizes=system.scale * (steps.T / known.jumps).T,
        loglik=surprise.loglik,
    )


def information(system: System, values: Values) -> Information:
    """Return the variances of the scores of jumps and outliers, in units of the scale."""
    return _smoothed(system, values)[0]


def _smoothed(system: System, values: Values) -> tuple[Information, Surprise]:
    # A last state that never moves feels what a jump at each epoch would explain.
    n, m = system.design.Z.shape
    design = system.design._replace(Z=np.column_stack([system.design.Z, np.ones(n)]))
    tables, P0 = one_batch(system, values), np.zeros((1, m + 1, m + 1, lanes.WIDTH))
    P0[:, :m, :m] = tables.P0
    tables = tables._replace(P0=P0)
    work, loglik = filtered(design, tables)
    if not np.isfinite(loglik[0]):
        raise ValueError(NOT_FINITE)
    regressors = -work.history[:, m + 1 : -2, 0]
    found = smoothed(design, tables, work, disturbances=True)[1][:, :, 0].T.copy()
    variance, whitened = found[:2], -work.history[:, -2, 0]
    # Where the model has a step already, or at the first epoch, no variance is left.
    testable = design.observed & (variance > 1e-7 * variance.max(axis=1, keepdims=True))
    jumps, outliers = np.where(testable, variance, np.nan)
    surprise = Surprise(float(loglik[0]) + system.constant, whitened, found[2])
    return Information(jumps, outliers, regressors), surprise


def _one_step(regressors: Floats, whitened: Floats) -> Floats:
    rows, d = np.ascontiguousarray(np.column_stack([regressors, whitened])), regressors.shape[1]
    # This prior is so vague that it only keeps the first rotations defined.
    size = np.abs(regressors).max(initial=0.0)
    triangle, certainty = np.eye(d, rows.shape[1]) * 1e-10 * size, np.empty(len(rows))
    recursive_residuals(rows, triangle, certainty)
    # Each coefficient uses up one observation, whenever its regressor starts.
    rows[np.argsort(certainty, kind="stable")[:d], d:] = np.nan
    return rows[:, d:].reshape(whitened.shape)
