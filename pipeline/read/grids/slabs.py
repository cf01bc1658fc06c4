"""Read a variable in pieces of bounded size, whatever its shape and chunks."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.read.grids.survey import Part
from pipeline.read.rules.packing import unpack
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.read.rules.values import load

SLAB_VALUES = 1 << 21


def slabs(
    variable: xr.Variable, part: Part, epochs: NDArray[np.intp]
) -> Iterator[tuple[NDArray[np.intp], int, dict[str, NDArray[np.intp]]]]:
    """For each slab: its epochs in the file, the number of its first cell, and its indexers."""
    dims = list(part.indexers)
    lengths = [len(indices) for indices in part.indexers.values()]
    # Reading less than a chunk's epochs at once would decompress each chunk many times.
    chunks = variable.encoding.get("preferred_chunks", {}) | {
        dim: sizes[0] for dim, sizes in variable.chunksizes.items()
    }
    n_epochs = min(
        len(epochs), max(chunks.get(part.time_dim, 1), SLAB_VALUES // math.prod(lengths))
    )
    # Whole rows of the inner dimensions, some of the next, one at a time of those outside it.
    budget = max(1, SLAB_VALUES // max(n_epochs, 1))
    split = next((i for i in range(len(dims)) if math.prod(lengths[i + 1 :]) <= budget), 0)
    inner = math.prod(lengths[split + 1 :])
    n_rows = budget // inner
    for first in range(0, len(epochs), max(n_epochs, 1)):
        chosen = epochs[first : first + n_epochs]
        if not dims:
            yield chosen, 0, {}
            continue
        for count, outer in enumerate(np.ndindex(*lengths[:split])):
            single = {dim: part.indexers[dim][[at]] for dim, at in zip(dims, outer, strict=False)}
            for row in range(0, lengths[split], n_rows):
                rows = {dims[split]: part.indexers[dims[split]][row : row + n_rows]}
                yield chosen, (count * lengths[split] + row) * inner, part.indexers | single | rows


def read_slab(
    variable: xr.Variable,
    time_dim: str | None,
    epochs: NDArray[np.intp],
    indexers: dict[str, NDArray[np.intp]],
    missing: Sequence[float | str],
    watch: SentinelWatch | None = None,
) -> NDArray[np.float64]:
    """Values shaped (epochs, cells), repeated along any dimension that `variable` lacks."""
    wanted = {time_dim or "": epochs} | indexers
    own = {dim: indices for dim, indices in wanted.items() if dim in variable.dims}
    # Files serve slices far faster than lists of indices.
    covers = {dim: slice(indices.min(), indices.max() + 1) for dim, indices in own.items()}
    if math.prod(cover.stop - cover.start for cover in covers.values()) <= 4 * SLAB_VALUES:
        variable = _loaded(variable.isel(covers))
        own = {d: i - covers[d].start for d, i in own.items() if (np.diff(i) != 1).any()}
    raw = _loaded(variable.isel(own))
    values = xr.Variable(raw.dims, unpack(raw.to_numpy(), raw.attrs, missing, watch))
    sizes = {dim: len(indices) for dim, indices in wanted.items()}
    return np.require(values.set_dims(sizes).to_numpy().reshape(len(epochs), -1), requirements="W")


def _loaded(variable: xr.Variable) -> xr.Variable:
    return xr.Variable(variable.dims, load(variable), variable.attrs)
