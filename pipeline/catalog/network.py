"""Catalog keys for station networks: positions, steps and screening."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pipeline.catalog.base import DateText, OneOrMore, Section
from pipeline.catalog.source import DataSource

FileKind = Literal["equipment", "earthquake", "software"]


class StepDate(Section):
    """Typed as `2010-05-22`, or as `{date: 2015-04-25, kind: earthquake}`."""

    date: DateText
    kind: Literal["listed", FileKind] = "listed"


def _bare_date(value: object) -> object:
    return value if isinstance(value, dict | StepDate) else {"date": value}


StepDates = Annotated[tuple[Annotated[StepDate, BeforeValidator(_bare_date)], ...], OneOrMore]


class RelaxationSpec(Section):
    """Motion after each earthquake step."""

    form: Literal["log", "exp"] = "log"
    days: float = Field(30.0, gt=0)


class StepList(Section):
    path: str | None = None  # in the format of NGL's steps.txt
    kinds: Annotated[tuple[FileKind, ...], OneOrMore] = ("equipment",)  # taken from `path`
    dates: StepDates = ()  # for every cell
    stations: dict[str, StepDates] = Field(default_factory=dict)
    relaxation: RelaxationSpec | None = None
    search: bool = False  # for steps that nobody listed
    rate: float = Field(default=0.1, gt=0, le=12)  # how many of those are expected in a year


class Screen(Section):
    """`null` turns a test off."""

    uncertainty_ratio: float | None = Field(default=10.0, gt=1)  # times the cell's median
    threshold: float | None = Field(default=4.5, gt=0)  # robust standard deviations
    window: int = Field(default=31, ge=7, le=1001)  # observations, the one under test included
    against_fit: float | None = Field(default=None, ge=1.5)  # interquartile ranges


class NetworkSource(DataSource):
    stations: str | None = None  # a list of positions
    wide: bool = False  # a table has a column for each station
    station_column: str | None = None  # the column of a table that tells its stations apart
    file_per_station: bool = False  # each file is one station, named after the file
    steps: StepList | None = None
