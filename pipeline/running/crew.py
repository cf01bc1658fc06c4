"""Calling functions on the workers of a cluster, or in this process if there is none."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pipeline.catalog.operations import Cluster
from pipeline.messages import RunError
from pipeline.running.execute import BLOCKS_PER_WORKER, explained_failure
from pipeline.running.flight import Flight
from pipeline.running.worker import pack_call

if TYPE_CHECKING:
    from distributed import Client

MOST_DEATHS = 3  # of workers that held one task
OUT_OF_MEMORY = (
    "workers keep dying of one task; see their logs, and whether they have enough memory"
)

Call = Callable[[], Any]


@dataclass(frozen=True)
class Crew:
    client: "Client | None"
    settings: Cluster

    def map(
        self, calls: Iterable[tuple[int, Call]], fatal: list[int] | None = None
    ) -> Iterator[tuple[int, Any]]:
        """Yield each call's number with its result, as they finish. Calls are taken as needed.

        The number of a call that workers keep dying of goes into `fatal`, or else ends the run.
        """
        if self.client is None:
            yield from ((number, call()) for number, call in calls)
            return
        from distributed import KilledWorker

        flight = Flight[tuple[int, bytes, int]](self.client, self.settings.patience)
        waiting, workers = iter(calls), self.settings.workers or 1
        try:
            while True:
                workers = max(workers, flight.threads)
                while len(flight) < BLOCKS_PER_WORKER * workers and (new := next(waiting, None)):
                    task = pack_call(new[1])
                    flight.submit((new[0], task, 0), task)
                if not flight:
                    return
                flight.check()
                for (number, task, deaths), outcome in flight.arrivals():
                    if not isinstance(outcome, BaseException):
                        yield number, outcome
                    elif not isinstance(outcome, KilledWorker):
                        raise explained_failure(outcome)
                    elif (deaths := deaths + outcome.allowed_failures + 1) < MOST_DEATHS:
                        flight.submit((number, task, deaths), task)
                    elif fatal is None:
                        raise RunError(OUT_OF_MEMORY)
                    else:
                        fatal.append(number)
                        if len(fatal) > BLOCKS_PER_WORKER * workers + 10:
                            raise RunError(OUT_OF_MEMORY)
        finally:
            flight.abandon()

    def call(self, call: Call) -> Any:
        """Return the result of one call."""
        return dict(self.map([(0, call)]))[0]

    def compute(self, delayed: list[Any]) -> list[Any]:
        """Return the results of Dask's delayed objects, which are computed together."""
        import dask
        from distributed import KilledWorker

        if self.client is None:
            return list(dask.compute(*delayed, scheduler="synchronous"))
        for _ in range(MOST_DEATHS):
            flight = Flight[None](self.client, self.settings.patience)
            try:
                with self.client.as_current():
                    flight.follow(None, self.client.compute(dask.delayed(list)(delayed)))
                while not (arrived := flight.arrivals()):
                    flight.check()
            finally:
                flight.abandon()
            if not isinstance(outcome := arrived[0][1], BaseException):
                return list(outcome)
            if not isinstance(outcome, KilledWorker):
                raise explained_failure(outcome)
        raise RunError(OUT_OF_MEMORY)
