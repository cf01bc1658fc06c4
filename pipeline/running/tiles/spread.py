"""A job whose values only the workers ever see."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pipeline.catalog.entry import Entry
from pipeline.collection import Collection, Observed
from pipeline.fitting.census import Census
from pipeline.job import Job, planned_job
from pipeline.messages import InputError, RunError
from pipeline.read.files import InputFile, find_files
from pipeline.read.grids.boxes import Grid, look_at
from pipeline.read.grids.gridded import described
from pipeline.read.proxies.loading import load_proxies
from pipeline.read.remote import ZARR_MARKERS
from pipeline.read.rules.drift import with_drift
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.read.rules.uncertainty import Repairs, repair_notices
from pipeline.read.stations.network import is_network
from pipeline.read.stations.steps import attach_steps
from pipeline.running.crew import Crew
from pipeline.running.request import Request
from pipeline.running.tiles.draft import Draft
from pipeline.running.tiles.reading import Tile, UnreadBlock, glance
from pipeline.running.tiles.shapes import tiling_in_place
from pipeline.running.tiles.transposing import transpose, transposed_place
from pipeline.store import CellStore
from pipeline.tiling import Tiling

FEWEST_CELLS = 2000  # Fewer are read once by the coordinator, where workers would read them twice.


@dataclass(frozen=True)
class Spread:
    job: Job
    tiling: Tiling  # over the product's dimensions
    block: Callable[[int], UnreadBlock]  # by the number of its box


def grid_for_workers(request: Request) -> Grid | None:
    """Return the input's grid, if it is large and each box of it can be prepared by itself."""
    entry = request.entry
    needs_all = entry.simulate or entry.aggregate or entry.screen or entry.member_dim
    has_own_proxies = any(not proxy.path and not proxy.download for proxy in entry.proxies)
    if needs_all or has_own_proxies or entry.constant_cells == "drop":
        return None
    if is_network(find_files(entry, request.root), entry):
        return None
    grid = look_at(entry, request.root)
    is_large = grid and math.prod(grid.found.sizes.values()) >= FEWEST_CELLS
    return grid if grid and is_large and "component" not in grid.found.sizes else None


def marks_of(files: list[InputFile]) -> list[object] | None:
    """Return what this machine sees of the `files`; None if it cannot reach them."""
    try:
        return [
            _mark(file.origin)
            if isinstance(file.origin, Path)
            else file.origin.remote.info()["size"]
            for file in files
        ]
    except (InputError, RunError, OSError):
        return None


def _mark(path: Path) -> tuple[int, int]:
    status = next((path / name for name in ZARR_MARKERS if (path / name).is_file()), path).stat()
    return status.st_size, int(status.st_mtime)


def spread_job(request: Request, grid: Grid, draft: Draft, crew: Crew) -> Spread:
    """Have the workers look at every box, and plan the job from what they say."""
    entry, found = request.entry, grid.found
    tiling, is_transposed = tiling_in_place(grid, entry)
    n_out_of_range = transpose(grid, tiling, draft, crew) if is_transposed else 0

    def tile(number: int) -> Tile:
        box = tiling.box(number)
        return Tile(
            origin=transposed_place(draft, number) if is_transposed else grid.cuttings(box),
            rows=grid.rows,
            n_epochs=len(grid.placement.timeline.days),
            inside=None if found.inside is None else found.inside[box].ravel(),
        )

    collection, census = _glanced(grid, entry, tiling, tile, crew, n_out_of_range)
    collection = with_drift(attach_steps(collection, entry, request.root), entry.drift_uncertainty)
    proxies_for = partial(load_proxies, entry.proxies, request.root)
    job = planned_job(request.name, entry, collection, proxies_for, census)

    def block(number: int) -> UnreadBlock:
        cells, drift = tiling.cells_in(tiling.box(number)), collection.drift
        return UnreadBlock(
            tile=tile(number),
            proxies=[
                p
                if p.variant_of_cell is None
                else replace(p, variant_of_cell=p.variant_of_cell[cells])
                for p in job.proxies
            ],
            steps=collection.steps_of(0),
            drift=np.zeros(len(cells)) if drift is None else drift[cells],
        )

    kept = [k for k, dim in enumerate(found.sizes) if dim not in found.removed]
    shape, step = (tuple(each[k] for k in kept) for each in (tiling.shape, tiling.tile))
    return Spread(job, Tiling(shape, step), block)


def _glanced(
    grid: Grid,
    entry: Entry,
    tiling: Tiling,
    tile: Callable[[int], Tile],
    crew: Crew,
    n_out_of_range: int,
) -> tuple[Collection, Census]:
    timeline, lead, n_cells = (
        grid.placement.timeline,
        grid.found.parts[0].series,
        math.prod(tiling.shape),
    )
    codes = [lead.decoding.codes, lead.uncertainty_decoding.codes]
    watches = [SentinelWatch(codes[0], n_out_of_range=n_out_of_range), SentinelWatch(codes[1])]
    observed = Observed(np.zeros(len(timeline.days), bool), np.zeros(n_cells, bool))
    census, repairs = Census(), Repairs(np.zeros(n_cells, np.int32))
    calls = ((k, partial(glance, tile(k), entry, timeline, codes)) for k in range(len(tiling)))
    for number, seen in crew.map(calls):
        cells = tiling.cells_in(tiling.box(number))
        observed.epochs[seen.observed.epochs], observed.cells[cells] = True, seen.observed.cells
        census.add(seen.census)
        for watch, own in zip(watches, seen.watches, strict=True):
            watch.add(own)
        if seen.repairs:
            repairs.add(seen.repairs, cells)
    notices, name = watches[0].notices(lead.name), str(lead.uncertainty)
    if lead.uncertainty:
        notices += watches[1].notices(name) + repair_notices(repairs, name)
    nothing = CellStore(len(timeline.days), 0)
    collection = replace(
        described(grid.found, grid.placement, entry, nothing, notices),
        uncertainties=nothing if lead.uncertainty else None,
        counts={"n_bad_uncertainty": repairs.counts} if lead.uncertainty else {},
        seen_by_workers=observed,
    )
    return collection, census
