"""The series that a catalog entry asks of one file, and how its numbers are to be read."""

from dataclasses import dataclass

import xarray as xr

from pipeline.catalog.source import DataSource
from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.decoding import Decoding, decoding_of
from pipeline.read.rules.packing import attribute_number
from pipeline.read.rules.uncertainty import Scaling, is_percent, scaling_of
from pipeline.read.rules.variables import choose_variable, require, units_of, unused_uncertainty


@dataclass(frozen=True, kw_only=True)
class Measured:
    """A variable with its uncertainty. It is plain data, so that it can be sent to a worker."""

    name: str
    long_name: str | None
    units: str | None  # as the file states them
    decoding: Decoding
    uncertainty: str | None
    uncertainty_decoding: Decoding
    scaling: Scaling

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.decoding.notices + self.uncertainty_decoding.notices + self.scaling.notices


def measured(
    dataset: xr.Dataset, name: str, uncertainty: str | None, source: DataSource
) -> Measured:
    """Find the variable `name` and its `uncertainty`, and apply the keys of `source` to them."""
    name = _numeric(dataset, name, "variable")
    variable, units = dataset.variables[name], units_of(dataset, name)
    uncertainty_decoding = Decoding(attrs={})
    if uncertainty:
        uncertainty = _numeric(dataset, uncertainty, "uncertainty")
        stated = dataset.variables[uncertainty]
        if not set(stated.dims) <= set(variable.dims):
            raise InputError(f"`uncertainty`: `{uncertainty}` has dimensions that `{name}` lacks")
        # The catalog's scale is the uncertainty's too, if the file packs the two alike.
        scales = {attribute_number(one.attrs, "scale_factor", 1) for one in (variable, stated)}
        scale = (
            source.scale_factor
            if len(scales) == 1 and not is_percent(stated.attrs.get("units"))
            else None
        )
        uncertainty_decoding = decoding_of(dataset, uncertainty, scale)
    return Measured(
        name=name,
        long_name=str(variable.attrs.get("long_name") or "") or None,
        units=units,
        decoding=decoding_of(dataset, name, source.scale_factor),
        uncertainty=uncertainty,
        uncertainty_decoding=uncertainty_decoding,
        scaling=scaling_of(units_of(dataset, uncertainty), units, source.units),
    )


def variable_to_fit(
    dataset: xr.Dataset, names: list[str], source: DataSource
) -> tuple[str, list[Notice]]:
    """Return the variable that `source` names, or else the only likely one of `names`."""
    if source.variable:
        return source.variable, []
    name = choose_variable(dataset, names, source.uncertainty)
    return name, [] if source.uncertainty else unused_uncertainty(dataset, names, name)


def units_notices(name: str, units: str | None) -> list[Notice]:
    """Say so if the variable `name` ends up with no `units`."""
    text = f"`{name}` has no units; `units` in the catalog states them."
    return [] if units else [Notice(Kind.NO_UNITS, text)]


def _numeric(dataset: xr.Dataset, name: str, key: str) -> str:
    name = require(dataset, name, key)
    if dataset.variables[name].dtype.kind not in "biuf":
        raise InputError(f"`{key}`: `{name}` does not hold real numbers")
    return name
