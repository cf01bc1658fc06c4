"""Starting a Dask cluster, or joining one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pipeline.catalog.operations import Cluster

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connect(settings: Cluster) -> Iterator["Client"]:
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    if settings.scheduler:
        with Client(settings.scheduler, set_as_default=False) as client:
            yield client
        return
    config = {
        # Otherwise a block that kills its worker takes an innocent one with it.
        "distributed.scheduler.worker-saturation": 1.0,
        # Dask's own value makes every array of paths fault its pages in anew.
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
        "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    }
    with (
        dask.config.set(config),
        LocalCluster(
            n_workers=settings.workers or CPU_COUNT,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
