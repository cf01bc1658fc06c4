"""The epochs of a collection, with the gaps filled in."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

TIME_UNITS = "days since 1970-01-01 00:00:00"

Sampling = Literal["daily", "monthly", "annual", "regular", "irregular"]


@dataclass(frozen=True)
class Timeline:
    """`days` date the epochs for people; `years` space them for the model.

    On every sampling but `irregular`, `years` is exactly `years[0] + step * arange(n)`, so a
    calendar month is 1/12 year. Its fraction is the time of year: mid-January is near 0.04.
    """

    days: NDArray[np.float64]  # TIME_UNITS in `calendar`, increasing
    years: NDArray[np.float64]  # decimal years
    calendar: str
    sampling: Sampling
    step: float  # years; the nominal (median) step of irregular epochs
    in_input: NDArray[np.bool_]  # False for the epochs that fill gaps
    # (n, 2) days: the interval that each value is a mean over, where the sampling does not say it.
    bounds: NDArray[np.float64] | None = None


@dataclass(frozen=True, order=True)
class ListedStep:
    """A known jump. It applies from the first epoch whose `days` is at least `day`."""

    day: float
    kind: str = "listed"  # or "equipment", "earthquake", "software"
