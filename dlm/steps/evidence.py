"""What one series says about a step at each of its epochs.

With M the inverse covariance of the series, less its regressors, a shape h has the score h'My and
the information h'Mh. Its estimated size is their ratio. One sweep of the smoother multiplies
sixteen shapes by M, and from that follows how the evidence changes once a step is accepted.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from dlm.arrays import Floats, Ints, Values
from dlm.checks import information
from dlm.paths import Smoother
from dlm.system import System

# The prior of a step's size is a mixture of normals, in multiples of the usual error of a size.
# A step of a station often spares one component, and now and then it is an earthquake's.
SIZES = np.array([0.0, 2.5, 7.0, 60.0])
SIZE_SHARES = np.array([0.15, 0.4, 0.35, 0.1])
_EXPLAINED = 1e-6  # With less than this share of its information left, a shape is in the model.
_STRETCH = 41  # observations, over which the roughness of a series is judged
_ROUGH = 1.2  # Up to this many times the usual roughness may be chance.


class Scores(NamedTuple):
    """The scores and the information of some shapes, in units of the usual error of a size."""

    score: Floats
    information: Floats

    def log_factors(self) -> Floats:
        """Return each shape's log Bayes factor under each of `SIZES`, times that size's share."""
        variance, shrink = SIZES[:, None] ** 2, 1 + SIZES[:, None] ** 2 * self.information
        return (
            np.log(SIZE_SHARES)[:, None] + (self.score**2 * variance / shrink - np.log(shrink)) / 2
        )

    def log_factor(self) -> Floats:
        """Return the log Bayes factor for each shape, against its absence."""
        factors = self.log_factors()
        top = factors.max(axis=0)
        return top + np.log(np.exp(factors - top).sum(axis=0))


class Evidence:
    """The evidence of a series at one parameter vector. Steps are named by their first epoch."""

    def __init__(self, system: System, values: Values) -> None:
        self._smoother, self._crossed = Smoother(system, values), dict[int, Floats]()
        known = np.nan_to_num(information(system, values).jumps)
        # A step in a gap is the same as one at the next observation.
        following = np.minimum.accumulate(
            np.where(system.observed, np.arange(len(known)), len(known))[::-1]
        )[::-1]
        known = np.append(known, 0.0)[following]
        self._error = float(np.median(known[known > 0])) ** -0.5 if known.any() else 1.0
        self.unit = self._error * system.scale  # the usual error of a size, in the data's units
        self._data = self._smoother.scores(system.design.X[:, -1:])[:, 0] * self._error
        self._trust = _trust(system.residuals)
        self._steps = Scores(_from_each_epoch_on(self._data), known * self._error**2)

    def of_steps(self, accepted: Ints) -> Scores:
        """Return the evidence for a step at each epoch, with the `accepted` ones in the model."""
        return self._given(self._steps, self._crossings(accepted), accepted, self._trust)

    def of_shapes(self, shapes: Floats, accepted: Ints, near: int) -> Scores:
        """Return the evidence for up to sixteen shapes, as (epoch, shape), that rise `near` it."""
        weighted = self._smoother.scores(shapes) * self._error**2
        alone = Scores(self._data @ shapes, (weighted * shapes).sum(axis=0))
        crossings = _from_each_epoch_on(weighted)[accepted].T
        return self._given(alone, crossings, accepted, self._trust[near])

    def _given(self, alone: Scores, crossings: Floats, accepted: Ints, trust: Floats) -> Scores:
        """Take out what the accepted steps explain. `crossings` is h'Mh between shapes and them."""
        loadings = crossings @ np.linalg.pinv(self._crossings(accepted)[accepted], _EXPLAINED)
        left = alone.information - (loadings * crossings).sum(axis=1)
        is_open = left > _EXPLAINED * np.maximum(alone.information, 1e-3)
        score = alone.score - loadings @ self._steps.score[accepted]
        return Scores(score * is_open * trust, left * is_open * trust)

    def _crossings(self, accepted: Ints) -> Floats:
        epochs = np.arange(len(self._data))
        for k in set(accepted.tolist()) - self._crossed.keys():
            weighted = self._smoother.scores((epochs >= k)[:, None] * self._error**2)
            self._crossed[k] = _from_each_epoch_on(weighted[:, 0])
        return np.reshape([self._crossed[k] for k in accepted], (-1, len(epochs))).T


def _trust(residuals: Floats) -> Floats:
    """Return a weight for the evidence at each epoch, which is below 1 where the series is rough.

    The model has one noise for the whole record, so in a noisy stretch it sees steps everywhere.
    """
    seen = np.flatnonzero(np.isfinite(residuals))
    changes = np.abs(np.diff(residuals[seen]))
    usual = _ROUGH * np.median(changes)
    if not usual > 0:
        return np.ones(len(residuals))
    local = np.maximum(median_filter(changes, _STRETCH, mode="mirror"), usual)
    return np.interp(np.arange(len(residuals)), seen[1:], (usual / local) ** 2)


def _from_each_epoch_on(values: Floats) -> Floats:
    return np.cumsum(values[::-1], axis=0)[::-1]
