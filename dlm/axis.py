"""The epochs of one series."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Floats, Ints


@dataclass(frozen=True)
class Epochs:
    times: Floats
    step: float  # the unit of time in which standard deviations and correlations are stated
    regular: bool
    steps: Floats  # since the first epoch
    gaps: Floats  # (spacings, 1): the distinct distances between epochs, in steps
    spacing: Ints  # which of the gaps follows each epoch

    def __len__(self) -> int:
        return len(self.times)

    def require_regular(self, what: str, fix: str) -> None:
        if not self.regular:
            raise ValueError(
                f"{what} needs a regular grid of epochs. Put the series on one, with NaN in the "
                f"gaps, or {fix}."
            )


def make_axis(times: ArrayLike, step: float | None = None) -> Epochs:
    """`step` defaults to the median distance between epochs."""
    times = np.asarray(times)
    if times.dtype.kind not in "iuf":
        raise ValueError("times must be numbers, such as decimal years; convert dates first.")
    times = times.astype(float)
    if times.ndim != 1 or len(times) < 2:
        raise ValueError("times must be one-dimensional, with at least two epochs.")
    distances = np.diff(times)
    if not (np.isfinite(times).all() and (distances > 0).all()):
        raise ValueError("times must be finite and increasing; sort the series and merge repeats.")
    even = (times[-1] - times[0]) / len(distances)
    regular = np.abs(distances / (step or even) - 1).max() < 1e-6
    if step is None:
        step = even if regular else float(np.median(distances))
    if step <= 0:
        raise ValueError(f"step must be positive, not {step}.")
    if regular:
        counts = np.arange(len(times), dtype=float)
        return Epochs(times, step, True, counts, np.ones((1, 1)), np.zeros(len(times), np.int64))
    gaps, spacing = np.unique(np.round(distances / step, 11), return_inverse=True)
    return Epochs(
        times, step, False, (times - times[0]) / step, gaps[:, None], np.append(spacing, 0)
    )
