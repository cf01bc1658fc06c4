"""Partial columns in Dobson units."""

import numpy as np
import pytest
import xarray as xr

import trendmap
from pipeline.catalog.aggregate import Aggregate
from pipeline.catalog.entry import Entry
from pipeline.job import load_job
from pipeline.prepare.aggregate import aggregate
from pipeline.read.arrays import from_dataarray
from tests.support import monthly

LEVELS = np.array([100.0, 68.13, 46.42, 31.62, 10.0])
DU_PER_PPMV_HPA = 0.789


def profiles(values, units="ppmv", levels=LEVELS, vertical="hPa"):
    table = np.broadcast_to(values, (36, len(levels)))
    return (
        monthly(table, lev=levels)
        .assign_attrs(units=units)
        .assign_coords(lev=("lev", levels, {"units": vertical}))
    )


def column(data, ends, uncertainty=None):
    return aggregate(from_dataarray(data, uncertainty), Aggregate(columns={"part": ends}))


@pytest.mark.parametrize(
    ("units", "one_ppmv"),
    [
        *((units, 1.0) for units in ("ppmv", "ppm", "1e-6", "umol/mol", "µmol mol-1")),
        *((units, 1e-6) for units in ("mol/mol", "mol mol-1", "mole mole-1", "1", "vmr")),
        ("ppbv", 1e3),
        ("kg kg**-1", 1e-6 * 48.0 / 28.96),
    ],
)
def test_one_ppmv_over_one_hectopascal(units, one_ppmv):
    found = column(profiles(one_ppmv, units), (50, 51))
    assert found.units == "DU"
    np.testing.assert_allclose(found.values.read(), DU_PER_PPMV_HPA, rtol=1e-3)


@pytest.mark.parametrize(
    ("levels", "vertical", "ends"),
    [(LEVELS, "hPa", (90, 20)), (LEVELS[::-1], "mbar", (20, 90)), (100 * LEVELS, "Pa", (90, 20))],
)
def test_partial_layers_of_a_sloping_profile(levels, vertical, ends):
    ppmv = 8 - 7 * levels / levels.max()
    found = column(profiles(ppmv, levels=levels, vertical=vertical), ends, uncertainty=0.1)
    integral = 8 * 70 - 0.035 * (90**2 - 20**2)
    np.testing.assert_allclose(found.values.read(), DU_PER_PPMV_HPA * integral, rtol=1e-3)
    np.testing.assert_allclose(found.uncertainties.read(), DU_PER_PPMV_HPA * 7, rtol=1e-3)


def test_number_density_over_altitude():
    """A Dobson unit is 2.687e16 molecules over a square centimetre."""
    data = profiles(2.687e12, "molecules/cm^3", np.arange(15.0, 40, 5), "km")
    np.testing.assert_allclose(column(data, (17, 30)).values.read(), 130, rtol=1e-3)


def test_a_missing_level_leaves_a_gap_and_no_thinner_column():
    data = profiles(2.0).copy(deep=True)
    data[3, 1] = data[5, 4] = np.nan  # The second lies outside the column.
    found = column(data, (100, 32))
    values = found.values.read()[:, 0]
    assert np.flatnonzero(np.isnan(values)).tolist() == [3]
    np.testing.assert_allclose(np.delete(values, 3), 2 * DU_PER_PPMV_HPA * 68.38, rtol=1e-3)
    assert any("a level is missing" in notice for notice in found.notices)


@pytest.mark.parametrize(
    ("data", "ends", "message"),
    [
        (profiles(2.0), (200, 50), "within the levels"),
        (profiles(2.0), (50, 50), "two different ends"),
        (profiles(250.0, "K"), (100, 50), "needs a mixing ratio"),
        (profiles(2.0, "mol/mol"), (100, 50), "over a tenth of the air"),
        (profiles(2.0, vertical="km"), (100, 50), "mixing ratio over pressure"),
        (monthly(np.ones(36)), (100, 50), "needs one vertical coordinate"),
    ],
)
def test_bad_columns_are_refused(data, ends, message):
    with pytest.raises(trendmap.InputError, match=message):
        column(data, ends)


def test_columns_combine_with_regions():
    ppmv = xr.DataArray([1.0, 3.0], {"lat": [0.0, 60.0]})
    data = (profiles(1.0) * ppmv).assign_attrs(units="ppmv")
    settings = Aggregate(columns={"a": (100, 90), "b": (30, 10)}, regions={"all": {}})
    found = aggregate(from_dataarray(data), settings)
    assert dict(found.sizes) == {"column": 2, "region": 1}
    mean = (1 * 1.0 + 3 * 0.5) / 1.5  # The cosines of the latitudes are the weights.
    expected = mean * DU_PER_PPMV_HPA * np.array([10, 20])
    np.testing.assert_allclose(found.values.read()[0], expected, rtol=1e-3)


def test_sbuv_mixing_ratios_give_the_layers_of_their_producer(shared):
    def read(kind, **keys):
        entry = Entry(path=f"ozone/sbuv/n18_v8_mn*_{kind}.dat", variable="ozone", **keys)
        return load_job("sbuv", entry, shared / "data").collection

    # The layers are fifths of a decade below one atmosphere, so "25 to 1" is 25.45 to 1.013 hPa.
    edges = [1013.25 * 10**-1.6, 1013.25 * 10**-3]
    ours = read("vmr", aggregate={"columns": {"middle": edges}}).values.read()
    layers = read("du")
    bottoms = layers.geometry.coords["pressure"].values
    theirs = layers.values.read().reshape(*ours.shape, -1)[..., (bottoms <= 25) & (bottoms > 1)]
    ratios = ours / theirs.sum(axis=-1)
    assert np.isfinite(ratios).sum() > 500
    # Interpolating in the logarithm of pressure gives 0.987. Straight lines give 0.003 more.
    assert np.nanmean(ratios) == pytest.approx(0.987 + 0.003, abs=0.001)
    assert np.nanstd(ratios) < 0.003
