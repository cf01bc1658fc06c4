"""One small network in each layout of CF time series and of tables."""

import numpy as np
import pytest
import xarray as xr
from numpy import nan

from pipeline.messages import InputError
from tests.pipeline.stations.made_up import dates, names, read

DAYS = np.array([0.0, 31, 59, 90])
VALUES = np.array([[1, 2, nan, 4], [nan, 20, 30, 40]])
TIME = {"units": "days since 2001-01-01"}


def check(network, lat=(10, 20)):
    assert names(network) == ["Aa", "Bb"]
    assert network.timeline.sampling == "monthly"
    assert [date[:7] for date in dates(network)] == ["2001-01", "2001-02", "2001-03", "2001-04"]
    np.testing.assert_array_equal(network.values.read().T, VALUES)
    np.testing.assert_array_equal(network.geometry["lat"], lat)
    assert network.units == "K"


def time_series(dims, values, time, **more):
    variables = {
        "id": ("site", np.array(["Aa", "Bb"], "S"), {"cf_role": "timeseries_id"}),
        "y": ("site", [10.0, 20], {"standard_name": "latitude"}),
        "x": ("site", [350.0, 5], {"units": "degrees_east"}),
        "temp": (dims, values, {"units": "K"}),
        "t": (*time, TIME),
    }
    return xr.Dataset(variables | more, attrs={"featureType": "timeSeries"})


PADDED = np.array([[0, 31, 90, nan], [31 + 14, 59 + 14, 90 + 14, nan]])  # stamped differently
PACKED = np.array([[1, 2, 4, nan], [20, 30, 40, nan]])
LAYOUTS = {
    "orthogonal": time_series(("site", "t"), VALUES, ("t", DAYS)),
    "orthogonal, time first": time_series(("t", "site"), VALUES.T, ("t", DAYS)),
    "incomplete": time_series(("site", "obs"), PACKED, (("site", "obs"), PADDED)),
    "incomplete, time first": time_series(("obs", "site"), PACKED.T, (("obs", "site"), PADDED.T)),
    "contiguous": time_series(
        "obs",
        [1, 2, 4, 20, 30, 40],
        ("obs", [0, 31, 90, 31, 59, 90]),
        size=("site", [3, 3], {"sample_dimension": "obs"}),
    ),
    "indexed": time_series(
        "obs",
        [40, 1, 20, 2, 30, 4],
        ("obs", [90, 0, 31, 31, 59, 90]),
        index=("obs", [1, 0, 1, 0, 1, 0], {"instance_dimension": "site"}),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_cf_layouts(tmp_path, layout, version):
    LAYOUTS[layout].to_netcdf(tmp_path / "a.nc", format=version)
    network = read(tmp_path)
    check(network)
    assert network.geometry["lon"].to_numpy().tolist() == [-10, 5]


def test_cf_file_for_each_station(tmp_path):
    for number in range(2):
        LAYOUTS["orthogonal"].isel(site=number).to_netcdf(tmp_path / f"{number}.nc")
    check(read(tmp_path))
    assert read(tmp_path, "0.nc").sizes == {}


def test_cf_variable_and_uncertainty(tmp_path):
    dataset = LAYOUTS["orthogonal"].assign(sd=(("t", "site"), VALUES.T / 10))
    dataset.to_netcdf(tmp_path / "a.nc")
    assert "`sd` looks like an uncertainty" in read(tmp_path).notices[0]
    network = read(tmp_path, uncertainty="sd")
    check(network)
    np.testing.assert_allclose(network.uncertainties.read().T, VALUES / 10)


def test_cf_counts_beyond_the_file_are_refused(tmp_path):
    dataset = LAYOUTS["contiguous"].assign(size=("site", [3, 4], {"sample_dimension": "obs"}))
    dataset.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="`size` counts other observations"):
        read(tmp_path)


def test_long_table(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Station ID;Date;Lat;Lon;temp (K)\n"
        "Aa;2001-01;10;0;1,0\nBb;2001-02;20;0;20\nAa;2001-02;10;0;2\nAa;2001-03;10;0;-9\n"
        "Bb;2001-04;20;0;40\nBb;2001-03;20;0;30\nAa;2001-04;10;0;4\n"
    )
    check(read(tmp_path, missing=-9))


def test_wide_table(tmp_path):
    (tmp_path / "a.csv").write_text(
        "date,Aa,Aa_sd,Bb,Bb_sd\n2001-01,1,.1,,\n2001-02,2,.2,20,2\n2001-03,,,30,3\n2001-04,4,.4,40,4\n"
    )
    network = read(tmp_path, wide=True, units="K", uncertainty="_sd")
    check(network, lat=[nan, nan])
    np.testing.assert_allclose(network.uncertainties.read().T, VALUES / 10)
    (tmp_path / "list").write_text("station,lat,lon\nBB,20,0\nAA,10,0\n")
    check(read(tmp_path, "a.csv", stations="list", units="K", uncertainty="_sd"))


def test_table_for_each_station(tmp_path):
    for name, own in zip(["Aa", "Bb"], VALUES, strict=True):
        rows = "".join(f"2001-0{month},{value},0\n" for month, value in enumerate(own, 1))
        (tmp_path / f"{name}.csv").write_text("date,temp (K),flag\n" + rows)
    (tmp_path / "list").write_text("station,lat,lon\nAa,10,0\nBb,20,0\n")
    check(read(tmp_path, "*.csv", stations="list", variable="temp"))


def test_long_table_of_positions(tmp_path):
    rows = [f"{site},2001-01-0{day},{day},0.5,-2" for site in "AB" for day in (1, 2, 3)]
    (tmp_path / "a.csv").write_text("site,date,north,east,up\n" + "\n".join(rows) + "\n")
    with pytest.raises(InputError, match="`units: m`"):
        read(tmp_path)
    assert read(tmp_path, units="cm").values.read()[2].tolist() == [5, 30, -20] * 2
