"""Running a sampler until it has converged."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dlm.arrays import Floats
from dlm.estimation import dram, independence
from dlm.estimation.convergence import effective_size, rhat_and_ess, split
from dlm.estimation.estimate import Estimate
from dlm.estimation.target import Target
from dlm.kernel.lanes import WIDTH
from dlm.system import System

RHAT_LIMIT = 1.01
PATHS = 640


@dataclass(frozen=True)
class MCMC:
    """Sample until every hyperparameter has R-hat < 1.01 and an effective sample size of `ess`,
    both in the bulk and for its mean, or until `max_evaluations` of the likelihood are spent.
    At least `paths` state paths are drawn."""

    sampler: Literal["independence", "dram", "adaptive"] = "independence"
    ess: int = 400
    paths: int = PATHS
    max_evaluations: int = 200_000

    def __post_init__(self) -> None:
        if self.sampler not in ("independence", "dram", "adaptive"):
            raise ValueError(
                f"The sampler is independence, dram or adaptive, not {self.sampler!r}."
            )
        if min(self.ess, self.paths) < 100:
            raise ValueError("ess and paths must be at least 100.")

    def estimate(self, system: System, rng: np.random.Generator) -> Estimate:
        target = Target(system)
        rounds = (
            independence.sample(target, rng, self.ess)
            if self.sampler == "independence"
            else dram.sample(target, rng, delayed=self.sampler == "dram")
        )
        for z in rounds:
            chains = np.array(list(target.values(z).values()))
            rhat, bulk, of_mean = rhat_and_ess(chains)
            converged = bool(
                rhat.max() < RHAT_LIMIT and np.minimum(bulk, of_mean).min() >= self.ess
            )
            if converged or target.likelihood.evaluations >= self.max_evaluations:
                break
        names, ordered = system.free, np.sort(chains.reshape(len(chains), -1), axis=1)
        return Estimate(
            point=dict(zip(names, ordered[:, ordered.shape[1] // 2].tolist(), strict=True)),
            converged=converged,
            evaluations=target.likelihood.evaluations,
            chains=dict(zip(names, chains, strict=True)),
            thinned=dict(zip(names, self._thin(chains, converged), strict=True)),
            rhat=dict(zip(names, rhat.tolist(), strict=True)),
            ess=dict(zip(names, bulk.tolist(), strict=True)),
        )

    def _thin(self, chains: Floats, converged: bool) -> Floats:
        """Evenly spaced draws, enough to keep the effective sample size of path statistics."""
        flat = chains.reshape(len(chains), -1)
        count = -(-self.paths // WIDTH) * WIDTH
        while True:
            thinned = flat[:, np.arange(count) * flat.shape[1] // count]
            if count >= min(flat.shape[1], 4 * self.paths) or not converged:
                return thinned
            if effective_size(split(thinned.reshape(len(flat), 4, -1))).min() >= self.ess:
                return thinned
            count += WIDTH * (count // WIDTH // 4)
