"""Tasks in flight on a Dask cluster. No wait in here is without end."""

import asyncio
import concurrent.futures
import pickle
import time
import uuid
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pipeline.messages import RunError

if TYPE_CHECKING:
    from distributed import Client

CENSUS_INTERVAL = 1.0  # seconds
SILENCE = (5.0, 60.0)  # the least and the most that the scheduler is given to answer
LOST = "the Dask scheduler was lost; the finished blocks are kept, so run again"

T = TypeVar("T")


class Flight(Generic[T]):
    def __init__(self, client: "Client", patience: float) -> None:
        self._client, self._patience = client, patience
        self._tasks: dict[concurrent.futures.Future[Any], tuple[T, Any]] = {}
        self._counted_at = self._staffed_at = self._arrived_at = time.monotonic()
        self.threads = 0
        self._count_workers()

    def __len__(self) -> int:
        return len(self._tasks)

    def submit(self, label: T, task: bytes) -> None:
        if self._client.status != "running":
            raise RunError(LOST)
        key = f"fit-{uuid.uuid4().hex}"
        # With no timeout, Dask starts the tasks in order.
        self.follow(label, self._client.submit(pickle.loads, task, key=key, fifo_timeout="0ms"))

    def follow(self, label: T, future: Any) -> None:
        # Fetched on the client's own thread: a result can be lost with its worker, and take long.
        loop: Any = self._client.loop
        arrival = asyncio.run_coroutine_threadsafe(self._fetch(future), loop.asyncio_loop)
        self._tasks[arrival] = label, future

    def arrivals(self) -> list[tuple[T, Any]]:
        """The tasks that ended within a moment, each with its result or its exception."""
        done, _ = concurrent.futures.wait(self._tasks, CENSUS_INTERVAL, "FIRST_COMPLETED")
        if done:
            self._staffed_at = self._arrived_at = time.monotonic()
        ended = [(self._tasks.pop(arrival)[0], arrival.result()) for arrival in done]
        return sorted(ended, key=lambda each: isinstance(each[1], BaseException))  # keep work first

    def check(self) -> None:
        """Raise if the cluster can no longer be expected to finish anything."""
        if time.monotonic() - self._counted_at >= CENSUS_INTERVAL:
            self._count_workers()
        if self._counted_at - self._staffed_at > self._patience:
            raise RunError(
                f"the cluster has had no worker for {self._patience:g} s; start some, "
                "or raise `timeout` under `cluster`"
            )

    def abandon(self) -> None:
        for arrival, (_, future) in self._tasks.items():
            with suppress(RuntimeError):  # the client's loop may be closed
                arrival.cancel()
                future.release()
        self._tasks.clear()

    async def _fetch(self, future: Any) -> Any:
        try:
            return await self._client.gather(future, asynchronous=True)
        except (Exception, asyncio.CancelledError) as error:
            return error.with_traceback(None)

    def _count_workers(self) -> None:
        running = self._ask("ncores_running")  # not those that have paused for lack of memory
        self.threads, self._counted_at = sum(running.values()), time.monotonic()
        if self.threads:
            self._staffed_at = self._counted_at
        if self._counted_at - self._arrived_at > self._patience:
            busy = {worker for worker, tasks in self._ask("processing").items() if tasks}
            if not busy or busy & running.keys():
                self._arrived_at = self._counted_at
            else:
                raise RunError(
                    f"the last blocks wait on {min(busy)}, which has paused for lack of memory"
                )

    def _ask(self, question: str) -> dict[str, Any]:
        client, limit = self._client, min(max(self._patience, SILENCE[0]), SILENCE[1])
        if client.status != "running":
            raise RunError(LOST)
        try:
            return client.sync(getattr(client.scheduler, question), callback_timeout=limit)
        except (OSError, RuntimeError, AttributeError):  # the last two: the client has just closed
            raise RunError(LOST) from None
