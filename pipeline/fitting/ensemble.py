"""Pooling the posteriors of a record's realisations, for little more than one fit.

Given the hyperparameters, a member's posterior is another's, moved by the smoother's response to
their difference. So one typical member is fitted, and each of its paths is moved to some member.
"""

from dataclasses import dataclass

import numpy as np

from dlm.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    mean: Floats
    departures: Floats  # (member, epoch): of those that have data, from the mean
    typical: int  # the member whose roughness is the median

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
    typical = full[np.argsort(roughness[full], kind="stable")[len(full) // 2]]
    return Ensemble(mean=mean, departures=departures, typical=int(typical))
