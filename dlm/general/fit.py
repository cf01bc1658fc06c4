"""Estimating the parameters of a user's state-space model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit

from dlm.arrays import Floats
from dlm.estimation.convergence import rhat_and_ess
from dlm.estimation.mcmc import MCMC, RHAT_LIMIT
from dlm.estimation.mle import MLE
from dlm.general.family import Family
from dlm.general.maximum import maximize
from dlm.priors import Marginal
from dlm.summary import Z95, Summary, summarize

LEAST_CURVATURE = 1e-2  # below this, the likelihood is flat: the parameter is at a limit or unused


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceFit:
    """What `StateSpace.fit` returns.

    `parameters` holds a `Summary` of each parameter, in its own units. After maximum likelihood
    the sd comes from the curvature, and is NaN for a parameter at a limit. `model` is the
    `StateSpace` at the maximum or the posterior median, and `loglik` its log likelihood.
    `converged` says whether to trust the result, and `evaluations` counts the likelihoods.
    After MCMC, `chains` holds each parameter's draws as (chain, draw), with their `rhat` and
    effective sample size `ess`.
    """

    parameters: Mapping[str, Summary]
    model: Any
    loglik: float
    converged: bool
    evaluations: int
    chains: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    rhat: Mapping[str, float] = field(default_factory=dict)
    ess: Mapping[str, float] = field(default_factory=dict)
    _family: Family = field(repr=False)
    _points: Floats = field(repr=False)  # the parameters of each path
    _rng: np.random.Generator = field(repr=False)

    @cached_property
    def paths(self) -> Floats:
        """Posterior draws of the states, shaped (epoch, state, draw), for `dlm.summarize`.

        After MCMC they carry the parameters' uncertainty; otherwise they take the maximum as known.
        """
        return self._family.draw_states(self._points, self._rng)

    @cached_property
    def states(self) -> Summary:
        """A `Summary` of `paths`, with arrays shaped (epoch, state)."""
        return summarize(self.paths)


def fit_family(family: Family, method: str | MCMC | MLE, rng: np.random.Generator) -> StateSpaceFit:
    """Estimate the free parameters of `family` by the `method` that `StateSpace.fit` was given."""
    if method not in ("mcmc", "mle") and not isinstance(method, MCMC | MLE):
        raise ValueError(f"The method is mcmc or mle, not {method!r}.")
    if isinstance(method, MLE) or method == "mle":
        point, found = _maximum(family, method if isinstance(method, MLE) else MLE(), rng)
    else:
        point, found = _posterior(family, method if isinstance(method, MCMC) else MCMC(), rng)
    found["parameters"] |= {
        name: Summary(value, 0.0, value, value, math.nan) for name, value in family.fixed.items()
    }
    return StateSpaceFit(
        model=family.model(point),
        loglik=float(family.loglik(point[None])[0]),
        evaluations=family.evaluations,
        _family=family,
        _rng=rng,
        **found,
    )


def _posterior(family: Family, method: MCMC, rng: np.random.Generator) -> tuple[Floats, Any]:
    from dlm.general.sampler import sample  # scipy.stats is slow to import

    def density(z: Floats) -> Floats:
        return family.loglik(family.at_quantiles(z)) - (z**2).sum(axis=1) / 2

    for z in sample(density, len(family.priors), rng):
        chains = np.ascontiguousarray(family.at_quantiles(z).transpose(2, 0, 1))
        rhat, bulk, of_mean = rhat_and_ess(chains)
        converged = rhat.max() < RHAT_LIMIT and np.minimum(bulk, of_mean).min() >= method.ess
        if converged or family.evaluations >= method.max_evaluations:
            break
    names, draws = list(family.priors), chains.reshape(len(chains), -1)
    return np.median(draws, axis=1), {
        "parameters": dict(zip(names, map(summarize, draws), strict=True)),
        "converged": bool(converged),
        "chains": dict(zip(names, chains, strict=True)),
        "rhat": dict(zip(names, rhat.tolist(), strict=True)),
        "ess": dict(zip(names, bulk.tolist(), strict=True)),
        "_points": draws.T[np.arange(method.paths) * draws.shape[1] // method.paths],
    }


def _maximum(family: Family, method: MLE, rng: np.random.Generator) -> tuple[Floats, Any]:
    if method.constraints:
        raise ValueError("StateSpace.fit tests no constraints; limit a parameter by its prior.")
    scales = [_Unbounded(prior) for prior in family.priors.values()]

    def points(x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.column_stack([scale.value(x[:, k]) for k, scale in enumerate(scales)])

    guesses = family.at_quantiles(rng.standard_normal((method.starts, len(scales))))
    starts = np.column_stack([scale.coordinate(guesses[:, k]) for k, scale in enumerate(scales)])
    best = maximize(lambda x: family.loglik(points(x)), starts)
    inside = np.diag(best.curvature) > LEAST_CURVATURE
    roots, axes = np.linalg.eigh(best.curvature[np.ix_(inside, inside)])
    errors = np.full(len(scales), np.nan)
    errors[inside] = np.sqrt(axes**2 @ (1 / np.maximum(roots, 1e-6)))
    small = 1e-3  # standard errors: the step that carries the sd over to the parameter's units
    near, *ends = points(best.point + np.array([[small], [-Z95], [Z95]]) * errors)
    point = points(best.point[None])[0]
    table = zip(point, np.abs(near - point) / small, *np.sort(ends, axis=0), strict=True)
    return point, {
        "parameters": {
            name: Summary(*map(float, row), math.nan)  # type: ignore[call-arg]
            for name, row in zip(family.priors, table, strict=True)
        },
        "converged": best.converged,
        "_points": np.tile(point, (MCMC().paths, 1)),
    }


@dataclass(frozen=True)
class _Unbounded:
    """A coordinate that runs over all numbers while its parameter stays within a prior's limits."""

    prior: Marginal

    def value(self, x: Floats) -> Floats:
        lower, upper = self.prior.lower, self.prior.upper
        if math.isfinite(lower) and math.isfinite(upper):
            return lower + (upper - lower) * expit(x)
        if math.isfinite(lower) or math.isfinite(upper):
            return lower + np.exp(x) if math.isfinite(lower) else upper - np.exp(x)
        return self.prior.mean + self.prior.sd * x

    def coordinate(self, value: Floats) -> Floats:
        lower, upper = self.prior.lower, self.prior.upper
        if math.isfinite(lower) and math.isfinite(upper):
            return logit((value - lower) / (upper - lower))
        if math.isfinite(lower) or math.isfinite(upper):
            return np.log(value - lower if math.isfinite(lower) else upper - value)
        return (value - self.prior.mean) / self.prior.sd
