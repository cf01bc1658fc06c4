"""Workers as pods, through Dask's operator.

dask-kubernetes waits without end for a scheduler that cannot start, and then cannot remove it. So
the cluster is created, watched and deleted here, and `KubeCluster` only connects to it.
"""

import asyncio
import time
from contextlib import ExitStack, suppress
from typing import Any

import dask

from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError, RunError
from pipeline.running.clusters.lifetime import adding_to_errors, close_in_time

try:
    import httpx
    import kr8s
    from dask_kubernetes.operator import KubeCluster
    from dask_kubernetes.operator.kubecluster.kubecluster import CreateMode
    from kr8s.objects import Pod, new_class

    from pipeline.running.clusters.pods import OWNER_LABEL, cluster_spec
except ImportError:
    raise InputError(
        "`kind: kubernetes` needs dask-kubernetes: install trendmap with the extra `kubernetes`"
    ) from None

ANSWER_SECONDS = 30  # This is for one request to the API server.
OPERATOR_SECONDS = 60  # A running operator takes up a new cluster within a second or two.
CONNECT_SECONDS = 120
# Waiting does not help a container that is in one of these states.
HOPELESS = ("ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName", "CrashLoopBackOff")
LOG_LINES = 8

DaskCluster: Any = new_class("DaskCluster", "kubernetes.dask.org/v1", asyncio=False)


class PromptKubeCluster(KubeCluster):
    """A `KubeCluster` that gives up if it cannot reach its scheduler."""

    async def _start(self) -> None:
        await asyncio.wait_for(super()._start(), CONNECT_SECONDS)


def start_pods(settings: Cluster, owner: str | None, stack: ExitStack) -> Any:
    if dask.config.get("distributed.comm.require-encryption", False):
        raise InputError(
            "Dask's operator cannot use TLS, but distributed.comm.require-encryption is set. Unset "
            "it and fence the pods in with a NetworkPolicy, or give a `scheduler` that has TLS"
        )
    spec = cluster_spec(settings, owner)
    try:
        resource = _create(spec, settings.namespace, owner, stack)
        _wait_for_scheduler(resource, settings.patience)
        cluster = PromptKubeCluster(
            name=resource.name,
            namespace=resource.namespace,
            custom_cluster_spec=spec,
            create_mode=CreateMode.CONNECT_ONLY,
            shutdown_on_close=False,
            quiet=True,
        )
        stack.callback(close_in_time, cluster)
        cluster.adapt(minimum=settings.min_workers or 1, maximum=settings.workers)
    except RunError:
        raise
    except Exception as error:
        raise RunError(f"the Kubernetes cluster did not start: {_cause(error)}") from None
    stack.enter_context(adding_to_errors(lambda: _trouble(_pods(resource, "worker"))))
    return cluster


def _create(
    spec: dict[str, Any], namespace: str | None, owner: str | None, stack: ExitStack
) -> Any:
    api = kr8s.api()
    api.timeout = ANSWER_SECONDS
    namespace = namespace or dask.config.get("kubernetes.namespace", None) or api.namespace
    if "kubernetes.dask.org/v1" not in api.api_versions():
        raise RunError(
            "Kubernetes does not know Dask's custom resources; install Dask's operator, "
            "which brings them"
        )
    if owner:
        labelled = {OWNER_LABEL: owner}
        for left in list(DaskCluster.list(namespace=namespace, label_selector=labelled, api=api)):
            if left.name != spec["metadata"]["name"]:
                _delete(left)
    resource = DaskCluster(spec, namespace=namespace, api=api)
    stack.callback(_delete, resource)
    if not resource.exists():  # A cluster from Dask's configuration has the same name each time.
        resource.create()
    return resource


def _delete(resource: Any) -> None:
    with suppress(Exception):  # The next run of the product tries again.
        resource.delete()


def _wait_for_scheduler(resource: Any, patience: float) -> None:
    started = time.monotonic()
    while True:
        pods, waited = _pods(resource, "scheduler"), time.monotonic() - started
        if any(pod.ready() for pod in pods):
            return
        if any(_container_state(pod).startswith(HOPELESS) for pod in pods):
            raise RunError(f"the scheduler cannot start. {_trouble(pods)}")
        if not pods and waited > min(patience, OPERATOR_SECONDS):
            resource.refresh()
            cause = "is Dask's operator running?"
            if resource.raw.get("status"):
                cause = f"see `kubectl --namespace {resource.namespace} get events`"
            raise RunError(f"no pod was made for the scheduler in {waited:.0f} s; {cause}")
        if waited > patience:
            raise RunError(
                f"the scheduler was not ready in {patience:g} s, the `timeout` under `cluster`. "
                f"{_trouble(pods)}"
            )
        time.sleep(min(0.25 + waited / 20, 5))


def _pods(resource: Any, component: str) -> list[Any]:
    labels = {"dask.org/cluster-name": resource.name, "dask.org/component": component}
    return list(Pod.list(namespace=resource.namespace, label_selector=labels, api=resource.api))


def _container_state(pod: Any) -> str:
    """Return why one of the pod's containers is waiting, or nothing if none is."""
    for container in pod.raw["status"].get("containerStatuses", []):
        if waiting := container["state"].get("waiting"):
            return f"{waiting.get('reason', '')} {waiting.get('message', '')}".strip()
    return ""


def _trouble(pods: list[Any]) -> str:
    """Describe the first pod that is not ready."""
    for pod in pods:
        if pod.ready():
            continue
        status = pod.raw["status"]
        messages = [each.get("message") for each in status.get("conditions", [])]
        why = _container_state(pod) or next(filter(None, messages), "")
        lines = [f"Pod {pod.name} is {status['phase']}{': ' if why else ''}{why}"]
        if why.startswith("CrashLoopBackOff"):
            with suppress(kr8s.ServerError, httpx.HTTPError):
                lines += pod.logs(tail_lines=LOG_LINES, timeout=ANSWER_SECONDS)
        return "\n    ".join(lines)
    return ""


def _cause(error: Exception) -> str:
    if isinstance(error, httpx.TransportError | kr8s.APITimeoutError):
        return f"its API server cannot be reached ({error})"
    if isinstance(error, TimeoutError):
        return f"its scheduler is running, but could not be reached in {CONNECT_SECONDS} s"
    return str(error) or type(error).__name__
