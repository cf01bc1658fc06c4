"""Growing and shrinking a cluster of batch jobs, and noticing the jobs that end."""

import asyncio
import math
import time
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Adaptive

from pipeline.running.clusters.queues import ENDED, Queue

FALSE_STARTS = 3  # After so many jobs in a row die at their start, more would fare no better.
ASK_SECONDS = (1.0, 30.0)  # The pause between questions to the queue grows from one to the other.


class WholeJobs(Adaptive):
    """Dask's adaptive scaling, with three corrections.

    Dask counts workers, so it cancels a waiting job whose workers are one too many, and then
    submits it again at the back of the queue. It goes on counting a job that was killed. And it
    waits for ever for a job that died before its workers connected.
    """

    cluster: Any

    def __init__(self, cluster: Any, *, cores: int, queue: Queue | None, **options: Any) -> None:
        self.fault: str | None = None  # This says why the scheduler was closed, if it was.
        self._cores, self._queue = cores, queue
        self._last_seen: dict[str, float] = {}  # By job id, when one of its workers was last there.
        self._false_starts = 0
        self._pause, self._ask_at = ASK_SECONDS[0], 0.0
        super().__init__(cluster, worker_key=_job_of if cores > 1 else None, **options)

    async def safe_target(self) -> int:
        await self._drop_lost_jobs()
        await self._drop_false_starts()
        jobs = math.ceil(await super().safe_target() / self._cores)
        # A job that died at its start is not replaced until another has started well.
        jobs = min(jobs, int(self.maximum) // self._cores - self._false_starts)
        if self._false_starts or self._waiting():
            jobs = max(jobs, len(self.cluster.worker_spec))
        return jobs * self._cores

    def _jobs(self) -> dict[str, str]:
        """Return Dask's name for each submitted job, by the queue's id."""
        return {job.job_id: name for name, job in self.cluster.workers.items() if job.job_id}

    def _waiting(self) -> dict[str, str]:
        return {job: name for job, name in self._jobs().items() if job not in self._last_seen}

    async def _drop_lost_jobs(self) -> None:
        now = time.monotonic()
        present = {name.rpartition("-")[0] if self._cores > 1 else name for name in self.observed}
        grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        for job, name in self._jobs().items():
            if name in present:
                if job not in self._last_seen:
                    self._false_starts = 0
                self._last_seen[job] = now
            elif now - self._last_seen.get(job, now) > grace:
                await self.cluster.scale_down([name])

    async def _drop_false_starts(self) -> None:
        waiting = self._waiting()
        if self._queue is None or not waiting:
            self._pause = ASK_SECONDS[0]
            return
        if time.monotonic() < self._ask_at:
            return
        states = await asyncio.to_thread(self._queue.states)
        self._ask_at = time.monotonic() + self._pause
        self._pause = min(1.3 * self._pause, ASK_SECONDS[1])
        if states is None:
            return
        for job, name in waiting.items():
            state = states.get(job)
            if state and not state.startswith(ENDED):
                continue
            await self.cluster.scale_down([name])
            if state and state.startswith(("CANCELLED", "PREEMPTED")):
                continue  # Nothing is wrong with the job itself, so it is replaced.
            self._false_starts += 1
            is_hopeless = self._false_starts >= FALSE_STARTS or not self.cluster.worker_spec
            if is_hopeless and not self.observed:
                how = f" as {state}" if state else ""
                log = self._queue.log_of(job)
                self.fault = f"job {job} ended{how} before its workers connected. {log}"
                self.stop()
                await self.cluster.close()  # This ends whatever the run is waiting for.
                return


def _job_of(worker: Any) -> str:
    """Dask names the workers of a job JOB-0, JOB-1 and so on."""
    return worker.name.rpartition("-")[0]
