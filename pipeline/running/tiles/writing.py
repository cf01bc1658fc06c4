"""What a worker writes. Doing any of it twice gives the same bytes, and so does no harm.

A block's series go straight into the store. Its maps go into its checkpoint, which also says that
the block is done; from there they are gathered into chunks that are large enough to read quickly.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from pipeline.fitting.block import Block, BlockResult, fit_block
from pipeline.fitting.plan import Plan
from pipeline.fitting.variables import Variable, declare
from pipeline.messages import RunError
from pipeline.product.writer import put_notes, put_records
from pipeline.product.zarr_form import REQUESTS_AT_ONCE, ROOT, Arrays, bands_of
from pipeline.running.backlog import unsettled_cells
from pipeline.running.checkpoints import Checkpoints
from pipeline.running.tiles.draft import Draft
from pipeline.running.tiles.reading import UnreadBlock
from pipeline.storage.places import children
from pipeline.tiling import Box, Tiling, extent_of


@dataclass(frozen=True)
class Region:
    """The cells of a map, or the regions beside it, whose variables start with `prefix`."""

    draft: Draft
    plan: Plan
    tiling: Tiling
    prefix: str

    def variables(self, in_time: bool) -> list[Variable]:
        return [each for each in declare(self.plan) if ("time" in each.dims) == in_time]

    @cached_property
    def checkpoints(self) -> Checkpoints:
        names = [each.name for each in self.variables(in_time=False)]
        folder = self.draft.work / "-".join([f"{self.prefix}blocks", *map(str, self.tiling.tile)])
        return Checkpoints(folder, self.plan, names)

    def finished(self) -> set[int]:
        """Return the numbers of the boxes that are done."""
        names = (place.name for place in children(self.checkpoints.folder))
        return {int(name.removesuffix(".block")) for name in names if name.endswith(".block")}


def fit_and_save(region: Region, number: int, block: Block | UnreadBlock) -> None:
    region.draft.require_reach()
    save(
        region, number, fit_block(region.plan, block if isinstance(block, Block) else block.read())
    )


def save(region: Region, number: int, result: BlockResult) -> None:
    # A worker may outlive its run, and must not touch what a later run has published or removed.
    if (region.draft.store / ROOT).is_file() or not region.draft.is_within_reach():
        return
    _put(region, region.variables(in_time=True), result.records, region.tiling.box(number))
    maps = repack_fields(result.records[[each.name for each in region.variables(in_time=False)]])
    region.checkpoints.save(str(number), BlockResult(maps, result.notes))


def gather(region: Region, band: int) -> bool:
    """Write the maps of one band, and tell whether none of its cells is worth trying again."""
    region.draft.require_reach()
    box, checkpoints = bands_of(region.tiling).box(band), region.checkpoints
    records, notes = np.empty(extent_of(box), checkpoints.dtype), np.empty(extent_of(box), object)
    for number in region.tiling.numbers_in(box):
        if (saved := checkpoints.load(str(number))) is None:
            (checkpoints.folder / f"{number}.block").unlink(missing_ok=True)
            raise RunError("a checkpoint was damaged during the run; run again")
        own = region.tiling.box(number)
        within: Any = (
            ...,
            *(slice(a.start - b.start, a.stop - b.start) for a, b in zip(own, box, strict=True)),
        )
        records[within] = saved.records.reshape(extent_of(own))
        notes[within] = np.array(saved.notes, object).reshape(extent_of(own))
    result = BlockResult(records.ravel(), notes.ravel().tolist())
    _put(region, region.variables(in_time=False), result.records, box)
    put_notes(Arrays(region.draft.store), region.prefix, result.notes, box)
    return not unsettled_cells(result)


def _put(region: Region, variables: list[Variable], records: np.ndarray, box: Box) -> None:
    arrays = Arrays(region.draft.store)
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        list(
            pool.map(lambda each: put_records(arrays, region.prefix, each, records, box), variables)
        )
