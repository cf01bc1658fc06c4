"""A count of the cells that can be fitted, so that a hopeless run is refused before it starts."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from dlm.arrays import Floats
from dlm.parameters import ANOMALY_MESSAGE, looks_like_anomalies
from pipeline.catalog.entry import Entry
from pipeline.fitting.cell import reason_not_to_fit
from pipeline.fitting.cleaning import NOT_POSITIVE
from pipeline.fitting.plan import Plan
from pipeline.fitting.spoilt import spoilt_values
from pipeline.messages import InputError
from pipeline.time.timeline import Timeline


@dataclass
class Census:
    fittable: int = 0
    refused: Counter[str] = field(default_factory=Counter)  # by status
    example: str = ""  # of why a cell is refused
    anomalous: int = 0  # cells whose mean is no measure of their size
    not_positive: Counter[str] = field(default_factory=Counter)  # `cells`, and their `values`

    def add(self, other: "Census") -> None:
        self.fittable += other.fittable
        self.refused += other.refused
        self.example = self.example or other.example
        self.anomalous += other.anomalous
        self.not_positive += other.not_positive


def census_of(values: Floats, entry: Entry, timeline: Timeline) -> Census:
    """Count the series of `values`, which is shaped (epoch, cell)."""
    census = Census()
    needs_mean = entry.percent or '"mean"' in entry.model.model_dump_json(exclude_none=True)
    for series in values.T.copy():
        if reason := reason_not_to_fit(entry, timeline, series):
            census.refused[reason[0].name] += 1
            census.example = census.example or reason[1]
            continue
        census.fittable += 1
        if entry.transform or needs_mean:
            observed = series[np.isfinite(series)]
            observed = observed[~spoilt_values(observed)]
            if not entry.transform:
                census.anomalous += looks_like_anomalies(observed.mean(), observed.std())
            elif count := int((observed <= 0).sum()):
                census.not_positive.update(cells=1, values=count)
    return census


def refuse_if_hopeless(census: Census, plan: Plan, unreadable: list[str]) -> None:
    """Raise if nothing could come of a run. `unreadable` says why some cells are empty."""
    if not census.fittable:
        refused = (
            Counter(unreadable=len(unreadable)) + census.refused - Counter(empty=len(unreadable))
        )
        counts = ", ".join(f"{count:,} {status}" for status, count in refused.items())
        example = next(iter(unreadable), census.example)
        raise InputError(f"no cell can be fitted ({counts}). {example}".strip())
    if 2 * census.not_positive["cells"] > census.fittable:
        raise InputError(NOT_POSITIVE.format(census.not_positive["values"]))
    if 2 * census.anomalous > census.fittable:
        for name in plan.relative_to_mean:
            raise InputError(ANOMALY_MESSAGE.format(name=name))
        if plan.entry.percent:
            raise InputError(
                "percentages are of the mean, but the mean is negative or near zero, as it is for "
                "anomalies; set `percent: false`"
            )
