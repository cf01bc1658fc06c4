"""SOPAC's .neu files: north, east, up, in metres or in millimetres."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import Kind, Notice
from pipeline.read.stations.formats.daily import daily_record
from pipeline.read.stations.formats.pbo import POS_POSITION, located, station_in_header
from pipeline.read.stations.formats.rows import Rows, read_rows
from pipeline.read.stations.record import Record, station_code
from pipeline.time.calendars import month_start, years_to_days

WIDTHS = (9, 12, 13)  # later files add three correlations and a chi-square
_DECIMAL = r"-?\d*\.\d+(?:e[-+]?\d+)?"
_ROW = rf"(\d{{4}})(\.\d+) \1 (\d{{1,3}})( {_DECIMAL}){{6}}(( {_DECIMAL}){{3,4}})?"
_ANGLE = r"\s*(\d+)\s+(\d+)\s+(\d+(?:\.\d+)?)"


def is_row(words: str) -> bool:
    """Whether `words`, with single blanks between them, are a row of a .neu file."""
    # The third column must be the day of the year, where other tables have the month.
    match = re.fullmatch(_ROW, words)
    return match is not None and abs(365.5 * float(match[2]) - int(match[3])) < 2


def read_neu(file: str, text: str) -> list[Record]:
    """Read the `text` of a .neu `file`, under SOPAC's header, PBO's or a line of headings."""
    rows = read_rows(file, text, r"\d{4}\.\d+ \d{4} ", WIDTHS)
    # Only the column headings speak of the columns: the model terms above them need not.
    heading = re.search(r"(?:U[ _]sig|sig_?U)\s*\((mm|m)\)", rows.header, re.IGNORECASE)
    is_pbo = re.search(r"dN\W+Difference in North.*meters", rows.header, re.IGNORECASE)
    record = daily_record(
        rows,
        station_in_header(rows) if is_pbo else station_code(file),
        _days(rows),
        rows.numbers(4, 3, 5),
        rows.numbers(7, 6, 8),
        heading[1].lower() if heading else "m" if is_pbo else None,
    )
    if is_pbo:
        return [located(record, rows, POS_POSITION, "pos")]
    lat, lon = _position(rows.header)
    if re.search("Resid|Detrend", file.rpartition("/")[2]):
        notice = Notice(Kind.SUSPECT, f"By its name, {file} has had its trend taken out by SOPAC.")
        record = replace(record, notices=(*record.notices, notice))
    return [replace(record, lat=lat, lon=lon, origin=f"neu {lat} {lon}")]


def _days(rows: Rows) -> NDArray[np.float64]:
    """Some files count the day of the year from 0 and others from 1: the decimal year tells."""
    decimal, year, day_of_year = rows.numbers(0, 1, 2).T
    rows.require(np.abs(decimal - year - 0.5) < 0.51, "the year and the decimal year disagree")
    days = month_start(12 * year, "standard") + day_of_year
    by_decimal = years_to_days(decimal, "standard")
    rows.require(np.abs(days - by_decimal) < 2, "the day and the decimal year disagree")
    counts_from_one = day_of_year.min() > 0 and np.median(days - by_decimal) > 0
    return days - counts_from_one


def _position(header: str) -> tuple[float, float]:
    match = re.search(rf"Reference position:\s*([NS]){_ANGLE}\s+([EW]){_ANGLE}", header)
    if not match:
        return np.nan, np.nan
    return _degrees(*match.groups()[:4]), _degrees(*match.groups()[4:])


def _degrees(side: str, degrees: str, minutes: str, seconds: str) -> float:
    return (-1 if side in "SW" else 1) * (int(degrees) + int(minutes) / 60 + float(seconds) / 3600)
