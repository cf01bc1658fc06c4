"""Replaces some dimensions of a collection by weighted means, or sums, over them."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice
from pipeline.prepare.balanced import Floats
from pipeline.prepare.cell_means import Group, group_means, group_sums
from pipeline.store import CellStore
from pipeline.time.timeline import ListedStep


@dataclass(frozen=True, kw_only=True)
class Reduction:
    key: str  # of the catalog
    dims: tuple[str, ...]  # averaged over, in the collection's order
    new_dim: str
    groups: Sequence[Group]  # along `new_dim`; cells are numbered in C order over `dims`
    geometry: xr.Dataset  # of `new_dim`
    notice: Notice
    units_of_sum: str | None = None  # if the groups are summed, and not averaged


def reduce_cells(
    collection: Collection, reduction: Reduction, min_coverage: float, scratch: Path | None
) -> Collection:
    sizes = _sizes(collection, reduction)
    n_epochs, n_cells = collection.values.n_epochs, math.prod(sizes.values())
    values = CellStore(n_epochs, n_cells, scratch)
    sds = None if collection.uncertainties is None else CellStore(n_epochs, n_cells, scratch)
    groups = _groups(collection, reduction)
    if reduction.units_of_sum:
        means = group_sums(collection, groups)
    else:
        means = group_means(collection, groups, min_coverage)
    cell_steps: dict[int, tuple[ListedStep, ...]] = {}
    n_thin = n_untied = 0
    for start, stop in values.ranges():
        block = list(islice(means, stop - start))
        values.write(np.arange(n_epochs), np.array([mean.values for mean in block]).T, start)
        if sds is not None:
            sds.write(np.arange(n_epochs), np.array([m.uncertainties for m in block]).T, start)
        cell_steps |= {cell: mean.steps for cell, mean in enumerate(block, start) if mean.steps}
        n_thin += sum(mean.n_thin for mean in block)
        n_untied += sum(mean.n_untied for mean in block)

    notices = [reduction.notice]
    if n_thin and reduction.units_of_sum:
        text = f"{n_thin} value(s) of `{reduction.key}` are left out, because a level is missing."
        notices.append(Notice(Kind.LEFT_OUT, text))
    elif n_thin:
        notices.append(thin_notice(n_thin, reduction.key, min_coverage))
    if n_untied:
        text = (
            f"{n_untied} mean(s) of `{reduction.key}` are left out, because the records of their "
            "cells do not overlap in time and so cannot be joined."
        )
        notices.append(Notice(Kind.LEFT_OUT, text))
    if collection.cell_steps and not reduction.units_of_sum:
        text = "Steps that only some cells of a mean have are taken out of that mean."
        notices.append(Notice(Kind.METHOD, text))
    geometry = _geometry(collection.geometry, reduction)
    return replace(
        collection,
        units=reduction.units_of_sum or collection.units,
        drift=_drift(collection, reduction),
        sizes=sizes,
        geometry=geometry,
        values=values,
        uncertainties=sds,
        grid_mapping=collection.grid_mapping if collection.grid_mapping in geometry else None,
        cell_steps=cell_steps,
        unreadable={},
        counts={
            name: np.array(
                [np.ravel(count)[group.cells].sum() for group in _groups(collection, reduction)]
            )
            for name, count in collection.counts.items()
        },
        notices=(*collection.notices, *notices),
    )


def thin_notice(n_means: int, key: str, min_coverage: float) -> Notice:
    return Notice(
        Kind.LEFT_OUT,
        f"{n_means} mean(s) of `{key}` are left out, because their coverage is under "
        f"{min_coverage:g} (`aggregate: {{min_coverage}}`).",
    )


def _sizes(collection: Collection, reduction: Reduction) -> dict[str, int]:
    """The new dimension takes the place of the first that it replaces."""
    if reduction.new_dim in set(collection.sizes) - set(reduction.dims):
        raise InputError(
            f"`aggregate: {{{reduction.key}}}` makes a dimension `{reduction.new_dim}`, "
            "and the data already has one"
        )
    sizes = {}
    for dim, size in collection.sizes.items():
        if dim == reduction.dims[0]:
            sizes[reduction.new_dim] = len(reduction.groups)
        elif dim not in reduction.dims:
            sizes[dim] = size
    return sizes


def _groups(collection: Collection, reduction: Reduction) -> Iterator[Group]:
    """The members of every new cell, in the order of the new cells."""
    dims, shape = list(collection.sizes), list(collection.sizes.values())
    axes = [dims.index(dim) for dim in reduction.dims]
    cells = np.moveaxis(np.arange(collection.n_cells).reshape(shape), axes, range(-len(axes), 0))
    n_reduced = math.prod(shape[axis] for axis in axes)
    for outer in cells.reshape(math.prod(shape[: axes[0]]), -1, n_reduced):
        for group in reduction.groups:
            for inner in outer:
                yield Group(inner[group.cells], group.weights)


def _drift(collection: Collection, reduction: Reduction) -> Floats | None:
    """The members of a mean drift together, so their drifts combine as their values do."""
    if collection.drift is None:
        return None
    found = []
    for group in _groups(collection, reduction):
        own = collection.drift[group.cells]  # NaN in cells without data
        share = 1.0 if reduction.units_of_sum else group.weights[np.isfinite(own)].sum() or 1.0
        found.append(np.nansum(own * group.weights) / share)
    return np.array(found)


def _geometry(geometry: xr.Dataset, reduction: Reduction) -> xr.Dataset:
    replaced = [
        name
        for name, variable in geometry.variables.items()
        if name in reduction.geometry.variables
        or (reduction.key in ("regions", "zonal") and "grid_mapping_name" in variable.attrs)
    ]
    kept = without_dims(geometry, reduction.dims, replaced)
    return kept.merge(reduction.geometry, compat="no_conflicts", join="exact")


def without_dims(
    geometry: xr.Dataset, dims: Sequence[str], others: Sequence[Hashable] = ()
) -> xr.Dataset:
    """Drop the variables over `dims`, the `others`, and all references to them."""
    gone = {name for name, each in geometry.variables.items() if set(each.dims) & set(dims)}
    gone |= set(others)
    kept = geometry.drop_vars(gone).copy()
    for variable in kept.variables.values():
        for attribute in ("bounds", "coordinates", "grid_mapping", "formula_terms"):
            if gone & set(str(variable.attrs.get(attribute, "")).split()):
                del variable.attrs[attribute]
    return kept
