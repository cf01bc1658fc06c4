"""Turning maps by epoch into series by box, once, with Dask's own rechunking."""

import operator
import pickle
from contextlib import suppress
from functools import partial

import dask
import dask.array
import numpy as np

from pipeline.read.grids.boxes import Grid, read_cuttings
from pipeline.running.crew import Crew
from pipeline.running.tiles.draft import Draft
from pipeline.running.tiles.reading import keep_transposed
from pipeline.running.worker import pack_call
from pipeline.storage.places import Place, write_whole
from pipeline.tiling import Tiling, extent_of

READ_VALUES = 1 << 22  # that one task reads, if the input's chunks are no larger
FEWEST_READS = 8


def transposed_place(draft: Draft, number: int) -> Place:
    return draft.work / "input" / f"{number}.npy"


def transpose(grid: Grid, tiling: Tiling, draft: Draft, crew: Crew) -> int:
    """Store each box of `tiling`, and return how many values were outside their valid range."""
    done = draft.work / "input" / "done"
    with suppress(FileNotFoundError):
        return int(done.read_bytes())
    whole, counts = _as_dask_array(grid)
    boxes = whole.rechunk((-1, -1, *tiling.tile)).to_delayed().ravel()
    # Tasks travel as bytes, so that the scheduler needs no trendmap.
    keepers = [
        partial(keep_transposed, draft, transposed_place(draft, k)) for k in range(len(boxes))
    ]
    kept = [
        dask.delayed(operator.call)(dask.delayed(pickle.loads)(pickle.dumps(keep)), box)
        for keep, box in zip(keepers, boxes, strict=True)
    ]
    count = sum(crew.compute([*counts, *kept])[: len(counts)])
    write_whole(done, str(count).encode())
    return count


def _as_dask_array(grid: Grid) -> tuple[dask.array.Array, list]:
    """Return (1 or 2, used epoch, *cells), in pieces that read each of the input's chunks once."""
    shape, n_used = tuple(grid.found.sizes.values()), len(grid.rows)
    boxes = Tiling(shape, grid.chunks).grown(READ_VALUES // grid.time_chunk)
    at_once = min(READ_VALUES // boxes.cells, n_used // FEWEST_READS)
    stretches = Tiling((n_used,), (max(at_once // grid.time_chunk, 1) * grid.time_chunk,))
    layers = 2 if grid.found.parts[0].series.uncertainty else 1
    pieces, counts = np.empty((len(stretches), len(boxes)), object), []
    for row, (used,) in enumerate(stretches):
        for column, box in enumerate(boxes):
            task = pack_call(partial(read_cuttings, grid.cuttings(box, used)))
            table, count = dask.delayed(pickle.loads, nout=2)(task)
            pieces[row, column] = dask.array.from_delayed(
                table, (layers, *extent_of((used, *box))), float
            )
            counts.append(count)
    return dask.array.block(pieces.reshape(1, len(stretches), *boxes.counts).tolist()), counts
