"""Means, standard deviations and 95 % intervals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from dlm.arrays import Floats, Ints
from dlm.kernel.lanes import WIDTH
from dlm.kernel.moments import contrast_moments

Z95 = 1.959963984540054


class Summary(NamedTuple):
    """A posterior in five numbers, or in five arrays for a series. The units are the quantity's.

    Attributes:
        mean: The posterior mean.
        sd: The standard deviation.
        lower: The lower end of the 95 % interval.
        upper: The upper end.
        prob_positive: The probability that the quantity is above zero.
    """

    mean: Any
    sd: Any
    lower: Any
    upper: Any
    prob_positive: Any

    def at(self, index: Any) -> "Summary":
        """Return the summary at an `index` of its arrays."""
        return Summary(*(part[index] for part in self))


def summarize(draws: ArrayLike) -> Summary:
    """Return the `Summary` of a statistic of your own.

    Args:
        draws: The statistic for each path, along the last axis.

    Examples:
        >>> import dlm
        >>> float(dlm.summarize([-1.0, 1.0, 2.0, 6.0]).prob_positive)
        0.75
    """
    draws = np.asarray(draws, dtype=float)
    table = np.ascontiguousarray(draws.reshape(-1, draws.shape[-1]))
    rows = np.arange(len(table))[:, None]
    summary = summarize_contrasts(table, rows, np.ones(rows.shape))
    return Summary(*(part.reshape(draws.shape[:-1])[()] for part in summary))


def summarize_each(draws: Mapping[str, Floats]) -> dict[str, Summary]:
    """Return the summary of each named set of draws. All sets have one length."""
    if not draws:
        return {}
    rows = np.transpose(summarize(list(draws.values()))).tolist()
    return {name: Summary(*parts) for name, parts in zip(draws, rows, strict=True)}


def summarize_contrasts(paths: Floats, epochs: Ints, weights: Floats) -> Summary:
    """Summarise Σ_j weights[row, j] paths[epochs[row, j]] for each row."""
    count = paths.shape[1]
    # Plotting positions k / (count + 1), which make the interval's coverage unbiased.
    rank = max(0.025 * (count + 1), 1.0)
    in_lanes, found = np.full((-(-count // WIDTH), WIDTH), np.inf), np.empty((5, len(epochs)))
    sums, scratch = in_lanes.ravel()[:count], np.empty((3, WIDTH))
    contrast_moments(paths, epochs, weights, rank, sums, in_lanes, scratch, found)
    return Summary(*found)


def gaussian(mean: Any, variance: Any) -> Summary:
    sd = np.sqrt(np.maximum(variance, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        return Summary(mean, sd, mean - Z95 * sd, mean + Z95 * sd, ndtr(mean / sd))
