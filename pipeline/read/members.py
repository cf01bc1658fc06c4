"""Realisations or records that lie in columns or in files, given a dimension of their own."""

import contextlib
import fnmatch
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.catalog.source import DataSource
from pipeline.collection import Collection
from pipeline.messages import InputError, suggestion
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import Input
from pipeline.read.rules.variables import require, series_names
from pipeline.store import CellStore

FILES = "files"  # in place of a dimension's name: each file is a member
PATTERN_MARKS = "*?["
_SPELLINGS = {FILES, "file"}
# Coordinates that number a file's member, and so differ between the files.
_LABEL = re.compile(r"(?i)(member|reali[sz]ation|ens|ensemble|number|run)(_\w+)?")


def read_members(inputs: list[Input], source: DataSource, scratch: Path | None) -> Collection:
    """Read a grid or a table whose members lie along the dimension `source.member_dim`."""
    dim = str(source.member_dim)
    with inputs[0].open() as dataset:
        size, is_scalar = dataset.sizes.get(dim), dim in dataset.variables and not dataset[dim].ndim
    if size is None and not is_scalar and dim not in _SPELLINGS:
        stacked = [_with_columns_stacked(one, source) for one in inputs]
        named = source.model_copy(update={"variable": _stacked_name(source), **_stacked_sd(source)})
        return read_gridded(stacked, named, scratch)
    if (size or 1) == 1 and len(inputs) > 1:
        return _file_by_file([_without(one, dim) for one in inputs], source, scratch)
    return read_gridded(inputs, source, scratch)


def _matching(dataset: xr.Dataset, pattern: str, time: str | None) -> list[str]:
    """A pattern with no wildcard stands for the columns whose names start with it."""
    pattern = pattern.lower() + "*" * (not set(pattern) & set(PATTERN_MARKS))
    numeric = set(series_names(dataset, time))
    names = [
        str(name) for name in dataset.data_vars if name in numeric or _is_spoilt(dataset[name])
    ]
    return [name for name in names if fnmatch.fnmatchcase(name.lower(), pattern)]


def _is_spoilt(column: xr.DataArray) -> bool:
    return bool(column.attrs.get("mostly_numbers"))


def _stacked_name(source: DataSource) -> str:
    return source.variable or "value"


def _stacked_sd(source: DataSource) -> dict[str, str]:
    is_pattern = set(source.uncertainty or "") & set(PATTERN_MARKS)
    return {"uncertainty": "uncertainty"} if is_pattern else {}


def _with_columns_stacked(one: Input, source: DataSource) -> Input:
    dim, key = str(source.member_dim), source.member_key

    @contextlib.contextmanager
    def opened() -> Iterator[xr.Dataset]:
        with one.open() as dataset:
            sds = _matching(dataset, str(source.uncertainty), one.time.name)
            sds = sds if _stacked_sd(source) or source.uncertainty in sds else []
            names = [name for name in _matching(dataset, dim, one.time.name) if name not in sds]
            if not names:
                choices = [*map(str, dataset.sizes), *map(str, dataset.data_vars), FILES]
                raise InputError(
                    f"`{key}`: there is no dimension `{dim}`, and no column's name starts so"
                    f"{suggestion(dim, choices)}"
                )
            arrays = {_stacked_name(source): _stack(dataset, names, dim, key)}
            if _stacked_sd(source):
                if len(sds) != len(names):
                    raise InputError(
                        f"`uncertainty` matches {len(sds)} columns, and `{key}` {len(names)}; "
                        "give one for each, in the same order, or name one for all"
                    )
                arrays["uncertainty"] = _stack(dataset, sds, dim, "uncertainty")
            yield dataset.drop_vars(names).assign(arrays).assign_coords({dim: names})

    return replace(one, open=opened)


def _stack(dataset: xr.Dataset, names: list[str], dim: str, key: str) -> xr.Variable:
    columns = [dataset.variables[require(dataset, name, key)] for name in names]
    for attribute in ("units", "scale_factor", "add_offset", "_FillValue"):
        if len({str(column.attrs.get(attribute)) for column in columns}) > 1:
            raise InputError(f"`{key}`: {', '.join(names[:6])} must all have the same {attribute}")
    stacked = xr.Variable.concat(columns, dim, combine_attrs="override")
    stacked.attrs.pop("long_name", None)
    return stacked.transpose(..., dim)


def _without(one: Input, dim: str) -> Input:
    @contextlib.contextmanager
    def opened() -> Iterator[xr.Dataset]:
        with one.open() as dataset:
            own = dataset.isel({dim: 0}, missing_dims="ignore")
            labels = [
                name for name in own.variables if _LABEL.fullmatch(str(name)) and not own[name].ndim
            ]
            yield own.drop_vars([dim, *labels], errors="ignore")

    return replace(one, open=opened)


def _file_by_file(inputs: list[Input], source: DataSource, scratch: Path | None) -> Collection:
    """Reading all as one record gives their common epochs, and checks their cells and units."""
    whole = read_gridded(inputs, source.model_copy(update={"overlap": "first"}), scratch)
    days, count, dim = whole.timeline.days, len(inputs), str(source.member_dim)
    values = CellStore(len(days), count * whole.n_cells, scratch)
    sds = whole.uncertainties and CellStore(len(days), count * whole.n_cells, scratch)
    notices = list[str]()
    for k, one in enumerate(inputs):
        part = read_gridded([one], source, scratch)
        _require_same_cells(part, whole, one.name)
        epochs = np.rint(np.interp(part.timeline.days, days, np.arange(len(days)))).astype(int)
        for store, own in ((values, part.values), (sds, part.uncertainties)):
            for start, stop in own.ranges() if store and own else ():
                assert store and own  # noqa: PT018
                store.write(epochs, own.read(start, stop), k * whole.n_cells + start)
        notices += part.notices
    return replace(
        whole,
        sizes={dim: count, **whole.sizes},
        geometry=whole.geometry.assign_coords({dim: [Path(one.name).stem for one in inputs]}),
        values=values,
        uncertainties=sds,
        counts={},
        drift=None if whole.drift is None else np.tile(whole.drift, count),
        notices=tuple(dict.fromkeys(notices)),
    )


def _require_same_cells(part: Collection, whole: Collection, name: str) -> None:
    axes = [dim for dim in whole.sizes if dim in whole.geometry.coords]
    if list(part.sizes) != list(whole.sizes) or not all(
        part.geometry[dim].equals(whole.geometry[dim]) for dim in axes
    ):
        raise InputError(f"{name} orders its cells otherwise than the first file; reorder it")
