"""Forecasts, and replicas of the observed series."""

import numpy as np
from numpy.typing import ArrayLike

from dlm import paths
from dlm.arrays import Floats, Values
from dlm.general.convert import to_state_space
from dlm.kernel.lanes import WIDTH
from dlm.layout import Layout
from dlm.likelihood import batched_tables, count_of
from dlm.outputs import Wanted
from dlm.smoothing import Covariances
from dlm.summary import Summary, gaussian, summarize
from dlm.system import System, bind


def forecast(
    system: System, values: Values, seed: int, times: ArrayLike, sd: ArrayLike, name: str | None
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
    longer = bind(system.frame.components, np.append(system.y, gap), epochs, uncertainty, axis.step)

    H = np.vstack([tables.H for _, tables in batched_tables(longer, values)])
    white = H[:, 0].ravel() * longer.scale**2 * longer.layout.profile[wanted, None]
    white = (white + H[:, 1].ravel() * np.reshape(sd, (-1, 1)) ** 2) * (name is None)
    name = name or "total"
    if count_of(values) == 1:
        mean = paths.mean(longer, values, Wanted((name,))).paths.series[name][wanted]
        variance = Covariances(longer, values, name).variances(wanted[:, None], np.ones((1, 1)))
        return gaussian(mean, variance + white[:, 0])
    drawn = paths.draw(longer, values, seed, count_of(values), Wanted((name,)))
    signal, sds = drawn.series[name][wanted], np.sqrt(paths.for_each_path(white))
    return summarize(signal + sds * np.random.default_rng([seed, 1]).standard_normal(signal.shape))


def replicate(system: System, values: Values, seed: int, count: int) -> Floats:
    """Return posterior paths of the signal with new noise, and with the data's gaps."""
    rng, vectors = np.random.default_rng([seed, 2]), -(-count // WIDTH) * WIDTH
    if count_of(values) > 1:
        picks = rng.integers(count_of(values), size=vectors)
        values = {name: np.ravel(value)[picks] for name, value in values.items()}
    seed, layout = int(rng.integers(2**63)), system.layout
    replicas = _independent_signals(system, values, seed, vectors)[:, :count].copy()
    blocks = [block for block in layout.blocks if block.is_noise]
    uncertainty = None if system.uncertainty is None else np.nan_to_num(system.uncertainty)
    for k in range(count) if blocks else ():
        own = {name: np.ravel(value)[k % np.size(value)] for name, value in values.items()}
        noise = to_state_space(
            Layout(layout.axis, blocks), {**system.frame.fixed, **own}, uncertainty
        )
        replicas[:, k] += noise.simulate(len(layout.axis), seed=rng).observations[:, 0]
    return np.where(system.observed[:, None], replicas, np.nan)


def _independent_signals(system: System, values: Values, seed: int, vectors: int) -> Floats:
    """Return one path of each parameter vector, since its siblings are not independent of it."""
    drawn = paths.draw(system, values, seed, vectors, Wanted(("signal",))).series["signal"]
    return drawn.reshape(len(drawn), -1, paths.SIBLINGS, WIDTH)[:, :, 0].reshape(len(drawn), -1)
