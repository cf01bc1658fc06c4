"""Catalog keys that say where series are and how to read them."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, model_validator

from pipeline.catalog.base import OneOrMore, Section


class TimeAxis(Section):
    name: str | None = None
    units: str | None = None
    calendar: str | None = None
    stamp: Literal["start", "end"] | None = None  # of the interval, where there are no bounds
    bounds: bool | None = None  # believe them or ignore them, whatever the stamps say
    in_name: int | None = Field(default=None, ge=1)  # which date in a file's name is its time
    water_year: Literal["start", "end"] | None = None  # the calendar year that names one


def _checksum(text: str) -> str:
    if not re.fullmatch(r"(?i)(sha256:)?[0-9a-f]{64}|(md5|sha1|sha512):[0-9a-f]{32,128}", text):
        raise ValueError("expected `sha256:` followed by 64 hexadecimal digits")
    return text.lower()


class Download(Section):
    url: str  # the folder that holds the files
    files: dict[str, Annotated[str, AfterValidator(_checksum)]]  # by name


NumberOrWord = Annotated[float | str, Field(union_mode="left_to_right")]


TEXT_KEYS = ("skip_rows", "header_line", "delimiter", "widths")
LAYOUT_KEYS = ("sheet", *TEXT_KEYS)


class Source(Section):
    """Keys common to a data set and a proxy."""

    path: Annotated[tuple[str, ...], OneOrMore] = ()
    download: Download | None = None
    storage_options: dict[str, Any] = Field(default_factory=dict, repr=False)  # fsspec's
    member: Annotated[tuple[str, ...], OneOrMore] = ()  # of an archive; globs work
    group: str | None = None
    sheet: str | None = None
    skip_rows: int = Field(default=0, ge=0)  # lines at the top that are no part of the table
    header_line: int | None = Field(default=None, ge=0)  # from 1 in the whole file; 0 for none
    delimiter: Literal[",", ";", "|", "\t", " "] | None = None
    widths: tuple[Annotated[int, Field(ge=1)], ...] = ()  # of fixed columns, in characters
    names: tuple[str, ...] | None = None
    decimal: Literal[".", ","] | None = None  # for tables in which 1,234 could be either
    time: TimeAxis = TimeAxis()
    missing: Annotated[tuple[NumberOrWord, ...], OneOrMore] = ()
    marks: Annotated[tuple[str, ...], OneOrMore] = ()  # that may follow a value, as in 13.7B
    scale_factor: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    select: dict[str, Any] = Field(default_factory=dict)
    overlap: Literal["error", "first", "last"] = "error"

    @property
    def is_read_in_parts(self) -> bool:
        """Whether a remote NetCDF-4 file is better read by ranges than copied whole."""
        return bool(self.select)

    @property
    def layout_keys(self) -> list[str]:
        """The keys that are set, and say where in a file its table lies."""
        fields = Source.model_fields
        return [key for key in LAYOUT_KEYS if getattr(self, key) != fields[key].default]

    @property
    def missing_words(self) -> frozenset[str]:
        """The words among `missing`, in lower case."""
        return frozenset(item.casefold() for item in self.missing if isinstance(item, str))


class ProxySource(Source):
    columns: Annotated[tuple[str, ...], OneOrMore] = ()
    latitudes: tuple[float, ...] = ()  # of the columns, which are then bands of one proxy
    lag: int = Field(
        default=0, ge=-10_000, le=10_000
    )  # steps of the data by which it responds later
    standardize: bool = True
    drift: bool = False
    modulate: int = Field(default=0, ge=0, le=4)


Spread = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def _no_number(value: object) -> object:
    """YAML reads 1e-3 as text."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", value):
        return TypeAdapter(Spread).validate_python(value)
    return value


class DataSource(Source):
    variable: str | None = None
    uncertainty: str | None = None
    units: str | None = None
    constant_cells: Literal["keep", "drop"] | None = None  # land may be stored as a constant
    proxies: tuple[ProxySource, ...] = ()
    ensemble: str | None = Field(default=None, min_length=1)  # where the realisations lie
    records: str | None = Field(default=None, min_length=1)  # where the records of one quantity lie
    # One sd, in the data's units a year: a number, a variable's name, or a number for each name.
    drift_uncertainty: Annotated[
        Spread | dict[str, Spread] | str | None, AfterValidator(_no_number)
    ] = None

    @model_validator(mode="after")
    def _one_kind_of_member(self) -> Self:
        if self.ensemble and self.records:
            raise ValueError("give `ensemble` or `records`, not both")
        return self

    @property
    def member_key(self) -> str:
        """Which of `ensemble` and `records` is meant, for messages."""
        return "records" if self.records else "ensemble"

    @property
    def member_dim(self) -> str | None:
        """The dimension of the realisations or of the records, if there are any."""
        return self.ensemble or self.records
