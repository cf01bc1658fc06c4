"""Starting a Dask cluster, or joining one."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.catalog.operations import Cluster, Tls
from pipeline.messages import InputError, RunError
from pipeline.running.clusters.lifetime import OWN_CLUSTER, close_in_time

if TYPE_CHECKING:
    from distributed import Client, Security

CONNECT_SECONDS = 15.0


@contextmanager
def connect(settings: Cluster, root: Path = Path(), owner: str | None = None) -> Iterator["Client"]:
    """Yield a client of the cluster that `settings` describe, and stop what was started for it.

    Paths are relative to `root`. Jobs and pods are named after `owner`, from `owner_name`, and
    those that bear its name already are removed.
    """
    import dask
    from distributed import Client

    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        if settings.scheduler:
            client = _join(settings, root)
        else:
            stack.enter_context(dask.config.set(OWN_CLUSTER))
            cluster = _start(settings, owner, stack)
            client = Client(cluster, set_as_default=False)
        stack.callback(close_in_time, client, 5.0)
        yield client


def _start(settings: Cluster, owner: str | None, stack: ExitStack) -> Any:
    if settings.kind == "kubernetes":
        from pipeline.running.clusters.kubernetes import start_pods

        return start_pods(settings, owner, stack)
    with _deaf_to_ctrl_c():
        if settings.kind == "local":
            from pipeline.running.clusters.local import start_processes

            return start_processes(settings, stack)
        from pipeline.running.clusters.jobs import start_jobs

        return start_jobs(settings, owner, stack)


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
    """Silence Dask, which logs tracebacks for faults that a run handles or reports by itself."""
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
    """Block Ctrl-C in the threads and workers that start in here. The run stops them in order."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # If it started later, it would undo the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
