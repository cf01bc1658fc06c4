"""Writing the product as a stream, a slab of cells at a time."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from pipeline.fitting.block import MISSING_INTEGER, BlockResult, joined
from pipeline.fitting.variables import (
    COUNTS,
    NOTE,
    SIGNIFICANCE,
    SUFFIXES,
    Variable,
    declare,
    is_wanted,
)
from pipeline.product.attributes import variable_attributes
from pipeline.product.coordinates import (
    link_coordinates,
    write_coordinates,
    write_region_coordinates,
)
from pipeline.product.regional import PREFIX
from pipeline.product.significance import discoveries, two_sided_p
from pipeline.product.subject import Subject
from pipeline.tiling import Box, Shape, Tiling, extent_of, slab_shape

SLAB_CELLS = 512
SLAB_VALUES = 150_000  # epochs times cells
CHUNK_VALUES = 12_000


def create_product(job: Subject, path: Path, attributes: Mapping[str, Any]) -> dict[str, str]:
    """Write all but the cells' values, and return the empty variables with their prefixes."""
    empty: dict[str, str] = {}
    with netCDF4.Dataset(path, "w") as product:
        product.setncatts(attributes)
        labelled = write_coordinates(product, job, {d for v in declare(job.plan) for d in v.dims})
        for prefix, own in _parts(job):
            if prefix:
                labelled |= write_region_coordinates(product, own)
            for variable in (*declare(own.plan), *_tested(own), *_counted(own), NOTE):
                _create(product, own, variable, labelled, prefix)
                empty |= {prefix + name: prefix for name in variable.names}
    return empty


def write_product(
    job: Subject, results: Iterable[BlockResult], path: Path, attributes: Mapping[str, Any]
) -> None:
    """`results` come in the order of the cells. The caller renames `path` into place."""
    stream, empty = iter(results), create_product(job, path, attributes)
    with netCDF4.Dataset(path, "r+") as product:
        product.set_auto_maskandscale(False)
        for name in empty:
            product[name].set_var_chunk_cache(1)  # Each chunk is written once, and whole.
        for prefix, own in _parts(job):
            variables = declare(own.plan)
            for box, result in _slabs(stream, _slab_tiling(own)):
                for variable in variables:
                    put_records(product, prefix, variable, result.records, box)
                if any(result.notes):
                    put_notes(product, prefix, result.notes, box)
            write_whole_maps(product, prefix, own)


def put_records(
    arrays: Any, prefix: str, variable: Variable, records: np.ndarray, box: Box
) -> None:
    """Write one variable of the cells in `box`. `arrays` are NetCDF's or Zarr's, by name."""
    for name, part in zip(variable.names, np.moveaxis(records[variable.name], 0, -1), strict=True):
        arrays[prefix + name][(..., *box)] = part.reshape([*part.shape[:-1], *extent_of(box)])


def put_notes(arrays: Any, prefix: str, notes: Sequence[str], box: Box) -> None:
    arrays[prefix + NOTE.name][box or ...] = np.array(notes, object).reshape(extent_of(box))[()]


def write_whole_maps(arrays: Any, prefix: str, job: Subject) -> None:
    """Write the variables that come from the reader, or that need every cell's result."""
    shape = tuple(job.collection.sizes.values())
    for variable in _counted(job):
        arrays[prefix + variable.name][...] = job.collection.counts[variable.name].reshape(shape)
    for variable in _tested(job):
        rows = [(k, ...) for k in range(job.plan.size_of("period"))] if variable.dims else [...]
        rate = job.entry.false_discovery_rate
        found = [_significance(arrays, prefix + variable.name, row, rate) for row in rows]
        arrays[prefix + variable.name][...] = np.array(found if variable.dims else found[0])


def storage_options(sizes: Mapping[str, int], slab: Shape) -> dict[str, Any]:
    """Return how NetCDF stores a variable that has these `sizes` before its cells' dimensions.

    A chunk is a run of epochs in a slab of cells, so a map and a series each cross only a few.
    """
    epochs = max(CHUNK_VALUES // math.prod(slab), 1)
    most = {dim: epochs if dim == "time" else 1 if "time" in sizes else 32 for dim in sizes}
    chunks = (*(min(size, most[dim]) for dim, size in sizes.items()), *slab)
    return {"compression": "zlib", "complevel": 1, "chunksizes": chunks, "chunk_cache": 1}


def _parts(job: Subject) -> list[tuple[str, Subject]]:
    return [("", job), (PREFIX, job.regional)] if job.regional else [("", job)]


def _tested(job: Subject) -> list[Variable]:
    return [variable for variable in SIGNIFICANCE if is_wanted(variable, job.plan)]


def _counted(job: Subject) -> list[Variable]:
    return [variable for variable in COUNTS if variable.name in job.collection.counts]


def _slab_tiling(job: Subject) -> Tiling:
    shape, n_epochs = tuple(job.collection.sizes.values()), job.collection.values.n_epochs
    return Tiling(shape, slab_shape(shape, min(SLAB_CELLS, SLAB_VALUES // n_epochs)))


def _create(
    product: netCDF4.Dataset,
    job: Subject,
    variable: Variable,
    labelled: Mapping[str, set[str]],
    prefix: str,
) -> None:
    dims = (*variable.dims, *job.collection.sizes)
    options: dict[str, Any] = {}
    if variable is not NOTE:
        missing = np.nan if variable.dtype.startswith("f") else MISSING_INTEGER
        # With a fill value, xarray would turn these two into floats.
        options["fill_value"] = False if variable.name in ("status", "n_obs") else missing
    if variable is not NOTE and dims:
        sizes = {dim: job.plan.size_of(dim) for dim in variable.dims}
        options |= storage_options(sizes, _slab_tiling(job).tile)
    for name, suffix in zip(variable.names, SUFFIXES, strict=False):
        created = product.createVariable(
            prefix + name, str if variable is NOTE else variable.dtype, dims, **options
        )
        attributes = variable_attributes(job, variable, suffix)
        if linked := attributes.get("ancillary_variables"):
            attributes["ancillary_variables"] = " ".join(prefix + each for each in linked.split())
        created.setncatts(attributes)
        link_coordinates(created, labelled)


def _slabs(results: Iterator[BlockResult], tiling: Tiling) -> Iterator[tuple[Box, BlockResult]]:
    waiting = list[BlockResult]()
    for box in tiling:
        count = math.prod(extent_of(box))
        while sum(len(result.notes) for result in waiting) < count:
            waiting.append(next(results))
        whole = joined(waiting)
        yield box, BlockResult(whole.records[:count], whole.notes[:count])
        waiting = [BlockResult(whole.records[count:].copy(), whole.notes[count:])]


def _significance(arrays: Any, flag: str, row: Any, rate: float) -> np.ndarray:
    """Return one period of the variable `flag`."""

    def read(suffix: str) -> Any:
        return np.asarray(arrays[flag.partition("_significant")[0] + suffix][row])

    mean = read("")
    if flag.endswith("_fdr"):
        found = discoveries(two_sided_p(mean, read("_sd"), read("_prob_positive")), rate)
    else:
        found = (read("_lower") > 0) | (read("_upper") < 0)
    return np.where(np.isnan(mean), np.int8(MISSING_INTEGER), found)
