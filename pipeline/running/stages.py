"""The stages of a run. Prefect makes a task of each; `--direct` just calls them."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from pipeline.catalog.operations import Cluster
from pipeline.fitting.block import BlockResult
from pipeline.job import Job, load_job
from pipeline.messages import InputError, RunError
from pipeline.product.attributes import global_attributes
from pipeline.product.opening import open_product
from pipeline.product.writer import write_product
from pipeline.read.grids.boxes import Grid
from pipeline.running.backlog import Backlog, unsettled_cells
from pipeline.running.checkpoints import Checkpoints
from pipeline.running.clusters.connection import connect
from pipeline.running.clusters.owner import owner_name
from pipeline.running.crew import Crew
from pipeline.running.editions import Edition, new_id, new_netcdf, previous_product, prune, restore
from pipeline.running.execute import fit_blocks
from pipeline.running.fingerprint import Inputs, report_version, survey
from pipeline.running.guards import claimed
from pipeline.running.protection import accept, protect_other_data
from pipeline.running.published import (
    Standing,
    State,
    is_report_current,
    mark_stale,
    record_publication,
    stale_note,
    state_of,
)
from pipeline.running.receipts import receipt_of, save_receipt
from pipeline.running.request import Request
from pipeline.running.runs import log_run
from pipeline.storage.places import Place, write_whole

Progress = Callable[[int, int], None]  # cells done, and cells in all
Stage = Callable[[Callable[..., Any]], Callable[..., Any]]


@dataclass(frozen=True)
class Outcome:
    request: Request
    was_up_to_date: bool
    reused_blocks: int
    seconds: float

    @property
    def headline(self) -> str:
        if self.was_up_to_date:
            return f"{self.request.name}: up to date"
        blocks = f"{self.reused_blocks:,} finished block{'s' * (self.reused_blocks > 1)}"
        reused = f", reusing {blocks}" if self.reused_blocks else ""
        return f"{self.request.name}: done in {self.seconds:.1f} s{reused}"


@dataclass(frozen=True)
class HeadStart:
    """What can be done for a run before it begins."""

    inputs: Inputs
    job: Job | Grid | None  # None if the product is up to date


def head_start(request: Request) -> HeadStart:
    with claimed(request):
        inputs, is_current = check(request)
        return HeadStart(inputs, None if is_current else read(request, inputs))


def run(
    request: Request,
    progress: Progress,
    stage: Stage = lambda function: function,
    ahead: HeadStart | None = None,
) -> Outcome:
    started, reused, edition = time.time(), 0, ""
    try:
        with claimed(request):
            inputs, is_current = stage(check)(request, ahead)
            if not is_current:
                job = stage(read)(request, inputs, ahead)
                edition, reused = _make(request, job, inputs, progress, stage)
            if not is_report_current(request):
                stage(report)(request)
            if not is_current:
                prune(request)
            log_run(request, started, "up to date" if is_current else "published", edition)
    finally:
        request.fetched.clear()
    return Outcome(request, is_current, reused, time.time() - started)


def _make(
    request: Request, job: Job | Grid, inputs: Inputs, progress: Progress, stage: Stage
) -> tuple[str, int]:
    """Return the id of the new product, and how many of its blocks were there already."""
    if isinstance(job, Job) and not request.is_zarr:
        keys, reused = stage(fit)(request, job, progress)
        return stage(assemble)(request, job, keys, inputs), reused
    from pipeline.running.tiles import stages as zarr  # Zarr and Dask's arrays are slow to import.

    with _cluster(request) as client:
        crew = Crew(client, request.entry.cluster or Cluster())
        fitted = stage(zarr.fit)(request, job, inputs, crew, progress)
    return stage(zarr.assemble)(request, fitted, inputs), fitted.reused


def _cluster(request: Request) -> AbstractContextManager[Any]:
    settings = request.entry.cluster or Cluster()
    return connect(settings, request.root, owner_name(request.name, request.work))


def go_back(request: Request, wanted: str | None = None) -> Edition:
    """Publish the earlier product with the id `wanted`, or else the newest, with its report."""
    started = time.time()
    with claimed(request):
        edition = restore(request, wanted)
        report(request)
        _note_staleness(request, state_of(request))
        log_run(request, started, "restored", edition.id)
    return edition


def check(request: Request, ahead: HeadStart | None = None) -> tuple[Inputs, bool]:
    """The inputs, and whether nothing is to be done. A stale product is marked before all else."""
    try:
        inputs = survey(request, ahead.inputs if ahead else None)
    except (InputError, RunError, OSError):
        mark_stale(request.product, "Its inputs could not be checked.")
        raise
    protect_other_data(request, inputs)
    state = state_of(request, inputs)
    _note_staleness(request, state)
    return inputs, state.standing is Standing.current and not request.force


def _note_staleness(request: Request, state: State) -> None:
    if state.standing in (Standing.outdated, Standing.damaged, Standing.unchecked):
        mark_stale(request.product, " ".join([*state.reasons, "No run has replaced it yet."]))
    else:
        stale_note(request.product).unlink(missing_ok=True)


def read(request: Request, inputs: Inputs, ahead: HeadStart | None = None) -> Job | Grid:
    """Return the job; or only the grid of the input, if workers may read its values."""
    if ahead and ahead.job and ahead.inputs.fingerprint == inputs.fingerprint:
        return ahead.job
    if request.is_zarr:
        from pipeline.running.tiles.spread import grid_for_workers

        if grid := grid_for_workers(request):
            return grid
    job = load_job(request.name, request.entry, request.root, request.scratch)
    accept(request, job, inputs)
    return job


def fit(request: Request, job: Job, progress: Progress) -> tuple[list[str], int]:
    """The key of every block, and how many were there already. A cluster starts only if needed."""
    checkpoints = Checkpoints(request.work / "blocks", job.plan)
    backlog = Backlog(checkpoints, request.force)
    blocks, settings = backlog.missing(job.blocks()), request.entry.cluster or Cluster()
    if (first := next(blocks, None)) is not None:
        progress(backlog.cells_done, job.n_series)
        with (
            _cluster(request) as client,
            closing(fit_blocks(job.plan, chain([first], blocks), client, settings)) as results,
        ):
            for block, result in results:
                backlog.settle(block, result)
                progress(backlog.cells_done, job.n_series)
        progress(backlog.cells_done, job.n_series)
    keys = list(backlog.keys.values())
    checkpoints.clear(keep=keys)
    return keys, backlog.blocks_reused


def assemble(request: Request, job: Job, keys: list[str], inputs: Inputs) -> str:
    """Publish the product, and return its id."""
    checkpoints = Checkpoints(request.work / "blocks", job.plan)
    is_final = True

    def results() -> Iterator[BlockResult]:
        nonlocal is_final
        for key in keys:
            if (result := checkpoints.load(key)) is None:
                raise RunError("a checkpoint was damaged during the run; run again")
            is_final = is_final and not unsettled_cells(result)
            yield result

    attributes = global_attributes(job, inputs.provenance()) | {"fingerprint": inputs.fingerprint}
    with new_netcdf(request) as partial:
        write_product(job, results(), partial, attributes)
    record_publication(request, job, inputs, edition := new_id(), is_final)
    return edition


def report(request: Request) -> None:
    from pipeline.report.page import write_report  # Matplotlib is slow to import

    write_report(request.product, request.report)
    if previous := previous_product(request):
        _write_changes(request, previous)
    if receipt := receipt_of(request):
        save_receipt(request, replace(receipt, report=report_version()))


def _write_changes(request: Request, previous: Place) -> None:
    from pipeline.report.comparison import changes, page

    try:
        with open_product(previous) as old, open_product(request.product) as new:
            comparison = changes.compare(old, new)
            texts = {".json": page.as_json(comparison), ".html": page.as_page(comparison)}
    except InputError as error:  # A new grid or new units are no reason to fail the run.
        request.say(f"The product was not compared with the one before: {error}")
        return
    for suffix, text in texts.items():
        write_whole(request.changes(suffix), text.encode(errors="replace"))
