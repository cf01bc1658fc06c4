"""Catalog keys for averaging before the fit."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, model_validator

from pipeline.catalog.base import Section

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
INITIALS = "".join(month[0] for month in MONTHS)

Range = tuple[FiniteFloat, FiniteFloat]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-360, le=360)]


def _month_numbers(word: object) -> list[int]:
    text = str(word).strip().lower()
    for number, name in enumerate(MONTHS, 1):
        if text in (name, name[:3], str(number), f"{number:02}"):
            return [number]
    if text == "annual":
        return list(range(1, 13))
    if 2 <= len(text) <= 12 and (first := (2 * INITIALS).find(text)) >= 0:
        return [(first + offset) % 12 + 1 for offset in range(len(text))]
    raise ValueError(
        f"{word!r} is no month or season; write September, 9, DJF, [12, 1, 2] or annual"
    )


def _season(value: object) -> list[int]:
    words = value if isinstance(value, list | tuple) else [value]
    return [month for word in words for month in _month_numbers(word)]


def _consecutive(months: tuple[int, ...]) -> tuple[int, ...]:
    if not 1 <= len(months) <= 12 or any(b != a % 12 + 1 for a, b in pairwise(months)):
        raise ValueError("a season is one to twelve consecutive months, in order: [12, 1, 2]")
    return months


Season = Annotated[tuple[int, ...], BeforeValidator(_season), AfterValidator(_consecutive)]


def _named_seasons(value: object) -> object:
    """A listed season is named as it was typed, or after its months if those are numbers."""
    if isinstance(value, Mapping):
        return value
    named = {}
    for season in value if isinstance(value, list | tuple) else [value]:
        months = _season(season)
        if isinstance(season, str) and not season.isdigit():
            name = season.strip()
        elif len(months) == 1:
            name = MONTHS[months[0] - 1].title()
        else:
            name = "".join(INITIALS[month - 1] for month in months).upper()
        if name in named:
            raise ValueError(f"the season {name} is listed twice")
        named[name] = months
    return named


class Region(Section):
    """A box. It runs east from `lon[0]` to `lon[1]`, so [170, -170] spans the date line."""

    lat: tuple[Latitude, Latitude] | None = None
    lon: tuple[Longitude, Longitude] | None = None


class Aggregate(Section):
    layers: dict[str, Range] = Field(default_factory=dict)  # in the units of `vertical`
    columns: dict[str, Range] = Field(default_factory=dict)  # likewise
    vertical: str | None = None  # the coordinate, where the file does not mark it
    regions: dict[str, Region] = Field(default_factory=dict)
    keep_map: bool = False  # fit the cells too, and not only the regions' means
    zonal: bool | Annotated[float, Field(gt=0, le=180)] = False  # or a band width in degrees
    monthly: bool = False
    season: Season | None = None
    seasons: Annotated[dict[str, Season], BeforeValidator(_named_seasons)] = Field(
        default_factory=dict
    )
    min_coverage: float = Field(default=0.5, gt=0, le=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layers and self.columns:
            raise ValueError("`layers` and `columns` both replace the vertical: keep one")
        if self.season and self.seasons:
            raise ValueError("give `season` or `seasons`, not both")
        if self.keep_map and not self.regions:
            raise ValueError("`keep_map` keeps the map beside `regions`, so name some regions")
        if self.regions and self.zonal and not self.keep_map:
            raise ValueError(
                "`regions` and `zonal` both average over longitude: keep one "
                "(a region with only `lat` is a zonal band)"
            )
        return self
