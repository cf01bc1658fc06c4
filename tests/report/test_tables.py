import csv

import numpy as np
import pandas as pd
import pytest

from pipeline.report.tables import as_text, write_trend_table
from tests.report.conftest import HOSTILE, SHAPES


@pytest.mark.parametrize("shape", SHAPES)
def test_the_table_holds_the_products_trends(product_of, tmp_path, shape):
    product = product_of(shape)
    write_trend_table(product, tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv").query("period == 'full'")
    np.testing.assert_allclose(table.trend_lower, product.trend_lower[0].values.ravel(), rtol=1e-8)


def test_rows_say_where_and_when(product_of, tmp_path):
    product = product_of("section")
    write_trend_table(product, tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv").set_index(["lev", "lat", "period"])
    row, cell = table.loc[1, -30, "after minus before"], product.sel(lev=1, lat=-30)
    assert row.trend == pytest.approx(float(cell.trend_difference), rel=1e-8, abs=0)
    assert row.trend_percent == pytest.approx(float(cell.trend_difference_percent))
    assert table.loc[1, -30, "before"].end == "2007-01"
    assert table.loc[100, -30, "full"].status == "empty"


def test_names_stay_text_and_numbers_stay_numbers(product_of, tmp_path):
    write_trend_table(product_of("network"), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["station_name"] for row in rows} == {*HOSTILE[:3], "'=SUM(1)"}
    assert {row["period"] for row in rows} == {"full", "'=SUM(1)"}
    assert min(float(row["trend"]) for row in rows) < -3
    assert "-179.0" in {row["lon"] for row in rows}


@pytest.mark.parametrize("text", ["=1", "+1", "-1+1", "@A1", " =1", "\t1", "\r=1"])
def test_every_start_of_a_formula_is_disarmed(text):
    assert as_text(text) == f"'{text}"
