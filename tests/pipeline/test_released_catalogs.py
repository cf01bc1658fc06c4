"""Settings that were written for the first release still run, and lose no variable."""

import json
from pathlib import Path

import pytest

import trendmap
from tests.support import monthly, noisy

SIGMAS = {"trend": {"sigma_trend": 1e-3}, "harmonics": {"sigma": 0.01}}
FIXED = SIGMAS | {"ar": {"rho": 0.4, "sigma": 0.3}, "white_noise": {"sigma": 0.1}}
MODELS = {
    "fixed": FIXED | {"method": "fixed"},
    "all given": FIXED,
    "mle": {"method": "mle"},
    "arma": {"ar": None, "arma": {"ar": 2, "ma": 1}},
    "no ar": {"ar": None},
    "walk": {"random_walk": {}},
}


@pytest.mark.parametrize("name", MODELS)
def test_changes_to_climate_keep_their_variables(name):
    data = monthly(noisy())
    old, new = (
        trendmap.fit(data, model={"preset": p, **MODELS[name]}) for p in ("climate-ar1", "climate")
    )
    assert set(old.variables) <= set(new.variables)
    assert new.status == 0
    assert abs(new.trend[0] - old.trend[0]) < old.trend_sd[0]
    if name in ("fixed", "all given"):
        assert new.method == "fixed"
        assert new.trend_sd[0] == pytest.approx(old.trend_sd[0].item(), rel=1e-9)


def test_the_entry_of_the_released_product_gives_all_its_variables():
    with trendmap.open_product(Path(__file__).parent / "products/v1.nc") as old:
        entry, data = json.loads(old.catalog_entry), old.observation.load()
        keys = {key: entry[key] for key in ("model", "periods", "percent", "steps", "output")}
        new = trendmap.fit(data.drop_attrs().assign_attrs(units="K"), **keys)
        assert set(old.variables) <= set(new.variables)
