import cftime
import numpy as np
import pandas as pd
import pytest

from pipeline.messages import InputError
from pipeline.time.decoding import decode_times
from pipeline.time.epochs import build_timeline, date_range, epoch_of, format_day
from tests.pipeline.reading.support import dates


def days_of(index):
    return ((pd.DatetimeIndex(index) - pd.Timestamp(0)) / pd.Timedelta("1D")).to_numpy()


@pytest.mark.parametrize(
    ("values", "units", "calendar", "expected"),
    [
        ([59], "days since 2000-01-01", "365_days", "2000-03-01"),
        ([59], "Days since 2000-1-1 0:0:0.0", "360", "2000-02-30"),
        ([59], "days since 2001-01-01", "366_day", "2001-02-29"),
        ([13], "months since 3000-01-31", None, "3001-02-28"),
        ([1999.5], "years since 0000-00-00", "noleap", "1999-07-01"),
        ([17067072], "hours since 1-1-1 00:00:0.0", None, "1948-01-01"),
        ([0], "seconds since 2000-01-01T01:00:00+02:00", None, "1999-12-31"),
        ([1], "days since 1582-10-04", None, "1582-10-15"),
        ([2451545], None, None, "2000-01-01"),
        ([51544], None, None, "2000-01-01"),
        ([2001.5001], None, None, "2001-07-02"),
        ([1997, 1998], None, None, "1997-07-01"),
        ([1997.0, 1997.08, 1997.17], None, None, "1997-01-01"),
        ([1997.10, 1997.11, 1997.12, 1998.01], None, None, "1997-10-16"),
        ([199702], None, None, "1997-02-15"),
        ([19970203.5], "day as %Y%m%d.%f", None, "1997-02-03"),
        ([1997060], None, None, "1997-03-01"),
        (["02/01/1997", "13/01/1997"], None, None, "1997-01-02"),
        (["2/1/1997 1:00 PM", "1/13/1997"], None, None, "1997-02-01"),
        (["01.02.1997"], "DD.MM.YYYY", None, "1997-02-01"),
        (["Feb-97"], "MMM-YY", None, "1997-02-15"),
        (["3 Feb 1997"], None, None, "1997-02-03"),
        (["February 3rd, 1997"], None, None, "1997-02-03"),
        (["1997-02-03T23:30:00-01:00"], None, None, "1997-02-04"),
        (["2000-02-30"], None, "360_day", "2000-02-30"),
        ([cftime.Datetime360Day(2500, 2, 30)], None, None, "2500-02-30"),
    ],
)
def test_decoding(values, units, calendar, expected):
    epochs = decode_times(values, units, calendar)
    assert format_day(epochs.days[0], epochs.calendar) == expected
    assert bool(epochs.notices) == (units is None and isinstance(values[0], int | float))


@pytest.mark.parametrize(
    ("values", "units", "calendar", "message"),
    [
        (["01/02/1997", "01/03/1997"], None, None, "ambiguous.*DD/MM/YYYY"),
        (["13/02/1997", "02/13/1997"], None, None, "both orders"),
        (["01/02/97"], None, None, "four-digit year"),
        (["1997-02-30"], None, None, "not a date of the standard calendar"),
        ([0, 1, 2], None, None, "time: {units"),
        ([50000, 50030], "hours", None, "time: {units"),
        ([20000, 20010], "Julian days", None, "too small"),
        ([0], "days since 2000-01-01", "martian", "time: {calendar"),
    ],
)
def test_refusals(values, units, calendar, message):
    with pytest.raises(InputError, match=message):
        decode_times(values, units, calendar)


@pytest.mark.parametrize(
    ("frequency", "sampling", "step"),
    [
        ("MS", "monthly", 1 / 12),
        ("ME", "monthly", 1 / 12),
        ("QS", "regular", 1 / 4),
        ("YS-JUL", "annual", 1),
        ("D", "daily", 1 / 365.25),
        ("7D", "regular", 7 / 365.25),
        ("6h", "regular", 0.25 / 365.25),
    ],
)
def test_gaps_are_filled_and_epochs_sorted(frequency, sampling, step):
    days = days_of(pd.date_range("1990-01-01", periods=60, freq=frequency))
    given = np.random.default_rng(0).permutation([*range(20), *range(33, 60), 5])
    timeline, rows = build_timeline(days[given])
    assert timeline.sampling == sampling
    np.testing.assert_array_equal(rows, given)
    np.testing.assert_allclose(timeline.days, days, atol=1e-6, rtol=0)
    np.testing.assert_allclose(np.diff(timeline.years), step)
    assert np.flatnonzero(~timeline.in_input).tolist() == list(range(20, 33))


def test_mean_months_that_wobble_around_the_first_stay_in_their_months():
    timeline, _ = build_timeline(30.436875 * np.arange(36))
    assert [date[:7] for date in dates(timeline)] == [
        f"{year}-{month:02d}" for year in (1970, 1971, 1972) for month in range(1, 13)
    ]


def test_bounds_win_over_stamps():
    edges = days_of(pd.date_range("2000-01-01", periods=13, freq="MS"))
    timeline, _ = build_timeline(edges[1:], bounds=np.column_stack([edges[:-1], edges[1:]]))
    assert (dates(timeline)[0], timeline.years[0]) == ("2000-01-16", pytest.approx(2000 + 1 / 24))


def test_daily_stamps_need_not_be_at_noon():
    timeline, rows = build_timeline([0.5, 1.1, 2.5, 2.998, 4.9, 5.5, 8.5])
    assert (timeline.sampling, rows.tolist()) == ("daily", [0, 1, 2, 3, 4, 5, 8])


@pytest.mark.parametrize("constant_year", [True, False])
def test_days_as_decimal_years(constant_year):
    days = pd.date_range("2000", periods=1500)
    years = days.year + (days.day_of_year - 0.5) / (365 + days.is_leap_year)
    years = 2000 + (np.arange(1500) + 0.5) / 365.25 if constant_year else years
    timeline, _ = build_timeline(decode_times(np.round(years, 4)).days)
    assert (timeline.sampling, dates(timeline)) == ("daily", list(days.strftime("%Y-%m-%d")))


def test_irregular_epochs_stay_and_long_gaps_are_filled():
    timeline, _ = build_timeline([0, 10, 17, 28, 38, 78, 88])
    assert timeline.sampling == "irregular"
    assert timeline.days.tolist() == [0, 10, 17, 28, 38, 48, 58, 68, 78, 88]


def test_a_stray_date_cannot_make_an_endless_timeline():
    with pytest.raises(InputError, match="limit is 1,000,000"):
        build_timeline([0, 1, 2, 3, 2_000_000])


def test_typed_dates():
    assert date_range("1971", "360_day") == (360, 720)
    assert date_range("1970-02") == (31, 59)
    with pytest.raises(InputError, match="1997-01"):
        date_range("1997.10")
    for frequency in ("MS", "ME"):
        timeline, _ = build_timeline(days_of(pd.date_range("2000", periods=36, freq=frequency)))
        assert [epoch_of(timeline, text) for text in ("2001-02", "2001", "1990")] == [13, 17, 0]
    timeline, _ = build_timeline(days_of(pd.date_range("2000", periods=5, freq="YS")))
    assert epoch_of(timeline, "2002-11") == 2
