"""Reading a product without loading it: its epochs, its rates and chosen cells."""

import json
from collections.abc import Iterator
from typing import Any

import cftime
import numpy as np
import xarray as xr

from dlm.arrays import Bools, Floats, Ints
from pipeline.time.calendars import days_to_years
from pipeline.time.timeline import TIME_UNITS

_BOX_CELLS = 512


def years_of(product: xr.Dataset) -> Floats:
    """Decimal years, which serve every calendar and every century."""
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
    """Not for time-resolved variables, as it reads all."""
    return name in product and bool(np.isfinite(product[name].to_numpy()).any())


def rate_name(product: xr.Dataset, name: str) -> str:
    """The variable's form in percent, if most of the fitted cells have that."""
    if f"{name}_percent" not in product or "trend_percent" not in product:
        return name
    percent, plain = (np.isfinite(product[key]).sum() for key in ("trend_percent", "trend"))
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


def epoch_stride(product: xr.Dataset) -> int:
    """How many of the fit's epochs lie between two of the product's."""
    return int(settings_of(product).get("output", {}).get("thin", 1))


def indices_of(product: xr.Dataset, cells: Ints) -> dict[str, Ints]:
    """Cells are numbered in the order in which they are stored."""
    shape = product["status"].shape
    return dict(
        zip(cell_dims(product), np.unravel_index(cells, shape) if shape else (), strict=True)
    )


def read_cells(product: xr.Dataset, name: str, cells: Ints) -> Floats:
    """Shaped (cell, ...). Each stored chunk is read once, and only if it holds one of the cells."""
    variable, where = product[name].variable, indices_of(product, cells)
    if not where:
        return np.repeat(variable.to_numpy()[None], len(cells), axis=0)
    lead = variable.shape[: variable.ndim - len(where)]
    found = np.empty((len(cells), *lead), dtype=object if variable.dtype.kind in "OUT" else float)
    for members in _sharing_a_box(variable, where, cells):
        own = [index[members] for index in where.values()]
        box = variable[(..., *(slice(index.min(), index.max() + 1) for index in own))].to_numpy()
        found[members] = np.moveaxis(box[(..., *(index - index.min() for index in own))], -1, 0)
    return found


def _sharing_a_box(variable: xr.Variable, where: dict[str, Ints], cells: Ints) -> Iterator[Ints]:
    chunks = variable.encoding.get("chunksizes")
    if variable.size < 1e6:
        keys = np.zeros((len(cells), 1), dtype=np.int64)
    elif chunks and len(chunks) == variable.ndim:
        keys = np.column_stack(list(where.values())) // chunks[-len(where) :]
    else:
        keys = cells[:, None] // _BOX_CELLS
    boxes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    for box in np.unique(boxes):
        yield np.flatnonzero(boxes == box)


def evenly(count: int, most: int) -> Ints:
    """At most `most` of `count` indices, the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))
