"""Running a sampler until it has converged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dlm.estimation import dram, independence
from dlm.estimation.convergence import rhat_and_ess
from dlm.estimation.estimate import Estimate
from dlm.estimation.target import Target
from dlm.estimation.thinning import representatives
from dlm.paths import vectors_for
from dlm.system import System

RHAT_LIMIT = 1.01
PATHS = 640
# A term that may be switched off gives heavy tails, and their intervals need more paths.
_MORE_PATHS = 1.7


@dataclass(frozen=True)
class MCMC:
    """Sampling of the hyperparameters, until each has an R-hat under 1.01 and enough draws.

    Args:
        sampler: `independence`, the quickest; `dram`, adaptive Metropolis with delayed rejection;
            or `adaptive`, the same without it.
        ess: The effective sample size to reach, both in the bulk and for the mean.
        paths: How many independent paths of the states to draw, at least.
        max_evaluations: Of the likelihood. After so many, the fit ends as not converged.
    """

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
        """Return the hyperparameters of `system`, with random numbers from `rng`."""
        target = Target(system)
        rounds = (
            independence.sample(target, rng, self.ess)
            if self.sampler == "independence"
            else dram.sample(target, rng, delayed=self.sampler == "dram")
        )
        for chains in rounds:
            rhat, bulk, of_mean = rhat_and_ess(chains)
            converged = bool(
                rhat.max() < RHAT_LIMIT and np.minimum(bulk, of_mean).min() >= self.ess
            )
            if converged or target.likelihood.evaluations >= self.max_evaluations:
                break
        names, ordered = system.free, np.sort(chains.reshape(len(chains), -1), axis=1)
        is_mixed = any(prior.rectified for prior in system.priors.values())
        vectors = vectors_for(round(self.paths * (_MORE_PATHS if is_mixed else 1)))
        return Estimate(
            point=dict(zip(names, ordered[:, ordered.shape[1] // 2].tolist(), strict=True)),
            converged=converged,
            evaluations=target.likelihood.evaluations,
            chains=dict(zip(names, chains, strict=True)),
            thinned=dict(zip(names, representatives(system, chains, vectors, rng), strict=True)),
            rhat=dict(zip(names, rhat.tolist(), strict=True)),
            ess=dict(zip(names, bulk.tolist(), strict=True)),
        )


def mixture_of(system: System, estimates: Sequence[Estimate], rng: np.random.Generator) -> Estimate:
    """Return the posterior that gives equal weight to each of these, which share their names."""
    names = list(estimates[0].chains)
    length = min(each.chains[names[0]].shape[1] for each in estimates)
    chains = np.array(
        [np.vstack([e.chains[name][:, :length] for e in estimates]) for name in names]
    )
    thinned = representatives(system, chains, len(estimates[0].thinned[names[0]]), rng)
    return Estimate(
        point=dict(zip(names, np.median(chains, axis=(1, 2)).tolist(), strict=True)),
        converged=all(each.converged for each in estimates),
        evaluations=sum(each.evaluations for each in estimates),
        chains=dict(zip(names, chains, strict=True)),
        thinned=dict(zip(names, thinned, strict=True)),
        rhat={name: max(each.rhat[name] for each in estimates) for name in names},
        ess={name: min(each.ess[name] for each in estimates) for name in names},
    )
