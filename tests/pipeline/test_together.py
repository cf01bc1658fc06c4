"""Cells that are fitted together get what each would get alone."""

import numpy as np
import pytest
import xarray as xr

import trendmap
from benchmarks.workloads import FIXED
from pipeline.fitting import block, together
from tests.support import monthly, noisy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PERIODS = {"early": ["1991", "1997"], "late": ["1997", "2004"], "short": ["1992-01", "1992-09"]}
STRAIGHT = {"trend": {"sigma_trend": 0}, "harmonics": {"sigma": 0}}
LOCAL = {"preset": "bare", "trend": {"order": 0, "sigma_level": 0.1}, "white_noise": {"sigma": 0.7}}


def cells(count=80):
    values = noisy(180, count) + np.linspace(0, 3e5, count)
    values[:, 1::4] += 2 * np.cos(np.arange(180) / 30)[:, None]
    values[:, 2::8] += 0.5 * np.sin(np.arange(180) / 4)[:, None]
    values[50, 0], values[:, 3], values[7, 4], values[90:, 5] = np.nan, 7, -999, 0
    values[120:, 6] += 9
    return monthly(values, cell=np.arange(count))


@pytest.mark.parametrize(
    ("model", "output"),
    [(FIXED, {}), (FIXED | STRAIGHT, {"thin": 5}), (LOCAL, {"fields": ["level", "slope"]})],
)
def test_together_as_alone(model, output, monkeypatch):
    keys, alone = {"model": model, "output": output, "periods": PERIODS}, []
    fit_station = block.fit_station
    monkeypatch.setattr(block, "fit_station", lambda *given: alone.append(1) or fit_station(*given))
    found = trendmap.fit(cells(), **keys)
    assert 5 <= len(alone) <= 40  # Five cells are odd by design, and a wrong model finds jumps.
    monkeypatch.setattr(together, "_suits", lambda plan: False)
    expected = trendmap.fit(cells(), **keys)
    if model["trend"].get("sigma_trend") == 0:
        assert not (found.trend_difference_significant > 0).any()
    xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


def test_the_numbers_depend_on_no_neighbour_and_no_block():
    data = cells()
    whole = trendmap.fit(data, model=FIXED, block_size=80).drop_attrs()
    order = np.random.default_rng(0).permutation(80)
    mixed = trendmap.fit(data.isel(cell=order), model=FIXED, block_size=7).drop_attrs()
    for name, expected in whole.data_vars.items():
        shuffled = expected.isel(cell=order, missing_dims="ignore")
        assert mixed[name].variable.equals(shuffled.variable), name
