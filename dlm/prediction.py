"""Forecasts, and replicas of the observed series."""

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Floats, Ints, Values
from dlm.general.convert import to_state_space
from dlm.kernel.lanes import WIDTH
from dlm.likelihood import batched_tables, count_of
from dlm.paths import draw
from dlm.smoothing import Moments
from dlm.summary import Summary, gaussian, summarize
from dlm.system import System, bind


def forecast(
    system: System, values: Values, keys: Ints, times: ArrayLike, sd: ArrayLike, name: str | None
) -> Summary:
    """A forecast is the posterior at further epochs that have no observation."""
    axis, later = system.layout.axis, np.atleast_1d(np.asarray(times, float))
    if later[0] <= axis.times[-1]:
        raise ValueError(f"The times of a forecast must follow the last epoch, {axis.times[-1]:g}.")
    grid, wanted = later, len(axis) + np.arange(len(later))
    counts = (later - axis.times[-1]) / axis.step
    if axis.regular and np.abs(counts - np.round(counts)).max() < 1e-6:
        grid = axis.times[-1] + axis.step * np.arange(1, round(counts.max()) + 1)
        wanted = len(axis) - 1 + np.round(counts).astype(np.int64)
    elif axis.regular:
        raise ValueError(f"The epochs are regular, so forecast at whole steps of {axis.step:g}.")
    gap = np.full(len(grid), np.nan)
    uncertainty = None if system.uncertainty is None else np.append(system.uncertainty, gap)
    epochs = np.append(axis.times, grid)
    longer = bind(system.components, np.append(system.y, gap), epochs, uncertainty, axis.step)

    H = np.vstack([tables.H for _, tables in batched_tables(longer, values)])
    white = H[:, 0].ravel() * longer.scale**2 + H[:, 1].ravel() * np.reshape(sd, (-1, 1)) ** 2
    if name is not None:
        white = 0 * white
    name = name or "total"
    if count_of(values) == 1:
        mean, variance = Moments(longer, values, name).contrast(wanted[:, None], np.ones((1, 1)))
        return gaussian(mean, variance + white[:, 0])
    drawn = draw(longer, values, keys, [name]).series[name][wanted]
    return summarize(
        drawn + np.sqrt(white) * np.random.default_rng(keys).standard_normal(drawn.shape)
    )


def replicate(system: System, values: Values, keys: Ints, count: int) -> Floats:
    """A posterior path of the signal with new noise, and the data's gaps."""
    rng = np.random.default_rng(keys)
    keys = rng.integers(2**63, size=-(-count // WIDTH))
    if count_of(values) > 1:
        picks = rng.integers(count_of(values), size=len(keys) * WIDTH)
        values = {name: np.ravel(value)[picks] for name, value in values.items()}
    replicas = draw(system, values, keys, ["signal"]).series["signal"][:, :count]
    layout = system.layout
    noise_only = type(layout)(layout.axis, [block for block in layout.blocks if block.is_noise])
    uncertainty = None if system.uncertainty is None else np.nan_to_num(system.uncertainty)
    for k in range(count) if noise_only.blocks else ():
        own = {name: np.ravel(value)[k % np.size(value)] for name, value in values.items()}
        noise = to_state_space(noise_only, {**system.fixed, **own}, uncertainty)
        replicas[:, k] += noise.simulate(len(layout.axis), seed=rng).observations[:, 0]
    return np.where(system.observed[:, None], replicas, np.nan)
