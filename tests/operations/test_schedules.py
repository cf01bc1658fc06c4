"""`trendmap serve` on a real Prefect server, and a deployment on a process work pool."""

import os
from pathlib import Path

import httpx
import pytest
import xarray as xr

from tests.operations.shortcuts import publish
from tests.operations.site import PATIENCE, eventually, free_port, numbers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

EXAMPLE = Path(__file__).parents[2] / "deploy/prefect.yaml"
EVERY_FOUR_SECONDS = {"cron": "* * * * * */4", "timezone": "Europe/Helsinki"}


def post(api, path, **content):
    response = httpx.post(f"{api}/{path}", json=content, timeout=PATIENCE, trust_env=False)
    return response.raise_for_status().json()


def runs(api, *states):
    query = {"state": {"type": {"any_": states}}}
    return post(api, "flow_runs/filter", flow_runs=query, sort="START_TIME_ASC")


def summaries(api):
    found = post(api, "artifacts/filter", artifacts={"key": {"any_": ["grid-summary"]}})
    return [each["description"] for each in sorted(found, key=lambda each: each["created"])]


def test_a_schedule_and_a_work_pool(site):
    """In one test, as a new server takes long to set up its database."""
    site.write_catalog(schedule=EVERY_FOUR_SECONDS)
    publish(site)
    site.request().report.touch()
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    serve = site.start(
        *("trendmap", "serve"),
        PREFECT_SERVER_API_PORT=str(port),
        PREFECT_UI_ENABLED="false",
        PREFECT_RUNNER_POLL_FREQUENCY="1",
    )
    serve.until(lambda: "Ctrl-C stops" in serve.output, "the server")
    assert site.listening_hosts() == {"127.0.0.1"}
    follow_the_schedule(site, serve, api)
    run_on_a_work_pool(site, api)
    serve.process.terminate()
    serve.ends(0)
    eventually(lambda: not site.processes(), "every process to end")


def follow_the_schedule(site, serve, api):
    first = site.product.read_bytes()
    serve.until(lambda: summaries(api), "a scheduled run")
    assert summaries(api)[0] == "grid: up to date"
    assert site.product.read_bytes() == first

    site.write_catalog(schedule=EVERY_FOUR_SECONDS, seed=7)
    site.add_file(2003)
    expected = site.undisturbed()
    serve.until(lambda: numbers(site.product).identical(expected), "the new product")
    (deployment,) = post(api, "deployments/filter")
    post(api, f"deployments/{deployment['id']}/pause_deployment")
    serve.until(lambda: any("done" in line for line in summaries(api)), "its summary")
    assert runs(api, "CANCELLED"), "runs that fell due meanwhile were dropped"
    assert not any("another run" in run["state"]["message"] for run in runs(api, "FAILED"))


def run_on_a_work_pool(site, api):
    env = {"PREFECT_API_URL": api, "TRENDMAP_FOLDER": str(site.folder)}
    post(api, "work_pools/", name="trendmap", type="process")
    site.start("prefect", "--no-prompt", "deploy", "--prefect-file", EXAMPLE, "--all", **env).ends(
        0
    )
    (deployment,) = post(api, "deployments/filter", deployments={"name": {"any_": ["demo"]}})
    create = f"deployments/{deployment['id']}/create_flow_run"
    post(api, create, parameters={"name": "grid", "out": "pool"})
    site.start(
        *("prefect", "worker", "start", "--pool", "trendmap", "--type", "process", "--run-once"),
        **env,
    ).ends(0)
    assert [run for run in runs(api, "COMPLETED") if run["work_pool_name"] == "trendmap"]
    xr.testing.assert_identical(numbers(site.folder / "pool/grid.nc"), site.undisturbed())
