"""Writing the product as a stream, a slab of cells at a time."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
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

SLAB_CELLS = 512
SLAB_VALUES = 150_000  # epochs times cells
CHUNK_VALUES = 12_000


def write_product(
    job: Subject, results: Iterable[BlockResult], path: Path, attributes: Mapping[str, Any]
) -> None:
    """`results` come in the order of the cells. The caller renames `path` into place."""
    stream = iter(results)
    with netCDF4.Dataset(path, "w") as product:
        product.setncatts(attributes)
        dims = {dim for each in declare(job.plan) for dim in each.dims}
        labelled = write_coordinates(product, job, dims)
        _write_cells(product, job, stream, labelled, "")
        if job.regional:
            labelled |= write_region_coordinates(product, job.regional)
            _write_cells(product, job.regional, stream, labelled, PREFIX)


def _write_cells(
    product: netCDF4.Dataset,
    job: Subject,
    results: Iterator[BlockResult],
    labelled: Mapping[str, set[str]],
    prefix: str,
) -> None:
    """Write the next results, one for each cell of `job`, under names that start with `prefix`."""
    fitted = declare(job.plan)
    tested = [variable for variable in SIGNIFICANCE if is_wanted(variable, job.plan)]
    counts = [variable for variable in COUNTS if variable.name in job.collection.counts]
    shape = tuple(job.collection.sizes.values())
    slab = _slab_shape(shape, min(SLAB_CELLS, SLAB_VALUES // job.collection.values.n_epochs))
    for variable in (*fitted, *tested, *counts, NOTE):
        _create(product, job, variable, slab, labelled, prefix)
    product.set_auto_maskandscale(False)
    for where, result in _slabs(results, shape, slab):
        extent = [part.stop - part.start for part in where]
        for variable in fitted:
            parts = np.moveaxis(result.records[variable.name], 0, -1)
            for name, part in zip(variable.names, parts, strict=True):
                product[prefix + name][(..., *where)] = part.reshape([*part.shape[:-1], *extent])
        if any(result.notes):
            notes = np.array(result.notes, object).reshape(extent)
            product[prefix + NOTE.name][where or ...] = notes[()]
    for variable in counts:
        product[prefix + variable.name][...] = job.collection.counts[variable.name].reshape(shape)
    for variable in tested:
        twin = replace(variable, name=prefix + variable.name)
        _write_significance(product, twin, job.entry.false_discovery_rate)


def _create(
    product: netCDF4.Dataset,
    job: Subject,
    variable: Variable,
    slab: tuple[int, ...],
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
        # A chunk is a run of epochs in a slab: a map and a series each cross only a few.
        epochs = max(CHUNK_VALUES // math.prod(slab), 1)
        lead = [
            min(job.plan.size_of(dim), epochs if dim == "time" else 1 if "time" in dims else 32)
            for dim in variable.dims
        ]
        options |= {
            "compression": "zlib",
            "complevel": 1,
            "chunksizes": (*lead, *slab),
            "chunk_cache": 1,
        }
    for name, suffix in zip(variable.names, SUFFIXES, strict=False):
        created = product.createVariable(
            prefix + name, str if variable is NOTE else variable.dtype, dims, **options
        )
        attributes = variable_attributes(job, variable, suffix)
        if linked := attributes.get("ancillary_variables"):
            attributes["ancillary_variables"] = " ".join(prefix + each for each in linked.split())
        created.setncatts(attributes)
        link_coordinates(created, labelled)


def _slab_shape(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    """The largest box of at most `most` cells whose cells are consecutive."""
    slab: list[int] = []
    for size in reversed(shape):
        pieces = -(-size // max(most, 1))
        slab.insert(0, -(-size // pieces))
        most //= size
    return tuple(slab)


def _slabs(
    results: Iterable[BlockResult], shape: tuple[int, ...], slab: tuple[int, ...]
) -> Iterator[tuple[tuple[slice, ...], BlockResult]]:
    axes = [
        [slice(first, min(first + step, size)) for first in range(0, size, step)]
        for size, step in zip(shape, slab, strict=True)
    ]
    stream, waiting = iter(results), list[BlockResult]()
    for where in itertools.product(*axes):
        count = math.prod(part.stop - part.start for part in where)
        while sum(len(result.notes) for result in waiting) < count:
            waiting.append(next(stream))
        whole = joined(waiting)
        yield where, BlockResult(whole.records[:count], whole.notes[:count])
        waiting = [BlockResult(whole.records[count:].copy(), whole.notes[count:])]


def _write_significance(product: netCDF4.Dataset, variable: Variable, rate: float) -> None:
    name = variable.name.partition("_significant")[0]
    mean, sd, lower, upper, positive = (np.asarray(product[name + part][...]) for part in SUFFIXES)
    found = (lower > 0) | (upper < 0)
    if variable.name.endswith("_fdr"):
        maps = two_sided_p(mean, sd, positive).reshape(len(mean) if variable.dims else 1, -1)
        found = np.reshape([discoveries(p, rate) for p in maps], mean.shape)
    product[variable.name][...] = np.where(np.isnan(mean), MISSING_INTEGER, found)
