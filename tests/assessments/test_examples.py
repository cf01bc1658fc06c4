"""The worked examples of docs/assessments.md, from the published files to a figure and a table."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trendmap
from pipeline.catalog.entry import Entry
from pipeline.job import load_job
from tests.test_docs import ROOT, blocks
from trendmap.cli import main


@pytest.fixture(scope="module")
def out(shared, tmp_path_factory):
    folder, examples = tmp_path_factory.mktemp("examples"), blocks(ROOT / "docs/assessments.md")
    (folder / "data").symlink_to(shared / "data")
    (catalog,) = [text for _, text in examples if "datasets:" in text]
    (folder / "data_catalog.yaml").write_text(catalog)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for line in (line for kind, text in examples if kind == "sh" for line in text.splitlines()):
            assert main(shlex.split(line)[1:]) == 0, line
    return folder / "out"


def table_and_figure(out: Path, name, figure):
    assert (out / name / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    return pd.read_csv(out / f"{name}.csv")


def test_lower_stratospheric_ozone(out):
    assert len(table_and_figure(out, "ozone", "trend"))
    with trendmap.open_product(out / "ozone.nc") as product:
        since = product.sel(period_name="since_1998")
        assert product.level.units == "DU"
        assert since.trend.item() == pytest.approx(-0.075, abs=0.015)
        assert since.trend_sd.item() == pytest.approx(0.045, abs=0.01)


def test_the_mean_column_of_the_months_that_have_every_latitude(shared):
    aggregate = {"columns": {"lower": [100, 32]}, "regions": {"tropics": {"lat": [-30, 30]}}}
    keys = {"variable": "o3", "units": "ppmv", "aggregate": aggregate | {"min_coverage": 1}}
    job = load_job("ozone", Entry(path="ozone/GC_1985*.nc", **keys), shared / "data")
    assert np.nanmean(job.collection.values.read()) == pytest.approx(59.1, abs=0.05)


def test_warming_with_its_ensemble(out, shared):
    assert len(table_and_figure(out, "warming", "ensemble"))
    table = pd.read_csv(next(shared.glob("data/ensembles/HadCRUT*")), index_col=0).loc[1979:2023]
    slope = np.polyfit(table.index, table.filter(like="Realization").mean(axis=1), 1)[0]
    with trendmap.open_product(out / "warming.nc") as product:
        assert product.n_members == 200
        assert product.linear_trend.sel(period_name="satellite_era") == pytest.approx(slope, 1e-3)


def test_tide_gauges_with_acceleration(out):
    assert "acceleration" in " ".join(table_and_figure(out, "sea-level", "acceleration").columns)
    with trendmap.open_product(out / "sea-level.nc") as product:
        assert product.acceleration.units == "mm year-2"
        assert (abs(product.acceleration.sel(period_name="full")) < 0.1).all()
