"""A catalog entry: one data set, and all that is to be done with it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline.catalog.aggregate import Aggregate
from pipeline.catalog.base import DateText, Section
from pipeline.catalog.model import MethodName, ModelSpec
from pipeline.catalog.network import NetworkSource, Screen
from pipeline.catalog.operations import Cluster, Schedule
from pipeline.catalog.presets import DEFAULT_PRESET, with_entry_defaults, with_preset
from pipeline.messages import suggestion

TimeField = Literal[
    "level", "slope", "decadal_change", "observation", "fitted", "residual", "regression_level",
    "components", "amplitudes",
]  # fmt: skip
USUAL_FIELDS: tuple[TimeField, ...] = (
    "level", "slope", "decadal_change", "observation", "fitted", "residual", "regression_level",
)  # fmt: skip
# These say where and when to run, and leave the numbers alone.
OPERATIONAL_KEYS = {"cluster", "schedule", "block_size", "keep", "cell_timeout"}


class Output(Section):
    fields: tuple[TimeField, ...] = USUAL_FIELDS  # the time-resolved ones to keep
    extra: tuple[Literal[TimeField, "sen", "midas"], ...] = ()  # to keep as well
    thin: int = Field(default=1, ge=1)  # keep every so many epochs
    draws: int = Field(default=0, ge=0)
    format: Literal["netcdf", "zarr"] = "netcdf"

    def keeps(self, field: str) -> bool:
        return field in self.fields or field in self.extra


class Report(Section):
    rates_per: Literal["year", "decade", "century"] | None = None  # else the field's own habit


def _switch(value: object) -> object:
    word = str(value).lower()
    return {} if word == "true" else None if word == "false" else value


class Entry(NetworkSource):
    title: str | None = None
    simulate: Literal["ozone"] | None = None
    screen: Annotated[Screen | None, BeforeValidator(_switch)] = None
    aggregate: Aggregate | None = None
    spoilt: Literal["drop", "keep"] = "drop"  # values that seem to be undeclared codes
    transform: Literal["log"] | None = None
    fill_gap_days: float = Field(default=0, ge=0)  # the longest gap to interpolate
    min_observations: int = Field(default=12, ge=3)
    min_years: float = Field(default=2.0, ge=0)
    model: Annotated[ModelSpec, BeforeValidator(with_preset)]
    method: MethodName | None = None  # overrides the model's
    seed: int = Field(default=0, ge=0, lt=2**31)
    periods: dict[str, tuple[DateText, DateText]] = Field(default_factory=dict)
    compare: tuple[str, str] | None = None  # trend_difference is the second less the first
    percent: bool = False
    detect: float | None = Field(default=None, gt=0, allow_inf_nan=False)  # a trend, a year
    false_discovery_rate: float = Field(default=0.05, gt=0, lt=1)
    output: Output = Output()
    report: Report = Report()
    block_size: int | None = Field(default=None, ge=1)
    cell_timeout: float = Field(default=3600, gt=0)  # seconds for one cell, or one station
    keep: int = Field(default=2, ge=0)  # how many earlier products
    cluster: Cluster | None = None
    schedule: Schedule | None = None

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        return with_entry_defaults({"model": DEFAULT_PRESET, **data})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "full" in self.periods:
            raise ValueError("`periods`: `full` is always each cell's own span; use another name")
        for name in self.compare or ():
            if name not in (choices := ["full", *self.periods]):
                raise ValueError(
                    f"`compare`: there is no period `{name}`{suggestion(name, choices)}"
                )
        if self.output.draws > self.model.mcmc.paths:
            raise ValueError("`output.draws` cannot exceed `model.mcmc.paths`; raise that too")
        return self

    @property
    def is_read_in_parts(self) -> bool:
        return bool(self.select) or self.output.format == "zarr"

    @property
    def is_surveyed(self) -> bool:
        """Whether each station is searched for steps, or screened against its fit."""
        return bool((self.steps and self.steps.search) or (self.screen and self.screen.against_fit))

    @property
    def compared(self) -> tuple[str, str] | None:
        names = list(self.periods)
        return self.compare or ((names[0], names[1]) if len(names) > 1 else None)
