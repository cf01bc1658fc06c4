"""Exact order statistics of the slopes between pairs, without holding all the slopes at once."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dlm.arrays import Floats

SAMPLE = 200_000  # slopes; up to this many are simply sorted
MARGIN = 5.0  # standard errors of a sample's quantile, on each side of a bracket


class Pairs:
    """The pairs within each column of `values` at `times`, both (year, season) with NaN in gaps."""

    def __init__(self, times: Floats, values: Floats) -> None:
        self._times, self._values = times, values
        counts = np.isfinite(values).sum(axis=0)
        self.count = int((counts * (counts - 1) // 2).sum())
        # The sample only decides where to look, so the results do not depend on its seed.
        self.sample = np.sort(self._drawn() if self.count > SAMPLE else np.concatenate([*self]))
        self.sample = self.sample[np.isfinite(self.sample)]

    def __iter__(self) -> Iterator[Floats]:
        """Yield all slopes, a lag at a time; NaN where a value is missing."""
        t, y = self._times, self._values
        for lag in range(1, len(y)):
            yield ((y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag])).ravel()

    def _drawn(self) -> Floats:
        rng, (t, y) = np.random.default_rng(0), (self._times, self._values)
        first, second = rng.integers(len(y), size=(2, SAMPLE))
        season = rng.integers(y.shape[1], size=SAMPLE)
        with np.errstate(invalid="ignore"):
            return (y[first, season] - y[second, season]) / (t[first, season] - t[second, season])


def quantiles_of(pairs: Pairs, ranks: Sequence[float]) -> list[float]:
    """Return the slopes at `ranks`, from zero; a half rank is the mean of its neighbours."""
    whole = [[math.floor(rank), math.ceil(rank)] for rank in ranks]
    if pairs.count <= SAMPLE:
        return [float(pairs.sample[each].mean()) for each in whole]
    margin = MARGIN
    while True:
        brackets = [_Bracket(pairs, rank, margin) for rank in ranks]
        for slopes in pairs:
            for bracket in brackets:
                bracket.add(slopes)
        found = [each.at(wanted) for each, wanted in zip(brackets, whole, strict=True)]
        if not np.isnan(found).any():
            return found
        margin *= 4


class _Bracket:
    """Keeps the slopes near one rank. Those equal to its ends, maybe millions, are only counted."""

    def __init__(self, pairs: Pairs, rank: float, margin: float) -> None:
        size = len(pairs.sample)
        padded = np.concatenate([[-np.inf], pairs.sample, [np.inf]])
        places = rank / pairs.count * size + np.array([-1, 1]) * margin * (math.sqrt(size) / 2 + 1)
        self._low, self._high = padded[np.clip(places.astype(int), 0, size + 1)]
        self._below = self._at_low = self._at_high = 0
        self._inside: list[Floats] = []

    def add(self, slopes: Floats) -> None:
        below = slopes < self._low
        near = slopes[(slopes <= self._high) ^ below]
        above_low = near[near > self._low]
        self._inside.append(above_low[above_low < self._high])
        self._below += int(np.count_nonzero(below))
        self._at_low += len(near) - len(above_low)
        self._at_high += len(above_low) - len(self._inside[-1])

    def at(self, ranks: list[int]) -> float:
        """Return the mean of the slopes at `ranks`, or NaN if the bracket missed them."""
        inside = np.sort(np.concatenate(self._inside))
        places = np.array(ranks) - self._below - self._at_low
        if places.min() < -self._at_low or places.max() >= len(inside) + self._at_high:
            return math.nan
        padded = np.concatenate([[self._low], inside, [self._high]])
        return float(padded[np.clip(places + 1, 0, len(padded) - 1)].mean())
