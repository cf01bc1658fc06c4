"""Workers as batch jobs, through dask-jobqueue."""

import math
import shutil
import signal
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
import psutil

from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError, RunError
from pipeline.running.clusters.lifetime import (
    LOOPBACK,
    adding_to_errors,
    launch,
    required_security,
)
from pipeline.running.clusters.queues import Queue
from pipeline.running.clusters.scaling import WholeJobs

GIGABYTES_PER_CORE = 2
JOBS_NAMED = 3  # A message lists no more than this many.


def start_jobs(settings: Cluster, owner: str | None, stack: ExitStack) -> Any:
    cluster_class = _cluster_class(settings.kind)
    configured = dask.config.get(f"jobqueue.{cluster_class.job_cls.config_name}")
    options = _options(settings, configured)
    options["job_name"] = owner or "trendmap"
    queue = None
    if command := cluster_class.job_cls.submit_command:
        if not shutil.which(command):
            raise RunError(f"`{command}` was not found; run this where jobs can be submitted")
        logs = Path(configured.get("log-directory") or "").absolute()
        queue = Queue(settings.kind, options["job_name"], logs)
        if owner:
            queue.cancel_all()
    try:
        cluster = cluster_class(**options)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"cluster: {error}") from None
    cores = options["cores"]
    most = (settings.workers or 1) // cores * cores
    fewest = min(math.ceil((settings.min_workers or 1) / cores) * cores, most)
    try:
        # Later refusals are only logged, so a misspelt queue would look like a long one.
        launch(cluster, fewest, settings, stack)
    except Exception as error:
        last_line = str(error).strip().rpartition("\n")[2] or type(error).__name__
        raise RunError(f"the first job could not be submitted: {last_line}") from None
    scaling = cluster.adapt(WholeJobs, minimum=fewest, maximum=most, cores=cores, queue=queue)
    if queue:
        stack.enter_context(_naming_the_fault(scaling))
        stack.enter_context(adding_to_errors(lambda: _waiting_jobs(queue)))
    return cluster


@contextmanager
def _naming_the_fault(scaling: WholeJobs) -> Iterator[None]:
    """The run sees only that its scheduler has closed, and `scaling` knows why."""
    try:
        yield
    except Exception:
        if scaling.fault:
            raise RunError(scaling.fault) from None
        raise


def _waiting_jobs(queue: Queue) -> str:
    jobs = [each for each in queue.live_jobs().items() if not each[1].startswith("RUNNING")]
    return ". ".join(f"Job {job} was {state}" for job, state in jobs[:JOBS_NAMED])


def _cluster_class(kind: str) -> Any:
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster, local
    except ImportError:
        raise InputError(
            f"`kind: {kind}` needs dask-jobqueue: install trendmap with the extra `jobqueue`"
        ) from None
    if signal.getsignal(signal.SIGINT) != on_ctrl_c:  # The import makes Ctrl-C exit with status 0.
        signal.signal(signal.SIGINT, on_ctrl_c)
    return {"slurm": SLURMCluster, "pbs": PBSCluster, "local-jobs": local.LocalCluster}[kind]


def _options(settings: Cluster, configured: dict[str, Any]) -> dict[str, Any]:
    """Return the cluster's arguments. The catalog's keys win over Dask's configuration."""
    cores = min(settings.cores or configured.get("cores") or 1, settings.workers or 1)
    scheduler = {"dashboard_address": f"{LOOPBACK}:0", **configured.get("scheduler-options", {})}
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if settings.kind == "local-jobs":
        scheduler["host"] = LOOPBACK
        worker += ["--host", LOOPBACK]
    elif "host" not in scheduler:
        named = scheduler.get("interface") or settings.interface or configured.get("interface")
        _check_interface(settings.kind, named)
    return {
        **settings.model_dump(
            include={"queue", "account", "walltime", "interface"}, exclude_none=True
        ),
        "cores": cores,
        "processes": cores,
        "memory": settings.memory or configured.get("memory") or f"{GIGABYTES_PER_CORE * cores}GB",
        "scheduler_options": scheduler,
        "worker_extra_args": [*worker, *(configured.get("worker-extra-args") or [])],
        "security": required_security(),
    }


def _check_interface(kind: str, named: str | None) -> None:
    usable = [
        name
        for name, addresses in psutil.net_if_addrs().items()
        if any(address.family == socket.AF_INET for address in addresses)
    ]
    choices = f"This machine has {', '.join(usable)}"
    if not named:
        raise InputError(
            f"`kind: {kind}` needs `interface`, such as ib0: the network on which the "
            f"jobs may reach the scheduler. {choices}"
        )
    if named not in usable:
        raise InputError(
            f"cluster.interface: no network with an address is named {named}. {choices}"
        )
