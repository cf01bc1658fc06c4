"""What the formats of daily GNSS positions share."""

import datetime

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.stations.formats.rows import Rows
from pipeline.read.stations.record import COMPONENTS, POSITION, Record

FIRST_YEAR, LAST_YEAR = 1970, 2100
MOST_REPEATS = 0.2  # a larger share of days with two solutions means sub-daily data


def days_of_dates(rows: Rows, dates: NDArray[np.float64]) -> NDArray[np.float64]:
    """Day numbers of (year, month, day) rows."""
    days = np.empty(len(dates))
    first = datetime.date(1970, 1, 1).toordinal()
    for row, date in enumerate(dates.tolist()):
        try:
            days[row] = datetime.date(*map(int, date)).toordinal() - first
        except (ValueError, OverflowError):
            raise rows.error(row, "there is no such date") from None
    return days


def daily_record(
    rows: Rows,
    station: str,
    days: NDArray[np.float64],
    positions: NDArray[np.float64],
    sds: NDArray[np.float64],
    units: str | None,
) -> Record:
    """One solution a day, stamped at noon. Columns are east, north, up."""
    rows.require(
        (days >= 0) & (days < 365.25 * (LAST_YEAR - FIRST_YEAR)),
        f"the date is not between {FIRST_YEAR} and {LAST_YEAR}",
    )
    dates = np.floor(days)
    order = np.lexsort((sds.sum(axis=1), dates))
    repeated = np.append(False, np.diff(dates[order]) == 0)
    rivals = int((repeated[1:] & (np.diff(positions[order], axis=0) != 0).any(axis=1)).sum())
    if rivals > max(1, MOST_REPEATS * len(days)):
        raise InputError(f"{rows.file} has several positions a day; only daily ones can be read")
    notice = (
        f"{rows.file} has a second solution for a day {rivals} time(s); "
        "the more precise one is used."
    )
    kept = order[~repeated]
    return Record(
        station=station,
        file=rows.file,
        quantity=POSITION,
        days=dates[kept] + 0.5,
        values=positions[kept],
        uncertainties=sds[kept],
        units=units,
        components=COMPONENTS,
        notices=(Notice(Kind.LEFT_OUT, notice),) if rivals else (),
    )
