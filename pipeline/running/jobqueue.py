"""Workers as batch jobs, through dask-jobqueue."""

import shutil
import signal
import time
from contextlib import ExitStack
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Adaptive, Security

from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError, RunError
from pipeline.running.cluster import LOOPBACK, launch

GIGABYTES_PER_CORE = 2


def start_jobs(settings: Cluster, stack: ExitStack) -> Any:
    cluster_class = _cluster_class(settings.kind)
    options = _options(settings, cluster_class.job_cls.config_name)
    command = cluster_class.job_cls.submit_command
    if command and not shutil.which(command):
        raise RunError(f"`{command}` was not found; run this where jobs can be submitted")
    try:
        cluster = cluster_class(**options)
    except ValueError as error:
        raise InputError(f"cluster: {error}") from None
    try:
        # Later refusals are only logged, and a misspelt queue would look like a long one.
        launch(cluster, settings.min_workers or 1, settings, stack)
    except Exception as error:
        last_line = str(error).strip().rpartition("\n")[2] or type(error).__name__
        raise RunError(f"the first job could not be submitted: {last_line}") from None
    cluster.adapt(Adaptive=Replacing, minimum=settings.min_workers or 1, maximum=settings.workers)
    return cluster


def _cluster_class(kind: str) -> Any:
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster, local
    except ImportError:
        raise InputError(
            f"`kind: {kind}` needs dask-jobqueue: install trendmap with the extra `jobqueue`"
        ) from None
    if signal.getsignal(signal.SIGINT) != on_ctrl_c:  # importing it makes Ctrl-C exit with status 0
        signal.signal(signal.SIGINT, on_ctrl_c)
    return {"slurm": SLURMCluster, "pbs": PBSCluster, "local-jobs": local.LocalCluster}[kind]


def _options(settings: Cluster, section: str) -> dict[str, Any]:
    """The catalog's keys, over Dask's configuration."""
    configured = dask.config.get(f"jobqueue.{section}")
    cores = settings.cores or configured.get("cores") or 1
    scheduler = {"dashboard_address": f"{LOOPBACK}:0", **configured.get("scheduler-options", {})}
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if settings.kind == "local-jobs":
        scheduler["host"] = LOOPBACK
        worker += ["--host", LOOPBACK]
    elif not (
        settings.interface or configured.get("interface") or {"host", "interface"} & {*scheduler}
    ):
        raise InputError(
            f"`kind: {settings.kind}` needs `interface`, such as ib0: the network on which the "
            "jobs may reach the scheduler"
        )
    security = Security()
    return {
        **settings.model_dump(
            include={"queue", "account", "walltime", "interface"}, exclude_none=True
        ),
        "cores": cores,
        "processes": cores,
        "memory": settings.memory or configured.get("memory") or f"{GIGABYTES_PER_CORE * cores}GB",
        "scheduler_options": scheduler,
        "worker_extra_args": [*worker, *(configured.get("worker-extra-args") or [])],
        "security": security if security.require_encryption else None,
    }


class Replacing(Adaptive):
    """Dask goes on counting a job that was killed or ran out of time, and never replaces it."""

    cluster: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._last_seen: dict[str, float] = {}
        super().__init__(*args, **kwargs)

    async def safe_target(self) -> int:
        now, jobs = time.monotonic(), self.cluster.worker_spec
        for name in map(str, self.observed):
            self._last_seen[name if name in jobs else name.rpartition("-")[0]] = now
        grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        for job in [job for job, seen in self._last_seen.items() if now - seen > grace]:
            del self._last_seen[job]
            if job in jobs:
                await self.cluster.scale_down([job])
        return await super().safe_target()
