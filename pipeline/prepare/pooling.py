"""Turns a dimension of realisations, or of records, into the members of each remaining cell."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from dlm.arrays import Floats, Ints
from pipeline.catalog.source import DataSource
from pipeline.collection import Collection, Members
from pipeline.messages import InputError, suggestion
from pipeline.prepare.reduction import without_dims
from pipeline.store import CellStore

MOST_MEMBERS = {"ensemble": 2000, "records": 50}


def pooled(collection: Collection, source: DataSource, scratch: Path | None) -> Collection:
    """Return the collection without the dimension `source.member_dim`.

    Its `values` are only the members' plain mean, which tells where there are data.
    """
    dim, key = str(source.member_dim), source.member_key
    _check(collection, dim, key)
    count, n_epochs = collection.sizes[dim], collection.values.n_epochs
    numbers = np.arange(collection.n_cells).reshape(list(collection.sizes.values()))
    cells = np.moveaxis(numbers, list(collection.sizes).index(dim), -1).reshape(-1, count)
    members = Members(
        names=_names(collection, dim),
        values=_reordered(collection.values, cells.ravel(), scratch),
        uncertainties=collection.uncertainties
        and _reordered(collection.uncertainties, cells.ravel(), scratch),
    )
    means = CellStore(n_epochs, len(cells), scratch)
    for start, stop in members.values.ranges(count):
        table = members.values.read(start, stop).reshape(n_epochs, -1, count)
        means.write(np.arange(n_epochs), _mean(table), start // count)
    owner = np.argsort(cells.ravel()) // count
    steps: dict[int, set] = {}
    for cell, own in collection.cell_steps.items():
        steps.setdefault(int(owner[cell]), set()).update(own)
    return replace(
        collection,
        sizes={name: size for name, size in collection.sizes.items() if name != dim},
        geometry=without_dims(collection.geometry, [dim]),
        values=means,
        uncertainties=None,
        members=members,
        cell_steps={cell: tuple(sorted(own)) for cell, own in steps.items()},
        unreadable={},
        counts={name: np.ravel(n)[cells].sum(axis=1) for name, n in collection.counts.items()},
        drift=None if collection.drift is None else _mean(collection.drift[cells]),
    )


def _check(collection: Collection, dim: str, key: str) -> None:
    if dim not in collection.sizes:
        hint = suggestion(dim, collection.sizes) if collection.sizes else ""
        raise InputError(
            f"`{key}`: no dimension `{dim}` is left to the series{hint}. It needs at least two "
            "members, along a dimension, in columns or in files"
        )
    if not 2 <= collection.sizes[dim] <= MOST_MEMBERS[key]:
        raise InputError(
            f"`{key}` needs 2 to {MOST_MEMBERS[key]:,} members, and `{dim}` has "
            f"{collection.sizes[dim]:,}; drop the key, or change `select`"
        )


def _names(collection: Collection, dim: str) -> tuple[str, ...]:
    geometry = collection.geometry
    label = next((name for name in (f"{dim}_name", dim) if name in geometry.variables), None)
    return tuple(map(str, geometry[label].to_numpy() if label else range(collection.sizes[dim])))


def _mean(table: Floats) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the epochs that no member has
        return np.nanmean(table, axis=-1)


def _reordered(store: CellStore, order: Ints, scratch: Path | None) -> CellStore:
    """Return a store whose cell k is the cell `order[k]` of `store`."""
    if (np.diff(order) == 1).all():
        return store
    result = CellStore(store.n_epochs, store.n_cells, scratch)
    for start, stop in result.ranges():
        wanted, table = order[start:stop], np.empty((store.n_epochs, stop - start))
        for low, high in store.ranges():
            if (inside := (low <= wanted) & (wanted < high)).any():
                table[:, inside] = store.read(low, high)[:, wanted[inside] - low]
        result.write(np.arange(store.n_epochs), table, start)
    return result
