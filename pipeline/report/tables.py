"""The table of trends, as CSV."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import xarray as xr

from dlm.arrays import Ints
from pipeline.atomic import written_beside
from pipeline.product.variables import SUFFIXES, Status
from pipeline.report.reading import cell_dims, indices_of, names_along, read_cells

_CELLS_AT_ONCE = 20_000
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_STEMS = ("trend", "trend_percent", "regression_trend", "regression_trend_percent")
_FLAGS = ("trend_significant", "trend_significant_fdr")


def write_trend_table(product: xr.Dataset, target: Path) -> None:
    """A row for each cell and period, and one for each cell's change of trend."""
    with written_beside(target) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        write_rows(product, np.arange(product["status"].size), file)


def write_rows(product: xr.Dataset, cells: Ints, file: TextIO) -> None:
    writer = csv.writer(file)
    names = [stem + suffix for stem in _STEMS for suffix in SUFFIXES]
    names = [name for name in (*names, *_FLAGS) if name in product]
    places = list(_places(product, cells[:0]))
    writer.writerow(
        map(as_text, [*places, "period", "start", "end", "units", *names, "n_obs", "status"])
    )
    for first in range(0, len(cells), _CELLS_AT_ONCE):
        writer.writerows(_rows(product, cells[first : first + _CELLS_AT_ONCE], names))


def as_text(text: object) -> str:
    """Spreadsheets run what looks like a formula, unless an apostrophe leads it."""
    text = str(text)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if is_formula else text


def _rows(product: xr.Dataset, cells: Ints, names: list[str]) -> Iterator[list[Any]]:
    units = product["trend"].attrs.get("units", "year-1")
    ends = (product[f"period_{end}"].to_numpy() for end in ("start", "end"))
    periods = list(zip(names_along(product, "period"), *ends, strict=True))
    table = np.stack([read_cells(product, name, cells) for name in names], axis=-1)
    if "trend_difference" in product:
        periods.append((product["trend_difference"].attrs["comment"], "", ""))
        others = [name.replace("trend", "trend_difference") for name in names]
        last = np.stack([read_cells(product, name, cells) for name in others], axis=-1)
        table = np.concatenate([table, last[:, None]], axis=1)
    # The full period is each cell's own span, so no one pair of dates is true of it.
    periods = [("full", "", "") if period[0] == "full" else period for period in periods]
    labels = [[as_text(part) for part in (*period, units)] for period in periods]
    places = list(_places(product, cells).values())
    counts, statuses = (read_cells(product, key, cells).astype(int) for key in ("n_obs", "status"))
    for k, rows in enumerate(table):
        place, outcome = [column[k] for column in places], [counts[k], Status(statuses[k]).name]
        for label, row in zip(labels, rows.tolist(), strict=True):
            yield [*place, *label, *(f"{x:.9g}" if x == x else "" for x in row), *outcome]


def _places(product: xr.Dataset, cells: Ints) -> dict[str, list[str]]:
    """Every coordinate of the cells; the position along a dimension that has none of its own."""
    where, dims = indices_of(product, cells), cell_dims(product)
    columns = {
        dim: [str(k) for k in where[dim]]
        for dim in dims
        if not {dim, f"{dim}_name", f"{dim}_value"} & set(product.coords)
    }
    for name, coordinate in product.coords.items():
        if coordinate.ndim and set(coordinate.dims) <= set(dims):
            values = coordinate.to_numpy()[tuple(where[str(dim)] for dim in coordinate.dims)]
            is_text = values.dtype.kind not in "fiu"
            columns[str(name)] = [
                as_text(x) if is_text else str(x) if x == x else "" for x in values
            ]
    return columns
