"""Weighted means of members that come and go.

A plain mean jumps when a warm member drops out. Here each value is taken as its member's own
offset plus an anomaly that all members share at that epoch, and both are found by least squares.
Unlike anomalies from each member's own mean, this stays right when members cover different years
of a trend. With nothing missing it is the plain weighted mean.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class BalancedMean:
    """The normal equations of several such problems, with the members' offsets eliminated."""

    def __init__(self, n_problems: int, n_epochs: int) -> None:
        self._overlap = np.zeros((n_problems, n_epochs, n_epochs))
        self._anomaly = np.zeros((n_problems, n_epochs))
        # Each member's weight, and its weighted mean, spread evenly over its epochs.
        self._share = np.zeros((n_problems, n_epochs))
        self._level = np.zeros((n_problems, n_epochs))

    def add(self, values: Floats, weights: Floats) -> None:
        """More members: `values` is (problems, epochs, members), NaN where missing."""
        observed = ~np.isnan(values)
        count = np.maximum(observed.sum(axis=1, keepdims=True), 1)
        own_mean = np.nansum(values, axis=1, keepdims=True) / count
        share = observed * (weights / count)
        self._overlap += share @ observed.transpose(0, 2, 1).astype(float)
        self._anomaly += np.where(observed, values - own_mean, 0) @ weights
        self._share += share.sum(axis=2)
        self._level += (share * own_mean).sum(axis=2)

    def solve(self, wanted: NDArray[np.bool_]) -> Floats:
        """The means, (problems, epochs), at the `wanted` epochs and all that are tied to them.

        A problem is all NaN if no chain of shared members ties its wanted epochs together,
        because a change of level could then as well be a change of members.
        """
        tied = self._tied_to_first(wanted)
        tied &= (tied | ~wanted).all(axis=1, keepdims=True)
        pairs = tied[:, :, None] & tied[:, None, :]
        overlap = self._overlap * pairs
        weight = overlap.sum(axis=2)
        scale = np.maximum(weight.max(axis=1), np.finfo(float).tiny ** 0.5)[:, None, None]
        # Adding `pairs` pins the anomalies' sum, which the data leave free, at zero.
        matrix = pairs * (scale / tied.shape[1]) - overlap
        diagonal = np.arange(tied.shape[1])
        matrix[:, diagonal, diagonal] += np.where(tied, weight, 1)
        anomaly = np.linalg.solve(matrix, (self._anomaly * tied)[:, :, None])[:, :, 0]

        total = (self._share * tied).sum(axis=1, keepdims=True)
        level = ((self._level - self._share * anomaly) * tied).sum(axis=1, keepdims=True)
        return np.where(tied, anomaly + level / np.where(total > 0, total, 1), np.nan)

    def _tied_to_first(self, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
        tied = wanted & (np.cumsum(wanted, axis=1) == 1)
        while True:
            reached = (self._overlap @ tied[:, :, None].astype(float))[:, :, 0] > 0
            if (reached == tied).all():
                return tied
            tied = reached
