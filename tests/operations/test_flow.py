"""`trendmap run` as a Prefect flow on its embedded server, and how it stops."""

import os
import signal
import sqlite3
from contextlib import closing

import pytest
import xarray as xr

from tests.operations.site import GRID, eventually, free_port, numbers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def recorded(site, query):
    with closing(sqlite3.connect(site.folder / "prefect/prefect.db")) as database:
        return sorted(row[0] for row in database.execute(query))


def test_the_flow_stops_cleanly_resumes_and_is_then_up_to_date(site):
    site.write_catalog(others={"bad": GRID | {"variable": "depth"}})
    run, _ = site.run_until_held(4)
    assert site.listening_hosts() == {"127.0.0.1"}
    site.run("--direct").ends(1, "grid: another run is making")
    os.killpg(run.process.pid, signal.SIGINT)  # as a terminal sends Ctrl-C
    run.ends(1, "stopped")
    eventually(lambda: not site.processes(), "every process to end")
    site.release()

    for how, status in ((signal.SIGTERM, 1), (signal.SIGKILL, -signal.SIGKILL)):
        run, _ = site.run_until_held(4)
        run.process.send_signal(how)
        run.ends(status)
        eventually(lambda: not site.processes(), "every process to end")
        site.release()

    run = site.start("trendmap", "run", "bad", "grid").ends(2, "trendmap: bad:", "depth", "8 ok")
    assert len(run.output.splitlines()) <= 9, run.output
    xr.testing.assert_identical(numbers(site.product), site.undisturbed())
    assert site.product.with_suffix(".html").exists()
    assert not (site.folder / "prefect-on-worker").exists()
    assert recorded(site, "select state_type from flow_run") == [
        *("COMPLETED", "CRASHED", "CRASHED"),
        "RUNNING",  # the killed one
    ]
    tasks = recorded(site, "select name from task_run where state_type = 'COMPLETED'")
    assert set(tasks) == {"check", "read", "fit", "assemble", "report"}
    assert set(recorded(site, "select key from artifact")) == {"grid-progress", "grid-summary"}

    written = site.product.stat().st_mtime_ns
    site.run().ends(0, "grid: up to date")
    assert site.product.stat().st_mtime_ns == written


def test_a_configured_server_that_is_down_gives_one_message(site):
    url = f"http://me:hunter2@127.0.0.1:{free_port()}/api"
    run = site.run(PREFECT_API_URL=url, PREFECT_CLIENT_MAX_RETRIES="0").ends(1, "--direct")
    assert "hunter2" not in run.output
