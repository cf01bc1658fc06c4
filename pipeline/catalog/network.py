"""Catalog keys for station networks: positions, steps and screening."""

from typing import Annotated, Literal

from pydantic import Field

from pipeline.catalog.base import DateText, OneOrMore, Section
from pipeline.catalog.source import DataSource

Dates = Annotated[tuple[DateText, ...], OneOrMore]


class Relaxation(Section):
    """Motion after each earthquake step."""

    form: Literal["log", "exp"] = "log"
    days: float = Field(30.0, gt=0)


class StepList(Section):
    path: str | None = None
    kinds: tuple[Literal["equipment", "earthquake", "software"], ...] = ("equipment",)
    dates: Dates = ()  # for every cell
    stations: dict[str, Dates] = Field(default_factory=dict)
    relaxation: Relaxation | None = None


class Screen(Section):
    """The defaults are those of the GNSS presets."""


class NetworkSource(DataSource):
    stations: str | None = None
    steps: StepList | None = None
