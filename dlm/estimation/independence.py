"""The default sampler: independence Metropolis with a fitted proposal.

No proposal depends on the chain, so the kernel evaluates them all at once. Adaptation ends before
the kept draws begin, which makes every chain exact. If they mix badly, all that was evaluated goes
into a better proposal and the chains start again; the last resort adds random-walk moves.
"""

from collections.abc import Iterator

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.estimation.mode import laplace
from dlm.estimation.proposal import Mixture, fit_mixture
from dlm.estimation.target import Target
from dlm.kernel.accept import follow_chains
from dlm.kernel.lanes import WIDTH

CHAINS = 4
WARM_UP = 4  # chains start from an importance sample, so there is little to forget
ATTEMPTS = 4


class _Pool:
    """Every proposal so far, weighted as a sample from the mixture of all proposal densities."""

    def __init__(self, target: Target, rng: np.random.Generator, covariance: Floats) -> None:
        self.target, self.rng, self.covariance = target, rng, covariance
        self.z, self.log_density = np.zeros((0, target.size)), np.zeros(0)
        self.sources: list[tuple[int, Mixture]] = []

    def propose(self, proposal: Mixture, count: int) -> tuple[Floats, Floats]:
        """New points, and the logs of their importance weights."""
        z = proposal.sample(count, self.rng)
        log_density = self.target(z)
        self.z, self.log_density = np.vstack([self.z, z]), np.append(self.log_density, log_density)
        self.sources.append((count, proposal))
        return z, log_density - np.log(proposal.density(z))

    def weights(self) -> Floats:
        density = sum(count * proposal.density(self.z) for count, proposal in self.sources)
        logs = self.log_density - np.log(density)
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def refit(self) -> tuple[Mixture, Floats]:
        weights = self.weights()
        # A few huge weights would collapse the proposal onto their points.
        clipped = np.minimum(weights, np.partition(weights, -8)[-8] + 1e-300)
        clipped /= clipped.sum()
        size = 1 / (clipped @ clipped)
        components = int(np.clip(size / (10 * self.target.size), 1, 2 + len(self.z) // 1000))
        mixture = fit_mixture(
            self.z, clipped, min(components, 8), self.covariance, 3 * components - 2
        )
        return mixture.guarded(), weights

    def starts(self, weights: Floats, count: int) -> Ints:
        return np.searchsorted(np.cumsum(weights)[:-1], self.rng.random(count))


def sample(target: Target, rng: np.random.Generator, goal: float) -> Iterator[Floats]:
    """Ever better chains of shape (chain, draw, parameter), sized for an effective sample `goal`."""
    centre, covariance = laplace(target, rng)
    pool = _Pool(target, rng, covariance)
    proposal = Mixture(np.ones(1), centre[None], 1.2 * covariance[None], 5.0).guarded()
    batch = WIDTH * max(12, 4 * target.size)
    for _ in range(8):
        pool.propose(proposal, batch)
        proposal, weights = pool.refit()
        if 1 / (weights @ weights) > 0.3 * batch:
            break
    for attempt in range(ATTEMPTS):
        length = WIDTH * int(np.ceil(goal * 2.4 * 2**attempt / CHAINS / WIDTH))
        yield from _independent_chains(pool, proposal, pool.starts(weights, CHAINS), length)
        proposal, weights = pool.refit()
    yield from _mixed_chains(pool, proposal, pool.starts(weights, WIDTH))


def _independent_chains(
    pool: _Pool, proposal: Mixture, starts: Ints, length: int
) -> Iterator[Floats]:
    z = pool.z[starts][:, None]
    log_weight = pool.log_density[starts] - np.log(proposal.density(z[:, 0]))
    for steps in (length, length // 2, length // 2):
        new, logs = pool.propose(proposal, CHAINS * steps)
        logs, visited = logs.reshape(CHAINS, steps), np.empty((CHAINS, steps), np.int64)
        follow_chains(logs, pool.rng.standard_exponential(logs.shape), log_weight, visited)
        options = np.concatenate([z[:, -1:], new.reshape(CHAINS, steps, -1)], axis=1)
        z = np.concatenate([z, options[np.arange(CHAINS)[:, None], visited]], axis=1)
        yield z[:, WARM_UP + 1 :]


def _mixed_chains(pool: _Pool, proposal: Mixture, starts: Ints) -> Iterator[Floats]:
    """Each draw is an independence move and two random-walk moves, of scales from tiny to wide."""
    target, rng = pool.target, pool.rng
    z, log_density = pool.z[starts], pool.log_density[starts]
    walk = Mixture(proposal.shares, 0 * proposal.means, proposal.covariances, proposal.freedom)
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
