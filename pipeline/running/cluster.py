"""Starting a Dask cluster, or joining one."""

import asyncio
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.catalog.operations import Cluster, Tls
from pipeline.messages import InputError, RunError

if TYPE_CHECKING:
    from distributed import Client, Security

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15.0
CLOSE_SECONDS = 30.0
OWN_CLUSTER = {
    # Every death comes straight to `splitting`, which needs far fewer of them than Dask's retries.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.worker.memory.pause": False,  # it holds no data, so a pause would free nothing
    "distributed.adaptive.target-duration": "500ms",  # few blocks are in flight, and each is short
    # Dask's own value makes every array of paths fault its pages in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
}


@contextmanager
def connect(settings: Cluster, root: Path = Path()) -> Iterator["Client"]:
    """A client, and its cluster unless that was running already. Paths are relative to `root`."""
    import dask
    from distributed import Client

    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        if settings.scheduler:
            client = _join(settings, root)
        else:
            stack.enter_context(dask.config.set(OWN_CLUSTER))
            with _deaf_to_ctrl_c():
                cluster = _start(settings, stack)
            client = Client(cluster, set_as_default=False)
        stack.callback(close_in_time, client, 5.0)
        yield client


def close_in_time(closable: Any, seconds: float = CLOSE_SECONDS) -> None:
    """What is broken must neither hold up the end of a run nor hide why it ended."""
    with suppress(Exception):
        closable.close(timeout=seconds)


def launch(cluster: Any, workers: int, settings: Cluster, stack: ExitStack) -> None:
    """Start the first workers or submit their jobs, and raise if that fails."""

    async def scale() -> None:
        cluster.scale(workers)
        await asyncio.shield(cluster)  # a job whose submission is interrupted is never cancelled

    stack.callback(close_in_time, cluster)
    cluster.shutdown_on_close = False  # or Dask tries again at exit, with a traceback
    cluster.sync(scale, callback_timeout=max(settings.patience, 60))


def _start(settings: Cluster, stack: ExitStack) -> Any:
    from dask.system import CPU_COUNT
    from distributed import LocalCluster
    from distributed.system import MEMORY_LIMIT

    if settings.kind == "kubernetes":
        from pipeline.running.kubernetes import start_pods

        return start_pods(settings, stack)
    if settings.kind != "local":
        from pipeline.running.jobqueue import start_jobs

        return start_jobs(settings, stack)
    workers = settings.workers or CPU_COUNT
    cluster = LocalCluster(
        n_workers=0,  # until it is sure to be closed
        memory_limit=MEMORY_LIMIT // workers,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        silence_logs=logging.CRITICAL,
        death_timeout=max(settings.patience, 60),
    )
    try:
        launch(cluster, workers, settings, stack)
    except (OSError, RuntimeError) as error:
        raise RunError(f"the local workers did not start: {error!r}") from None
    return cluster


def _join(settings: Cluster, root: Path) -> "Client":
    from distributed import Client

    security = _security(settings.tls, root) if settings.tls else None
    seconds = min(settings.patience, CONNECT_SECONDS)
    try:
        return Client(settings.scheduler, security=security, timeout=seconds, set_as_default=False)
    except TypeError:
        if not str(settings.scheduler).startswith("tls://"):
            raise
        raise InputError(
            f"{settings.scheduler} needs certificates: give `tls` under `cluster`, "
            "or set distributed.comm.tls in Dask's configuration"
        ) from None
    except (OSError, RuntimeError) as error:
        cause = error.__cause__ or error
        raise RunError(
            f"the Dask scheduler at {settings.scheduler} cannot be reached "
            f"({str(cause).rpartition('>: ')[2] or 'it does not answer'})"
        ) from None


def _security(tls: Tls, root: Path) -> "Security":
    from distributed import Security

    paths = {key: root / Path(path).expanduser() for key, path in tls if path}
    for key, path in paths.items():
        if not path.is_file():
            raise InputError(f"cluster.tls.{key}: no file is named {path}")
    security = Security(
        require_encryption=True,
        tls_ca_file=str(paths["ca_file"]),
        tls_client_cert=str(paths["cert"]),
        tls_client_key=str(paths["key"]) if tls.key else None,
    )
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise InputError(f"cluster.tls: these are no certificates and key ({error})") from None
    return security


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for the faults that a run handles, or reports in its own words."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed", "distributed.client", "tornado.application", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger, level in zip(loggers, levels, strict=True):
        logger.setLevel(level if level == logging.DEBUG else logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Threads started in here, and so their workers, leave it to this process to stop them."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it would undo the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
