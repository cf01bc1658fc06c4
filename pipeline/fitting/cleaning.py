"""Making a cell's values ready for its fit: without codes, and as logarithms if asked."""

from dataclasses import dataclass, replace

import numpy as np

from dlm.arrays import Bools
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series, span_of, system_of
from pipeline.fitting.spoilt import codes_among, far_apart, in_words, spoilt_values

NOT_POSITIVE = (
    "`transform: log` needs positive values, and {:,} are zero or negative. List codes under "
    "`missing`, average over time with `aggregate`, or fit without the transform."
)


@dataclass(frozen=True)
class Cleaned:
    series: Series  # with NaN in place of the spoilt values
    spoilt: Bools
    notes: tuple[str, ...] = ()
    geometric_mean: float = np.nan  # which the logarithms are relative to


def cleaned(plan: Plan, series: Series) -> Cleaned:
    """Drop the values that cannot be data, and transform the others."""
    spoilt, notes = np.zeros(len(series.values), bool), []
    if plan.entry.spoilt == "drop":
        spoilt = _spoilt(plan, series)
    if count := int(spoilt.sum()):
        notes.append(
            f"Values far from all others were taken for codes, and got no weight: "
            f"{in_words(series.values[spoilt])}, {count:,} outliers in all. List them under "
            "`missing`, or set `spoilt: keep` if they are data."
        )
        series = replace(series, values=np.where(spoilt, np.nan, series.values))
    if plan.entry.transform != "log":
        return Cleaned(series, spoilt, tuple(notes))
    series, centre = _logarithms(series)
    return Cleaned(series, spoilt, tuple(notes), centre)


def _spoilt(plan: Plan, series: Series) -> Bools:
    seen = np.isfinite(series.values)
    values, spoilt = series.values[seen], np.zeros(len(seen), bool)
    spoilt[seen] = spoilt_values(values)
    # A zero can lie within the range of a seasonal cycle or a trend, and be absurd for its date.
    if (values[~spoilt[seen]] == 0).any():
        rest = replace(series, values=np.where(spoilt, np.nan, series.values))
        residuals = system_of(plan, rest, span_of(rest.values), ()).residuals
        used = np.isfinite(residuals)
        where = np.flatnonzero(used) + span_of(rest.values).start
        zeros = far_apart(residuals[used]) & (series.values[where] == 0)
        spoilt[where] = codes_among(series.values[where], zeros)
    return spoilt


def _logarithms(series: Series) -> tuple[Series, float]:
    """Return 100 + 100 log(value / geometric mean), whose changes are in percent."""
    values, extras = series.values, series.extras
    if count := np.count_nonzero((values if extras.members is None else extras.members) <= 0):
        raise ValueError(NOT_POSITIVE.format(count))
    centre = float(np.exp(np.nanmean(np.log(values))))
    if extras.members is not None:
        given = extras.member_uncertainties
        extras = replace(
            extras,
            members=100 + 100 * np.log(extras.members / centre),
            member_uncertainties=None if given is None else 100 * given / extras.members,
        )
    transformed = replace(
        series,
        values=100 + 100 * np.log(values / centre),
        uncertainties=None if series.uncertainties is None else 100 * series.uncertainties / values,
        extras=replace(extras, drift=100 * extras.drift / centre),
    )
    return transformed, centre
