"""The posterior of the hyperparameters, in coordinates where their prior is standard normal."""

import numpy as np

from dlm.arrays import Floats
from dlm.likelihood import Likelihood
from dlm.system import System


class Target:
    def __init__(self, system: System) -> None:
        self.priors = system.priors
        self.size = len(self.priors)
        self.likelihood = Likelihood(system)

    def values(self, z: Floats) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            return {
                name: prior.at(z[..., k]) for k, (name, prior) in enumerate(self.priors.items())
            }

    def __call__(self, z: Floats) -> Floats:
        """The log density, up to a constant, of points of shape (count, parameter)."""
        return self.likelihood(self.values(z)) - 0.5 * np.einsum("ij,ij->i", z, z)
