"""Serving the catalog's schedules."""

import signal
from dataclasses import asdict
from typing import Any

from prefect import get_client, serve
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.reprocess import reprocess
from flows.server import prefect_failure
from pipeline.catalog.file import Catalog
from pipeline.catalog.operations import Schedule
from pipeline.running.request import Options

# A run that is due while the last goes on is dropped; queued ones would pile up, and overtake.
ONE_AT_A_TIME = ConcurrencyLimitConfig(
    limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
)


def serve_schedules(catalog: Catalog, schedules: dict[str, Schedule], options: Options) -> None:
    """Run the schedules until the process is stopped, and then pause them."""
    try:
        deployments = [
            _deployment(catalog, name, schedule, options) for name, schedule in schedules.items()
        ]
        for deployment in deployments:
            _free_slot(deployment.apply())
        # Only on SIGTERM does Prefect cancel the runs in progress; otherwise they stay `Running`.
        signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
        serve(*deployments, print_starting_message=False)
    except Exception as error:
        raise prefect_failure(error) from None


def _deployment(catalog: Catalog, name: str, schedule: Schedule, options: Options) -> Any:
    """Return a deployment that holds only the catalog's path, so each run reads it anew."""
    return reprocess.to_deployment(
        name,
        schedule=Cron(schedule.cron, timezone=schedule.timezone),
        paused=False,
        parameters={"name": name, "catalog": str(catalog.path.absolute()), **asdict(options)},
        concurrency_limit=ONE_AT_A_TIME,
        description=catalog.entries[name].title,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _free_slot(deployment_id: Any) -> None:
    """A server that is stopped during a run forgets the lease but not that the slot is taken.

    Every later run would be dropped. If a run really is alive, the product's lock keeps it safe.
    """
    with get_client(sync_client=True) as client:
        limit = client.read_deployment(deployment_id).global_concurrency_limit
        if limit and limit.active_slots:
            client.update_global_concurrency_limit(
                limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
            )
