"""However it is stamped, a monthly value stays in its month."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.catalog.source import DataSource
from pipeline.messages import InputError
from pipeline.read.arrays import from_dataarray
from pipeline.read.proxies.loading import proxies_from_dataset
from pipeline.time.decoding import decode_times
from tests.pipeline.reading.support import dates, read_text_as, series

MONTHS = pd.date_range("1990-01", periods=12, freq="MS", name="time")
NAMES = list(MONTHS.strftime("%Y-%m"))


def months_of(collection):
    assert collection.timeline.sampling == "monthly"
    return [date[:7] for date in dates(collection.timeline)]


def array(times, **attrs):
    coords = {"time": ("time", times, attrs)}
    return xr.DataArray(np.arange(len(times), dtype=float), coords, attrs={"units": "K"})


def test_lost_bounds_are_noticed_and_the_stamp_settles_them():
    data = array(MONTHS.shift(1), bounds="time_bnds")
    assert "`time: {stamp: end}`" in from_dataarray(data).notices[0]
    settled = from_dataarray(data, source=DataSource(time={"stamp": "end"}))
    assert (months_of(settled), settled.notices) == (NAMES, ())
    assert not from_dataarray(data, source=DataSource(time={"stamp": "start"})).notices
    assert not from_dataarray(array(MONTHS + pd.Timedelta(days=14), bounds="gone")).notices


def test_a_table_stamped_at_the_end(tmp_path):
    text = pd.Series(1.0, MONTHS.shift(1), name="x").to_csv()
    assert months_of(read_text_as(tmp_path, text, time={"stamp": "end"})) == NAMES


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Asia/Kolkata", "America/Bogota", "Europe/London"]
)
def test_local_midnight_is_a_date(tmp_path, zone):
    local = pd.Series(1.0, MONTHS.tz_localize(zone), name="x")
    assert months_of(read_text_as(tmp_path, local.to_csv())) == NAMES
    assert months_of(from_dataarray(local.to_xarray())) == NAMES


def test_a_zone_in_the_reference_moves_instants_and_not_dates():
    units = "hours since 1970-01-01 00:00:00 +09:00"
    assert decode_times([0, 744], units).days.tolist() == [0, 31]
    assert decode_times([0, 12], units).days.tolist() == [-9 / 24, 3 / 24]


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_decoded_dates_keep_their_month_beside_another_calendar(calendar):
    assert months_of(from_dataarray(array(MONTHS, calendar_type=calendar))) == NAMES
    stated = DataSource(time={"calendar": calendar})
    assert months_of(from_dataarray(array(MONTHS), source=stated)) == NAMES


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_modern_numpy_dates_are_in_the_standard_calendar(unit):
    assert decode_times(MONTHS.to_numpy().astype(f"M8[{unit}]")).calendar == "standard"


def test_numpy_dates_before_the_gregorian_reform():
    early = np.arange("1200-01", "1200-04", dtype="M8[M]").astype("M8[s]")
    assert months_of(from_dataarray(array(early))) == ["1200-01", "1200-02", "1200-03"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,quarter,x\n1990,3,1\n1990,4,2\n1991,1,3\n", ["1990-08", "1990-11", "1991-02"]),
        ("year,quarter,x\n1990,Q3,1\n1990,Q4,2\n1991,Q1,3\n", ["1990-08", "1990-11", "1991-02"]),
        ("date,year,quarter,x\n199001,1990,1,1\n199002,1990,1,2\n199003,1990,1,3\n", NAMES[:3]),
        ("date,x\n1990010112,1\n1990020112,2\n1990030112,3\n", NAMES[:3]),
        ("age (yr BP),x\n1002,1\n1001,2\n1000,3\n", ["0948-07", "0949-07", "0950-07"]),
        ("year_bp,x\n1002,1\n1001,2\n1000,3\n", ["0948-07", "0949-07", "0950-07"]),
    ],
)
def test_quarters_hours_and_ages(tmp_path, text, expected):
    found = read_text_as(tmp_path, text)
    assert [date[:7] for date in dates(found.timeline)] == expected
    assert series(found).tolist() == [1, 2, 3]


@pytest.mark.parametrize("heading", ["age_ka_BP", "Age (ka BP)", "age (cal kyr BP)", "age_kaBP"])
def test_thousands_of_years_do_not_pass_for_years(tmp_path, heading):
    with pytest.raises(InputError, match="convert it to years BP"):
        read_text_as(tmp_path, f"{heading},x\n1,1\n2,2\n3,3\n")


@pytest.mark.parametrize(
    ("frequencies", "sampling"),
    [(("MS", "ME"), "monthly"), (("ME", "middle", "MS"), "monthly"), (("YS", "YE"), "annual")],
)
def test_stations_may_stamp_the_same_epoch_differently(tmp_path, frequencies, sampling):
    def stamps(frequency):
        if frequency == "middle":
            return MONTHS + pd.Timedelta(days=14)
        return pd.date_range("1990", periods=12, freq=frequency)

    rows = (f"{f},{day:%F},{n}\n" for f in frequencies for n, day in enumerate(stamps(f)))
    found = read_text_as(tmp_path, "station,date,x\n" + "".join(rows))
    assert found.timeline.sampling == sampling
    assert found.values.read().T.tolist() == [list(range(12))] * len(frequencies)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("year", ["1990", "1991", "1992"]),
        ("year,month", ["1990,1", "1990,2", "1990,3"]),
        ("year,month,day", ["1990,1,1", "1990,1,2", "1990,1,3"]),
        ("date", NAMES[:3]),
    ],
)
def test_stations_named_like_a_time_or_a_position(tmp_path, heading, times):
    rows = (f"{time},1.{n},2.{n},3.{n},4.{n}\n" for n, time in enumerate(times))
    found = read_text_as(tmp_path, f"{heading},AT,HR,LON,MO\n" + "".join(rows), wide=True)
    assert list(found.geometry.station_name) == ["AT", "HR", "LON", "MO"]


def test_seconds_since_1970_do_not_pass_for_dates_and_hours(tmp_path):
    with pytest.raises(InputError, match="are not dates"):
        read_text_as(tmp_path, "time,x\n1262304000,1\n1264982400,2\n1267401600,3\n")


@pytest.mark.parametrize(("day", "noticed"), [("09-01", True), ("09-16", False), ("01-01", False)])
def test_proxies_for_annual_data_that_may_be_a_season(day, noticed):
    data = from_dataarray(array(pd.to_datetime([f"{year}-{day}" for year in range(1990, 1995)])))
    proxy = array(pd.date_range("1990", periods=60, freq="MS"))
    assert any("calendar years" in n for n in proxies_from_dataset(proxy, data)[1]) == noticed
