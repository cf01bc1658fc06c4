"""The one shape in which every reader ends: a grid, a network and a lone series alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.store import CellStore
from pipeline.time.timeline import ListedStep, Timeline


class Observed(NamedTuple):
    """Which epochs, and which cells, have any observation."""

    epochs: NDArray[np.bool_]
    cells: NDArray[np.bool_]


def observed_in(values: NDArray[np.float64]) -> Observed:
    present = ~np.isnan(values)
    return Observed(np.asarray(present.any(axis=1)), np.asarray(present.any(axis=0)))


@dataclass(frozen=True)
class Season:
    """What is a season's own in a collection of several: its dates, and its means of `columns`."""

    timeline: Timeline
    columns: Mapping[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Members:
    """Realisations of each cell, or records of it. A cell's members are neighbours in a store."""

    names: tuple[str, ...]
    values: CellStore
    uncertainties: CellStore | None


@dataclass(frozen=True)
class Collection:
    """Series over (time, *cell dims). Cells are numbered in C order over `sizes`."""

    name: str  # the variable's
    units: str | None
    timeline: Timeline
    sizes: Mapping[str, int]  # the cell dimensions, in order; empty for a lone series
    # Cell coordinates as coords; their bounds, the grid mapping and cell areas as data variables.
    # No time dimension, no encodings, and attributes fit to be written to a CF file as they are.
    geometry: xr.Dataset
    values: CellStore  # NaN where missing
    uncertainties: CellStore | None = None  # standard deviations, positive under every value
    long_name: str | None = None
    grid_mapping: str | None = None  # a variable of `geometry`
    # Other columns of the same file, on the timeline, for proxies that have no path.
    columns: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    common_steps: tuple[ListedStep, ...] = ()
    cell_steps: Mapping[int, tuple[ListedStep, ...]] = field(default_factory=dict)
    unreadable: Mapping[int, str] = field(default_factory=dict)  # cell: why it has no values
    # Per cell, by product variable: `n_screened`, `n_bad_uncertainty`.
    counts: Mapping[str, NDArray[np.integer]] = field(default_factory=dict)
    notices: tuple[str, ...] = ()  # what was assumed or left out, one sentence each
    seasons: tuple[Season, ...] = ()  # along the first dimension, if that is `season`
    members: Members | None = None  # `values` then holds their mean
    drift: NDArray[np.float64] | None = None  # by cell: one sd of the instrument's drift a year
    # If workers read the values themselves, the stores have no cells, and this is what they saw.
    seen_by_workers: Observed | None = None

    @property
    def n_cells(self) -> int:
        return math.prod(self.sizes.values())

    @cached_property
    def observed(self) -> Observed:
        if self.seen_by_workers:
            return self.seen_by_workers
        epochs, cells = zip(*map(observed_in, self.values.tables()), strict=True)
        return Observed(np.any(epochs, axis=0), np.concatenate(cells))

    @property
    def n_components(self) -> int:
        """How many consecutive cells belong to one station."""
        return self.sizes["component"] if list(self.sizes)[-1:] == ["component"] else 1

    def steps_of(self, cell: int) -> tuple[ListedStep, ...]:
        return tuple(sorted({*self.common_steps, *self.cell_steps.get(cell, ())}))


@dataclass(frozen=True)
class Proxy:
    """One regressor on a collection's timeline; finite wherever a cell has an observation."""

    name: str
    values: NDArray[np.float64]  # (time, variants): one variant unless it varies with latitude
    variant_of_cell: NDArray[np.integer] | None = None
    standardized: bool = True
    drift: bool = False
    modulate: int = 0  # annual harmonics of the coefficient

    def of(self, cell: int) -> NDArray[np.float64]:
        return self.values[:, 0 if self.variant_of_cell is None else self.variant_of_cell[cell]]
