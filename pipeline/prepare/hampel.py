"""A Hampel filter for one series that has trends, seasons, steps and gaps.

An observation is set against two medians, of its neighbours before and after it. It is an
outlier only if it lies far above both or far below both. Next to a step it agrees with one of
them, and on a slope it lies between them, so neither needs to be known.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter

Floats = NDArray[np.float64]

SD_PER_MAD = 1.4826  # of a Gaussian
SHORTEST_RUN = 5  # fewer observations cannot outvote one of their own
FEWEST_OBSERVATIONS = 20  # for a usable estimate of the scatter
SLOPE_LAG = 5  # observations; odd, so that a slope is centred on one interval
SCATTER_WINDOWS = 4  # the local scatter is taken over this many windows
EPISODE_WINDOWS = 12  # a second, longer window sees weeks of snow on an antenna


def find_outliers(
    years: Floats, values: Floats, breaks: NDArray[np.integer], window: int, threshold: float
) -> NDArray[np.bool_]:
    """Which of the finite `values` are outliers. Known steps precede the indices `breaks`."""
    outliers = np.zeros(len(values), dtype=bool)
    # A series that mostly stands still (sea ice, dry days) has no scatter to judge by.
    if len(values) < FEWEST_OBSERVATIONS or np.mean(np.diff(values) == 0) >= 0.5:
        return outliers
    run = _runs(years, breaks, window)
    judged = np.bincount(run)[run] >= SHORTEST_RUN
    if judged.sum() < FEWEST_OBSERVATIONS:
        return outliers

    run = np.unique(run[judged], return_inverse=True)[1]
    flat = _without_trend_and_season(years[judged], values[judged], run)
    smooth = _without_local_slope(years[judged], flat, window)
    rounding = 1e-12 * np.abs(values).max()
    found = _excess(smooth, run, window, threshold, rounding)[0] > 0
    if len(flat) > 3 * EPISODE_WINDOWS * window:
        steps_before = np.searchsorted(breaks, np.flatnonzero(judged), "right")
        run = np.unique(steps_before, return_inverse=True)[1]
        found |= _episodes(years[judged], flat, run, EPISODE_WINDOWS * window, threshold, rounding)
    outliers[judged] = found
    return outliers


def _episodes(
    years: Floats,
    values: Floats,
    run: NDArray[np.intp],
    window: int,
    threshold: float,
    rounding: float,
) -> NDArray[np.bool_]:
    """The same test over months, for which first differences give too rough a trend and season."""
    design = _trend_and_season(years)
    lag = window // 4  # about three months of daily data: every harmonic changes over it
    values = values - design @ _trimmed_fit(
        design[lag:] - design[:-lag], values[lag:] - values[:-lag]
    )
    excess, shift = _excess(values, run, window, threshold, rounding)
    astray = excess > shift  # an episode ends near where it began; a pair of steps need not
    # Lone values are left to the short window, which knows the local scatter better.
    return astray & median_filter(astray, size=SHORTEST_RUN, mode="mirror")


def _excess(
    values: Floats, run: NDArray[np.intp], window: int, threshold: float, rounding: float
) -> tuple[Floats, Floats]:
    """How far each value lies past the limit on both sides, and how far apart the sides are."""
    before, after = _side_medians(values, run, window // 2)
    beyond = np.maximum(values - np.maximum(before, after), np.minimum(before, after) - values)
    departure = np.abs(values - (before + after) / 2)
    local = median_filter(departure, size=min(SCATTER_WINDOWS * window, len(values)), mode="mirror")
    # Noisy years get a wider limit; quiet ones no narrower, as a local estimate is itself noisy.
    scatter = SD_PER_MAD * np.maximum(local, max(np.median(departure), rounding))
    return beyond - threshold * scatter, np.abs(after - before)


def _runs(years: Floats, breaks: NDArray[np.integer], window: int) -> NDArray[np.intp]:
    """Numbers the stretches between known steps and gaps longer than half a window."""
    spacing = np.diff(years)
    starts = np.append(False, spacing > np.median(spacing) * window / 2)
    starts[breaks[(breaks > 0) & (breaks < len(years))]] = True
    return np.cumsum(starts)


def _without_trend_and_season(years: Floats, values: Floats, run: NDArray[np.intp]) -> Floats:
    """Fitted to first differences, in which an unlisted step is one wild value to trim."""
    design, inside = _trend_and_season(years), np.diff(run) == 0
    coefficients = _trimmed_fit(np.diff(design, axis=0)[inside], np.diff(values)[inside])
    return values - values[0] - design @ coefficients


def _trend_and_season(years: Floats) -> Floats:
    spacing = np.median(np.diff(years))
    columns = [years - years[0]]
    if years[-1] - years[0] >= 2:
        for cycles in (1, 2):
            if spacing * cycles < 0.3:
                angle = 2 * np.pi * cycles * years
                columns += [np.cos(angle), np.sin(angle)]
    return np.column_stack(columns)


def _trimmed_fit(rows: Floats, changes: Floats) -> Floats:
    """Least squares without the wild changes. The first column is the time that each took."""
    residuals = changes - rows[:, 0] * np.median(changes / rows[:, 0])
    for _ in range(3):
        tame = np.abs(residuals) <= 4 * SD_PER_MAD * np.median(np.abs(residuals))
        kept = rows[tame]
        coefficients = np.linalg.lstsq(kept.T @ kept, kept.T @ changes[tame], rcond=1e-10)[0]
        residuals = changes - rows @ coefficients
    return coefficients


def _without_local_slope(years: Floats, values: Floats, window: int) -> Floats:
    """A running median of slopes follows a change of rate at once, and passes over a step."""
    lag = SLOPE_LAG
    slopes = (values[lag:] - values[:-lag]) / (years[lag:] - years[:-lag])
    local = median_filter(slopes, size=min(2 * window + 1, len(slopes)), mode="mirror")
    rises = np.pad(local, lag // 2, mode="edge") * np.diff(years)
    return values - np.append(0, np.cumsum(rises))


def _side_medians(values: Floats, run: NDArray[np.intp], side: int) -> tuple[Floats, Floats]:
    """The medians of up to `side` neighbours in the same run, before and after each value."""
    place = np.arange(len(values)) + side * (run + 1)
    padded = np.full(place[-1] + side + 1, np.nan)
    padded[place] = values
    windows = np.sort(sliding_window_view(padded, side), axis=1)  # NaNs go last
    count = np.convolve(~np.isnan(padded), np.ones(side, dtype=int), mode="valid")
    row = np.arange(len(windows))
    medians = (windows[row, (count - 1) // 2] + windows[row, count // 2]) / 2
    before, after = medians[place - side], medians[place + 1]

    # At the ends of a run, the line through the two nearest values stands in for the empty side.
    first, last = np.flatnonzero(np.isnan(before)), np.flatnonzero(np.isnan(after))
    before[first] = 2 * values[first + 1] - values[first + 2]
    after[last] = 2 * values[last - 1] - values[last - 2]
    return before, after
