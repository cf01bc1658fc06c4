"""JPL's .series files: east, north, up in metres, with neither a name nor a position."""

from dataclasses import replace

import numpy as np

from pipeline.read.stations.formats.daily import daily_record, days_of_dates
from pipeline.read.stations.formats.rows import read_rows
from pipeline.read.stations.record import Record, station_code


def read_series(file: str, text: str) -> list[Record]:
    rows = read_rows(file, text, r"\d{4}\.\d+ ", (17,))
    days = days_of_dates(rows, rows.numbers(11, 12, 13))
    rows.require(
        np.abs(1970 + days / 365.25 - rows.numbers(0)[:, 0]) < 0.01,
        "the date and the decimal year disagree",
    )
    positions, sds = rows.numbers(1, 2, 3), rows.numbers(4, 5, 6)
    record = daily_record(rows, station_code(file), days, positions, sds, "m")
    return [replace(record, origin="series")]
