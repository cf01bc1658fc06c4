"""The keys and options that say where and when to run."""

import os
import pickle
import re
import shutil
import subprocess
import sys
import zlib
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

import dask
import pytest

from pipeline.catalog.entry import Entry
from pipeline.catalog.file import load_catalog
from pipeline.catalog.loader import validate
from pipeline.catalog.operations import Cluster
from pipeline.messages import InputError, RunError
from pipeline.planning import make_plan
from pipeline.running.clusters.connection import connect
from pipeline.running.clusters.owner import owner_name
from pipeline.running.clusters.queues import Queue
from pipeline.running.worker import fit_packed, pack_plan, software
from tests.operations.site import PATIENCE

DEPLOY = Path(__file__).parents[2] / "deploy"
SLURM = {"kind": "slurm", "workers": 4}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SLURM | {"queue": "short; date"}, "one word"),
        (SLURM | {"account": "a\ndate"}, "one word"),
        (SLURM | {"interface": "$(date)"}, "one word"),
        (SLURM | {"memory": "4GB `date`"}, "a size"),
        (SLURM | {"walltime": 3600}, "a time"),
        (SLURM | {"job_script_prologue": ["date"]}, "unknown key"),
        (SLURM | {"python": "date"}, "unknown key"),
        ({"kind": "kubernetes", "workers": 1, "image": "other"}, "unknown key"),
        ({"kind": "some.Class"}, "expected"),
        ({"kind": "pbs"}, "needs `workers`"),
        (SLURM | {"min_workers": 5}, "cannot exceed"),
        (SLURM | {"scheduler": "host:1"}, "does not go with"),
        ({"queue": "short"}, "does not go with"),
        ({"workers": 0}, "expected"),
        ({"scheduler": "tcp://h:1", "tls": {"ca_file": "a", "cert": "b"}}, "tls://"),
        ({"scheduler": "me:hunter2@host:8786"}, "no user, password"),
    ],
)
def test_a_bad_cluster_is_refused(keys, message):
    with pytest.raises(InputError, match=message) as caught:
        validate(keys, Cluster, "catalog")
    assert "hunter2" not in str(caught.value)


def test_options_change_the_catalogs_cluster_or_replace_it(site):
    site.write_catalog(cluster=SLURM | {"queue": "short", "min_workers": 3})
    fewer = Cluster(kind="slurm", workers=2, min_workers=2, queue="short")
    assert site.request(workers=2).entry.cluster == fewer
    assert site.request(cluster="local").entry.cluster == Cluster()
    assert site.request(scheduler="host:1").entry.cluster == Cluster(scheduler="host:1")
    assert site.request(seed=3).entry.seed == 3
    for seed in (-1, 2**31):
        with pytest.raises(InputError, match="seed"):
            site.request(seed=seed)


def test_help_and_bad_input_load_nothing_slow(site):
    for arguments, status in (
        (["--help"], 0),
        (["run", "gird"], 2),
        (["run", "grid", "--seed", "-1"], 2),
        (["run", "grid", "--scheduler", "tcp://me:hunter2@127.0.0.1:1"], 2),
        (["serve"], 2),
    ):
        output = site.start("trendmap", *arguments, PYTHONPROFILEIMPORTTIME="1").ends(status).output
        imported = {line.rpartition("|")[2].strip() for line in output.splitlines()}
        assert not imported & {"prefect", "xarray", "numba", "distributed"}
        assert "hunter2" not in output


def test_usage_reports_are_off_before_prefect_is_imported():
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT", "DO_NOT"))}
    code = "import flows, os, sys; assert 'prefect' not in sys.modules; print(dict(os.environ))"
    found = subprocess.check_output([sys.executable, "-c", code], env=env, timeout=PATIENCE)
    assert b"'DO_NOT_TRACK': '1'" in found
    assert b"'PREFECT_SERVER_ANALYTICS_ENABLED': 'false'" in found


