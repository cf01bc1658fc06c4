"""A mixture of Student-t distributions, fitted to weighted points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from dlm.arrays import Floats
from dlm.estimation.evenly import spread_evenly
from dlm.kernel.lanes import WIDTH
from dlm.kernel.student import student_shapes

FREEDOM = 12
ROUNDS = 3  # of the fit. More would fit the points better, but save hardly a proposal.
LOOSE = 0.15  # a posterior sd, where the prior's is 1
WIDENING = 1.15  # of the covariances: too wide costs little, too narrow makes chains stick

# The mean and the variance of the coordinates in which a branch differs from the main mode.
Branch = Mapping[int, tuple[float, float]]


@dataclass(frozen=True)
class Mixture:
    shares: Floats  # (component,)
    means: Floats  # (component, parameter)
    covariances: Floats  # (component, parameter, parameter), of the normals that are mixed
    freedom: int

    @cached_property
    def _roots(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariances), float)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        uniform = spread_evenly(self.means.shape[1] + 1, count, rng)
        which = np.searchsorted(np.cumsum(self.shares)[:-1], uniform[0])
        normals = ndtri(uniform[1:]) * np.sqrt(self.freedom / rng.chisquare(self.freedom, count))
        return self.means[which] + np.einsum("nij,jn->ni", self._roots[which], normals)

    def density(self, z: Floats) -> Floats:
        return self._heights @ self._parts(_in_lanes(z))[1, :, : len(z)] + 1e-300

    @cached_property
    def _heights(self) -> Floats:
        """Each component's share times its density at its peak."""
        k, nu = self.means.shape[1], self.freedom
        constant = math.lgamma((nu + k) / 2) - math.lgamma(nu / 2) - k / 2 * math.log(nu * math.pi)
        return self.shares * math.exp(constant) / self._roots.diagonal(0, 1, 2).prod(axis=1)

    def _parts(self, points: Floats) -> Floats:
        """Return what `student_shapes` finds, as (2, component, point)."""
        found, scratch = np.empty((2, len(self.shares), *points.shape[1:])), points[:, 0].copy()
        student_shapes(points, self.means, self._roots, self.freedom, scratch, found)
        return found.reshape(2, len(self.shares), -1)

    def broadened(self, branch: Branch) -> "Mixture":
        """Return a wide copy of the whole, with some of the prior and of any likely `branch`."""
        k = self.means.shape[1]
        mean = self.shares @ self.means
        offsets = self.means - mean
        within = np.einsum("c,cij->ij", self.shares, self.covariances)
        whole = within + offsets.T * self.shares @ offsets
        # The second has the prior in all but what the data pin down, and so finds far branches.
        variances = np.diag(whole)
        is_loose = variances > LOOSE**2
        means = [mean, np.where(is_loose, 0, mean), np.zeros(k)]
        covariances = [2 * whole, np.diag(np.where(is_loose, 0.8, 2 * variances)), np.eye(k)]
        if not branch:
            return Mixture(np.array([0.3, 0.6, 0.1]), np.array(means), np.array(covariances), 5)
        centre, spread = mean.copy(), whole.copy()
        for j, (middle, variance) in branch.items():
            spread[j] = spread[:, j] = 0.0
            centre[j], spread[j, j] = middle, variance
        shares = np.array([0.25, 0.45, 0.05, 0.25])
        return Mixture(shares, np.array([*means, centre]), np.array([*covariances, spread]), 5)


def fit_mixture(z: Floats, weights: Floats, components: int, fallback: Floats) -> Mixture:
    """By expectation-maximisation. `fallback` is the covariance where the points say too little."""
    k = z.shape[1]
    size = 1 / (weights @ weights)
    mean = weights @ z
    centred = z - mean
    whole = (size * (centred.T * weights @ centred) + fallback) / (size + 1)
    # Start from slices across the most skewed coordinate.
    standard = centred / np.sqrt(np.diag(whole))
    order = np.argsort(z[:, np.abs(weights @ (standard * standard * standard)).argmax()])
    slices = np.empty(len(z), int)
    slices[order] = np.minimum(components * np.cumsum(weights[order]), components - 1)
    held = (slices == np.arange(components)[:, None]) * weights + 1e-12
    pull, points = held, _in_lanes(z)
    with_one = np.ones((k + 1, len(z)))
    with_one[:k] = centred.T
    for remaining in reversed(range(min(components, ROUNDS))):
        # Sums of the products of the coordinates and a one hold the means and the covariances.
        shares, sums = held.sum(axis=1), (pull[:, None] * with_one) @ with_one.T
        offsets = sums[:, k, :k] / sums[:, k, k:]
        scatter = sums[:, :k, :k] - sums[:, :k, k:] * offsets[:, None]
        # As if k further points had the spread of the whole, so that no component collapses.
        covariances = (size * scatter + k * whole) / (size * shares + k)[:, None, None]
        mixture = Mixture(shares / shares.sum(), mean + offsets, covariances, FREEDOM)
        if remaining:
            closeness, shapes = mixture._parts(points)[..., : len(z)]
            densities = mixture._heights[:, None] * shapes
            held = densities * (weights / (densities.sum(axis=0) + 1e-300)) + 1e-12
            pull = held * closeness * (1 + k / FREEDOM)
    return Mixture(mixture.shares, mixture.means, WIDENING * covariances, FREEDOM)


def _in_lanes(z: Floats) -> Floats:
    """Return points, which are rows, as (coordinate, batch, lane). Zeros fill up the last batch."""
    points = np.zeros((z.shape[1], -(-len(z) // WIDTH) * WIDTH))
    points[:, : len(z)] = z.T
    return points.reshape(len(points), -1, WIDTH)
