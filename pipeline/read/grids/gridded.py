"""Stream grids and lone series into a `Collection`. Each file is surveyed, and then copied."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import DataSource
from pipeline.collection import Collection
from pipeline.messages import InputError, Notice
from pipeline.read.grids.geometry import cf_geometry
from pipeline.read.grids.placement import UNUSED, Placement, place, reconcile
from pipeline.read.grids.slabs import read_slab, slabs
from pipeline.read.grids.survey import Inventory, Part, survey
from pipeline.read.inputs import Input, kept_open
from pipeline.read.rules import variables
from pipeline.read.rules.decoding import Decoding
from pipeline.read.rules.drift import require_yearly
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.read.rules.uncertainty import repair_uncertainties
from pipeline.store import CellStore

MAX_VALUES = 20_000_000_000  # epochs times cells: 160 GB of scratch space


@dataclass(frozen=True)
class _Target:
    """Where one variable goes: `spare` takes the repeats that must agree with `store`."""

    store: CellStore
    spare: CellStore
    watch: SentinelWatch

    def put(
        self,
        values: NDArray[np.float64],
        rows: NDArray[np.intp],
        spares: NDArray[np.intp],
        start: int,
    ) -> None:
        self.store.write(rows[rows != UNUSED], values[rows != UNUSED], start)
        self.spare.write(spares[spares != UNUSED], values[spares != UNUSED], start)


def read_gridded(inputs: list[Input], source: DataSource, scratch: Path | None) -> Collection:
    with kept_open(inputs) as held:
        return _streamed(survey(held, source), source, scratch)


def _streamed(found: Inventory, source: DataSource, scratch: Path | None) -> Collection:
    placement = place(found, source.overlap)
    lead = found.parts[0].series
    n_epochs, n_cells = len(placement.timeline.days), math.prod(found.sizes.values())
    if n_epochs * n_cells > MAX_VALUES:
        raise InputError(
            f"{n_epochs:,} epochs of {n_cells:,} cells pass the limit of {MAX_VALUES:,} values; "
            "narrow them with `select`"
        )

    def target(decoding: Decoding) -> _Target:
        spare = CellStore(len(placement.row_of_spare), n_cells, scratch)
        return _Target(CellStore(n_epochs, n_cells, scratch), spare, SentinelWatch(decoding.codes))

    values = target(lead.decoding)
    errors = target(lead.uncertainty_decoding) if lead.uncertainty else None
    columns: dict[str, NDArray[np.float64]] = {}
    for number, part in enumerate(found.parts):
        own = placement.part == number
        rows, spares = placement.rows[own], placement.spares[own]
        if (rows != UNUSED).any() or (spares != UNUSED).any():
            with part.input.open() as dataset:
                _copy(dataset, part, found, source, (rows, spares), values, errors)
                for name, column in _columns(dataset, part, source).items():
                    on_timeline = columns.setdefault(name, np.full(n_epochs, np.nan))
                    on_timeline[rows[rows != UNUSED]] = column[rows != UNUSED]
    notices, counts = values.watch.notices(lead.name), {}
    reconcile(values.store, values.spare, placement, found)
    if errors is not None:
        name = str(lead.uncertainty)
        reconcile(errors.store, errors.spare, placement, found)
        counts["n_bad_uncertainty"], repairs = repair_uncertainties(
            values.store, errors.store, name
        )
        notices += errors.watch.notices(name) + repairs
    return replace(
        described(found, placement, source, values.store, notices),
        uncertainties=None if errors is None else errors.store,
        columns=columns,
        counts=counts,
    )


def _drift(found: Inventory, source: DataSource) -> NDArray[np.float64] | None:
    """Return the variable that `drift_uncertainty` names, from the first file."""
    part = found.parts[0]
    if not isinstance(source.drift_uncertainty, str):
        return None
    with part.input.open() as dataset:
        name = variables.require(dataset, source.drift_uncertainty, "drift_uncertainty")
        if not set(dataset.variables[name].dims) <= set(part.indexers):
            raise InputError(f"`drift_uncertainty`: `{name}` may vary by cell, but not in time")
        require_yearly(name, variables.units_of(dataset, name), found.units)
        first = np.zeros(1, np.intp)
        return read_slab(dataset.variables[name], None, first, part.indexers, source.missing)[0]


def _copy(
    dataset: xr.Dataset,
    part: Part,
    found: Inventory,
    source: DataSource,
    places: tuple[NDArray[np.intp], NDArray[np.intp]],
    values: _Target,
    errors: _Target | None,
) -> None:
    rows, spares = places
    series = part.series
    variable = to_decode(dataset, series.name, series.decoding)
    used = np.flatnonzero((rows != UNUSED) | (spares != UNUSED))
    for epochs, start, indexers in slabs(variable, part, used):
        slab = read_slab(variable, part.time_dim, epochs, indexers, source.missing, values.watch)
        if found.inside is not None:
            slab[:, ~found.inside.ravel()[start : start + slab.shape[1]]] = np.nan
        values.watch.see(slab)
        values.put(slab, rows[epochs], spares[epochs], start)
        if errors is not None:
            stated = to_decode(dataset, str(series.uncertainty), series.uncertainty_decoding)
            spread = read_slab(stated, part.time_dim, epochs, indexers, source.missing)
            errors.watch.see(spread[~np.isnan(slab) & (spread > 0)])
            errors.put(series.scaling.applied(spread, slab), rows[epochs], spares[epochs], start)


def to_decode(dataset: xr.Dataset, name: str, decoding: Decoding) -> xr.Variable:
    variable = dataset.variables[name].copy(deep=False)
    variable.attrs = decoding.attrs
    return variable


def _columns(dataset: xr.Dataset, part: Part, source: DataSource) -> dict[str, NDArray[np.float64]]:
    """The file's other series over time alone, for the proxies that have no path."""
    own = [proxy for proxy in source.proxies if not proxy.path and not proxy.download]
    for name in (name for proxy in own for name in proxy.columns):
        if dataset.variables[variables.require(dataset, name, "proxies")].dims != (part.time_dim,):
            raise InputError(f"the proxy `{name}` is not a series in time alone; give it a `path`")
    every = np.arange(len(part.epochs.days))
    return {
        str(name): read_slab(variable, part.time_dim, every, {}, source.missing)[:, 0]
        for name, variable in dataset.variables.items()
        if variable.dims == (part.time_dim,)
        and variable.dtype.kind in "biuf"
        and name not in (part.series.name, part.series.uncertainty, part.time_dim)
        and variables.PROBLEM not in variable.attrs
    }


def described(
    found: Inventory,
    placement: Placement,
    source: DataSource,
    values: CellStore,
    notices: list[Notice],
) -> Collection:
    """Return the collection of `values`, about which the `notices` speak."""
    lead = found.parts[0].series
    sizes = {dim: size for dim, size in found.sizes.items() if dim not in found.removed}
    cells = found.described.isel(dict.fromkeys(found.removed, 0), missing_dims="ignore")
    geometry = cf_geometry(cells, sizes)
    told = [*found.notices, *placement.notices, *notices, *geometry.notices]
    return Collection(
        name=lead.name,
        units=found.units,
        timeline=placement.timeline,
        sizes=geometry.sizes,
        geometry=geometry.dataset,
        values=values,
        long_name=lead.long_name,
        grid_mapping=geometry.grid_mapping,
        drift=_drift(found, source),
        notices=tuple(dict.fromkeys(told)),
    )