def test_workers_are_sent_no_address_of_an_input(site):
    job, url = site.job(), "https://me:hunter2@127.0.0.1/a"
    keys = {"path": url, "stations": url, "steps": {"path": url}, "proxies": [{"path": url}]}
    entry = Entry.model_validate(keys)
    packed = zlib.decompress(pack_plan(make_plan(entry, job.collection, [])[0]))
    assert b"hunter2" not in packed
    assert pickle.loads(packed).entry.model == entry.model


@pytest.mark.parametrize(("kind", "submit"), [("slurm", "sbatch"), ("pbs", "qsub")])
def test_the_job_script_and_a_queue_that_refuses_it(kind, submit, tmp_path, monkeypatch):
    pytest.importorskip("dask_jobqueue")
    script = tmp_path / "job.sh"
    (tmp_path / submit).write_text(f'#!/bin/sh\ncp "$1" {script}\necho no such queue >&2\nexit 1\n')
    (tmp_path / submit).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    settings = Cluster(kind=kind, workers=4, cores=2, queue="short", walltime="01:30:00")
    with ExitStack() as stack:
        with pytest.raises(InputError, match="needs `interface`"):
            stack.enter_context(connect(settings))
        configured = {"scheduler-options": {"host": "127.0.0.1"}, "job-script-prologue": ["date"]}
        stack.enter_context(
            dask.config.set({f"jobqueue.{kind}.{k}": v for k, v in configured.items()})
        )
        with pytest.raises(RunError, match="could not be submitted: no such queue"):
            stack.enter_context(connect(settings))
    for part in (" short\n", "01:30:00\n", "\ndate\n", "--nthreads 1", "--nworkers 2"):
        assert part in script.read_text()


def test_a_bad_interface_is_refused_with_the_good_ones():
    pytest.importorskip("dask_jobqueue")
    refusal = pytest.raises(InputError, match=r"no network .* named ib9\. This machine has .*lo")
    with refusal, connect(Cluster(**SLURM, interface="ib9")):
        pass


def test_pbs_jobs_are_found_by_name_with_their_logs(tmp_path, monkeypatch):
    """The stand-ins answer as the manual of PBS says that its commands do."""
    for name, script in {"qselect": "echo 12.head; echo 13.head", "qdel": ""}.items():
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$@" > "$0.called"\n{script}\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name in ("mine.o12", "mine.e12", "mine.e112", "13.head.ER"):
        (tmp_path / name).write_text(f"text of {name}")
    queue = Queue("pbs", "mine", tmp_path)
    queue.cancel_all()
    assert (tmp_path / "qselect.called").read_text().startswith("-N mine -u ")
    assert (tmp_path / "qdel.called").read_text() == "12 13\n"
    assert queue.log_of("12").endswith("text of mine.e12")
    assert queue.log_of("13").endswith("text of 13.head.ER")
    assert "no log" in queue.log_of("1")


def test_only_runs_of_one_product_share_the_name_of_their_jobs(tmp_path):
    name = owner_name("Öljy_2.b", tmp_path)
    assert re.fullmatch("trendmap-ljy-2-b-[0-9a-f]{8}", name)
    assert owner_name("Öljy_2.b", tmp_path) == name
    shutil.copytree(tmp_path, tmp_path / "copy")
    assert owner_name("Öljy_2.b", tmp_path / "copy") != name
    (tmp_path / "cluster-token").unlink()  # Now it is another volume, at the same path.
    assert owner_name("Öljy_2.b", tmp_path) != name


@pytest.mark.parametrize("library", ["NumPy", "SciPy", "Numba"])
def test_a_worker_refuses_blocks_of_a_run_with_other_libraries(library):
    own = f"{library} {version(library)}"
    with pytest.raises(ImportError, match=own):
        fit_packed(software().replace(own, f"{library} 0.1"), b"", b"")


@pytest.mark.parametrize("kind", ["slurm", "kubernetes"])
def test_the_example_catalogs_load(kind):
    assert load_catalog(DEPLOY / kind / "catalog.yaml").entry("demo").cluster.kind == kind
