"""Mapping blocks over a cluster, or over none."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from pipeline.fitting.block import Block, BlockResult, failed_block, fit_block, joined
from pipeline.fitting.plan import Plan

if TYPE_CHECKING:
    from distributed import Client

BLOCKS_PER_WORKER = 3  # in flight


def fit_blocks(
    plan: Plan, blocks: Iterable[Block], client: "Client | None"
) -> Iterator[tuple[Block, BlockResult]]:
    """Each block with its result, as they finish. Blocks are taken only as workers need them."""
    if client is None:
        yield from ((block, fit_block(plan, block)) for block in blocks)
        return
    from distributed import KilledWorker, as_completed

    def submit(block: Block) -> Any:
        return client.submit(fit_block, plan, block, pure=False)

    def result_of(future: Any, block: Block) -> BlockResult:
        try:
            return future.result()
        except KilledWorker:
            if len(block.cells) == 1:
                return failed_block(plan, block, "Fitting it killed every worker that tried.")
            return joined([result_of(submit(half), half) for half in block.halves()])

    waiting, running = iter(blocks), dict[Any, Block]()
    finished = as_completed(loop=client.loop)
    while True:
        while len(running) < BLOCKS_PER_WORKER * max(len(client.nthreads()), 1):
            if (block := next(waiting, None)) is None:
                break
            running[future := submit(block)] = block
            finished.add(future)
        if not running:
            return
        block = running.pop(future := next(finished))
        yield block, result_of(future, block)
