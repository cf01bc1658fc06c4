"""No good product is lost: smaller ones are refused, earlier ones kept, and runs logged."""

import shutil

import numpy as np
import pytest
import xarray as xr

import trendmap
from pipeline.messages import InputError
from pipeline.running import published, stages
from pipeline.running.editions import earlier_products
from pipeline.running.published import Standing, state_of
from pipeline.running.runs import last_failure, running_since, runs_of
from tests.operations.shortcuts import run_here
from tests.operations.site import FIXED
from trendmap.cli import main

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(autouse=True)
def quick(site, monkeypatch):
    site.write_catalog(model=FIXED)
    monkeypatch.chdir(site.folder)


def months_in(place):
    with trendmap.open_product(place) as product:
        return product.sizes["time"]


def rewrite(path, change):
    change(xr.load_dataset(path)).to_netcdf(path)


def drop_a_cell(data):
    for path in data.iterdir():
        rewrite(path, lambda dataset: dataset.isel(lat=slice(1, None)))


LOSSES = {
    "first file": (lambda data: (data / "2000.nc").unlink(), "span 2003.*vanished: data/2000.nc"),
    "middle file": (lambda data: (data / "2003.nc").unlink(), "no data at 12 of its epochs"),
    "last file": (lambda data: (data / "2005.nc").unlink(), "span .* to 2004-12.* in place of"),
    "last values": (lambda data: rewrite(data / "2005.nc", lambda d: d * np.nan), "span"),
    "a cell": (drop_a_cell, "7 cells in place of 8"),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_smaller_product_is_published_only_by_force(site, loss):
    for year in (2003, 2004, 2005):
        site.add_file(year)
    run_here(site)
    good, (lose, message) = site.product.read_bytes(), LOSSES[loss]
    lose(site.folder / "data")
    with pytest.raises(InputError, match=f"{message}.*--force"):
        run_here(site)
    assert site.product.read_bytes() == good
    assert "--force" in site.stale.read_text()
    assert "--force" in last_failure(site.request()).message
    run_here(site, force=True)
    assert site.product.read_bytes() != good
    assert earlier_products(site.request())[0].place.read_bytes() == good


def test_an_entry_may_ask_for_a_smaller_product(site):
    run_here(site)
    site.write_catalog(model=FIXED, select={"time": ["2000-03", "2002-12"]})
    run_here(site)
    assert months_in(site.product) == 34


@pytest.mark.parametrize("store", ["disk", "s3"])
def test_earlier_products_are_kept_and_can_be_restored(site, store, capsys, request):
    out = request.getfixturevalue("bucket").url if store == "s3" else "out"
    wanted = site.request(out)
    for year in (2003, 2004, 2005, 2006):
        site.add_file(year)
        run_here(site, out=out)
    assert run_here(site, out=out).was_up_to_date
    earlier = earlier_products(wanted)
    assert [months_in(edition.place) for edition in earlier] == [72, 60]

    assert main(["restore", "grid", "nonsense", "--out", out]) == 2
    assert main(["restore", "grid", earlier[1].id, "--out", out]) == 0
    assert months_in(wanted.product) == 60
    assert [months_in(edition.place) for edition in earlier_products(wanted)] == [84, 72]
    with trendmap.open_product(wanted.product) as product:
        assert wanted.report.read_bytes().decode() == product.fingerprint
    assert state_of(wanted).standing is Standing.outdated

    for year in (2005, 2006):
        (site.folder / f"data/{year}.nc").unlink()
    assert run_here(site, out=out).was_up_to_date
    outcomes = [run.outcome for run in runs_of(wanted)]
    assert outcomes == [*["published"] * 4, "up to date", "failed", "restored", "up to date"]
    assert main(["history", "grid", "--out", out]) == 0
    assert f"{earlier[0].id}  {earlier[0].place}" in capsys.readouterr().out


def test_a_run_shows_while_it_lasts(site):
    seen = []
    stages.run(site.request(), lambda done, total: seen.append(running_since(site.request())))
    assert all(seen)
    assert running_since(site.request()) is None


def test_a_change_behind_a_link_in_a_zarr_store_is_noticed(site):
    store, elsewhere = site.folder / "in.zarr", site.folder / "elsewhere"
    data = xr.load_dataset("data/2000.nc").drop_encoding()
    data.to_zarr(store, consolidated=False)
    (store / "height").rename(elsewhere)
    (store / "height").symlink_to(elsewhere)
    site.write_catalog(model=FIXED, path="in.zarr")
    run_here(site)
    (data + 1).to_zarr("other.zarr", consolidated=False)
    shutil.copytree("other.zarr/height", elsewhere, dirs_exist_ok=True)
    assert state_of(site.request()).reasons == ("Changed input: in.zarr.",)


def test_new_code_for_the_report_makes_only_the_report_again(site, monkeypatch):
    report = run_here(site).request.report
    product = site.product.read_bytes()
    report.write_text("old")
    run_here(site)
    assert report.read_text() == "old"
    monkeypatch.setattr(published, "report_version", lambda: "another")
    assert run_here(site).was_up_to_date
    assert report.read_text() != "old"
    assert site.product.read_bytes() == product
