"""Which boxes of cells are the blocks of a Zarr run. They never depend on the cluster."""

import math

from pipeline.catalog.entry import Entry
from pipeline.job import Job
from pipeline.read.grids.boxes import Grid
from pipeline.tiling import Shape, Tiling, slab_shape

# Epochs times cells, which is about ten seconds of work. Fixed hyperparameters cost far less.
SAMPLED_VALUES, FIXED_VALUES = 120_000, 480_000
MOST_CELLS = 2048
MOST_REREADS = 8  # Beyond so many blocks in one chunk, transposing the input is cheaper.
MOST_FILES = 4  # that one block may have to open


def tiling_of(job: Job) -> Tiling:
    """Return slabs of consecutive cells, which is how the coordinator holds them."""
    shape = tuple(job.collection.sizes.values())
    most = _usual_cells(job.entry, shape, job.collection.values.n_epochs)
    return Tiling(shape, slab_shape(shape, max(most, job.together)))


def tiling_in_place(grid: Grid, entry: Entry) -> tuple[Tiling, bool]:
    """Return boxes over `grid.found.sizes`, and whether the input must be transposed to them."""
    shape = tuple(grid.found.sizes.values())
    most, chunks = (
        _usual_cells(entry, shape, len(grid.placement.timeline.days)),
        Tiling(shape, grid.chunks),
    )
    tiling = chunks.grown(most) if chunks.cells <= most else chunks.shrunk(most)
    if chunks.cells <= MOST_REREADS * tiling.cells and len(grid.files) <= MOST_FILES:
        return tiling, False
    return Tiling(shape, slab_shape(shape, most)), True


def _usual_cells(entry: Entry, shape: Shape, n_epochs: int) -> int:
    """Small grids get at least 16 blocks, and larger ones 128, so that workers have their share."""
    n_cells, is_fixed = math.prod(shape), (entry.method or entry.model.method) == "fixed"
    most = min((FIXED_VALUES if is_fixed else SAMPLED_VALUES) // n_epochs, MOST_CELLS)
    return entry.block_size or max(min(most, max(n_cells // 128, min(n_cells // 16, 64))), 1)
