"""Clusters other than the local one, and the ways in which they fail."""

import shutil
import signal
import socket
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Security

import pipeline
from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError, RunError
from pipeline.running.clusters.connection import connect
from pipeline.running.execute import fit_blocks
from tests.operations.site import PATIENCE, eventually, free_port, numbers

LOOPBACK_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_scheduler(site, *options, protocol="tcp"):
    port = free_port()
    command = site.start("dask", "scheduler", "--port", port, *LOOPBACK_ONLY, *options)

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    command.until(is_listening, "the scheduler")
    return command, f"{protocol}://127.0.0.1:{port}"


def start_worker(site, address, *options, **env):
    arguments = ("--nthreads", 1, "--no-nanny", *LOOPBACK_ONLY, *options)
    return site.start("dask", "worker", address, *arguments, **env)


def fit_on(site, address, timeout=PATIENCE):
    settings, job = Cluster(scheduler=address, timeout=timeout), site.job()
    with connect(settings) as client:
        yield from fit_blocks(job.plan, job.blocks(), client, settings)


def test_a_scheduler_with_tls_and_two_workers_gives_the_local_numbers(site):
    made = Security.temporary()
    (site.folder / "cert.pem").write_text(made.tls_ca_file)
    (site.folder / "key.pem").write_text(made.tls_client_key)
    tls = ("--tls-ca-file", "cert.pem", "--tls-cert", "cert.pem", "--tls-key", "key.pem")
    _, address = start_scheduler(site, *tls, protocol="tls")
    workers = [start_worker(site, address, *tls) for _ in range(2)]
    expected = site.undisturbed()
    for worker in workers:
        worker.until(lambda worker=worker: "Registered to" in worker.output, "a worker")
    files = {"ca_file": "cert.pem", "cert": "cert.pem", "key": "key.pem"}
    site.write_catalog(cluster={"scheduler": address, "tls": files}, block_size=1)
    site.run("--direct").ends(0)
    xr.testing.assert_identical(numbers(site.product), expected)
    with pytest.raises(InputError, match="needs certificates"):
        list(fit_on(site, address))


def test_a_job_cluster_replaces_a_killed_job_and_gives_the_local_numbers(site):
    pytest.importorskip("dask_jobqueue")
    expected = site.undisturbed()
    site.write_catalog(block_size=3)
    options = ("--direct", "--cluster", "local-jobs", "--workers", 1)
    run, worker = site.run_until_held(
        3, *options, DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT="1s"
    )
    assert site.listening_hosts() == {"127.0.0.1"}
    psutil.Process(worker).parent().kill()
    site.release()
    run.ends(0)
    xr.testing.assert_identical(numbers(site.product), expected)
    eventually(lambda: not site.processes(), "the jobs to end")


def test_ctrl_c_on_a_job_cluster_is_no_success(site):
    pytest.importorskip("dask_jobqueue")
    run, _ = site.run_until_held(0, "--direct", "--cluster", "local-jobs", "--workers", 1)
    run.process.send_signal(signal.SIGINT)
    run.ends(1, "stopped")
    eventually(lambda: not site.processes(), "the jobs to end")


def test_an_unreachable_scheduler(site):
    with pytest.raises(RunError, match="cannot be reached"):
        list(fit_on(site, f"tcp://127.0.0.1:{free_port()}", timeout=1))


def test_no_worker_and_then_a_frozen_scheduler(site):
    scheduler, address = start_scheduler(site)
    job = site.job()
    with connect(Cluster(scheduler=address)) as client:
        with pytest.raises(RunError, match="no worker for 1 s"):
            list(fit_blocks(job.plan, job.blocks(), client, Cluster(timeout=1)))
        scheduler.process.send_signal(signal.SIGSTOP)
        with pytest.raises(RunError, match="scheduler was lost"):
            list(fit_blocks(job.plan, job.blocks(), client, Cluster(timeout=1)))
        scheduler.process.kill()


def test_a_scheduler_that_dies_in_mid_run(site):
    scheduler, address = start_scheduler(site)
    start_worker(site, address)
    (site.folder / "hold-6").touch()
    results = fit_on(site, address)
    next(results)
    scheduler.process.kill()
    with pytest.raises(RunError, match="scheduler was lost"):
        list(results)


@pytest.mark.parametrize("has", ["another version", "none"])
def test_a_late_worker_without_this_trendmap(site, has):
    other = site.folder / "other/pipeline"
    other.mkdir(parents=True)
    if has == "another version":
        shutil.copytree(Path(pipeline.__file__).parent, other, dirs_exist_ok=True)
    (other / "__init__.py").write_text("# not the same\n")
    _, address = start_scheduler(site)
    good = start_worker(site, address)
    (site.folder / "hold-6").touch()
    results = fit_on(site, address)
    next(results)
    good.process.kill()
    start_worker(
        site, address, PYTHONPATH=str(other.parent), DASK_DISTRIBUTED__WORKER__PRELOAD="[]"
    )
    with pytest.raises(RunError, match="another version of trendmap, or none"):
        list(results)
