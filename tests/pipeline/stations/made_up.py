"""The same made-up station, written in each format, and a way to read it back."""

import datetime

import numpy as np

from pipeline.catalog.network import NetworkSource
from pipeline.read import dispatch
from pipeline.time.epochs import format_day

# The turn of a leap year, with 3 January missing.
DATES = [datetime.date(2012, 12, 28) + datetime.timedelta(n) for n in (0, 1, 2, 3, 4, 5, 7, 8)]
MM = np.arange(8)[:, None] * [1.0, 20.0, -300.0]  # east, north, up
SDS = (1.5, 2.5, 7.5)


def read(folder, path="*", **keys):
    return dispatch.read(NetworkSource(path=path, **keys), folder)


def dates(collection):
    return [format_day(day, collection.timeline.calendar) for day in collection.timeline.days]


def names(collection):
    return collection.geometry["station_name"].to_numpy().tolist()


def _rows(row):
    lines = []
    for date, mm in zip(DATES, MM, strict=True):
        day = date.timetuple().tm_yday
        year = date.year + (day - 0.5) / (366 if date.year == 2012 else 365)
        mjd = (date - datetime.date(1858, 11, 17)).days
        lines.append(row(date, year, mjd, day, *(mm / 1000)) + "\n")
    return "".join(lines)


def tenv(name="ABCD", meridian=""):
    return _rows(
        lambda date, year, mjd, day, e, n, u: (
            f"{name} {date:%y%b%d} {year:.4f} {mjd} 1720 5 {meridian} {e:.6f} {n:.6f} {u:.6f} "
            "0.0083 0.001500 0.002500 0.007500 -0.01 0.02 0.03"
        ).upper()
    )


def tenv3(place=""):
    """At 45 N, where the meridian arc is 4,984,944.378 m and a degree east is 78,847 m."""

    def row(date, year, mjd, day, e, n, u):
        whole = -2 if u < -1.5 else 0  # the integer part may be set anew
        return (
            f"ABCD {date:%y%b%d} {year:.4f} {mjd} 1720 5 -120.0 -788 {e - 0.47:.6f} "
            f"4984944 {n + 0.378:.6f} {100 + whole} {u - whole:.6f} 0.0083 "
            f"0.001500 0.002500 0.007500 -0.01 0.02 0.03 {place}"
        )

    return "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m)\n" + _rows(row)


def pos():
    header = (
        "PBO Station Position Time Series. Reference Frame : IGS14\nFormat Version: 1.0.1\n"
        "4-character ID: ABCD\nFirst Epoch   : 20121228 120000\n"
        "NEU Reference position :    45.0000000000  239.9900000000  100.00000 (WGS84)\n"
    )
    return header + _rows(
        lambda date, year, mjd, day, e, n, u: (
            f" {date:%Y%m%d} 120000 {mjd}.5000 -2.1 -3.9 4.4 0.1 0.2 0.3 0.8 -0.8 -0.8 45.0 239.99 "
            f"100.0 {n:.5f} {e:.5f} {u:.5f} 0.00250 0.00150 0.00750 -0.1 -0.2 0.1 final"
        )
    )


def pbo_csv():
    header = (
        "PBO Station Position Time Series.\nFormat Version, 1.2.0\n4-character ID, ABCD\n"
        "Begin Date, 2012-12-28\n"
        "Reference position, 45.0 North Latitude, -120.01 East Longitude, 100.0 meters elevation\n"
        "Date, North (mm), East (mm), Vertical (mm), North Std. Deviation (mm), "
        "East Std. Deviation (mm), Vertical Std. Deviation (mm), Quality,\n"
    )
    return header + _rows(
        lambda date, year, mjd, day, e, n, u: (
            f"{date},{n * 1e3:.2f}, {e * 1e3:.2f}, {u * 1e3:.2f}, 2.5, 1.5, 7.5, final,"
        )
    )


def series():
    return _rows(
        lambda date, year, mjd, day, e, n, u: (
            f"{year:.8f} {e:.6f} {n:.6f} {u:.6f} 0.001500 0.002500 0.007500 0.1 0.2 0.3 "
            f"{(mjd - 51544) * 86400:.2f} {date.year} {date.month} {date.day} {day % 5 * 5} 57 30"
        )
    )


def neu_in_metres():
    return "#     slope 1: -0.0105 +/- 0.0002 m/yr\n" + _rows(
        lambda date, year, mjd, day, e, n, u: (
            f"{year:.4f} {date.year} {day:03} {n:.4f} {e:.4f} {u:.4f} 0.0025 0.0015 0.0075"
        )
    )


def neu_in_mm():
    """With days of the year that count from 0."""
    header = (
        "# Reference position: N45 00 0.000000 W120 00 36.000000 100.0 Datum: WGS84\n"
        "# Dec Yr  Yr DayOfYr   N       E       U     N sig   E sig   U sig (mm)\n"
    )
    return header + _rows(
        lambda date, year, mjd, day, e, n, u: (
            f"{year:.4f} {date.year} {day - 1:03} {n * 1e3:.2f} {e * 1e3:.2f} {u * 1e3:.2f} "
            "2.50 1.50 7.50"
        )
    )


def mom(component=0, header=""):
    return f"# sampling period 1.000000\n{header}" + _rows(
        lambda date, year, mjd, day, *enu: f"{mjd}.0 {enu[component]:.5f}"
    )


def rlr(first_year=1990, levels=(7000, 7010, -99999, 7030, 7040, 7050)):
    return "".join(
        f"  {first_year + (month + 0.5) / 12:.4f};{level:6}; 0;{'001' if month == 1 else '000'}\n"
        for month, level in enumerate(levels)
    )
