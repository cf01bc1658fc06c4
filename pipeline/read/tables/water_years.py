"""Years that start in another month than January, as hydrologists count them."""

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.read.rules.names import WATER_YEAR, name_key

OCTOBER = 10


def years_back(heading: str, first_month: int, stated: str | None) -> int | None:
    """Return 1 if a year is named after the calendar year in which it ends, and 0 if starts.

    `stated` is the catalog's `time: {water_year}`. Without it, only a column whose `heading` says
    "water year", and whose `first_month` is October, is known: it follows the US Geological
    Survey. Otherwise the answer is None.
    """
    if stated:
        return int(stated == "end")
    return 1 if WATER_YEAR.fullmatch(name_key(heading)) and first_month == OCTOBER else None


def open_water_year(first_month: int) -> InputError:
    """Return the refusal for years that start in `first_month` and could be named either way."""
    return InputError(
        f"its years start in month {first_month}; set `time: {{water_year: end}}` if each is named "
        "after the calendar year in which it ends, or else `time: {water_year: start}`"
    )


def calendar_years(
    heading: str, years: NDArray[np.float64], months: NDArray[np.float64], stated: str | None
) -> NDArray[np.float64]:
    """Return the calendar year of each row of a table with columns of `years` and `months`.

    The order of the rows shows in which month a year starts. See `years_back` for the rest.
    """
    turns = (np.diff(years) == 1) & (np.diff(months) % 12 == 1)
    starts = set(months[1:][turns].tolist())
    wraps = (np.diff(years) == 0) & (np.diff(months) == -11)
    if len(starts) == 1 and starts != {1} and wraps.any():
        first_month = int(starts.pop())
    elif stated or WATER_YEAR.fullmatch(name_key(heading)):
        raise InputError(
            f"the order of the rows does not show in which month a year of {heading} starts; "
            "sort them by time, or add a column of calendar years"
        )
    else:
        return years
    if (back := years_back(heading, first_month, stated)) is None:
        raise open_water_year(first_month)
    return years - back + (months < first_month)
