"""Pooling the posteriors of a record's realisations, for the cost of a few fits.

Given the hyperparameters, a member's posterior is another's, moved by the smoother's response to
their difference. So a few members give the hyperparameters, one typical member gives the paths, and
each path is then moved to some member.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import dlm
from dlm.arrays import Floats
from dlm.estimation.mcmc import mixture_of
from dlm.posterior import Posterior

MOST_FITTED = 12  # members; their mean sd is then within about 3 % of that of all


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    mean: Floats
    departures: Floats  # (member, epoch): of those that have data, from the mean
    typical: int  # the member whose roughness is the median
    others: list[int]  # those whose hyperparameters are pooled with its own

    def amounts(self, n_paths: int, rng: np.random.Generator) -> Floats:
        """Return how much of each departure takes the typical member's paths to their own member.

        The members take turns, and the paths average to the ensemble's mean exactly.
        """
        count = len(self.departures)
        turns = rng.permutation(np.resize(rng.permutation(count), n_paths))
        amounts = (turns == np.arange(count)[:, None]).astype(float)
        amounts -= amounts.mean(axis=1, keepdims=True)
        amounts[self.typical] -= 1
        return amounts


def ensemble_of(members: Floats) -> Ensemble:
    """Describe `members`, shaped (member, epoch). In its gaps a member keeps its departure."""
    members = members[np.isfinite(members).any(axis=1)]
    seen, epochs = np.isfinite(members), np.arange(members.shape[1])
    used, filled = seen.any(axis=0), np.where(seen, members, 0.0)
    counts = np.where(used, seen.sum(axis=0), np.nan)
    mean = filled.sum(axis=0) / counts
    if not seen[:, used].all():
        offsets = np.zeros((len(members), 1))
        for _ in range(20):  # Otherwise the mean would jump wherever a warm member is missing.
            offsets = np.nanmean(members - mean, axis=1, keepdims=True)
            mean = (seen * (filled - offsets + offsets.mean())).sum(axis=0) / counts
    departures = np.array(
        [
            np.interp(epochs, epochs[own], (row - mean)[own])
            for row, own in zip(members, seen, strict=True)
        ]
    )
    mean, departures = mean + departures.mean(axis=0), departures - departures.mean(axis=0)
    roughness = np.abs(np.diff((mean + departures)[:, used])).sum(axis=1)
    # A member with many gaps would lend the fit too little of its own noise.
    full = np.flatnonzero(seen.sum(axis=1) >= np.median(seen.sum(axis=1)))
    ordered = full[np.argsort(roughness[full], kind="stable")].tolist()
    count = min(MOST_FITTED, len(ordered))
    chosen = [ordered[(2 * k + 1) * len(ordered) // (2 * count)] for k in range(count)]
    typical = chosen.pop(count // 2)
    return Ensemble(mean=mean, departures=departures, typical=typical, others=chosen)


def with_hyperparameters_of(
    others: Sequence[dlm.Fit], fit: dlm.Fit, rng: np.random.Generator
) -> dlm.Fit:
    """Return `fit` with its paths drawn at the hyperparameters of itself and of the `others`."""
    alike = [each.estimate for each in (fit, *others) if each.chains.keys() == fit.chains.keys()]
    estimate = mixture_of(fit.system, alike, rng)
    return dlm.Fit(
        fit.system, estimate, Posterior(fit.system, estimate, fit.posterior.seed, fit.n_paths)
    )
