"""The .tenv3 and .tenv files of the Nevada Geodetic Laboratory: east, north, up in metres."""

import datetime
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from pipeline.catalog.aggregate import MONTHS
from pipeline.messages import Kind, Notice
from pipeline.read.stations.formats.daily import daily_record
from pipeline.read.stations.formats.rows import Rows, read_rows
from pipeline.read.stations.record import MJD_OF_1970, Record
from pipeline.time.epochs import format_day
from pipeline.time.timeline import ListedStep

SHORTEST_MOUNT = 8  # epochs
ROW_START = r"\w+ \d\d[a-z]{3}\d\d "
TENV_WIDTHS, TENV3_WIDTHS = (16, 17), (20, 23)

_MONTH_NUMBERS = {name[:3]: number for number, name in enumerate(MONTHS, 1)}
# WGS 84
_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999
_RECTIFYING_RADIUS = 6_367_449.146
_THIRD_FLATTENING = 0.00167922039


def read_ngl(file: str, text: str) -> list[Record]:
    """One record for each station in the file."""
    rows = read_rows(file, text, ROW_START, TENV_WIDTHS + TENV3_WIDTHS)
    members: dict[str, list[int]] = {}
    for row, name in enumerate(rows.words(0)):
        members.setdefault(name.upper(), []).append(row)
    read = _tenv3 if rows.width in TENV3_WIDTHS else _tenv
    return [
        read(
            replace(rows, fields=[rows.fields[i] for i in own], lines=[rows.lines[i] for i in own]),
            name,
        )
        for name, own in members.items()
    ]


def day_of_ngl_date(word: str) -> float:
    """The day number of a date such as 15APR25. Raises ValueError if it is none."""
    match = re.fullmatch(r"(\d\d)([a-z]{3})(\d\d)", word.lower())
    if not match or match[2] not in _MONTH_NUMBERS:
        raise ValueError(word)
    year = 1980 + (int(match[1]) - 80) % 100  # GPS time began in 1980
    date = datetime.date(year, _MONTH_NUMBERS[match[2]], int(match[3]))
    return float((date - datetime.date(1970, 1, 1)).days)


def _days(rows: Rows) -> NDArray[np.float64]:
    years, mjd = rows.numbers(2, 3).T
    days = mjd - MJD_OF_1970
    rows.require(
        np.abs(1970 + days / 365.25 - years) < 0.01,
        "the modified Julian day and the decimal year disagree",
    )
    return days


def _tenv(rows: Rows, station: str) -> Record:
    east = rows.width - 10  # 17 columns have a reference longitude before the positions
    positions = rows.numbers(east, east + 1, east + 2)
    sds = rows.numbers(east + 4, east + 5, east + 6)
    record = daily_record(rows, station, _days(rows), positions, sds, "m")
    return _with_antenna_steps(replace(record, origin="tenv"), rows, east + 3)


def _tenv3(rows: Rows, station: str) -> Record:
    meridian = rows.numbers(6)[:, 0]
    rows.require(meridian == meridian[0], "the reference meridian changes, so the eastings jump")
    positions = rows.numbers(7, 9, 11) + rows.numbers(8, 10, 12)
    if rows.width == 23:
        lat, lon = np.median(rows.numbers(20, 21), axis=0)
    else:
        lat, lon = _geographic(meridian[0], *np.median(positions[:, :2], axis=0))
    record = daily_record(rows, station, _days(rows), positions, rows.numbers(14, 15, 16), "m")
    record = replace(record, lat=lat, lon=lon, origin=f"tenv3 {meridian[0]}", from_first=True)
    return _with_antenna_steps(record, rows, 13)


def _with_antenna_steps(record: Record, rows: Rows, column: int) -> Record:
    """A lasting change of the antenna's height is an equipment step, listed or not."""
    days = _days(rows)
    order = np.argsort(days)
    # A height that holds for a day or two is a slip in the metadata, and makes an outlier.
    heights = median_filter(
        rows.numbers(column)[order, 0], size=2 * SHORTEST_MOUNT - 1, mode="mirror"
    )
    changes = days[order][1:][np.diff(heights) != 0]
    notices = [
        Notice(
            Kind.METHOD,
            f"{record.station} has a step on {format_day(day)}, where its antenna height changes.",
        )
        for day in changes
    ]
    steps = tuple(ListedStep(float(day), "equipment") for day in changes)
    return replace(record, steps=steps, notices=(*record.notices, *notices))


def _geographic(meridian: float, easting: float, northing: float) -> tuple[float, float]:
    """Northings run along the meridian from the equator, and eastings along the parallel."""
    arc, n = northing / _RECTIFYING_RADIUS, _THIRD_FLATTENING
    lat = arc + 3 / 2 * n * np.sin(2 * arc) + 21 / 16 * n**2 * np.sin(4 * arc)
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    return np.degrees(lat), meridian + np.degrees(easting / (radius * np.cos(lat)))
