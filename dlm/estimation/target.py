"""The posterior of the hyperparameters, in coordinates that are easy to sample."""

import math
from dataclasses import replace

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.mixture import Branch
from dlm.estimation.rivals import Rivals, find_rivals
from dlm.likelihood import Likelihood
from dlm.system import System

_WALL = 0.1  # How far, as a fraction, a value may pass a soft limit for the cost of one sd.
# The mean and the variance, where the prior is standard normal, of a spike and of a bending level.
_SWITCHED_OFF, _BENDING = (-0.7, 0.5), (1.0, 0.3)


class Target:
    """A point x maps to z, where the prior is standard normal, and z to the parameters' values.

    Points are rows, and values have the shape (parameter, point).
    """

    def __init__(self, system: System, likelihood: Likelihood | None = None) -> None:
        self.system, self.likelihood = system, likelihood or Likelihood(system)
        self.size, self.rivals = len(system.priors), find_rivals(system)
        self._priors = list(system.priors.values())

    def __call__(self, x: Floats) -> Floats:
        """Return the log density of points, up to a constant."""
        return self.evaluate(x, None)[0]

    def evaluate(self, x: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """Return the log density of points, and their values."""
        z, values, _ = self._place(x.T)
        loglik = self.likelihood(dict(zip(self.system.free, values, strict=True)))
        return loglik - 0.5 * np.einsum("ij,ij->j", z, z), values

    def values(self, x: Floats) -> Floats:
        """Return the parameters' values at points of shape (..., parameter)."""
        return self._place(x.reshape(-1, self.size).T)[1].reshape(self.size, *x.shape[:-1])

    def effect(self, k: int, x: Floats) -> Floats:
        """Return a rising function of coordinate k, level where the model stops noticing it."""
        x = np.minimum(np.maximum(x, -30), 30)
        if not self.rivals or k not in self.rivals.places:
            return self._priors[k].at(x) ** (2 if self._priors[k].rectified else 1)
        rank = self.rivals.places.index(k)
        return x if k == self.rivals.places[-1] else self.rivals.leading_share(rank, x)

    def likely_branch(self) -> Branch:
        """Return where a noise is switched off, and the level bends to do its work instead.

        That branch can hold a tenth of the posterior, and most of a trend's uncertainty, and yet
        lie far from the mode.
        """
        free, blocks = self.system.free, self.system.layout.blocks
        of_level = {slot.name for block in blocks if block.name == "level" for slot in block.slots}
        off = {k: _SWITCHED_OFF for k, prior in enumerate(self._priors) if prior.rectified}
        bending = {k: _BENDING for k, name in enumerate(free) if name in of_level}
        return bending | off if off and bending else {}

    def _place(self, x: Floats) -> tuple[Floats, Floats, Floats | float]:
        """Return z and the values, and how much of the noise's total the slow noises take."""
        z, values, rivals = x.copy(), np.empty(x.shape), self.rivals
        fast, taken = rivals.places if rivals else [], 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for k, prior in enumerate(self._priors):
                if k not in fast:
                    values[k] = prior.at(z[k])
            if rivals:
                taken = np.log1p(sum((values[k] * part) ** 2 for k, part in rivals.slow.items()))
                z[fast] = rivals.to_prior(x[fast], taken)
            for k in fast:
                values[k] = self._priors[k].at(z[k])
        return z, values, taken


class ScaleFreeTarget(Target):
    """The same posterior with one coordinate fewer, for a model whose variances are all free.

    Multiplying every sd by c changes the likelihood in closed form. So one run of the filter
    serves a whole ray of parameter vectors, and c, which is what the data fix best, is drawn from
    its inverse-chi distribution. A point stands for a ray, with the noise's total as usual.
    """

    rivals: Rivals

    def __init__(self, plain: Target) -> None:
        self.system, self.likelihood, self.size = plain.system, plain.likelihood, plain.size - 1
        assert plain.rivals
        self.rivals, self._cut = plain.rivals, list(plain.system.priors.values())
        self._scales = scales_of(plain)
        # A ray crosses the limits of a prior, so they apply to the values that are drawn on it.
        self._priors = [
            replace(prior, upper=math.inf) if k in self._scales else prior
            for k, prior in enumerate(self._cut)
        ]
        self._kept = [k for k in range(plain.size) if k != self.rivals.places[-1]]
        self._freedom = len(self.system.frame.Q) - len(self.system.frame.kept)

    def evaluate(self, x: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """With no `rng`, c is at its best and each upper limit is soft, to keep it smooth."""
        full = np.zeros((self.size + 1, len(x)))
        full[self._kept] = x.T
        z, values, taken = self._place(full)
        named = dict(zip(self.system.free, values, strict=True))
        determinant, squares = self.likelihood.parts(named)
        chi = self._freedom if rng is None else rng.chisquare(self._freedom, len(x))
        with np.errstate(all="ignore"):
            density = determinant - self._freedom / 2 * np.log(squares)
            density += np.log(2 - np.exp(-taken))  # the Jacobian of the slow noises' shares
            c = np.sqrt(squares / chi)
            log_c = np.log(c)
            for k in self._scales:
                prior = self._priors[k]
                if prior.logarithmic:
                    z[k] += log_c / prior.sd
                else:
                    density += prior.log_density_of_log(c * values[k])
                    density -= prior.log_density_of_log(values[k])
                values[k] *= c
                if (upper := self._cut[k].upper) < math.inf:
                    if rng is None:
                        density -= (np.log(np.maximum(values[k] / upper, 1)) / _WALL) ** 2 / 2
                    else:
                        density[values[k] > upper] = -np.inf
            density -= 0.5 * np.einsum("ij,ij->j", z, z)
        density[~np.isfinite(density)] = -np.inf
        return density, values

    def effect(self, k: int, x: Floats) -> Floats:
        return super().effect(self._kept[k], x)

    def likely_branch(self) -> Branch:
        branch = super().likely_branch()
        return {place: branch[k] for place, k in enumerate(self._kept) if k in branch}


def scales_of(target: Target) -> list[int]:
    """Return the places of the free parameters that all variances are proportional to.

    It is empty if some variance is given, or if a prior has limits that could hold the posterior.
    """
    system, slots = target.system, target.system.layout.slots
    if not target.rivals or target.size < 2:
        return []
    white = [block.slots for block in system.layout.blocks if block.name == "white"]
    factors = {slot.name for each in white for slot in each if not slot.is_scale}
    is_given = any(not each for each in white) and system.design.known.any()
    if is_given or any(
        value and (slots[name].is_scale or name in factors)
        for name, value in system.frame.fixed.items()
    ):
        return []
    scales = [k for k, name in enumerate(system.free) if slots[name].is_scale or name in factors]
    for k in scales:
        prior, is_fast = system.priors[system.free[k]], k in target.rivals.places
        is_open = prior.upper == math.inf
        fits = prior.logarithmic and is_open if is_fast else prior.logarithmic or is_open
        if prior.lower > 0 or not fits:
            return []
    return scales
