"""Partial columns in Dobson units: which levels make up each, and with what weights."""

import math

import numpy as np
import xarray as xr

from pipeline.catalog.aggregate import Aggregate
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice
from pipeline.prepare import dobson
from pipeline.prepare.axes import stated_edges
from pipeline.prepare.balanced import Floats
from pipeline.prepare.cell_means import Group
from pipeline.prepare.layers import LEVEL_TOLERANCE, named_ranges, vertical_axis
from pipeline.prepare.reduction import Reduction

KEY = "`aggregate: {columns}`"


def column_reduction(collection: Collection, settings: Aggregate) -> Reduction:
    """Integrate by the trapezoid rule, or by layers where the file gives the levels' bounds."""
    axis = vertical_axis(collection, settings.vertical, "columns")
    levels, units = axis.to_numpy().astype(float), str(axis.attrs.get("units", ""))
    factor = _dobson_per_unit(collection, axis)
    edges = stated_edges(collection.geometry, axis)
    known = levels if edges is None else edges.ravel()
    ranges = np.array([_ends(*named, known, axis) for named in settings.columns.items()])
    groups = []
    for low, high in ranges:
        if edges is None:
            weights = _trapezoid_weights(levels, low, high)
        else:
            weights = np.ptp(np.clip(edges, low, high), axis=1)
        if not math.isclose(weights.sum(), high - low, rel_tol=1e-3):
            raise InputError(f"{KEY}: the bounds of `{axis.name}` overlap or leave gaps")
        used = np.flatnonzero(weights > LEVEL_TOLERANCE * (high - low))
        groups.append(Group(used, factor * weights[used]))

    asked = np.sort(list(settings.columns.values()), axis=1)
    spans = ", ".join(
        f"`{name}` from {low:.4g} to {high:.4g} {units}"
        for name, (low, high) in zip(settings.columns, ranges, strict=True)
    )
    notice = Notice(
        Kind.METHOD if np.allclose(asked, ranges, rtol=1e-3) else Kind.ASSUMED,
        f"Columns are integrals of {collection.units} over `{axis.name}`: {spans}.",
    )
    in_log = units.lower() in dobson.PASCALS
    return Reduction(
        key="columns",
        dims=(str(axis.dims[0]),),
        new_dim="column",
        groups=groups,
        geometry=named_ranges("column", list(settings.columns), ranges, axis, in_log),
        notice=notice,
        units_of_sum="DU",
    )


def _dobson_per_unit(collection: Collection, axis: xr.DataArray) -> float:
    """Return the column of one unit of the data over one unit of `axis`."""
    units, vertical = collection.units, str(axis.attrs.get("units", "")).lower()
    if not units:
        raise InputError(f"{KEY} needs the units of `{collection.name}`; set `units`, as in ppmv")
    fraction, density = dobson.mole_fraction(units), dobson.number_density(units)
    if fraction and vertical in dobson.PASCALS:
        _check_size(collection, fraction)
        return fraction * dobson.PASCALS[vertical] * dobson.PER_PASCAL
    if density and vertical in dobson.METRES:
        return density * dobson.METRES[vertical] / dobson.DOBSON
    if fraction or density:
        raise InputError(
            f"{KEY} integrates a mixing ratio over pressure, or a number density over altitude, "
            f"but `{collection.name}` is in {units} and `{axis.name}` in "
            f"{axis.attrs.get('units', 'no stated units')}; convert the data first"
        )
    raise InputError(
        f"{KEY} needs a mixing ratio (ppmv, mol/mol, kg/kg) or a number density (cm-3), but the "
        f"units of `{collection.name}` are {units}; if that is wrong, set `units`"
    )


def _check_size(collection: Collection, fraction: float) -> None:
    for start, stop in collection.values.ranges():
        values = collection.values.read(start, stop)
        # A few spoilt values are for the screening to find; wrong units spoil most.
        if 2 * (values * fraction > 0.1).sum() > np.isfinite(values).sum():
            raise InputError(
                f"{KEY}: in {collection.units}, `{collection.name}` would be over a tenth of the "
                "air; set `units` to the true ones, as in ppmv"
            )


def _ends(name: str, stated: tuple[float, float], known: Floats, axis: xr.DataArray) -> Floats:
    """Return the lower and upper end of a column, in the units of `axis`."""
    units = str(axis.attrs["units"])
    # Ozone's pressures are spoken of in hPa, and profiles in km, whatever a file holds.
    customary = {"Pa": 100.0, "m": 1000.0}.get(units, 1.0)
    for scale in (1.0, customary):
        ends = np.sort([_named_level(end, known / scale) * scale for end in stated])
        slack = LEVEL_TOLERANCE * np.abs(ends)
        if known.min() - slack[0] <= ends[0] < ends[1] <= known.max() + slack[1]:
            return ends.clip(known.min(), known.max())
    raise InputError(
        f"the column `{name}` of {KEY} runs from {stated[0]:g} to {stated[1]:g}, and needs two "
        f"different ends within the levels: `{axis.name}` runs from {known.min():g} to "
        f"{known.max():g} {units}"
    )


def _named_level(end: float, levels: Floats) -> float:
    """Return the level that `end` is short for, as 32 is for 31.62 hPa; or else `end` itself.

    Round numbers such as 30 and 25 mean what they say, unless they lie just outside the levels.
    """
    digits = f"{end:e}".partition("e")[0].replace(".", "").strip("-0")
    is_round = len(digits) < 2 or digits.endswith("5")
    nearest = float(levels[np.abs(levels - end).argmin()])
    is_short_for = float(f"{nearest:.{max(len(digits), 2)}g}") == end
    is_inside = levels.min() <= end <= levels.max()
    return nearest if is_short_for and not (is_round and is_inside) else end


def _trapezoid_weights(levels: Floats, low: float, high: float) -> Floats:
    """Return each level's weight in the integral of the straight lines between the levels."""
    order = np.argsort(levels)
    ordered = levels[order]
    nodes = np.unique([low, high, *ordered[(ordered > low) & (ordered < high)]])
    shares = [np.interp(nodes, ordered, unit) for unit in np.eye(len(levels))]
    return np.trapezoid(shares, nodes)[np.argsort(order)]
