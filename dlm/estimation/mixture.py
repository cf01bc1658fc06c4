"""A mixture of Student-t distributions, fitted to weighted points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlm.arrays import Floats

FREEDOM = 8.0
LOOSE = 0.15  # a posterior sd, where the prior's is 1
WIDENING = 1.35  # of the covariances: too wide costs little, too narrow makes chains stick


@dataclass(frozen=True)
class Mixture:
    shares: Floats  # (component,)
    means: Floats  # (component, parameter)
    covariances: Floats  # (component, parameter, parameter), of the normals that are mixed
    freedom: float

    @cached_property
    def _roots(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariances), float)

    @cached_property
    def _whiteners(self) -> Floats:
        return np.asarray(np.linalg.inv(self._roots), float)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        which = np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(count))
        normals = rng.standard_normal((count, self.means.shape[1]))
        normals *= np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        return self.means[which] + np.einsum("nij,nj->ni", self._roots[which], normals)

    def _parts(self, z: Floats) -> tuple[Floats, Floats]:
        """Each component's share of the density, and the squared distance from it."""
        k, nu = self.means.shape[1], self.freedom
        standard = self._whiteners @ (z.T - self.means[:, :, None])
        distances = np.einsum("cin,cin->cn", standard, standard)
        constant = math.lgamma((nu + k) / 2) - math.lgamma(nu / 2) - k / 2 * math.log(nu * math.pi)
        heights = self.shares * math.exp(constant) / np.einsum("cii->ci", self._roots).prod(axis=1)
        return heights[:, None] * np.exp(-(nu + k) / 2 * np.log1p(distances / nu)), distances

    def density(self, z: Floats) -> Floats:
        return self._parts(z)[0].sum(axis=0) + 1e-300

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
        return Mixture(np.array([0.3, 0.6, 0.1]), means, covariances, 5.0)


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
    belongs = (slices == np.arange(components)[:, None]) * 1.0
    tails = np.ones_like(belongs)
    # More rounds would fit the points better, but cost more than the proposals that they save.
    for remaining in reversed(range(components)):
        held = belongs * weights + 1e-12
        pull = held * tails
        shares = held.sum(axis=1)
        means = pull @ z / pull.sum(axis=1, keepdims=True)
        offsets = z.T - means[:, :, None]
        scatter = (offsets * pull[:, None]) @ offsets.transpose(0, 2, 1)
        # As if k further points had the spread of the whole, so that no component collapses.
        covariances = (size * scatter + k * whole) / (size * shares + k)[:, None, None]
        mixture = Mixture(shares / shares.sum(), means, covariances, FREEDOM)
        if remaining:
            parts, distances = mixture._parts(z)
            belongs = parts / (parts.sum(axis=0) + 1e-300)
            tails = (FREEDOM + k) / (FREEDOM + distances)
    return Mixture(mixture.shares, means, WIDENING * covariances, FREEDOM)
