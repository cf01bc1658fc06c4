"""A fit with no catalog, checkpoints or Prefect: for notebooks and `trendmap fit`."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from pipeline.fitting.block import BlockResult
from pipeline.job import Job
from pipeline.product.attributes import global_attributes
from pipeline.product.writer import write_product
from pipeline.running.execute import fit_blocks
from pipeline.storage.places import Place, replacing

if TYPE_CHECKING:
    from distributed import Client


def fit_to_file(
    job: Job,
    target: Place,
    client: "Client | None",
    checksums: Mapping[str, str],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    def in_order() -> Iterator[BlockResult]:
        early, cell = {}, 0
        for block, result in fit_blocks(job.plan, job.blocks(), client):
            early[block.start] = result
            while (ready := early.pop(cell, None)) is not None:
                cell += len(ready.notes)
                progress(cell, job.n_series)
                yield ready

    with replacing(target) as partial:
        write_product(job, in_order(), partial, global_attributes(job, checksums))
