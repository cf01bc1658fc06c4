"""The table of trends, as CSV."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import xarray as xr

from dlm.arrays import Ints
from pipeline.atomic import written_beside
from pipeline.fitting.variables import SUFFIXES, Status
from pipeline.report.reading import cell_dims, indices_of, names_along, read_cells

_CELLS_AT_ONCE = 20_000
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_STEMS = ("trend", "trend_percent", "regression_trend", "regression_trend_percent")
_FLAGS = ("trend_significant", "trend_significant_fdr")
# These follow `status`, so that the columns of earlier releases keep their places.
_LATER_STEMS = ("linear_trend", "linear_trend_percent", "acceleration", "sen_slope", "midas_trend")
_LATER_VALUES = (
    "linear_trend_significant",
    "linear_trend_significant_fdr",
    "mann_kendall_p",
    "ensemble_variance_share",
)


def write_trend_table(product: xr.Dataset, target: Path) -> None:
    """Write a row for each cell and period, and one for each cell's change of trend."""
    with written_beside(target) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        write_rows(product, np.arange(product["status"].size), file)


def write_rows(product: xr.Dataset, cells: Ints, file: TextIO) -> None:
    writer = csv.writer(file)
    names, later = _present(product, _STEMS, _FLAGS), _present(product, _LATER_STEMS, _LATER_VALUES)
    places = list(_places(product, cells[:0]))
    head = [*places, "period", "start", "end", "units", *names, "n_obs", "status", "misfit", *later]
    writer.writerow(map(as_text, head))
    for first in range(0, len(cells), _CELLS_AT_ONCE):
        writer.writerows(_rows(product, cells[first : first + _CELLS_AT_ONCE], names, later))


def as_text(text: object) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = str(text)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if is_formula else text


def _present(product: xr.Dataset, stems: tuple[str, ...], others: tuple[str, ...]) -> list[str]:
    names = [stem + suffix for stem in stems for suffix in SUFFIXES]
    return [name for name in (*names, *others) if name in product]


def _rows(
    product: xr.Dataset, cells: Ints, first: list[str], later: list[str]
) -> Iterator[list[Any]]:
    names = first + later
    units = product["trend"].attrs.get("units", "year-1")
    ends = (product[f"period_{end}"].to_numpy() for end in ("start", "end"))
    periods = list(zip(names_along(product, "period"), *ends, strict=True))
    table = np.stack([read_cells(product, name, cells) for name in names], axis=-1)
    if "trend_difference" in product:
        periods.append((product["trend_difference"].attrs["comment"], "", ""))
        others = [name.replace("trend", "trend_difference") for name in first]
        last = np.full((len(cells), 1, len(names)), np.nan)
        last[:, 0, : len(first)] = np.stack(
            [read_cells(product, x, cells) for x in others], axis=-1
        )
        table = np.concatenate([table, last], axis=1)
    # The full period is each cell's own span, so no one pair of dates is true of it.
    periods = [("full", "", "") if period[0] == "full" else period for period in periods]
    labels = [[as_text(part) for part in (*period, units)] for period in periods]
    places = list(_places(product, cells).values())
    counts, statuses = (read_cells(product, key, cells).astype(int) for key in ("n_obs", "status"))
    misfits = ["" if x != x else int(x) for x in read_cells(product, "misfit", cells).tolist()]
    for k, rows in enumerate(table):
        place = [column[k] for column in places]
        outcome = [counts[k], Status(statuses[k]).name, misfits[k]]
        for label, row in zip(labels, rows.tolist(), strict=True):
            numbers = [f"{x:.9g}" if x == x else "" for x in row]
            yield [*place, *label, *numbers[: len(first)], *outcome, *numbers[len(first) :]]


def _places(product: xr.Dataset, cells: Ints) -> dict[str, list[str]]:
    """Return each coordinate of the cells, or their position along a dimension with none."""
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
