"""What a run would cost, judged from a few real fits. Nothing is written to the output folder."""

import time
import tracemalloc
import zlib
from typing import Any

import numpy as np
import psutil
from dask.system import CPU_COUNT

from pipeline.fitting.block import Block, fit_block, joined
from pipeline.fitting.cell import reason_not_to_fit
from pipeline.job import Job, load_job
from pipeline.read.remote import fetching_once
from pipeline.running.published import Standing, state_of
from pipeline.running.request import Request
from pipeline.running.tiles.shapes import tiling_of

MOST_FITS = 12
PATIENCE = 10.0  # seconds, after which no further fit is started
METADATA_BYTES = 150_000


def estimate(request: Request) -> dict[str, Any]:
    """Return the facts that `trendmap run --dry-run --json` prints."""
    bare = psutil.Process().memory_info().rss
    with fetching_once(request.fetched):
        is_current = state_of(request).standing is Standing.current and not request.force
        job = load_job(request.name, request.entry, request.root)
    sample = _sample(job)
    fit_block(job.plan, sample[0])  # This compiles or loads the kernels, which is done only once.
    tracemalloc.start()
    try:
        fit_block(job.plan, sample[0])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    started, results = time.thread_time(), []
    for block in sample:
        results.append(fit_block(job.plan, block))
        if time.thread_time() - started > PATIENCE:
            break
    records = joined(results).records
    seconds = (time.thread_time() - started) / len(records) * job.n_fittable
    size = tiling_of(job).cells if request.is_zarr else job.block_size
    blocks = len(tiling_of(job)) if request.is_zarr else -(-job.n_series // size)
    workers = min((request.entry.cluster and request.entry.cluster.workers) or CPU_COUNT, blocks)
    return {
        "name": request.name,
        "up_to_date": is_current,
        "cells": job.n_series,
        "cells_to_fit": job.n_fittable,
        "epochs": job.collection.values.n_epochs,
        "blocks": blocks,
        "cells_tried": len(records),
        "workers": workers,
        "cpu_seconds": round(seconds, 2),
        "seconds": round(seconds / workers, 2),
        "worker_memory_bytes": bare + peak + 3 * size * records.itemsize,
        "product_bytes": METADATA_BYTES + _packed_size(records) * job.n_fittable // len(records),
    }


def _sample(job: Job) -> list[Block]:
    """Return stations from all over the collection, each with something to fit."""
    firsts = np.unique(np.flatnonzero(job.collection.observed.cells) // job.together)
    found = []
    for first in np.random.default_rng(0).permutation(firsts) * job.together:
        block = job.block(int(first), int(first) + job.together)
        series = (each for each in block.cells if not isinstance(each, str))
        if any(
            reason_not_to_fit(job.entry, job.plan.timeline, each.values) is None for each in series
        ):
            found.append(block)
        if len(found) == MOST_FITS:
            break
    return found


def _packed_size(records: np.ndarray) -> int:
    """Products put the same byte of neighbouring numbers together, and then compress them."""
    fields = (np.ascontiguousarray(records[name]) for name in records.dtype.names or ())
    shuffled = (field.view("u1").reshape(-1, field.itemsize).T.tobytes() for field in fields)
    return len(zlib.compress(b"".join(shuffled), 1))
