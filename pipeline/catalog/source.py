"""Catalog keys that say where series are and how to read them."""

from typing import Annotated, Any, Literal

from pydantic import Field

from pipeline.catalog.base import OneOrMore, Section


class TimeAxis(Section):
    name: str | None = None
    units: str | None = None
    calendar: str | None = None


class Download(Section):
    url: str  # the folder that holds the files
    files: dict[str, str]  # name: "sha256:..."


class Source(Section):
    """Keys common to a data set and a proxy."""

    path: Annotated[tuple[str, ...], OneOrMore] = ()
    download: Download | None = None
    group: str | None = None
    names: tuple[str, ...] | None = None
    decimal: Literal[".", ","] | None = None  # for tables in which 1,234 could be either
    time: TimeAxis = TimeAxis()
    missing: Annotated[tuple[float, ...], OneOrMore] = ()
    select: dict[str, Any] = Field(default_factory=dict)
    overlap: Literal["error", "first", "last"] = "error"


class ProxySource(Source):
    columns: Annotated[tuple[str, ...], OneOrMore] = ()
    latitudes: tuple[float, ...] = ()  # of the columns, which are then bands of one proxy
    lag: int = 0  # in steps of the data
    standardize: bool = True
    drift: bool = False
    modulate: int = Field(default=0, ge=0, le=4)


class DataSource(Source):
    variable: str | None = None
    uncertainty: str | None = None
    units: str | None = None
    proxies: tuple[ProxySource, ...] = ()
