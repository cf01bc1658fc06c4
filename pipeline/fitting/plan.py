"""What is the same for every cell of a data set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import dlm
from pipeline.catalog.entry import Entry
from pipeline.time.timeline import Timeline


class End(NamedTuple):
    """Of a period."""

    epoch: int  # the nearest on the timeline
    year: float  # where it truly lies, which may be off the timeline


class ProxyTerm(NamedTuple):
    name: str
    sigma: Any  # 0 for a constant coefficient
    modulate: int
    standardized: bool


@dataclass(frozen=True)
class Plan:
    entry: Entry
    timeline: Timeline
    model: dlm.Model
    method: dlm.MCMC | dlm.MLE
    proxies: tuple[ProxyTerm, ...]
    periods: Mapping[str, tuple[End, End]]
    units: str | None
    has_uncertainties: bool
    # The labels along each dimension of the product, other than time and the cells'.
    labels: Mapping[str, tuple[Any, ...]]
    # Every hyperparameter, and whether it is in the data's units.
    parameters: Mapping[str, bool]
    relative_to_mean: tuple[str, ...]  # the hyperparameters whose priors scale with the mean
    has_drift: bool = False
    cell_timeout: float = math.inf  # apart from `entry`, so that a change costs no checkpoint
    # With several seasons: the timeline of each, and the periods on it.
    seasons: tuple[tuple[Timeline, Mapping[str, tuple[End, End]]], ...] = ()

    def of_season(self, season: int) -> "Plan":
        """Return the plan with that season's own dates, if there are several seasons."""
        if not self.seasons:
            return self
        timeline, periods = self.seasons[season]
        return replace(self, timeline=timeline, periods=periods, seasons=())

    @property
    def is_sampled(self) -> bool:
        return bool(self.labels["parameter"]) and isinstance(self.method, dlm.MCMC)

    @property
    def has_heavy_tails(self) -> bool:
        """With every hyperparameter given, the noise is what the user says it is."""
        return self.entry.model.heavy_tails and bool(self.labels["parameter"])

    @property
    def compared(self) -> list[int]:
        """The two periods of `trend_difference`, if there are two."""
        return [self.labels["period"].index(name) for name in self.entry.compared or ()]

    @cached_property
    def kept_epochs(self) -> NDArray[np.intp]:
        return np.arange(0, len(self.timeline.days), self.entry.output.thin)

    def size_of(self, dimension: str) -> int:
        return len(self.kept_epochs if dimension == "time" else self.labels[dimension])


def regressions(terms: tuple[ProxyTerm, ...], values: Any) -> list[dlm.Model]:
    return [
        dlm.Regression(column, term.name, term.sigma, modulate=term.modulate)
        for term, column in zip(terms, values, strict=True)
    ]
