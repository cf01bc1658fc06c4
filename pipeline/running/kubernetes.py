"""Workers as pods, through dask-kubernetes and its operator."""

import math
import uuid
from contextlib import ExitStack
from typing import Any

import dask
from dask.utils import parse_bytes

from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError, RunError
from pipeline.running.cluster import OWN_CLUSTER, close_in_time

IDLE_SECONDS = 600  # after which the operator removes a cluster whose run was killed


def start_pods(settings: Cluster, stack: ExitStack) -> Any:
    try:
        from dask_kubernetes.operator import KubeCluster, make_cluster_spec
    except ImportError:
        raise InputError(
            "`kind: kubernetes` needs dask-kubernetes: install trendmap with the extra `kubernetes`"
        ) from None
    spec = dask.config.get("kubernetes.custom-cluster-spec", None)
    if not spec and str(dask.config.get("kubernetes.image")).startswith("ghcr.io/dask/dask"):
        raise InputError(
            "`kind: kubernetes` needs an image that holds trendmap: set kubernetes.image in "
            "Dask's configuration, or DASK_KUBERNETES__IMAGE"
        )
    try:
        cluster = KubeCluster(
            custom_cluster_spec=spec or with_current_commands(make_cluster_spec(**pods(settings))),
            namespace=settings.namespace,
            resource_timeout=math.ceil(settings.patience),
            shutdown_on_close=True,
            quiet=True,
        )
        stack.callback(close_in_time, cluster)
        cluster.adapt(minimum=settings.min_workers or 1, maximum=settings.workers)
    except Exception as error:
        raise RunError(f"the Kubernetes cluster did not start: {error}") from None
    return cluster


def pods(settings: Cluster) -> dict[str, Any]:
    """The catalog's keys, over Dask's configuration."""
    resources = dask.config.get("kubernetes.resources", None)
    if settings.memory or not resources:
        size = {"cpu": "1", "memory": str(parse_bytes(settings.memory or "2GB"))}
        resources = {"requests": size, "limits": size}
    env = dask.config.get("kubernetes.env", None) or {}
    own = {
        "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(value)
        for key, value in OWN_CLUSTER.items()
        if ".nanny." not in key
    }
    if isinstance(env, dict):
        env = [{"name": name, "value": str(value)} for name, value in env.items()]
    return {
        "name": f"trendmap-{uuid.uuid4().hex[:10]}",
        "image": dask.config.get("kubernetes.image"),
        "n_workers": settings.min_workers or 1,
        "resources": resources,
        "env": [*({"name": name, "value": value} for name, value in own.items()), *env],
        "idle_timeout": IDLE_SECONDS,
    }


def with_current_commands(spec: dict[str, Any]) -> dict[str, Any]:
    """dask-kubernetes calls `dask-worker` and `dask-scheduler`, which Dask no longer installs."""
    for role in ("worker", "scheduler"):
        arguments = spec["spec"][role]["spec"]["containers"][0]["args"]
        if arguments[0] == f"dask-{role}":
            arguments[:1] = ["dask", role]
    return spec
