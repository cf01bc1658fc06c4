"""Workers as processes on this machine."""

import logging
from contextlib import ExitStack
from typing import Any

from dask.system import CPU_COUNT
from distributed import LocalCluster
from distributed.system import MEMORY_LIMIT

from pipeline.catalog.operations import Cluster
from pipeline.messages import RunError
from pipeline.running.clusters.lifetime import LOOPBACK, launch, required_security


def start_processes(settings: Cluster, stack: ExitStack) -> Any:
    workers = settings.workers or CPU_COUNT
    cluster = LocalCluster(
        n_workers=0,  # Workers start only once `stack` is sure to close the cluster.
        memory_limit=MEMORY_LIMIT // workers,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        silence_logs=logging.CRITICAL,
        death_timeout=max(settings.patience, 60),
        security=required_security(),
    )
    try:
        launch(cluster, workers, settings, stack)
    except (OSError, RuntimeError) as error:
        raise RunError(f"the local workers did not start: {error!r}") from None
    return cluster
