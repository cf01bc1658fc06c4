"""A grid whose files have been looked at, and whose values any machine can read box by box."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.read.files import InputFile, find_files
from pipeline.read.grids.gridded import to_decode
from pipeline.read.grids.placement import UNUSED, Placement, place
from pipeline.read.grids.slabs import read_slab
from pipeline.read.grids.survey import Inventory, survey
from pipeline.read.heads import head_of
from pipeline.read.inputs import input_of
from pipeline.read.netcdf.opening import recognises
from pipeline.read.rules.measured import Measured
from pipeline.read.rules.selection import Indexers
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.tiling import Box, Shape


@dataclass(frozen=True, kw_only=True)
class Cutting:
    """Some epochs of a box of cells, in one file. It is plain data, to be sent to a worker."""

    file: InputFile
    source: NetworkSource
    series: Measured
    time_dim: str | None
    epochs: NDArray[np.intp]
    indexers: Indexers


@dataclass(frozen=True, kw_only=True)
class Grid:
    files: list[InputFile]
    source: NetworkSource
    found: Inventory
    placement: Placement
    chunks: Shape  # of the first file, along the cells' dimensions
    time_chunk: int

    @property
    def rows(self) -> NDArray[np.intp]:
        """Where on the timeline the used epochs belong, in the order of the files."""
        return self.placement.rows[self.placement.rows != UNUSED]

    def cuttings(self, box: Box, used: slice = slice(None)) -> list[Cutting]:
        """Return what holds a `box` of `found.sizes`, at that stretch of the used epochs."""
        wanted, parts = np.flatnonzero(self.placement.rows != UNUSED)[used], self.placement.part
        cuttings = []
        for number in np.unique(parts[wanted]):
            part = self.found.parts[number]
            indexers = zip(part.indexers.items(), box, strict=True)
            cutting = Cutting(
                file=self.files[number],
                source=self.source,
                series=part.series,
                time_dim=part.time_dim,
                epochs=wanted[parts[wanted] == number] - np.searchsorted(parts, number),
                indexers={dim: indices[own] for (dim, indices), own in indexers},
            )
            cuttings.append(cutting)
        return cuttings


def look_at(source: NetworkSource, root: Path) -> Grid | None:
    """Return the grid of `source`, or None unless it is plain NetCDF or Zarr with no repeats."""
    files = find_files(source, root)
    heads = map(head_of, files)
    if source.member or source.time.in_name or not all(h is None or recognises(h) for h in heads):
        return None
    found = survey([input_of(file, source) for file in files], source)
    placement, lead = place(found, source.overlap), found.parts[0]
    if placement.row_of_spare.size:
        return None
    with lead.input.open() as dataset:
        chunks = dataset.variables[lead.series.name].encoding.get("preferred_chunks", {})
    return Grid(
        files=files,
        source=source,
        found=found,
        placement=placement,
        chunks=tuple(min(chunks.get(dim, size), size) for dim, size in found.sizes.items()),
        time_chunk=chunks.get(lead.time_dim, 1),
    )


def read_cuttings(cuttings: list[Cutting]) -> tuple[NDArray[np.float64], int]:
    """Return the values and any uncertainties of one box, as (1 or 2, epoch, *box).

    The second result counts the values that were outside their variable's valid range.
    """
    watch, tables = SentinelWatch(), []
    for each in cuttings:
        series, where = (
            each.series,
            (each.time_dim, each.epochs, each.indexers, each.source.missing),
        )
        with input_of(each.file, each.source).open() as dataset:
            layers = [read_slab(to_decode(dataset, series.name, series.decoding), *where, watch)]
            if series.uncertainty:
                stated = to_decode(dataset, series.uncertainty, series.uncertainty_decoding)
                layers.append(series.scaling.applied(read_slab(stated, *where), layers[0]))
        tables.append(np.reshape(layers, (len(layers), -1, *map(len, each.indexers.values()))))
    return np.concatenate(tables, axis=1), watch.n_out_of_range
