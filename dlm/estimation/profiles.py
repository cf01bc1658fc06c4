"""A proposal made of the posterior's own profiles along each axis.

The posterior of a standard deviation typically has a cliff above and the prior's long tail below.
No ellipse fits that, but a table of sixteen evaluations does.
"""

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.evenly import spread_evenly
from dlm.estimation.target import Target

_NEAR = np.array([0.6, 1.2, 1.9, 2.8, 4.2])  # in local standard deviations
_FAR = np.array([1, 2, 3]) / 3  # of the way, on a log scale, to the end of the prior
_PROBES = np.array([0, 1e-3, -1, 1])  # from the mode, in units of the prior's sd
_LEAST_SLOPE = 0.3  # of the larger change over those units
_FARTHEST = 1.0  # that one parameter moves another. Values grow exponentially, and this must not.
_EDGES = np.linspace(0, 16, 129)
_FLATTENING = 0.75  # a profile is narrower than a marginal


class Profiles:
    """Independent offsets from the mode, each drawn from a table. Narrow parameters then follow
    the wider ones, in proportion to those parameters' values, which level off in the long tail."""

    def __init__(self, target: Target, centre: Floats, covariance: Floats) -> None:
        k = target.size
        self._centre, self._target = centre, target
        self._order = np.argsort(-np.diag(covariance))
        root = np.linalg.cholesky(covariance[self._order][:, self._order])
        sds = np.diag(root)
        around = np.array([target.effect(j, centre[j] + _PROBES) for j in self._order])
        self._values, rises = around[:, 0], around[:, 1:] - around[:, :1]
        # Where an effect is level, its slope is mere rounding, and must not be divided by.
        slopes = np.maximum(
            rises[:, 0] / _PROBES[1], _LEAST_SLOPE * np.abs(rises[:, 1:]).max(axis=1)
        )
        self._follow = np.tril(root / sds, -1) / np.maximum(slopes, 1e-300)

        sides = []
        for sign in (-1, 1):
            far = np.maximum((5 - sign * centre[self._order]) / sds / _NEAR[-1], 2)[:, None] ** _FAR
            sides.append(sign * sds[:, None] * np.hstack([np.tile(_NEAR, (k, 1)), _NEAR[-1] * far]))
        scans = np.hstack([sides[0][:, ::-1], sides[1]])
        offsets = np.eye(k)[:, :, None] * scans
        # The mode itself takes the place of the farthest point.
        offsets[-1, -1, -1] = 0
        logs = target(self._place(offsets.reshape(k, -1))).reshape(k, -1)
        at_mode, logs[-1, -1] = logs[-1, -1], -np.inf
        self.log_peak = float(at_mode)
        logs = np.hstack([logs[:, :8], np.full((k, 1), at_mode), logs[:, 8:]])
        knots = np.hstack([scans[:, :8], np.zeros((k, 1)), scans[:, 8:]])
        # On this scale both a parabola and a cliff are close to straight between the knots.
        with np.errstate(invalid="ignore"):
            depth = np.log(3 + np.fmin(logs.max(axis=1, keepdims=True) - logs, 200))
        index = np.arange(17)
        self._edges = np.array([np.interp(_EDGES, index, row) for row in knots])
        middles = np.array([np.interp(_EDGES[1:] - 1 / 16, index, row) for row in depth])
        heights = np.exp(-_FLATTENING * np.exp(middles))
        masses = np.cumsum(heights * np.diff(self._edges), axis=1)
        zero = np.zeros((k, 1))
        self._heights = np.hstack([zero, heights / masses[:, -1:], zero])
        self._cumulative = np.hstack([zero, masses / masses[:, -1:]])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        uniform = spread_evenly(len(self._edges), count, rng)
        tables = zip(uniform, self._cumulative, self._edges, strict=True)
        return self._place(np.array([np.interp(*table) for table in tables]))

    def density(self, z: Floats) -> Floats:
        offsets, density = (z - self._centre).T[self._order], np.ones(len(z))
        for i, k in enumerate(self._order):
            density *= self._heights[i, np.searchsorted(self._edges[i], offsets[i])]
            if i + 1 < len(offsets):
                offsets[i + 1 :] -= self._shift(i, z[:, k])
        return density

    def _place(self, offsets: Floats) -> Floats:
        z = np.empty(offsets.shape[::-1])
        for i, k in enumerate(self._order):
            z[:, k] = self._centre[k] + offsets[i]
            if i + 1 < len(offsets):
                offsets[i + 1 :] += self._shift(i, z[:, k])
        return z

    def _shift(self, i: int, z: Floats) -> Floats:
        value = self._target.effect(self._order[i], z)
        shift = self._follow[i + 1 :, i, None] * (value - self._values[i])
        return np.minimum(np.maximum(shift, -_FARTHEST), _FARTHEST)
