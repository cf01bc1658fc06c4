"""What one file says about one station."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import Notice
from pipeline.time.timeline import ListedStep

COMPONENTS = ("east", "north", "up")
MJD_OF_1970 = 40587


@dataclass(frozen=True)
class Quantity:
    """What is measured. The stations of a network must agree on it."""

    name: str
    long_name: str | None = None
    in_mm: bool = False  # converted to mm, so its units must be known


POSITION = Quantity("position", "station position", in_mm=True)


@dataclass(frozen=True, kw_only=True)
class Record:
    station: str
    file: str
    quantity: Quantity
    days: NDArray[np.float64]  # in any order
    values: NDArray[np.float64]  # (epochs, components), or (epochs, 1) without components
    uncertainties: NDArray[np.float64] | None = None
    units: str | None = None  # None where the file leaves them open
    components: tuple[str, ...] = ()
    calendar: str = "standard"
    bounds: NDArray[np.float64] | None = None
    lat: float = np.nan
    lon: float = np.nan
    steps: tuple[ListedStep, ...] = ()
    origin: str = ""  # what the values count from; files of one station must agree on it
    from_first: bool = False  # report the values less the first, as their own zero is far away
    notices: tuple[Notice, ...] = ()
    codes: tuple[float, ...] = ()  # for `SentinelWatch`
    selected: frozenset[str] = frozenset()  # the keys of `select` that have chosen its rows
    wanted_time: Any = None  # the span that `select` gives, under the name of any column of times
    advice: str | None = None  # the remedy, should it hold an epoch twice

    def at(self, rows: NDArray[np.integer]) -> "Record":
        """The record of some of its epochs."""
        return replace(
            self,
            days=self.days[rows],
            values=self.values[rows],
            uncertainties=None if self.uncertainties is None else self.uncertainties[rows],
            bounds=None if self.bounds is None else self.bounds[rows],
        )


@dataclass(frozen=True)
class Station:
    name: str
    records: tuple[Record, ...] = ()  # in the order of the files
    unreadable: str | None = None  # why it has no records
    lat: float = np.nan
    lon: float = np.nan
    site: str = ""


def file_stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).name.split(".")[0] or file


def station_code(file: str) -> str:
    """The four-character code that starts a name such as bjfsClean.neu, or else its stem."""
    stem = file_stem(file)
    return stem[:4].upper() if re.match(r"[A-Za-z0-9]{4}($|[_\- ]|[A-Z][a-z])", stem) else stem
