"""Dates in the names of files that hold one map each."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from pipeline.messages import InputError

_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"(?<!\d)(1[89]\d\d|2[01]\d\d)(?:([-_.]?){_MONTH}\2{_DAY}(?:\d{{4}}|\d{{6}})?|[-_.]?{_MONTH}"
    r"|(?:[-_.]?(?:doy)?)([0-3]\d\d))?(?!\d)",
    re.IGNORECASE,
)


def dates_in_name(name: str) -> list[str]:
    """Return each date in `name`, as 1997-01-15 or 1997-01. A bare year gives its middle."""
    dates = []
    for year, _, month, day, lone_month, day_of_year in _DATE.findall(name):
        if day:
            dates.append(f"{year}-{month}-{day}")
        elif lone_month:
            dates.append(f"{year}-{lone_month}")
        elif day_of_year:
            dates.append(str(np.datetime64(f"{year}-01-01") + int(day_of_year) - 1))
        else:
            dates.append(f"{year}-07-02")
    return dates


def dates_of_files(names: Sequence[str], place: int | None) -> list[str]:
    """Return the date of each of the files `names`.

    `place` says which date of a name counts, from 1. Without it, that is the only one that tells
    all the files apart. Folders are looked at only if a file's own name has no date.
    """
    found = [dates_in_name(PurePosixPath(name).name) or dates_in_name(name) for name in names]
    for name, dates in zip(names, found, strict=True):
        if len(dates) < (place or 1):
            lacking = f"fewer than {place} dates" if dates else "no date such as 1997-01-15"
            raise InputError(f"{name} holds no time, and its name has {lacking}; rename it")
    places = list(zip(*found, strict=False))
    if place:
        return list(places[place - 1])
    telling = {dates for dates in places if len(set(dates)) == len(dates)} or set(places)
    if len(telling) > 1:
        choices = " or ".join(
            f"`time: {{in_name: {number}}}` for {dates[0]}"
            for number, dates in enumerate(places, 1)
        )
        raise InputError(f"{names[0]} has several dates in its name; set {choices}")
    return list(telling.pop())
