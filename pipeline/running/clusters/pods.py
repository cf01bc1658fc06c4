"""The specification of a Dask cluster on Kubernetes."""

import copy
import secrets
from pathlib import Path
from typing import Any

import dask
import yaml
from dask.utils import parse_bytes
from dask_kubernetes.operator import make_cluster_spec

from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError
from pipeline.running.clusters.lifetime import OWN_CLUSTER

IDLE_SECONDS = 600  # After this long without work, the operator removes a killed run's cluster.
OWNER_LABEL = "trendmap-owner"


def cluster_spec(settings: Cluster, owner: str | None) -> dict[str, Any]:
    """Return the DaskCluster of Dask's configuration if it has one, else one from `settings`."""
    custom = dask.config.get("kubernetes.custom-cluster-spec", None)
    if isinstance(custom, str):
        custom = yaml.safe_load(Path(custom).read_text(encoding="utf-8"))
    spec = copy.deepcopy(custom) or _usual_spec(settings, owner or "trendmap")
    if owner:
        spec["metadata"].setdefault("labels", {})[OWNER_LABEL] = owner
    return spec


def _usual_spec(settings: Cluster, name: str) -> dict[str, Any]:
    image = dask.config.get("kubernetes.image")
    if str(image).startswith("ghcr.io/dask/dask"):
        raise InputError(
            "`kind: kubernetes` needs an image that holds trendmap: set kubernetes.image in "
            "Dask's configuration, or DASK_KUBERNETES__IMAGE"
        )
    resources = dask.config.get("kubernetes.resources", None)
    if settings.memory or not resources:
        size = {"cpu": "1", "memory": str(parse_bytes(settings.memory or "2GB"))}
        resources = {"requests": size, "limits": size}
    spec = make_cluster_spec(
        name=f"{name}-{secrets.token_hex(3)}",
        image=image,
        n_workers=settings.min_workers or 1,
        resources=resources,
        env=_environment(),
        # Without a limit on its CPU, a pod would start a thread for each core of its node.
        worker_command=["dask", "worker", "--nthreads", "1"],
        idle_timeout=IDLE_SECONDS,
    )
    arguments = spec["spec"]["scheduler"]["spec"]["containers"][0]["args"]
    if arguments[0] == "dask-scheduler":  # Dask no longer installs this command.
        arguments[:1] = ["dask", "scheduler"]
    return spec


def _environment() -> list[dict[str, Any]]:
    own = [
        {"name": "DASK_" + key.upper().replace(".", "__").replace("-", "_"), "value": str(value)}
        for key, value in OWN_CLUSTER.items()
        if ".nanny." not in key
    ]
    configured = dask.config.get("kubernetes.env", None) or []
    if isinstance(configured, dict):
        configured = [{"name": name, "value": str(value)} for name, value in configured.items()]
    return [*own, *configured]
