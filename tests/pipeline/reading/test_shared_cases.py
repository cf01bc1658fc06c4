"""The small inputs with known answers among the real data, each fitted as its user would."""

import re
import shlex

import numpy as np
import pytest
import xarray as xr
import yaml

import trendmap
from trendmap.cli import main

N_CASES = {"records": 5, "tables": 21, "grids": 16}


@pytest.fixture(scope="module")
def cases(shared):
    found = yaml.safe_load((shared / "cases/cases.yaml").read_text())
    assert all(len(found[group]) >= count for group, count in N_CASES.items())
    return found


@pytest.mark.parametrize(
    ("group", "number"), [(group, n) for group, count in N_CASES.items() for n in range(count)]
)
def test_case(shared, cases, group, number, tmp_path, monkeypatch, capsys):
    case, output = cases[group][number], tmp_path / "out.nc"
    monkeypatch.chdir(shared / "cases")
    status = main(["fit", *shlex.split(case["args"]), "-o", str(output)])
    said = capsys.readouterr().err
    assert re.search(case.get("says", ""), said)
    if "or_says" in case and re.search(case["or_says"], said):
        return
    if case.keys() == {"args", "says", "was"}:
        return
    assert status == 0, said
    with trendmap.open_product(output) as product:
        whole = product.isel(period=0)
        if "trend" in case:
            tolerance = {"atol": case["within"]} if "within" in case else {"rtol": 0.15}
            trends = np.sort(whole.trend.to_numpy().ravel())
            np.testing.assert_allclose(trends, sorted(case["trend"]), **tolerance)
        if "holds" in case:
            assert whole.trend_lower <= case["holds"] <= whole.trend_upper
        if "n_obs" in case:
            assert (product.n_obs == case["n_obs"]).all()
        assert str(product.time.to_numpy()[0]).startswith(case.get("first", ""))
        assert set(case.get("has", ())) <= set(product.variables)
        if "units" in case:
            assert product.level.units == case["units"]


def test_values_that_were_unpacked_by_hand_are_not_scaled_again(shared):
    with xr.open_dataset(shared / "cases/packed_ndvi.nc", mask_and_scale=False) as dataset:
        (stored,) = dataset.load().data_vars.values()
    unpacked = (stored * stored.scale_factor).assign_attrs(stored.attrs)
    with pytest.warns(UserWarning, match="not applied again"):
        product = trendmap.fit(unpacked)
    np.testing.assert_allclose(product.trend, 0.0019, rtol=0.15)
