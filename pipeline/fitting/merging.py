"""One series from several records of one quantity, each with its own offset and noise.

Given the noises, the records' weighted mean holds all that they say about the level, and their
differences are independent of it. So the differences give the offsets, and the mean is fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from dlm.arrays import Bools, Floats

ROUNDS = 30
PRIOR_EPOCHS = 3.0  # A record's noise is pulled to the records' mean as if by so many values.


@dataclass(frozen=True, kw_only=True)
class Merged:
    values: Floats  # on the scale of the first record that has any
    uncertainties: Floats
    offsets: Floats  # of each record, from the first of its group; NaN if it is empty
    roots: Floats  # (record, way): the offsets' errors are roots @ standard normal numbers
    noises: Floats  # the sd of each record's own noise
    shares: Floats  # (record, epoch): the weights in the mean
    groups: Bools  # (group, record): those that no overlap ties to the first record


def merged(records: Floats, uncertainties: Floats | None) -> Merged:
    """Merge `records`, shaped (record, epoch). Given `uncertainties` say how each noise varies."""
    seen = np.isfinite(records)
    values, counts = np.where(seen, records - np.nanmean(records), 0.0), seen.sum(axis=1)
    shapes = np.ones(seen.shape) if uncertainties is None else np.where(seen, uncertainties, 1) ** 2
    shapes /= np.where(counts, (shapes * seen).sum(axis=1) / np.maximum(counts, 1), 1)[:, None]
    labels = connected_components(seen @ seen.T)[1]
    is_datum = np.zeros(len(seen), bool)
    is_datum[np.unique(labels, return_index=True)[1]] = True

    offsets, _ = _offsets(values, seen / shapes, is_datum)
    variances = _noise_variances(values - offsets[:, None], seen, shapes)
    weights = seen / (variances[:, None] * shapes)
    offsets, covariance = _offsets(values, weights, is_datum)
    total, shares = weights.sum(axis=0), _shares(weights)
    mean = (shares * (values - offsets[:, None])).sum(axis=0)
    rho = _persistence((values - offsets[:, None] - mean) * np.sqrt(weights))
    roots = np.zeros((len(seen), len(covariance)))
    roots[~is_datum] = np.linalg.cholesky(covariance * (1 + rho) / (1 - rho))
    return Merged(
        values=np.where(total > 0, mean + np.nanmean(records), np.nan),
        uncertainties=np.where(total > 0, total, np.nan) ** -0.5,
        offsets=np.where(counts, offsets, np.nan),
        roots=roots,
        noises=np.where(counts, np.sqrt(variances), np.nan),
        shares=shares,
        groups=labels == np.unique(labels[counts > 0])[1:, None],
    )


def _shares(weights: Floats) -> Floats:
    return weights / np.maximum(weights.sum(axis=0), 1e-300)


def _offsets(values: Floats, weights: Floats, is_datum: Bools) -> tuple[Floats, Floats]:
    """Return the offsets by least squares, and the covariance of those that are no datum."""
    shares, free = _shares(weights), ~is_datum
    normal = np.diag(weights.sum(axis=1)) - weights @ shares.T
    covariance = np.linalg.inv(normal[free][:, free]).astype(float)
    pulls = (weights * (values - (shares * values).sum(axis=0))).sum(axis=1)
    offsets = np.zeros(len(values))
    offsets[free] = covariance @ pulls[free]
    return offsets, covariance


def _noise_variances(values: Floats, seen: Bools, shapes: Floats) -> Floats:
    """Return the variance of each record's own noise, from how it differs from the others.

    The difference of two records cannot tell which is the noisier. The mean of the epochs before
    and after serves as one more record, whose error has nothing to do with theirs.
    """
    mean, any_seen = (_shares(seen / shapes) * values).sum(axis=0), seen.sum(axis=0) > 0
    between, has_both = np.zeros(len(mean)), np.zeros(len(mean), bool)
    between[1:-1], has_both[1:-1] = (mean[:-2] + mean[2:]) / 2, any_seen[:-2] & any_seen[2:]
    values, seen = np.vstack([values, between]), np.vstack([seen, has_both & any_seen])
    shapes, variances = np.vstack([shapes, np.ones(len(mean))]), np.ones(len(seen))
    floor = 1e-12 * mean[any_seen].var() + 1e-300
    for _ in range(ROUNDS):
        shares = _shares(seen / (variances[:, None] * shapes))
        squares = (seen * (values - (shares * values).sum(axis=0)) ** 2 / shapes).sum(axis=1)
        freedom = (seen * (1 - shares)).sum(axis=1)
        usual = squares[:-1].sum() / (freedom[:-1].sum() + 1e-300) + floor
        variances = (squares + PRIOR_EPOCHS * usual) / (freedom + PRIOR_EPOCHS)
    return variances[:-1]


def _persistence(residuals: Floats) -> float:
    """Return the correlation of the records' departures from one epoch to the next."""
    pairs = residuals[:, 1:] * residuals[:, :-1]
    if not pairs.any():
        return 0.0
    rho = pairs[pairs != 0].mean() / (residuals[residuals != 0] ** 2).mean()
    return float(np.clip(rho, 0, 0.98))
