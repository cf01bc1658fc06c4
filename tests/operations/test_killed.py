"""SIGKILL, of workers and of the run itself."""

import os
import signal

import pytest
import xarray as xr

from pipeline.fitting.variables import Status
from pipeline.running.stages import check
from tests.operations.site import CELLS, eventually, numbers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def test_a_killed_worker_or_run_loses_nothing_and_damages_nothing(site):
    run, worker = site.run_until_held(4, "--direct", "--workers", 2)
    os.kill(worker, signal.SIGKILL)
    site.release()
    run.ends(0, "8 ok")
    xr.testing.assert_identical(numbers(site.product), site.undisturbed())
    previous, old_checkpoints = site.product.read_bytes(), site.checkpoints()

    site.add_file(2003)
    run, _ = site.run_until_held(6, "--direct")
    run.until(lambda: len(site.checkpoints() - old_checkpoints) >= 2, "two finished blocks")
    run.process.kill()
    eventually(lambda: not site.processes(), "the orphans to end")
    finished = len(site.checkpoints() - old_checkpoints)
    site.release()
    site.fitted()

    for moment in ("writing", "renaming"):
        assert site.product.read_bytes() == previous
        assert "New input: data/2003.nc" in site.stale.read_text()
        site.run("--direct", KILL_AT=moment).ends(-signal.SIGKILL)
        assert len(list(site.product.parent.glob(".*.partial"))) == 1
    assert site.product.read_bytes() == previous
    assert len(site.fitted()) == CELLS - 2 * finished

    site.run("--direct", KILL_AT="renamed").ends(-signal.SIGKILL)
    expected = site.undisturbed()
    xr.testing.assert_identical(numbers(site.product), expected)

    site.run("--direct").ends(0, "reusing 4 finished blocks")
    xr.testing.assert_identical(numbers(site.product), expected)
    assert site.fitted() == []
    assert not site.checkpoints() & old_checkpoints
    assert not list(site.product.parent.rglob("*.partial"))
    assert not site.stale.exists()


def test_only_the_cell_that_kills_workers_fails_and_the_next_run_mends_it(site):
    """One worker is given several blocks at a time, so innocent ones die with it."""
    expected = site.undisturbed()
    (site.folder / "kill-2").touch()
    site.run("--direct").ends(3, "7 ok, 1 failed", "killed every worker")
    product = numbers(site.product)
    assert product.status[2] == Status.failed
    xr.testing.assert_identical(product.level.drop_isel(lat=2), expected.level.drop_isel(lat=2))
    assert not check(site.request())[1]

    (site.folder / "kill-2").unlink()
    site.fitted()
    site.run("--direct").ends(0, "8 ok")
    assert site.fitted() == [2]
    xr.testing.assert_identical(numbers(site.product), expected)
