"""The stages of a run. Prefect makes a task of each; `--direct` just calls them."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import Any

from pipeline.atomic import written_beside
from pipeline.catalog.operations import Cluster
from pipeline.fitting.block import BlockResult
from pipeline.job import Job, load_job
from pipeline.messages import InputError, RunError
from pipeline.product.attributes import global_attributes
from pipeline.product.writer import write_product
from pipeline.running.backlog import Backlog, unsettled_cells
from pipeline.running.checkpoints import Checkpoints
from pipeline.running.clusters.connection import connect
from pipeline.running.clusters.owner import owner_name
from pipeline.running.execute import fit_blocks
from pipeline.running.guards import claimed
from pipeline.running.inputs import Inputs, confirm, survey
from pipeline.running.published import (
    Standing,
    mark_stale,
    protect_other_data,
    record,
    stale_note,
    standing_of,
)
from pipeline.running.request import Request

Progress = Callable[[int, int], None]  # cells done, and cells in all
Stage = Callable[[Callable[..., Any]], Callable[..., Any]]

_WHY_STALE = {
    Standing.outdated: "Its inputs, its settings or trendmap have changed.",
    Standing.damaged: "It has been altered or damaged since it was written.",
}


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
    job: Job | None  # None if the product is up to date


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
    started, reused = time.monotonic(), 0
    with claimed(request):
        inputs, is_current = stage(check)(request, ahead)
        if not is_current:
            job = stage(read)(request, inputs, ahead)
            keys, reused = stage(fit)(request, job, progress)
            stage(assemble)(request, job, keys, inputs)
        if not (is_current and request.report.exists()):
            stage(report)(request)
    return Outcome(request, is_current, reused, time.monotonic() - started)


def check(request: Request, ahead: HeadStart | None = None) -> tuple[Inputs, bool]:
    """The inputs, and whether nothing is to be done. A stale product is marked before all else."""
    try:
        inputs = survey(request, ahead.inputs if ahead else None)
    except (InputError, RunError, OSError):
        mark_stale(request.product, "Its inputs could not be checked.")
        raise
    protect_other_data(request, inputs.paths)
    standing = standing_of(request, inputs.fingerprint)
    if standing in _WHY_STALE:
        mark_stale(request.product, f"{_WHY_STALE[standing]} No run has replaced it yet.")
    else:
        stale_note(request.product).unlink(missing_ok=True)
    return inputs, standing is Standing.current and not request.force


def read(request: Request, inputs: Inputs | None = None, ahead: HeadStart | None = None) -> Job:
    if inputs and ahead and ahead.job and ahead.inputs.fingerprint == inputs.fingerprint:
        return ahead.job
    job = load_job(request.name, request.entry, request.root, request.work)
    if inputs:
        confirm(request, inputs)
    return job


def fit(request: Request, job: Job, progress: Progress) -> tuple[list[str], int]:
    """The key of every block, and how many were there already. A cluster starts only if needed."""
    checkpoints = Checkpoints(request.work / "blocks", job.plan)
    backlog = Backlog(checkpoints, request.force)
    blocks, settings = backlog.missing(job.blocks()), request.entry.cluster or Cluster()
    if (first := next(blocks, None)) is not None:
        progress(backlog.cells_done, job.n_series)
        with (
            connect(settings, request.root, owner_name(request.name, request.work)) as client,
            closing(fit_blocks(job.plan, chain([first], blocks), client, settings)) as results,
        ):
            for block, result in results:
                backlog.settle(block, result)
                progress(backlog.cells_done, job.n_series)
        progress(backlog.cells_done, job.n_series)
    keys = list(backlog.keys.values())
    checkpoints.clear(keep=keys)
    return keys, backlog.blocks_reused


def assemble(request: Request, job: Job, keys: list[str], inputs: Inputs) -> None:
    checkpoints = Checkpoints(request.work / "blocks", job.plan)
    is_final = True

    def results() -> Iterator[BlockResult]:
        nonlocal is_final
        for key in keys:
            if (result := checkpoints.load(key)) is None:
                raise RunError("a checkpoint was damaged during the run; run again")
            is_final = is_final and not unsettled_cells(result)
            yield result

    attributes = global_attributes(job, inputs.checksums) | {"fingerprint": inputs.fingerprint}
    with written_beside(request.product) as partial:
        write_product(job, results(), partial, attributes)
        request.report.unlink(missing_ok=True)  # it describes the product that is being replaced
    record(request, inputs.fingerprint, is_final)
    stale_note(request.product).unlink(missing_ok=True)


def report(request: Request) -> None:
    from pipeline.report.page import write_report  # Matplotlib is slow to import

    write_report(request.product, request.report)
