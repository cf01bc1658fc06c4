"""When a product is up to date, and what says so when it is not."""

import os
import shutil
import subprocess

import pytest
import xarray as xr

from pipeline.fitting.block import Block, fit_block
from pipeline.messages import InputError, RunError
from pipeline.running import stages
from tests.operations.shortcuts import backlog_of, fill_checkpoints, publish
from tests.operations.site import GRID, numbers


def is_current(site, **options):
    return stages.check(site.request(**options))[1]


def change_in_place(path):
    """A new value, under the old size and date."""
    before = path.stat()
    with xr.open_dataset(path) as dataset:
        changed = dataset.load()
    changed.height[5, 3] += 1
    changed.to_netcdf(path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_every_change_is_noticed_and_noted_until_it_is_published(site):
    proxy = site.folder / "proxy.csv"
    rows = [f"{2000 + k // 12}-{k % 12 + 1:02},{k % 7}\n" for k in range(48)]
    proxy.write_text("".join(["time,index\n", *rows]))
    proxies = [{"path": "proxy.csv", "columns": "index"}]
    changes = [
        lambda: change_in_place(site.folder / "data/2000.nc"),
        lambda: site.add_file(2003),
        lambda: site.write_catalog(seed=1),
        lambda: site.write_catalog(proxies=proxies),
        lambda: proxy.write_text(proxy.read_text().replace(",3", ",4")),
        lambda: site.product.write_bytes(site.product.read_bytes()[:-9] + b"damaged!!"),
    ]
    publish(site)
    for change in changes:
        assert not site.stale.exists()
        assert is_current(site)
        change()
        assert not is_current(site)
        assert site.stale.exists()
        publish(site)


def test_where_and_when_to_run_changes_nothing_but_force_does(site):
    publish(site)
    site.write_catalog(cluster={"workers": 5}, schedule={"cron": "@daily"})
    assert is_current(site)
    assert backlog_of(site)[2] == []
    assert not is_current(site, force=True)
    assert len(backlog_of(site, force=True)[2]) == 4
    assert not site.stale.exists()


def test_only_a_changed_or_damaged_block_is_fitted_again(site):
    publish(site)
    victim = min(site.checkpoints())
    victim.write_bytes(victim.read_bytes()[:-1])
    assert len(backlog_of(site)[2]) == 1
    publish(site)
    change_in_place(site.folder / "data/2000.nc")
    assert [block.start for block in backlog_of(site)[2]] == [2]


def test_a_failed_run_leaves_its_reason_beside_the_product(site):
    publish(site)
    (site.folder / "data/2000.nc").unlink()
    with pytest.raises(InputError, match="grid: no file matches"):
        stages.run(site.request(), print)
    assert "no file matches" in site.stale.read_text()


def test_an_input_that_changes_after_its_checksum_is_noticed(site):
    inputs, _ = stages.check(site.request())
    site.request().scratch.mkdir(parents=True)
    change_in_place(site.folder / "data/2000.nc")
    with pytest.raises(RunError, match=r"2000\.nc changed while it was being read"):
        stages.read(site.request(), inputs)


def test_an_unexpected_exception_is_one_message_without_credentials(site):
    def broken(done, total):
        raise ZeroDivisionError("at https://me:hunter2@127.0.0.1/x")

    with pytest.raises(RunError, match="grid: unexpected ZeroDivisionError") as caught:
        stages.run(site.request(), broken)
    log = (site.request().work / "error.log").read_text()
    assert "Traceback" in log
    assert "hunter2" not in log + str(caught.value)


@pytest.mark.skipif(not shutil.which("prlimit"), reason="needs prlimit")
def test_a_product_that_finds_no_room_leaves_the_old_one_and_stops_no_other_data_set(site):
    publish(site)
    previous = site.product.read_bytes()
    site.add_file(2003)
    site.write_catalog(others={"bad": GRID | {"path": "absent.nc"}})
    fill_checkpoints(site)
    limit = ("prlimit", f"--fsize={len(previous) // 2}")
    site.run("bad", "--direct", prefix=limit).ends(1, "grid: the disk", "is full", "bad: no file")
    assert site.product.read_bytes() == previous
    assert "is full" in site.stale.read_text()
    assert not list(site.product.parent.rglob("*.partial"))


def test_a_really_full_disk(site):
    script = 'mount -t tmpfs -o size=64k none "$0" && exec "$@"'
    prefix = ("unshare", "--map-root-user", "--mount", "sh", "-c", script, site.product.parent)
    site.product.parent.mkdir()
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], check=False).returncode:
        pytest.skip("cannot mount a small file system")
    site.run("--direct", prefix=prefix).ends(1, "grid: the disk", "No space left")


def test_the_numbers_do_not_depend_on_the_block_size(site):
    expected = site.undisturbed()
    for size in (1, 3, 100):
        site.write_catalog(block_size=size)
        publish(site)
        xr.testing.assert_identical(numbers(site.product), expected)


def test_a_twin_of_a_block_fitted_in_the_same_run_does_not_count_as_reused(site):
    job, backlog, (first, *_) = backlog_of(site)
    backlog.settle(first, fit_block(job.plan, first))
    assert list(backlog.missing([Block(8, first.cells)])) == []
    assert backlog.blocks_reused == 0
