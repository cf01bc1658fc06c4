"""Making a cell's values ready for its fit: without codes, and as logarithms if asked."""

from dataclasses import dataclass, replace

import numpy as np

from dlm.arrays import Bools, Floats
from pipeline.fitting.ensemble import ensemble_of
from pipeline.fitting.merging import merged
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series, span_of, system_of
from pipeline.fitting.spoilt import codes_among, far_apart, in_words, spoilt_values

SPOILT = (
    "Values far from all others were taken for codes, and got no weight: {}, {:,} outliers in all. "
    "List them under `missing`, or set `spoilt: keep` if they are data."
)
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
    """Drop the values that cannot be data, transform the others, and join any members."""
    members = series.extras.members
    rows = series.values[None] if members is None else members
    spoilt = np.zeros(rows.shape, bool)
    for k, row in enumerate(rows if plan.entry.spoilt == "drop" else ()):
        if np.count_nonzero(np.isfinite(row)) >= plan.entry.min_observations:
            spoilt[k] = _spoilt(plan, replace(series, values=row))
    notes: tuple[str, ...] = ()
    centre = np.nan
    if count := int(spoilt.sum()):
        notes = (SPOILT.format(in_words(rows[spoilt]), count),)
        rows = np.where(spoilt, np.nan, rows)
    series = replace(series, values=rows[0]) if members is None else _with_members(series, rows)
    if plan.entry.transform == "log":
        series, centre = _logarithms(series)
    if members is None:
        return Cleaned(series, spoilt[0], notes, centre)
    series = _merged(series) if plan.entry.records else _pooled(series)
    return Cleaned(series, spoilt.any(axis=0) & np.isnan(series.values), notes, centre)


def _with_members(series: Series, members: Floats) -> Series:
    values = np.nansum(members, axis=0) / np.isfinite(members).sum(axis=0)
    return replace(series, values=values, extras=replace(series.extras, members=members))


def _merged(series: Series) -> Series:
    assert series.extras.members is not None
    found = merged(series.extras.members, series.extras.member_uncertainties)
    return replace(series, values=found.values, uncertainties=found.uncertainties, merged=found)


def _pooled(series: Series) -> Series:
    members, given = series.extras.members, series.extras.member_uncertainties
    assert members is not None
    found, seen = ensemble_of(members), np.isfinite(members)
    if given is not None:
        given = np.where(seen, given, 0).sum(axis=0) / seen.sum(axis=0)
    return replace(series, values=found.mean, uncertainties=given, ensemble=found)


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
