"""Reading a product without loading it: its epochs, its rates and chosen cells."""

import json
from typing import Any

import cftime
import numpy as np
import xarray as xr

from dlm.arrays import Bools, Floats, Ints
from pipeline.time.calendars import days_to_years
from pipeline.time.timeline import TIME_UNITS

BAND = ("", "_lower", "_upper")  # the suffixes of an estimate and of its interval
BOX_CELLS = 512  # that are read together from a product with no chunks
_VALUES_AT_ONCE = 1_000_000


def years_of(product: xr.Dataset) -> Floats:
    """Return the epochs as decimal years, which serve every calendar and every century."""
    times = product["time"].to_numpy()
    if times.dtype.kind == "M":
        days = times.astype("datetime64[s]").astype(np.int64) / 86400
        return days_to_years(days, "proleptic_gregorian")
    return days_to_years(cftime.date2num(times, TIME_UNITS), times[0].calendar)


def cell_dims(product: xr.Dataset) -> tuple[str, ...]:
    return tuple(map(str, product["status"].dims))


def names_along(product: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in product[f"{dim}_name"].to_numpy()]


def fitted_cells(product: xr.Dataset) -> Bools:
    return np.asarray(np.isfinite(product["trend"].to_numpy()).any(axis=0))


def has_values(product: xr.Dataset, name: str) -> bool:
    """Tell whether any cell has the variable. This reads it whole, so it must not vary in time."""
    return name in product and bool(np.isfinite(product[name].to_numpy()).any())


def rate_name(product: xr.Dataset, name: str) -> str:
    """Name the variable's form in percent if most fitted cells have that, else the variable."""
    if f"{name}_percent" not in product or "trend_percent" not in product:
        return name
    percent, plain = (
        np.isfinite(product[key].to_numpy()).sum() for key in ("trend_percent", "trend")
    )
    return f"{name}_percent" if 2 * percent > plain else name


def period_titles(product: xr.Dataset) -> list[str]:
    ends = (product[f"period_{end}"].to_numpy() for end in ("start", "end"))
    return [
        "Whole record" if name == "full" else f"{name}: {start} to {end}"
        for name, start, end in zip(names_along(product, "period"), *ends, strict=True)
    ]


def difference_title(product: xr.Dataset) -> str:
    return "Change of trend: {1} minus {0}".format(
        *json.loads(product["trend_difference"].attrs["periods"])
    )


def is_simulated(product: xr.Dataset) -> bool:
    return "SIMULATED" in str(product.attrs.get("source", ""))


def settings_of(product: xr.Dataset) -> dict[str, Any]:
    return dict(json.loads(product.attrs.get("catalog_entry", "{}")))


def discovery_percent(product: xr.Dataset) -> float:
    return 100 * float(settings_of(product).get("false_discovery_rate", 0.05))


def epoch_stride(product: xr.Dataset) -> int:
    """Return how many of the fit's epochs lie between two of the product's."""
    return int(settings_of(product).get("output", {}).get("thin", 1))


def indices_of(product: xr.Dataset, cells: Ints) -> dict[str, Ints]:
    """Return each cell's index along each dimension. Cells are numbered in stored order."""
    shape = product["status"].shape
    return dict(
        zip(cell_dims(product), np.unravel_index(cells, shape) if shape else (), strict=True)
    )


def read_cells(product: xr.Dataset, name: str, cells: Ints) -> Floats:
    """Return values as (cell, ...), reading once each stored chunk that holds one of the cells."""
    variable, where = product[name].variable, indices_of(product, cells)
    if not where:
        return np.repeat(variable.to_numpy()[None], len(cells), axis=0)
    lead = variable.shape[: variable.ndim - len(where)]
    found = np.empty((len(cells), *lead), dtype=object if variable.dtype.kind in "OUT" else float)
    for members in sharing_a_box(variable, where, cells):
        own = [index[members] for index in where.values()]
        box = variable[(..., *(slice(index.min(), index.max() + 1) for index in own))].to_numpy()
        found[members] = np.moveaxis(box[(..., *(index - index.min() for index in own))], -1, 0)
    return found


def found_steps(product: xr.Dataset, cells: Ints) -> list[list[float]]:
    """Return, for each cell, the years of the steps that the search found."""
    if "found_step_year" not in product:
        return [[] for _ in cells]
    return [own[np.isfinite(own)].tolist() for own in read_cells(product, "found_step_year", cells)]


def sharing_a_box(variable: xr.Variable, where: dict[str, Ints], cells: Ints) -> list[Ints]:
    """Group the positions in `cells` by the stored chunk that holds each."""
    if variable.size < _VALUES_AT_ONCE:
        return [np.arange(len(cells))] * bool(len(cells))
    chunks = chunk_shape(variable, len(where))
    if chunks:
        keys = [index // size for index, size in zip(where.values(), chunks, strict=True)]
        boxes = np.ravel_multi_index(keys, variable.shape[-len(where) :])
    else:
        boxes = cells // BOX_CELLS
    order = np.argsort(boxes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1) * bool(len(cells))


def chunk_shape(variable: xr.Variable, cell_dims: int) -> tuple[int, ...]:
    """Return the size of a NetCDF or Zarr chunk along the cells' dimensions, if it is known."""
    chunks = variable.encoding.get("chunksizes") or variable.encoding.get("chunks") or ()
    return tuple(chunks[-cell_dims:]) if len(chunks) == variable.ndim else ()


def evenly(count: int, most: int) -> Ints:
    """Choose at most `most` of `count` indices, with the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))
