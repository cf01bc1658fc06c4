"""The flow."""

from typing import Any

from prefect import flow

from flows.tasks import run_as_tasks
from pipeline.running.request import Options


@flow(name="trendmap", flow_run_name="{name}", persist_result=False)
def reprocess(
    name: str,
    catalog: str | None = None,
    out: str = "out",
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    seed: int | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Bring the product of one data set up to date.

    Args:
        name: The data set's name in the catalog.
        catalog: Its path or URL; by default `data_catalog.yaml`, or else the packaged one.
        out: The output folder, or a URL.
        workers: How many to use, in place of the catalog's number.
        scheduler: The address of a running Dask cluster.
        cluster: The kind of cluster to start, in place of the catalog's.
        seed: In place of the catalog's.
        force: Whether to fit again even what is up to date.

    Returns:
        The paths of `product` and `report`, `was_up_to_date`, and the `cells` by status.
    """
    return run_as_tasks(name, catalog, Options(out, workers, scheduler, cluster, seed, force))
