"""A mixture of Student-t distributions, fitted to weighted points.

A squared distance, a mean and a covariance are all linear in the products of a point's coordinates.
So each takes one product of matrices, however many components there are.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri

from dlm.arrays import Floats, Ints
from dlm.estimation.evenly import spread_evenly

FREEDOM = 12
LOOSE = 0.15  # a posterior sd, where the prior's is 1
WIDENING = 1.25  # of the covariances: too wide costs little, too narrow makes chains stick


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
        origin = self.shares @ self.means
        heights, shapes, _ = self._parts(_products(z - origin), origin)
        return heights @ shapes + 1e-300

    def _parts(self, products: Floats, origin: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the components' heights, their shapes at the points, and each one's closeness.

        The closeness is 1 / (1 + squared distance / freedom). The products are about `origin`.
        """
        k, nu = self.means.shape[1], self.freedom
        whiteners = np.empty((len(self.shares), k, k + 1))
        whiteners[..., :k] = np.linalg.inv(self._roots)
        whiteners[..., k:] = whiteners[..., :k] @ (origin - self.means)[..., None]
        rows, columns, counts, _ = _pairs(k)
        forms = (whiteners.transpose(0, 2, 1) @ whiteners)[:, rows, columns] * (counts / nu)
        forms[:, -1] += 1
        closeness = 1 / (forms @ products)
        constant = math.lgamma((nu + k) / 2) - math.lgamma(nu / 2) - k / 2 * math.log(nu * math.pi)
        heights = self.shares * math.exp(constant) / self._roots.diagonal(0, 1, 2).prod(axis=1)
        return heights, _half_power(closeness, nu + k), closeness

    def broadened(self) -> "Mixture":
        """A wide copy of the whole, with heavy tails, and some of the prior."""
        k = self.means.shape[1]
        mean = self.shares @ self.means
        offsets = self.means - mean
        within = np.einsum("c,cij->ij", self.shares, self.covariances)
        whole = within + offsets.T * self.shares @ offsets
        # The second has the prior in all but what the data pin down, and so finds far branches.
        variances = np.diag(whole)
        is_loose = variances > LOOSE**2
        means = np.array([mean, np.where(is_loose, 0, mean), np.zeros(k)])
        covariances = np.array(
            [2 * whole, np.diag(np.where(is_loose, 0.8, 2 * variances)), np.eye(k)]
        )
        return Mixture(np.array([0.3, 0.6, 0.1]), means, covariances, 5)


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
    pull, products = held, _products(centred)
    # More rounds would fit the points better, but save no proposals.
    for remaining in reversed(range(components)):
        shares, sums = held.sum(axis=1), (pull @ products.T)[:, _pairs(k)[3]]
        offsets = sums[:, k, :k] / sums[:, k, k:]
        scatter = sums[:, :k, :k] - sums[:, :k, k:] * offsets[:, None]
        # As if k further points had the spread of the whole, so that no component collapses.
        covariances = (size * scatter + k * whole) / (size * shares + k)[:, None, None]
        mixture = Mixture(shares / shares.sum(), mean + offsets, covariances, FREEDOM)
        if remaining:
            heights, shapes, closeness = mixture._parts(products, mean)
            held = heights[:, None] * shapes * (weights / (heights @ shapes + 1e-300)) + 1e-12
            pull = held * closeness * (1 + k / FREEDOM)
    return Mixture(mixture.shares, mixture.means, WIDENING * covariances, FREEDOM)


@cache
def _pairs(k: int) -> tuple[Ints, Ints, Floats, Ints]:
    """Return the pairs of k coordinates and a one, how often a square holds each, and where."""
    rows, columns = np.triu_indices(k + 1)
    places = np.empty((k + 1, k + 1), np.int64)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows, columns, 2.0 - (rows == columns), places


def _products(z: Floats) -> Floats:
    """Return the product of each of the `_pairs` at each point, as (pair, point)."""
    rows, columns, *_ = _pairs(z.shape[1])
    coordinates = np.ones((z.shape[1] + 1, len(z)))
    coordinates[:-1] = z.T
    products = coordinates[rows]
    products *= coordinates[columns]
    return products


def _half_power(base: Floats, twice: int) -> Floats:
    """Return base ** (twice / 2) by repeated squaring, which is many times quicker."""
    result = base.copy()
    for bit in f"{twice // 2:b}"[1:]:
        result *= result
        if bit == "1":
            result *= base
    return result * np.sqrt(base) if twice % 2 else result
