import numpy as np
import pytest

from pipeline import store
from pipeline.messages import InputError
from tests.pipeline.stations import made_up
from tests.pipeline.stations.made_up import MM, dates, names, read

FILELIST = (
    "    2;  10.500000;  170.000000; WEST END, PIER 2     ; 110; 092; N\n"
    "   10; -20.000000; -175.000000; EAST END             ; 823; 031; N\n"
    "   99;  50.000000;    0.000000; NOT READ             ; 823; 031; N\n"
)


@pytest.fixture
def gauges(tmp_path):
    for number, year in ((2, 1990), (10, 1991), (11, 1990)):
        (tmp_path / f"{number}.rlrdata").write_text(made_up.rlr(year))
    (tmp_path / "filelist.txt").write_text(FILELIST)
    return lambda **keys: read(tmp_path, "*.rlrdata", **{"stations": "filelist.txt", **keys})


def test_stations_differ_in_span_and_take_positions_from_the_list(gauges, monkeypatch):
    monkeypatch.setattr(store, "TILE_BYTES", 8 * 18 * 2)
    network = gauges(missing=[7050])
    assert names(network) == ["2", "10", "11"]
    np.testing.assert_array_equal(network.geometry["lon"], [170, -175, np.nan])
    assert network.geometry["site_name"].to_numpy().tolist() == ["WEST END, PIER 2", "EAST END", ""]
    observed = [np.flatnonzero(~np.isnan(own)).tolist() for own in network.values.read().T]
    assert observed == [[0, 1, 3, 4], [12, 13, 15, 16], [0, 1, 3, 4]]
    assert "filelist.txt gives no position for 11." in network.notices


@pytest.mark.parametrize(
    ("select", "kept"),
    [
        ({"station": [10, 11]}, ["10", "11"]),
        ({"station_name": 2}, ["2"]),
        ({"lat": [20, 0]}, ["2"]),
        ({"lon": [180, 190]}, ["10"]),
    ],
)
def test_select_stations(gauges, select, kept):
    assert names(gauges(select=select)) == kept


def test_select_time_is_inclusive(gauges):
    network = gauges(select={"time": ["1991-02", "1990-04"]})
    assert [dates(network)[end][:7] for end in (0, -1)] == ["1990-04", "1991-02"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"select": {"station": 12}}, "has no '12'"),
        ({"select": {"depth": 1}}, "no coordinate 'depth'"),
        ({"select": {"time": 1950}}, "leaves no observations"),
        ({"select": {"lat": [0, 9]}, "stations": None}, "list them with `stations`"),
        ({"stations": "2.rlrdata"}, "2.rlrdata, which `stations` names"),
    ],
)
def test_refusals(gauges, keys, message):
    with pytest.raises(InputError, match=message):
        gauges(**keys)


@pytest.mark.parametrize(
    "listing",
    [
        "Sta  Lat(deg)   Long(deg) Hgt(m) StaOrigName\nABCD -12.5  236.5  104.8\n",
        'Name,Longitude,Latitude,Site\n"Pier, north",-123.5,-12.5,abcd\n',
        "station;lat;lon\nABCD;-12,5;-123,5\n",
        "1\t4.5\t5.5\tOLD PIER\t190\t091\tN\nABCD\t-12.5\t-123.5\tNEW PIER\t190\t092\tY\n",
    ],
)
def test_lists_of_positions(tmp_path, listing):
    (tmp_path / "a.tenv3").write_text(made_up.tenv3())
    (tmp_path / "list").write_text(listing)
    geometry = read(tmp_path, "a.tenv3", stations="list").geometry
    assert (geometry["lat"].item(), geometry["lon"].item()) == (-12.5, -123.5)


def test_unreadable_files_keep_their_place_with_a_reason(tmp_path):
    (tmp_path / "aaaa.tenv").write_text("")
    (tmp_path / "bbbb.tenv").write_text("<html>Not found</html>")
    (tmp_path / "cccc.tenv").write_text(made_up.tenv("CCCC"))
    (tmp_path / "dddd.tenv").write_text(made_up.tenv("DDDD")[:-30])
    network = read(tmp_path)
    assert names(network) == ["AAAA", "BBBB", "CCCC", "DDDD"]
    assert sorted(network.unreadable) == [0, 1, 2, 3, 4, 5, 9, 10, 11]
    assert network.unreadable[0] == "aaaa.tenv is empty"
    assert "cut short" in network.unreadable[9]
    np.testing.assert_allclose(network.values.read()[-1, 6:9], MM[-1])
    (tmp_path / "cccc.tenv").unlink()
    with pytest.raises(InputError, match="nor can any of the other 2 files"):
        read(tmp_path)


def test_files_of_one_station_join_if_they_agree(tmp_path):
    lines = made_up.tenv3().splitlines(keepends=True)
    (tmp_path / "early").write_text("".join(lines[:6]))
    (tmp_path / "late").write_text("".join(lines[5:]))
    np.testing.assert_allclose(read(tmp_path).values.read()[-1], MM[-1], atol=1e-5)

    (tmp_path / "late").write_text("".join(lines[5:]).replace("-0.466000", "-0.420000"))
    with pytest.raises(InputError, match=r"early and late both hold 2013-01-01.*set `overlap"):
        read(tmp_path)
    east = [read(tmp_path, overlap=rule).values.read()[4, 0] for rule in ("first", "last")]
    assert east == pytest.approx([4, 50])


def test_positions_from_different_origins_are_not_joined(tmp_path):
    (tmp_path / "a").write_text(made_up.tenv3())
    (tmp_path / "b").write_text(made_up.pos())
    with pytest.raises(InputError, match="different origins"):
        read(tmp_path, overlap="first")


def test_units_apply_only_where_the_format_leaves_them_open(tmp_path):
    (tmp_path / "abcd.csv").write_text(made_up.pbo_csv())
    (tmp_path / "efgh.neu").write_text(made_up.neu_in_metres())
    np.testing.assert_allclose(read(tmp_path, units="m").values.read()[-1], np.tile(MM[-1], 2))


def test_a_zero_uncertainty_is_mended_and_counted(tmp_path):
    (tmp_path / "a").write_text(made_up.tenv().replace("0.002500", "0.000000", 1))
    network = read(tmp_path)
    assert network.counts["n_bad_uncertainty"].tolist() == [0, 1, 0]
    assert network.uncertainties.read()[0, 1] == pytest.approx(2.5)
