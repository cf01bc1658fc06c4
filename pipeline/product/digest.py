"""A product in a few lines of text."""

import math
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from pipeline.fitting.health import JUMP_NOTE
from pipeline.messages import is_warning, stored_notices
from pipeline.product.variables import Status

MOST_LINES = 12
MOST_TRENDS = 40


def status_counts(product: xr.Dataset) -> dict[str, int]:
    counts = np.bincount(product.status.to_numpy().ravel(), minlength=len(Status))
    return {status.name: int(counts[status]) for status in Status if counts[status]}


def warnings_of(product: xr.Dataset) -> list[str]:
    """The notices, and the notes of the cells that most need a look."""
    status = product.status.to_numpy().ravel()
    notes = [
        note if is_amiss else "".join(note.partition(JUMP_NOTE)[1:])
        for note, is_amiss in zip(product.note.to_numpy().ravel(), status, strict=True)
    ]
    urgent = [k for k, note in enumerate(notes) if note]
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
        title = "Trend" if name == "full" else f"Trend in {name}"
        lines += _rate_lines(product.isel(period=period), "trend", title)
    if "trend_difference" in product:
        title = f"Change of trend ({product.trend_difference.attrs['comment']})"
        lines += _rate_lines(product, "trend_difference", title)
    return lines


def _rate_lines(product: xr.Dataset, name: str, title: str) -> list[str]:
    """Each cell's rate with its interval; for a large map, their spread."""
    units = product[name].attrs.get("units", "per year").replace(" year-1", " per year")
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
