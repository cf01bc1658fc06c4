"""The default sampler: independence Metropolis with a fitted proposal.

No proposal depends on the chain, so the kernel evaluates them all at once. Adaptation ends before
the kept draws begin, which makes every chain exact. If they mix badly, all that was evaluated goes
into a better proposal and the chains start again; the last resort adds random-walk moves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.estimation.mixture import Mixture, fit_mixture
from dlm.estimation.mode import laplace
from dlm.estimation.profiles import Profiles
from dlm.estimation.target import Target
from dlm.kernel.accept import follow_chains
from dlm.kernel.lanes import WIDTH

CHAINS = 4
WARM_UP = 4  # chains start from an importance sample, so there is little to forget
STARTERS = 8
ATTEMPTS = 6
HIGHER_MODE = 10.0  # in log density: a point this far above the mode that was found starts all anew


@dataclass(frozen=True)
class _Proposal:
    """A close fit, and a little of something broad, which bounds the importance weights."""

    close: Mixture | Profiles
    guard: Mixture
    share: float  # of the guard

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        z, is_guard = self.close.sample(count, rng), rng.random(count) < self.share
        z[is_guard] = self.guard.sample(int(is_guard.sum()), rng)
        return z

    def density(self, z: Floats) -> Floats:
        return (1 - self.share) * self.close.density(z) + self.share * self.guard.density(z)


class _Pool:
    """Every proposal so far, weighted as a sample from the mixture of all proposal densities."""

    def __init__(
        self, target: Target, rng: np.random.Generator, start: Floats | None = None
    ) -> None:
        self.target, self.rng = target, rng
        centre, self.covariance = laplace(target, rng, start)
        normal = Mixture(np.ones(1), centre[None], self.covariance[None], 5.0)
        profiles = Profiles(target, centre, self.covariance)
        self.proposal, self.log_peak = (
            _Proposal(profiles, normal.broadened(), 0.04),
            profiles.log_peak,
        )
        self.z, self.log_density = np.zeros((0, target.size)), np.zeros(0)
        self.densities: Floats = np.zeros(0)  # of the present proposal
        self.mixed = np.zeros(0)  # of the earlier ones, times their counts
        self.earlier: list[tuple[int, _Proposal]] = []

    def propose(self, count: int) -> Ints:
        """Add points, and return their indices."""
        z = self.proposal.sample(count, self.rng)
        mixed = sum((n * proposal.density(z) for n, proposal in self.earlier), np.zeros(count))
        self.z, self.log_density = (
            np.vstack([self.z, z]),
            np.append(self.log_density, self.target(z)),
        )
        self.densities = np.append(self.densities, self.proposal.density(z))
        self.mixed = np.append(self.mixed, mixed)
        return np.arange(len(self.z) - count, len(self.z))

    @property
    def _n_present(self) -> int:
        return len(self.z) - sum(count for count, _ in self.earlier)

    def weights(self) -> Floats:
        return _normalised(self.log_density - np.log(self.mixed + self._n_present * self.densities))

    def log_weights(self, points: Ints) -> Floats:
        """Under the present proposal alone."""
        return self.log_density[points] - np.log(self.densities[points])

    def resample(self, count: int) -> Ints:
        return np.searchsorted(np.cumsum(self.weights())[:-1], self.rng.random(count))

    def refit(self) -> Mixture:
        weights = self.weights()
        # A few huge weights would collapse the proposal onto their points.
        clipped = np.minimum(weights, np.partition(weights, -8)[-8] + 1e-300)
        clipped /= clipped.sum()
        components = int(np.clip(1 / (clipped @ clipped) / (8 * self.target.size), 1, 6))
        matter = clipped > 1e-3 * clipped.max()
        mixture = fit_mixture(self.z[matter], clipped[matter], components, self.covariance)
        self.mixed += self._n_present * self.densities
        self.earlier.append((self._n_present, self.proposal))
        self.proposal = _Proposal(mixture, mixture.broadened(), 0.15)
        self.densities = self.proposal.density(self.z)
        return mixture


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def sample(target: Target, rng: np.random.Generator, goal: int) -> Iterator[Floats]:
    """Ever better chains of shape (chain, draw, parameter), for an effective size of `goal`."""
    pool = _Pool(target, rng)
    for attempt in range(ATTEMPTS):
        unit = WIDTH * int(np.ceil(goal * 1.5**attempt / WIDTH / 2))
        yield from _independent_chains(pool, unit, goal)
        if pool.log_density.max() > pool.log_peak + HIGHER_MODE and attempt < ATTEMPTS - 1:
            pool = _Pool(target, rng, pool.z[pool.log_density.argmax()])
        else:
            mixture = pool.refit()
    yield from _mixed_chains(pool, mixture)


def _independent_chains(pool: _Pool, unit: int, goal: int) -> Iterator[Floats]:
    """Chains that grow by `unit` proposals at a time, for as long as that looks worth while."""
    visited, proposed = np.zeros((CHAINS, 0), np.int64), np.zeros(0, np.int64)
    for count in (3 * unit + 5 * WIDTH, unit, unit, 2 * unit, 2 * unit, 3 * unit):
        new = pool.propose(count).reshape(CHAINS, -1)
        if not visited.size:  # each starts at a draw, by weight, from its first few proposals
            first, new = new[:, :STARTERS], new[:, STARTERS:]
            keys = pool.log_weights(first) + pool.rng.gumbel(size=first.shape)
            visited = first[np.arange(CHAINS), keys.argmax(axis=1), None]
        held = np.empty(new.shape, np.int64)
        current, thresholds = (
            pool.log_weights(visited[:, -1]),
            pool.rng.standard_exponential(new.shape),
        )
        follow_chains(pool.log_weights(new), thresholds, current, held)
        options = np.hstack([visited[:, -1:], new])
        visited = np.hstack([visited, options[np.arange(CHAINS)[:, None], held]])
        proposed = np.append(proposed, new)
        weights = _normalised(pool.log_weights(proposed))
        # Chains are about as efficient as this, and no check can pass far below the goal.
        size = 1 / (2 * (weights @ weights) - 1 / len(weights))
        if size > 0.8 * goal:
            yield pool.z[visited[:, WARM_UP + 1 :]]
        if size * 12 * unit < 1.6 * goal * len(weights):
            return


def _mixed_chains(pool: _Pool, mixture: Mixture) -> Iterator[Floats]:
    """Each draw is an independence move and two random-walk moves, of scales from tiny to wide."""
    target, rng, proposal, starts = pool.target, pool.rng, pool.proposal, pool.resample(WIDTH)
    z, log_density = pool.z[starts], pool.log_density[starts]
    walk = Mixture(mixture.shares, 0 * mixture.means, mixture.covariances, mixture.freedom)
    draws: list[Floats] = []
    for length in (int(200 * 1.4**k) for k in range(100)):
        while len(draws) < length:
            for is_walk in (False, True, True):
                if is_walk:
                    reach = 2.4 / np.sqrt(target.size) * 3.0 ** rng.uniform(-1.5, 0.5, (WIDTH, 1))
                    new, correction = z + reach * walk.sample(WIDTH, rng), np.zeros(WIDTH)
                else:
                    new = proposal.sample(WIDTH, rng)
                    correction = np.log(proposal.density(z) / proposal.density(new))
                density = target(new)
                accept = density - log_density + correction > -rng.standard_exponential(WIDTH)
                z, log_density = (
                    np.where(accept[:, None], new, z),
                    np.where(accept, density, log_density),
                )
            draws.append(z)
        yield np.stack(draws[length // 5 :], axis=1)
