"""Catalog keys that say where series are and how to read them."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from pipeline.catalog.base import OneOrMore, Section


class TimeAxis(Section):
    name: str | None = None
    units: str | None = None
    calendar: str | None = None
    stamp: Literal["start", "end"] | None = None  # of the interval, where there are no bounds


def _checksum(text: str) -> str:
    if not re.fullmatch(r"(?i)(sha256:)?[0-9a-f]{64}|(md5|sha1|sha512):[0-9a-f]{32,128}", text):
        raise ValueError("expected `sha256:` followed by 64 hexadecimal digits")
    return text.lower()


class Download(Section):
    url: str  # the folder that holds the files
    files: dict[str, Annotated[str, AfterValidator(_checksum)]]  # by name


class Source(Section):
    """Keys common to a data set and a proxy."""

    path: Annotated[tuple[str, ...], OneOrMore] = ()
    download: Download | None = None
    storage_options: dict[str, Any] = Field(default_factory=dict, repr=False)  # fsspec's
    group: str | None = None
    names: tuple[str, ...] | None = None
    decimal: Literal[".", ","] | None = None  # for tables in which 1,234 could be either
    time: TimeAxis = TimeAxis()
    missing: Annotated[tuple[float, ...], OneOrMore] = ()
    select: dict[str, Any] = Field(default_factory=dict)
    overlap: Literal["error", "first", "last"] = "error"

    @property
    def is_read_in_parts(self) -> bool:
        """Whether a remote NetCDF-4 file is better read by ranges than copied whole."""
        return bool(self.select)


class ProxySource(Source):
    columns: Annotated[tuple[str, ...], OneOrMore] = ()
    latitudes: tuple[float, ...] = ()  # of the columns, which are then bands of one proxy
    lag: int = Field(
        default=0, ge=-10_000, le=10_000
    )  # steps of the data by which it responds later
    standardize: bool = True
    drift: bool = False
    modulate: int = Field(default=0, ge=0, le=4)


class DataSource(Source):
    variable: str | None = None
    uncertainty: str | None = None
    units: str | None = None
    proxies: tuple[ProxySource, ...] = ()
