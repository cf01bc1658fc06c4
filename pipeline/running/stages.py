"""The stages of a run. Prefect makes a task of each; `--direct` just calls them."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pipeline.atomic import written_beside
from pipeline.catalog.entry import Entry
from pipeline.catalog.operations import Cluster
from pipeline.errors import RunError
from pipeline.fitting.block import Block, BlockResult
from pipeline.job import Job, load_job
from pipeline.product.attributes import global_attributes, resolved_entry
from pipeline.product.opening import open_product
from pipeline.product.writer import write_product
from pipeline.read.dispatch import input_files
from pipeline.read.files import checksum, errors_in
from pipeline.running.checkpoints import Checkpoints, numerical_versions
from pipeline.running.cluster import connect
from pipeline.running.execute import fit_blocks

Progress = Callable[[int, int], None]  # cells done, and cells in all
Stage = Callable[[Callable[..., Any]], Callable[..., Any]]


@dataclass(frozen=True)
class Request:
    name: str
    entry: Entry
    root: Path
    out: Path
    force: bool = False

    @property
    def product(self) -> Path:
        return self.out / f"{self.name}.nc"

    @property
    def report(self) -> Path:
        return self.out / f"{self.name}.html"

    @property
    def work(self) -> Path:
        return self.out / ".trendmap" / self.name


@dataclass(frozen=True)
class Inputs:
    checksums: Mapping[str, str]
    fingerprint: str  # of all that decides the product


@dataclass(frozen=True)
class Outcome:
    request: Request
    was_up_to_date: bool
    reused_blocks: int
    seconds: float


def run(request: Request, progress: Progress, stage: Stage = lambda function: function) -> Outcome:
    started, reused = time.monotonic(), 0
    request.work.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(request.work / "lock").acquire(blocking=False)
    except Timeout:
        raise RunError(f"{request.name}: another run is making {request.product}") from None
    with lock, errors_in(request.name):
        inputs = stage(survey)(request)
        is_current = not request.force and _published_fingerprint(request) == inputs.fingerprint
        if not is_current:
            job = stage(read)(request)
            keys, reused = stage(fit)(request, job, progress)
            stage(assemble)(request, job, keys, inputs)
        if not (is_current and request.report.exists()):
            stage(report)(request)
    return Outcome(request, is_current, reused, time.monotonic() - started)


def survey(request: Request) -> Inputs:
    files = [] if request.entry.simulate else input_files(request.entry, request.root)
    checksums = {file.name: checksum(file) for file in files}
    decisive = json.dumps([numerical_versions(), resolved_entry(request.entry), checksums])
    return Inputs(checksums, hashlib.sha256(decisive.encode()).hexdigest())


def read(request: Request) -> Job:
    return load_job(request.name, request.entry, request.root, request.work)


def fit(request: Request, job: Job, progress: Progress) -> tuple[list[str], int]:
    """The key of every block, and how many were there already. A cluster starts only if needed."""
    checkpoints = Checkpoints(request.work / "blocks", job.plan)
    keys: dict[int, str] = {}
    done = reused = 0

    def missing() -> Iterator[Block]:
        nonlocal done, reused
        for block in job.blocks():
            key = keys[block.start] = checkpoints.key(block)
            if request.force or checkpoints.load(key) is None:
                yield block
            else:
                done, reused = done + len(block.cells), reused + 1

    blocks = missing()
    if (first := next(blocks, None)) is not None:
        progress(done, job.collection.n_cells)
        with ExitStack() as stack:
            client = stack.enter_context(connect(request.entry.cluster or Cluster()))
            for block, result in fit_blocks(job.plan, chain([first], blocks), client):
                checkpoints.save(keys[block.start], result)
                done += len(block.cells)
                progress(done, job.collection.n_cells)
    return list(keys.values()), reused


def assemble(request: Request, job: Job, keys: list[str], inputs: Inputs) -> None:
    checkpoints = Checkpoints(request.work / "blocks", job.plan)

    def results() -> Iterator[BlockResult]:
        for key in keys:
            if (result := checkpoints.load(key)) is None:
                raise RunError(
                    f"{request.name}: a checkpoint was damaged during the run; run again"
                )
            yield result

    attributes = global_attributes(job, inputs.checksums) | {"fingerprint": inputs.fingerprint}
    with written_beside(request.product) as partial:
        write_product(job, results(), partial, attributes)
        request.report.unlink(missing_ok=True)  # it describes the product that is being replaced
    checkpoints.clear(keep=keys)


def report(request: Request) -> None:
    from pipeline.report.page import write_report  # Matplotlib is slow to import

    write_report(request.product, request.report)


def _published_fingerprint(request: Request) -> str | None:
    try:
        with open_product(request.product) as product:
            return product.attrs.get("fingerprint")
    except ValueError:
        return None
