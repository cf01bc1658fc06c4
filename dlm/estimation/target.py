"""The posterior of the hyperparameters, in coordinates that are easy to sample."""

from dataclasses import dataclass

import numpy as np

from dlm.arrays import Floats
from dlm.likelihood import Likelihood
from dlm.system import System


@dataclass(frozen=True)
class _Rivals:
    """White and correlated noise. The data fix their total well and their ratio badly, which bends
    the posterior into an L. So the coordinates are that ratio and that total, both as logarithms:
    a change with a constant Jacobian, which is exact whatever the priors are."""

    places: tuple[int, int]
    centres: Floats  # log sigma is about centre + spread z
    spreads: Floats

    def log_ratio(self, x: Floats) -> Floats:
        return self.centres[0] - self.centres[1] + np.hypot(*self.spreads) * x

    def to_prior(self, x: Floats) -> Floats:
        first, second = self.places
        ratio = self.log_ratio(x[..., first])
        total = np.logaddexp(*(2 * self.centres)) / 2 + self.spreads.max() * x[..., second]
        log_second = total - np.logaddexp(0, 2 * ratio) / 2
        z = x.copy()
        z[..., first] = (log_second + ratio - self.centres[0]) / self.spreads[0]
        z[..., second] = (log_second - self.centres[1]) / self.spreads[1]
        return z


def _find_rivals(system: System) -> _Rivals | None:
    units = {}  # of each free noise's sd, in the data's units
    for block in system.layout.blocks:
        for slot in block.slots if block.is_noise else ():
            if slot.name in system.free and slot.is_scale and not slot.growth:
                units[slot.name] = 1.0
            elif slot.name in system.free and block.name == "white":  # a factor
                units[slot.name] = system.scale * np.sqrt(
                    system.design.known[system.observed].mean()
                )
    if len(names := [name for name in units if units[name]]) != 2:
        return None
    low, high = np.log(
        [units[name] * system.priors[name].at(np.array([-1.0, 1.0])) for name in names]
    ).T
    first, second = map(system.free.index, names)
    return _Rivals((first, second), (low + high) / 2, (high - low) / 2)


class Target:
    """A point x maps to z, where the prior is standard normal, and z to the parameters' values."""

    def __init__(self, system: System) -> None:
        self.size = len(system.priors)
        self.likelihood = Likelihood(system)
        self._names, self._priors = system.free, list(system.priors.values())
        self._rivals = _find_rivals(system)

    def values(self, x: Floats) -> dict[str, Floats]:
        return self._values_at(self._to_prior(x))

    def __call__(self, x: Floats) -> Floats:
        """The log density, up to a constant, of points of shape (count, parameter)."""
        z = self._to_prior(x)
        return self.likelihood(self._values_at(z)) - 0.5 * np.einsum("ij,ij->i", z, z)

    def effect(self, k: int, x: Floats) -> Floats:
        """A rising function of coordinate k, which levels off where the model stops noticing."""
        x = np.minimum(np.maximum(x, -30), 30)
        if self._rivals and k in self._rivals.places:
            return np.tanh(self._rivals.log_ratio(x)) if k == self._rivals.places[0] else x
        return self._priors[k].at(x)

    def _to_prior(self, x: Floats) -> Floats:
        return self._rivals.to_prior(x) if self._rivals else x

    def _values_at(self, z: Floats) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            return {name: self._priors[k].at(z[..., k]) for k, name in enumerate(self._names)}
