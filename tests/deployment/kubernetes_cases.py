"""Runs on a real Kubernetes API with Dask's operator. Start them with the script `kubernetes`.

The cases go in order, from a bare cluster to a complete one. Runs have only the rights that
deploy/kubernetes/cronjob.yaml grants.
"""

import os
import sys
from importlib.resources import files
from pathlib import Path

import pytest
import xarray as xr
import yaml

from tests.deployment.control_plane import running_control_plane
from tests.deployment.node import running_node
from tests.operations.site import GRID, Site, eventually, numbers

MANIFEST = Path(__file__).parents[2] / "deploy/kubernetes/cronjob.yaml"
(CRON_JOB,) = (doc for doc in yaml.safe_load_all(MANIFEST.read_text()) if doc["kind"] == "CronJob")
IMAGE = CRON_JOB["spec"]["jobTemplate"]["spec"]["template"]["spec"]["containers"][0]["image"]
DEFINITIONS = files("dask_kubernetes.operator") / "deployment/helm/dask-kubernetes-operator/crds"
PODS = {"kind": "kubernetes", "workers": 1}
EVERYTHING = "daskclusters,daskworkergroups,daskautoscalers,deployments,services,pods"


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    assert "PRIVATE_HOSTS" in os.environ, "start these cases with tests/deployment/kubernetes"
    with running_control_plane(tmp_path_factory.mktemp("kubernetes")) as plane:
        plane.kubectl("apply", "--validate=strict", "--filename", MANIFEST)
        yield plane


@pytest.fixture(scope="module")
def definitions(plane):
    plane.kubectl("create", "--filename", DEFINITIONS)
    plane.kubectl("wait", "--for=condition=Established", "crd", "--all")


@pytest.fixture(scope="module")
def operator(plane, definitions):
    controller = ("-m", "dask_kubernetes.operator.controller", "--all-namespaces", "--standalone")
    plane.start("operator", sys.executable, "-m", "kopf", "run", *controller)


@pytest.fixture
def site(tmp_path, plane):
    site = Site(tmp_path)
    login = plane.write_login("run", plane.kubectl("create", "token", "trendmap").strip())
    site.env |= {"KUBECONFIG": str(login), "DASK_KUBERNETES__IMAGE": IMAGE}
    site.write_catalog(cluster=PODS)
    yield site
    site.close()


def wait_until_nothing_is_left(plane):
    eventually(lambda: not plane.items(EVERYTHING), "the cluster to be removed")


def test_without_the_custom_resources(site):
    site.run("--direct").ends(1, "install Dask's operator")


def test_without_the_operator(site, plane, definitions):
    site.write_catalog(cluster=PODS | {"timeout": 2})
    site.run("--direct").ends(1, "is Dask's operator running?")
    wait_until_nothing_is_left(plane)


def test_a_pending_scheduler_ends_the_run_and_leaves_nothing(site, plane, operator):
    site.write_catalog(cluster=PODS | {"timeout": 20})
    site.run("--direct").ends(1, "not ready in 20 s", "is Pending: no nodes available")
    wait_until_nothing_is_left(plane)


def test_a_killed_run_and_then_an_image_that_cannot_be_pulled(site, plane, operator):
    killed = site.run("--direct")
    killed.until(lambda: plane.items("pods"), "its pods")
    killed.process.kill()
    killed.process.wait()
    assert len(plane.items("daskclusters")) == 1
    with running_node(plane, site, "another image"):
        site.run("--direct").ends(1, "the scheduler cannot start", "ImagePullBackOff")
    wait_until_nothing_is_left(plane)


def test_tls_is_refused_with_advice(site):
    run = site.run("--direct", DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION="True")
    run.ends(2, "NetworkPolicy")


def test_the_cron_job_survives_a_deleted_worker_and_gives_the_local_numbers(site, plane, operator):
    site.write_catalog(others={"demo": GRID | {"cluster": PODS}})
    del site.env["DASK_KUBERNETES__IMAGE"]  # The manifest must set it.
    (site.folder / "hold-2").touch()
    with running_node(plane, site, IMAGE) as node:
        plane.kubectl("create", "job", "tonight", f"--from=cronjob/{CRON_JOB['metadata']['name']}")
        eventually(lambda: any(site.folder.glob("held-*")), "a worker to reach the cell")
        (worker,) = (name for name in node.processes if "-worker-" in name)
        assert "--nthreads 1" in " ".join(node.pods[worker]["spec"]["containers"][0]["args"])
        plane.kubectl("delete", "pod", worker)
        eventually(lambda: worker not in node.processes, "the worker to end")
        site.release()
        (run,) = (name for name in node.processes if name.startswith("tonight-"))
        eventually(lambda: node.processes[run].poll() is not None, "the run to end")
        assert node.processes[run].returncode == 0, node.log_of(run)
        assert "Traceback" not in node.log_of(run)
        plane.kubectl("delete", "job", "tonight")
        wait_until_nothing_is_left(plane)
    xr.testing.assert_identical(numbers(site.folder / "out/demo.nc"), site.undisturbed())
