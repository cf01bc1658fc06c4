"""A product in a few lines of text."""

import math
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from pipeline.fitting.variables import MISFITS, Status
from pipeline.messages import is_warning, stored_notices

MOST_LINES = 12
MOST_TRENDS = 40


def status_counts(product: xr.Dataset) -> dict[str, int]:
    counts = np.bincount(product.status.to_numpy().ravel(), minlength=len(Status))
    return {status.name: int(counts[status]) for status in Status if counts[status]}


def warnings_of(product: xr.Dataset) -> list[str]:
    """The notices, and the notes of the cells that most need a look."""
    status = product.status.to_numpy().ravel()
    notes = product.note.to_numpy().ravel()
    misfit = np.nan_to_num(product.misfit.to_numpy().ravel()).clip(0).astype(int)
    is_amiss = (status > 0) | (misfit >> MISFITS.index("jump") & 1 > 0)
    if "caution" in product:
        is_amiss |= product.caution.to_numpy().ravel() > 0
    urgent = [k for k in np.flatnonzero(is_amiss).tolist() if notes[k]]
    urgent.sort(key=lambda k: status[k] != Status.failed)
    repeats = Counter(notes[k] for k in urgent)
    first = {notes[k]: k for k in reversed(urgent)}
    lines = []
    for note in list(repeats)[:MOST_LINES]:
        others = f" and {repeats[note] - 1:,} more" if repeats[note] > 1 else ""
        lines.append(f"{cell_label(product, first[note])}{others}: {note}")
    if len(repeats) > MOST_LINES:
        lines.append(f"The product's `note` has {len(repeats) - MOST_LINES:,} more of these.")
    return [*filter(is_warning, stored_notices(product.attrs)), *lines]


def cell_label(product: xr.Dataset, cell: int) -> str:
    parts = []
    for dim, index in zip(
        product.status.dims, np.unravel_index(cell, product.status.shape), strict=True
    ):
        value = product[f"{dim}_name" if f"{dim}_name" in product.coords else dim].to_numpy()[index]
        if dim == "station" and "site_name" in product.coords:
            site = product.site_name.to_numpy()[index]
            value = f"{site} ({value})" if site else value
        parts.append(value if isinstance(value, str) else f"{dim} {value:g}")
    return ", ".join(parts) or product.attrs["input_variable"]


def trend_lines(product: xr.Dataset) -> list[str]:
    lines = []
    for period, name in enumerate(product.period_name.to_numpy()):
        within, suffix = product.isel(period=period), "" if name == "full" else f" in {name}"
        lines += _rate_lines(within, "trend", f"Trend{suffix}")
        # Where the level is a straight line, the two are one number.
        if "linear_trend" in product and not within.linear_trend.variable.equals(
            within.trend.variable
        ):
            lines += _rate_lines(within, "linear_trend", f"Linear trend{suffix}")
    if "trend_difference" in product:
        title = f"Change of trend ({product.trend_difference.attrs['comment']})"
        lines += _rate_lines(product, "trend_difference", title)
    return lines


def found_step_lines(product: xr.Dataset) -> list[str]:
    """Describe each step that was found, if there are few."""
    if "found_step_year" not in product or not 0 < product.n_found_steps.sum() <= MOST_LINES:
        return []
    units, lines = product.found_step_size.attrs.get("units", ""), []
    years, sizes, chances = (
        product[f"found_step_{key}"].to_numpy().reshape(product.sizes["found_step"], -1).T
        for key in ("year", "size", "probability")
    )
    for cell, k in np.argwhere(np.isfinite(sizes)).tolist():
        size = f"{sizes[cell, k]:.3g} {units}".strip()
        lines.append(
            f"Found step of {cell_label(product, cell)}: {size} at {years[cell, k]:.3f} "
            f"(probability {chances[cell, k]:.2f})"
        )
    return lines


def _rate_lines(product: xr.Dataset, name: str, title: str) -> list[str]:
    """Each cell's rate with its interval; for a large map, their spread."""
    units = product[name].attrs.get("units", "per year").replace(" year-1", " per year")
    units = units.replace("percent per", "% per")
    mean, lower, upper = (
        product[name + end].to_numpy().ravel() for end in ("", "_lower", "_upper")
    )
    cells = np.flatnonzero(np.isfinite(mean))
    if len(cells) > MOST_TRENDS:
        low, median, high = np.percentile(mean[cells], [5, 50, 95])
        return [
            f"{title} of {len(cells):,} cells: median {median:.3g} {units}; nine in ten lie "
            f"between {low:.3g} and {high:.3g}. The 95 % interval is above zero in "
            f"{(lower > 0).sum():,} and below it in {(upper < 0).sum():,}."
        ]
    lines = []
    for k in cells:
        text = _to_precision(upper[k] - lower[k], mean[k], lower[k], upper[k])
        interval = f"95 % interval {text[1]} to {text[2]}"
        lines.append(f"{title} of {cell_label(product, int(k))}: {text[0]} {units} ({interval})")
    return lines


def _to_precision(width: float, *values: Any) -> list[str]:
    size = max(map(abs, values))
    digits = math.ceil(math.log10(size / width)) + 3 if width > 0 and size > 0 else 6
    return [f"{value:.{min(max(digits, 3), 12)}g}" for value in values]
