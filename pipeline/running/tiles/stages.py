"""The stages `fit` and `assemble` of a run that makes a Zarr product."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pipeline.fitting.block import Block
from pipeline.job import Job, load_job
from pipeline.messages import RunError
from pipeline.product.attributes import global_attributes
from pipeline.product.regional import PREFIX
from pipeline.product.writer import write_whole_maps
from pipeline.product.zarr_form import ROOT, Arrays, bands_of, empty_store, write_files
from pipeline.read.grids.boxes import Grid
from pipeline.running.crew import Crew
from pipeline.running.editions import publish_version
from pipeline.running.execute import fit_blocks
from pipeline.running.fingerprint import Inputs, confirm
from pipeline.running.protection import accept
from pipeline.running.published import record_publication
from pipeline.running.request import Request
from pipeline.running.tiles.draft import Draft, discard_drafts, open_draft
from pipeline.running.tiles.reading import UnreadBlock
from pipeline.running.tiles.shapes import tiling_of
from pipeline.running.tiles.spread import marks_of, spread_job
from pipeline.running.tiles.writing import Region, fit_and_save, gather, save
from pipeline.tiling import Tiling

NOT_SHARED = "The workers cannot reach the {}, so all of it passes through this process."


@dataclass(frozen=True, kw_only=True)
class Fitted:
    job: Job
    draft: Draft
    root: bytes  # the store's own metadata, which is not yet written
    is_final: bool
    reused: int


@dataclass(frozen=True)
class _Work:
    region: Region
    block: Callable[[int], Block | UnreadBlock]


def fit(
    request: Request,
    ready: Job | Grid,
    inputs: Inputs,
    crew: Crew,
    progress: Callable[[int, int], None],
) -> Fitted:
    """Fill the draft of the product, but for the maps that need all cells at once."""
    draft = open_draft(request, inputs.fingerprint)
    if not (is_shared := crew.call(draft.is_within_reach)):
        request.say(NOT_SHARED.format("output"))
    job, works = _works(request, ready, draft, crew, is_shared)
    if isinstance(ready, Grid):
        accept(request, job, inputs)
    attributes = global_attributes(job, inputs.provenance()) | {"fingerprint": inputs.fingerprint}
    files = empty_store(job, {w.region.prefix: w.region.tiling for w in works}, attributes)
    root = files.pop(ROOT)
    write_files(draft.store, files)

    done, reused, is_final = 0, 0, True
    for work in works:
        region, finished = work.region, work.region.finished()
        sizes = [len(region.tiling.cells_in(box)) for box in region.tiling]
        done, reused = done + sum(sizes[k] for k in finished), reused + len(finished)
        progress(done, job.n_series)
        for number in _fit_boxes(
            work, [k for k in range(len(sizes)) if k not in finished], crew, is_shared
        ):
            progress(done := done + sizes[number], job.n_series)
        bands = ((k, partial(gather, region, k)) for k in range(len(bands_of(region.tiling))))
        writers = crew if is_shared else replace(crew, client=None)
        is_final &= all([is_settled for _, is_settled in writers.map(bands)])  # noqa: C419 (no band may be skipped)
    return Fitted(job=job, draft=draft, root=root, is_final=is_final, reused=reused)


def assemble(request: Request, fitted: Fitted, inputs: Inputs) -> str:
    """Publish the product, and return its id."""
    job, store = fitted.job, fitted.draft.store
    try:
        confirm(request, inputs)  # Workers have been reading all along.
    except RunError:
        discard_drafts(request)
        raise
    write_whole_maps(Arrays(store), "", job)
    if job.regional:
        write_whole_maps(Arrays(store), PREFIX, job.regional)
    for leftover in store.rglob(".*.partial") if isinstance(store, Path) else ():
        leftover.unlink(missing_ok=True)
    write_files(store, {ROOT: fitted.root})
    publish_version(request, fitted.draft.edition)
    record_publication(request, job, inputs, fitted.draft.edition, fitted.is_final)
    discard_drafts(request)
    return fitted.draft.edition


def _works(
    request: Request, ready: Job | Grid, draft: Draft, crew: Crew, is_shared: bool
) -> tuple[Job, list[_Work]]:
    if isinstance(ready, Grid):
        marks = marks_of(ready.files)
        if is_shared and marks and crew.call(partial(marks_of, ready.files)) == marks:
            spread = spread_job(request, ready, draft, crew)
            return spread.job, [
                _Work(Region(draft, spread.job.plan, spread.tiling, ""), spread.block)
            ]
        if is_shared:
            request.say(NOT_SHARED.format("input"))
        ready = load_job(request.name, request.entry, request.root, request.scratch)
    works = []
    for prefix, job in (("", ready), (PREFIX, ready.regional)):
        if job:
            tiling = tiling_of(job)
            works.append(
                _Work(Region(draft, job.plan, tiling, prefix), partial(_held_block, job, tiling))
            )
    return ready, works


def _held_block(job: Job, tiling: Tiling, number: int) -> Block:
    cells = tiling.cells_in(tiling.box(number))
    return job.block(int(cells[0]), int(cells[-1]) + 1)


def _fit_boxes(work: _Work, numbers: list[int], crew: Crew, is_shared: bool) -> Iterator[int]:
    """Yield each box as it is done. One that kills workers is searched for the cell that does."""
    region, left = work.region, [] if is_shared else numbers
    if is_shared:
        calls = ((k, partial(fit_and_save, region, k, work.block(k))) for k in numbers)
        yield from (number for number, _ in crew.map(calls, left))

    def numbered(number: int) -> Block:
        block = work.block(number)
        return replace(
            block if isinstance(block, Block) else block.read(), start=number * region.tiling.cells
        )

    with closing(
        fit_blocks(region.plan, map(numbered, left), crew.client, crew.settings)
    ) as results:
        for block, result in results:
            save(region, number := block.start // region.tiling.cells, result)
            yield number
