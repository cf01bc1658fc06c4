"""`trendmap serve` on a real Prefect server, and other runs that use the same server."""

import os
from contextlib import closing
from pathlib import Path

import httpx
import pytest
import xarray as xr

from tests.operations.shortcuts import publish
from tests.operations.site import PATIENCE, eventually, free_port, numbers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

EXAMPLE = Path(__file__).parents[2] / "deploy/prefect.yaml"
EVERY_FOUR_SECONDS = {"cron": "* * * * * */4", "timezone": "Europe/Helsinki"}


class Server:
    def __init__(self, port, password):
        self.origin = f"http://127.0.0.1:{port}"
        self.env = {"PREFECT_API_URL": f"{self.origin}/api", "PREFECT_API_AUTH_STRING": password}
        self.http = httpx.Client(base_url=self.origin, timeout=PATIENCE, trust_env=False)
        self.login = tuple(password.split(":"))

    def post(self, path, **content):
        """Ask again after a 503, as Prefect's own client does.

        SQLite refuses at once a transaction that has read and then wants to write, if another has
        written in between. The server answers that with 503, and expects a second try.
        """

        def answer():
            response = self.http.post(f"api/{path}", json=content, auth=self.login)
            return response.status_code != 503 and response

        return eventually(answer, "a free database").raise_for_status().json()

    def runs(self, *states):
        query = {"state": {"type": {"any_": states}}}
        return self.post("flow_runs/filter", flow_runs=query, sort="START_TIME_ASC")

    def summaries(self):
        found = self.post("artifacts/filter", artifacts={"key": {"any_": ["grid-summary"]}})
        return [each["description"] for each in sorted(found, key=lambda each: each["created"])]


def test_a_schedule_and_a_work_pool(site):
    """All are in one test, as a new server takes long to set up its database."""
    site.write_catalog(schedule=EVERY_FOUR_SECONDS)
    publish(site)
    site.request().report.touch()
    port = free_port()
    serve = site.start(
        *("trendmap", "serve"), PREFECT_SERVER_API_PORT=str(port), PREFECT_RUNNER_POLL_FREQUENCY="1"
    )
    serve.until(lambda: "Ctrl-C stops" in serve.output, "the server")
    assert site.listening_hosts() == {"127.0.0.1"}
    kept = site.folder / "prefect/trendmap-password"
    assert str(kept) in serve.output
    assert kept.stat().st_mode & 0o077 == 0
    server = Server(port, kept.read_text().strip())
    with closing(server.http):
        check_the_ui_and_who_may_use_it(site, server)
        follow_the_schedule(site, serve, server)
        cancel_a_run_from_the_command_line(site, server)
        run_on_a_work_pool(site, server)
    serve.process.terminate()
    serve.ends(0)
    assert server.login[1] not in serve.output
    eventually(lambda: not site.processes(), "every process to end")


def check_the_ui_and_who_may_use_it(site, server):
    assert server.http.post("api/flow_runs/filter").status_code == 401
    for origin, status in ((server.origin, 200), ("http://127.0.0.1:1", 400)):
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        assert server.http.options("api/flow_runs/filter", headers=asking).status_code == status
    page = server.http.get("/", headers={"Accept": "text/html"}, follow_redirects=True)
    # The UI is served from Prefect's home, so its installation may be read-only.
    assert page.text in [path.read_text() for path in site.folder.glob("prefect/ui/**/index.html")]


def follow_the_schedule(site, serve, server):
    first = site.product.read_bytes()
    serve.until(server.summaries, "a scheduled run")
    assert server.summaries()[0] == "grid: up to date"
    assert site.product.read_bytes() == first

    site.write_catalog(schedule=EVERY_FOUR_SECONDS, seed=7)
    site.add_file(2003)
    (site.folder / "hold-0").touch()
    serve.until(lambda: any(site.folder.glob("held-*")), "a run that fits")
    dropped = len(server.runs("CANCELLED"))
    serve.until(lambda: len(server.runs("CANCELLED")) > dropped, "a due run to be dropped")
    (deployment,) = server.post("deployments/filter")
    server.post(f"deployments/{deployment['id']}/pause_deployment")
    site.release()
    expected = site.undisturbed()
    serve.until(lambda: numbers(site.product).identical(expected), "the new product")
    serve.until(lambda: any("done" in line for line in server.summaries()), "its summary")
    assert not any("another run" in run["state"]["message"] for run in server.runs("FAILED"))


def cancel_a_run_from_the_command_line(site, server):
    run, _ = site.run_until_held(0, "--out", "cancelled", **server.env)
    (flow_run,) = [each for each in server.runs("RUNNING") if not each["deployment_id"]]
    server.post(f"flow_runs/{flow_run['id']}/set_state", state={"type": "CANCELLING"})
    run.ends(1, "grid: the run was cancelled")
    assert flow_run["id"] in [each["id"] for each in server.runs("CANCELLED")]
    site.release()


def run_on_a_work_pool(site, server):
    env = server.env | {"TRENDMAP_FOLDER": str(site.folder)}
    server.post("work_pools/", name="trendmap", type="process")
    deploy = ("prefect", "--no-prompt", "deploy", "--prefect-file", EXAMPLE, "--all")
    site.start(*deploy, **env).ends(0)
    (deployment,) = server.post("deployments/filter", deployments={"name": {"any_": ["demo"]}})
    create = f"deployments/{deployment['id']}/create_flow_run"
    server.post(create, parameters={"name": "grid", "out": "pool"})
    site.start(
        *("prefect", "worker", "start", "--pool", "trendmap", "--type", "process", "--run-once"),
        **env,
    ).ends(0)
    assert [run for run in server.runs("COMPLETED") if run["work_pool_name"] == "trendmap"]
    xr.testing.assert_identical(numbers(site.folder / "pool/grid.nc"), site.undisturbed())
