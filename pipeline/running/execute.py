"""Mapping blocks over a cluster, or over none."""

import asyncio
import concurrent.futures
import pickle
from collections.abc import Generator, Iterable, Iterator
from typing import TYPE_CHECKING

from pipeline.catalog.operations import Cluster
from pipeline.fitting.block import Block, BlockResult, fit_block
from pipeline.fitting.plan import Plan
from pipeline.messages import RunError
from pipeline.running.flight import LOST, Flight
from pipeline.running.splitting import Piece, Splitter
from pipeline.running.worker import pack_plan, pack_task, software

if TYPE_CHECKING:
    from distributed import Client

BLOCKS_PER_WORKER = 3  # in flight
DEATHS_IN_A_ROW = 20  # beyond two for each worker: more than it takes to single out a cell
ANY_CLUSTER = Cluster(timeout=300)


def fit_blocks(
    plan: Plan, blocks: Iterable[Block], client: "Client | None", settings: Cluster = ANY_CLUSTER
) -> Generator[tuple[Block, BlockResult], None, None]:
    """Each block with its result, as they finish. Blocks are taken only as workers need them."""
    if client is None:
        yield from ((block, fit_block(plan, block)) for block in blocks)
        return
    flight = Flight[Piece](client, settings.patience)
    try:
        # An adaptive cluster grows only when it sees work for the workers that it has yet to start.
        yield from _on_cluster(plan, blocks, flight, settings.workers or 1)
    finally:
        flight.abandon()


def _on_cluster(
    plan: Plan, blocks: Iterable[Block], flight: Flight[Piece], workers: int
) -> Iterator[tuple[Block, BlockResult]]:
    from distributed import KilledWorker

    packed_plan, splitter = pack_plan(plan), Splitter(plan)
    fresh = (Piece(block, block) for block in blocks)
    dead: set[str] = set()  # since a piece last came to an end
    is_trial = False

    def next_piece() -> Piece | None:
        if flight and (is_trial or splitter.suspects):
            return None
        if queue := splitter.suspects or splitter.retries:
            return queue.popleft()
        return next(fresh, None)

    while True:
        workers = max(workers, flight.threads)
        while len(flight) < BLOCKS_PER_WORKER * workers and (piece := next_piece()):
            flight.submit(piece, pack_task(packed_plan, piece.part))
            is_trial = piece.is_on_trial
        if not flight:
            return
        flight.check()
        for piece, outcome in flight.arrivals():
            if isinstance(outcome, KilledWorker):
                dead.add(outcome.last_worker.address)
                result = splitter.lost(piece, outcome.allowed_failures + 1)
            elif isinstance(outcome, BaseException):
                raise explained_failure(outcome)
            else:
                result = pickle.loads(outcome)
            if result is not None:
                dead.clear()
                if (whole := splitter.finished(piece, result)) is not None:
                    yield piece.whole, whole
        if len(dead) > DEATHS_IN_A_ROW + 2 * workers:
            raise RunError(
                f"{len(dead)} workers died in a row, whatever they were given; "
                "see their logs, and whether they have enough memory"
            )


def explained_failure(error: BaseException) -> BaseException:
    """Return what to raise for a task that ended with `error`."""
    from distributed.comm import CommClosedError

    lacks_function = isinstance(error, AttributeError) and "_packed" in str(error)
    if isinstance(error, ImportError) or lacks_function:
        return RunError(
            f"a worker has another version of trendmap, or none, or other libraries ({error}); "
            f"install {software()} on every worker, and restart them"
        )
    cancellations = (concurrent.futures.CancelledError, asyncio.CancelledError)
    if isinstance(error, (*cancellations, CommClosedError)):
        return RunError(LOST)
    return error
