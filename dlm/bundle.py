"""The drawn paths of one series, kept in whichever form is smallest."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel.moments import sums_over_time
from dlm.summary import Summary, summarize_contrasts


@dataclass(frozen=True)
class Bundle:
    """The paths are centre + loadings @ draws. With no loadings, `draws` has a row an epoch."""

    draws: Floats
    loadings: Floats | None = None
    centre: Floats | None = None

    def at(self, epochs: Any = slice(None)) -> Floats:
        """Return the paths at these epochs, shaped (epoch, draw)."""
        paths = self.draws[epochs] if self.loadings is None else self.loadings[epochs] @ self.draws
        return paths if self.centre is None else paths + self.centre[epochs, None]

    def mean(self) -> Floats:
        """Return the mean over the paths at each epoch."""
        mean = self.draws @ np.full(self.draws.shape[1], 1 / self.draws.shape[1])
        mean = mean if self.loadings is None else self.loadings @ mean
        return mean if self.centre is None else mean + self.centre

    def contrast(self, epochs: Ints, weights: Floats) -> Summary:
        """Summarise each row's weighted sum of epochs."""
        if self.loadings is None or self.centre is not None:
            return summarize_contrasts(self.at(), epochs, weights)
        rows = np.einsum("rj,rjk->rk", weights, self.loadings[epochs])
        return summarize_contrasts(
            self.draws, np.indices(rows.shape)[1], np.ascontiguousarray(rows)
        )

    def variability(self, used: Bools) -> Floats:
        """Return each path's standard deviation over the used epochs."""
        centre = np.zeros(len(used)) if self.centre is None else self.centre
        if self.loadings is None:
            sums, first = np.zeros((2, self.draws.shape[1])), used.argmax()
            sums_over_time(self.draws, centre - centre[first], used, self.draws[first], sums)
            mean, square = sums / np.count_nonzero(used)
            variance = square - mean**2
        else:
            loadings = np.column_stack([self.loadings[used], centre[used]])
            loadings -= loadings.mean(axis=0)
            draws = np.vstack([self.draws, np.ones(self.draws.shape[1])])
            variance = ((loadings.T @ loadings / len(loadings)) @ draws * draws).sum(axis=0)
        return np.sqrt(np.maximum(variance, 0))

    def plus(self, directions: Floats, amounts: Floats) -> "Bundle":
        """Add directions @ amounts, which are shaped (epoch, k) and (k, draw)."""
        if self.loadings is None:
            moved = directions @ amounts
            moved += self.draws
            return replace(self, draws=moved)
        draws = np.vstack([self.draws, amounts])
        return replace(self, draws=draws, loadings=np.hstack([self.loadings, directions]))
