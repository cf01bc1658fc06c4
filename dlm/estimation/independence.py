"""The default sampler: independent proposals from a fitted distribution.

No proposal depends on the chain, so the kernel evaluates them all at once. Each then stays in its
chain for a time in proportion to its importance weight (the importance Markov chain of Andral et
al. 2024), which wastes half as many as accepting or rejecting them would. If the weights are too
uneven, all that was evaluated goes into a better proposal. The last resort adds random-walk moves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.mixture import Mixture, fit_mixture
from dlm.estimation.mode import laplace
from dlm.estimation.profiles import Profiles
from dlm.estimation.target import ScaleFreeTarget, Target, scales_of
from dlm.kernel.lanes import WIDTH

CHAINS = 4
DRAWS_A_POINT = 2  # of the weights' effective size. Fewer would add the error of rounding them.
ROUNDS = 16
GROWTH = 0.4  # A round adds no more to a large pool, so that a poor proposal wastes little.
HIGHER_MODE = 10.0  # in log density: a point this far above the mode that was found starts all anew
# The weights' effective size must be so many times the goal. With one noise, the lattice steadies
# the means, and the chains pass with little to spare. Rival noises make far branches, which take
# more points to find.
MARGIN, MARGIN_WITH_RIVALS = 1.15, 1.55
GOOD_ENOUGH = 0.7  # A proposal of this efficiency is not refitted.
MOSTLY_CUT = 0.3  # With this share of rays beyond a prior's limit, the limit holds the posterior.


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

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self.target, self.rng, self._branch = target, rng, target.likely_branch()
        self.start(None)

    def start(self, guess: Floats | None) -> None:
        """Forget all points, and propose around the mode that a search from `guess` finds."""
        target = self.target
        centre, self.covariance = laplace(target, self.rng, guess)
        self.mixture = Mixture(np.ones(1), centre[None], self.covariance[None], 5)
        profiles = Profiles(target, centre, self.covariance)
        self.log_peak = profiles.log_peak
        # Profiles see nothing of a branch, so where one is likely the guard does more of the work.
        guard = self.mixture.broadened(self._branch)
        self.proposal = _Proposal(profiles, guard, 0.3 if self._branch else 0.06)
        self.z, self.values = np.zeros((0, target.size)), np.zeros((len(target.system.free), 0))
        self.log_density = self.weights = np.zeros(0)
        self._halves = np.zeros(0)  # which half of which chain each point is for
        self._densities = np.zeros(0)  # of the present proposal
        self._mixed = np.zeros(0)  # of the earlier ones, times their counts
        self._earlier: list[tuple[int, _Proposal]] = []
        self._count = 0  # of points from the present proposal

    @property
    def size(self) -> float:
        """The effective sample size of the weights."""
        return float(1 / (self.weights @ self.weights))

    @property
    def efficiency(self) -> float:
        """The effective size that one more point from the present proposal would add."""
        ratios = np.exp(self.log_density - self.log_density.max()) / self._densities
        total = np.exp(self.log_density - self.log_density.max()) @ (1 / self._all_densities())
        return total / (self.weights @ ratios)

    def propose(self, count: int) -> None:
        z = self.proposal.sample(count, self.rng)
        log_density, values = self.target.evaluate(z, self.rng)
        mixed = sum((n * proposal.density(z) for n, proposal in self._earlier), np.zeros(count))
        self.z, self.values = np.vstack([self.z, z]), np.hstack([self.values, values])
        self.log_density = np.concatenate([self.log_density, log_density])
        self._halves = np.concatenate([self._halves, np.arange(count) * 2 * CHAINS // count])
        self._densities = np.concatenate([self._densities, self.proposal.density(z)])
        self._mixed, self._count = np.concatenate([self._mixed, mixed]), self._count + count
        with np.errstate(invalid="ignore"):
            weights = np.exp(self.log_density - self.log_density.max()) / self._all_densities()
        self.weights = weights / weights.sum()

    def refit(self) -> None:
        # The error of a mean comes most from values far from it, so those are proposed more often.
        values = np.where(self.weights > 0, self.values, 0.0)
        squares = (values - (values @ self.weights)[:, None]) ** 2
        squares /= (squares @ self.weights)[:, None] + 1e-300
        wanted = self.weights * np.sqrt(1 + squares.max(axis=0))
        # A few huge weights would collapse the proposal onto their points.
        clipped = np.minimum(wanted, np.partition(wanted, -6)[-6] + 1e-300)
        clipped /= clipped.sum()
        components = int(min(max(1 / (clipped @ clipped) / (6 * self.target.size), 1), 7))
        matter = clipped > 0.03 * clipped.max()
        self.mixture = fit_mixture(self.z[matter], clipped[matter], components, self.covariance)
        self._mixed = self._all_densities()
        self._earlier.append((self._count, self.proposal))
        guard = self.mixture.broadened(self._branch)
        self.proposal, self._count = _Proposal(self.mixture, guard, 0.12), 0
        self._densities = self.proposal.density(self.z)

    def chains(self) -> Floats:
        """Return the values as (parameter, chain, draw), each point repeated by its weight."""
        length = CHAINS * int(DRAWS_A_POINT * self.size / CHAINS)
        # The repeats are rounded along the trend's parameter, so that their errors cancel in it.
        ranked, repeats = np.argsort(self.values[0]), np.empty(len(self.z), np.int64)
        totals = np.minimum(np.cumsum(self.weights[ranked]) * length + self.rng.random(), length)
        totals[-1] = length
        repeats[ranked] = np.diff(totals.astype(np.int64), prepend=0)
        # Each half of a chain has a stretch of every round's lattice to itself, in random order.
        order = np.argsort(self._halves + self.rng.random(len(self.z)))
        picks = np.repeat(order, repeats[order])
        return self.values[:, picks].reshape(len(self.values), CHAINS, -1)

    def _all_densities(self) -> Floats:
        return self._mixed + self._count * self._densities


def sample(target: Target, rng: np.random.Generator, goal: int) -> Iterator[Floats]:
    """Yield ever better chains of values, as (parameter, chain, draw), for an effective size."""
    if scales_of(target):
        yield from _independent_chains(_Pool(ScaleFreeTarget(target), rng), goal)
    pool = _Pool(target, rng)
    yield from _independent_chains(pool, goal)
    yield from _mixed_chains(pool)


def _independent_chains(pool: _Pool, goal: int) -> Iterator[Floats]:
    """Add proposals, and refit them, until there are enough or they clearly will not do."""
    rivals = pool.target.rivals
    if rivals and len(rivals.places) + len(rivals.slow) > 1:
        wanted, count = MARGIN_WITH_RIVALS * goal, min(1.1 * goal, 440)  # A refit will follow.
    else:
        wanted, count = MARGIN * goal, min(1.4 * goal, 560)  # One round is then usually enough.
    for remaining in reversed(range(ROUNDS)):
        # The count is often a whole number of batches, and rounding errors must not tip it over.
        pool.propose(WIDTH * int(count / WIDTH + 0.9))
        is_cut = np.isinf(pool.log_density).mean() > MOSTLY_CUT
        if is_cut and isinstance(pool.target, ScaleFreeTarget):
            return
        if pool.log_density.max() > pool.log_peak + HIGHER_MODE and remaining:
            pool.start(pool.z[pool.log_density.argmax()])
            continue
        if pool.size > 0.9 * wanted:
            yield pool.chains()
            wanted = 1.25 * max(pool.size, wanted)
        efficiency = pool.efficiency
        if efficiency < GOOD_ENOUGH and (wanted - pool.size) > 250 * efficiency:
            pool.refit()
            efficiency = pool.efficiency
        most = max(GROWTH * len(pool.z), 2 * goal)
        count = min(max((wanted - pool.size) / efficiency, 0.3 * goal), most)


def _mixed_chains(pool: _Pool) -> Iterator[Floats]:
    """Each draw is an independence move and two random-walk moves, of scales from tiny to wide."""
    target, rng, proposal, mixture = pool.target, pool.rng, pool.proposal, pool.mixture
    starts = np.searchsorted(np.cumsum(pool.weights)[:-1], rng.random(WIDTH))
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
        yield target.values(np.stack(draws[length // 5 :], axis=1))
