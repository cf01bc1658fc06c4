"""What every kind of cluster shares: Dask's settings, the first workers, and the end."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from pipeline.catalog.operations import Cluster
from pipeline.messages import RunError

LOOPBACK = "127.0.0.1"
CLOSE_SECONDS = 30.0
# Dask's settings for a cluster that a run starts for itself.
OWN_CLUSTER = {
    # Every death comes straight to `splitting`, which needs far fewer of them than Dask's retries.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.worker.memory.pause": False,  # A worker holds no data, so a pause frees nothing.
    "distributed.adaptive.target-duration": "500ms",  # Few blocks are in flight, and each is short.
    # At their usual pace, these watchers take a twentieth of a core in every process.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing-interval": "1s",
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.worker.profile.enabled": False,
    # With Dask's own values, the memory of every array of paths is returned and faulted in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
}


def close_in_time(closable: Any, seconds: float = CLOSE_SECONDS) -> None:
    """Close a client or a cluster. A broken one neither delays the run nor hides why it ended."""
    with suppress(Exception):
        closable.close(timeout=seconds)


def launch(cluster: Any, workers: int, settings: Cluster, stack: ExitStack) -> None:
    """Start the first workers or submit their jobs, and raise if that fails."""

    async def scale() -> None:
        cluster.scale(workers)
        await asyncio.shield(cluster)  # An interrupted submission leaves a job that nobody cancels.

    stack.callback(close_in_time, cluster)
    cluster.shutdown_on_close = False  # Otherwise Dask tries again at exit, with a traceback.
    cluster.sync(scale, callback_timeout=max(settings.patience, 60))


@contextmanager
def adding_to_errors(remark: Callable[[], str]) -> Iterator[None]:
    """If the run fails, add what `remark` then knows of the jobs or pods to the message."""
    try:
        yield
    except RunError as error:
        text = ""
        with suppress(Exception):  # The first failure matters more than a failure to explain it.
            text = remark()
        if text:
            raise RunError(f"{error}. {text}") from None
        raise


def required_security() -> Any:
    """Return Dask's certificates if its configuration requires encryption, and None if not."""
    from distributed import Security

    security = Security()
    return security if security.require_encryption else None
