"""Runs on a real SLURM. Jobs start when a test says so, and no outcome depends on the load."""

import time

import pytest
import xarray as xr

from tests.operations.site import eventually, numbers
from tests.operations.slurm import running_slurm

QUEUE = {"kind": "slurm", "queue": "short", "interface": "lo"}
# Dask then reconsiders the cluster's size twenty times a second, and soon gives up a lost job.
BRISK = {
    "DASK_DISTRIBUTED__ADAPTIVE__INTERVAL": "50ms",
    "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "500ms",
}
BUSY = {"DASK_JOBQUEUE__SLURM__JOB_EXTRA_DIRECTIVES": "['--begin=now+1hour']"}


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    pytest.importorskip("dask_jobqueue")
    with running_slurm(tmp_path_factory.mktemp("slurm")) as slurm:
        yield slurm


@pytest.fixture
def slurm(daemons, site):
    site.env |= daemons.env | BRISK
    yield daemons
    for command in site.commands:
        command.process.kill()
    daemons.empty()


def test_a_busy_queue_a_killed_run_and_a_job_cancelled_while_it_waits(site, slurm):
    """Five workers are no multiple of two cores, which made Dask resubmit the waiting jobs."""
    before = slurm.jobs().keys()
    site.write_catalog(cluster=QUEUE | {"workers": 5, "min_workers": 3, "cores": 2})
    killed = site.run("--direct", **BUSY)
    killed.until(lambda: len(slurm.live()) == 2, "two jobs")
    killed.process.kill()
    killed.process.wait()
    left = slurm.live()
    assert all(name.startswith("trendmap-grid-") for name in left.values())

    run = site.run("--direct", **BUSY)
    run.until(lambda: len(slurm.live().keys() - left) == 2, "two new jobs")
    cancelled, kept = slurm.live()  # Those of the killed run are gone.
    slurm.call("scancel", cancelled)
    run.until(lambda: len(slurm.live().keys() - {cancelled}) == 2, "its replacement")
    time.sleep(1)  # Dask would resubmit several times in this second. A slow one can only pass.
    assert len(slurm.jobs().keys() - before) == 5
    slurm.call("scontrol", "update", f"JobId={kept}", "StartTime=now")
    run.ends(0, "8 ok")
    xr.testing.assert_identical(numbers(site.product), site.undisturbed())
    assert not slurm.jobs("pending,running")


def test_a_running_job_is_cancelled_and_the_next_drops_its_connection(site, slurm):
    site.write_catalog(cluster=QUEUE | {"workers": 1})
    (site.folder / "drop-6").touch()
    run, _ = site.run_until_held(2, "--direct")
    assert site.listening_hosts() == {"127.0.0.1"}
    (job,) = slurm.live()
    slurm.call("scancel", job)
    eventually(lambda: job not in slurm.live(), "the job to end")
    site.release()
    run.ends(0, "8 ok")
    assert not (site.folder / "drop-6").exists()
    xr.testing.assert_identical(numbers(site.product), site.undisturbed())


def test_a_job_that_dies_at_its_start_ends_the_run_long_before_the_timeout(site, slurm):
    site.write_catalog(cluster=QUEUE | {"workers": 1})
    run = site.run("--direct", DASK_JOBQUEUE__SLURM__PYTHON="/no/python")
    run.ends(1, "/no/python: No such file")
    job = max(slurm.jobs(), key=int)
    assert f"job {job} ended as FAILED" in run.output
    assert f"slurm-{job}.out" in run.output
