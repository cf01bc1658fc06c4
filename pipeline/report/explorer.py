"""The cells whose series the page can draw by itself, packed for its script."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dlm.arrays import Floats, Ints
from pipeline.report.axes import cell_labels
from pipeline.report.figures.series import MOST_FITS, MOST_LAGS, lag_label
from pipeline.report.habits import shown
from pipeline.report.headline import estimate
from pipeline.report.layout import CellLayout
from pipeline.report.packing import in_base64, pack_rows
from pipeline.report.reading import (
    BAND,
    epoch_stride,
    evenly,
    fitted_cells,
    found_steps,
    indices_of,
    names_along,
    rate_name,
    read_cells,
    years_of,
)
from pipeline.report.sample import MOST_EPOCHS, MOST_SMOOTH_EPOCHS
from pipeline.report.units import shortened

_ROUGH = ("observation", "fitted", "residual")
# A sentence for each variable that has one number for a cell, or one for the whole record.
_FACTS = {
    "rhat": "R-hat {:.3f}.",
    "mann_kendall_p": "Mann-Kendall p-value {:.2g}.",
    "years_to_detect": "Years of data needed to detect the stated trend: {:.0f}.",
    "n_members": "Members of the ensemble: {:.0f}.",
    "ensemble_variance_share": "Share of the trend's variance that lies between them: {:.0%}.",
}


def explorer_data(product: xr.Dataset, cells: Ints, layout: CellLayout) -> dict[str, Any]:
    years, stride = years_of(product), -(-product.sizes["time"] // MOST_EPOCHS)
    epochs = {
        "rough": np.arange(0, len(years), stride),
        "smooth": evenly(len(years), MOST_SMOOTH_EPOCHS),
    }
    if len(cells) <= 3 and stride == 1:
        epochs["smooth"] = epochs["rough"]
    sources = {name: name for name in (*_ROUGH, "regression_level")}
    for suffix in BAND:
        sources["level" + suffix] = "level" + suffix
        sources["change" + suffix] = rate_name(product, "decadal_change") + suffix
    series, screened = {}, np.zeros((len(cells), len(epochs["rough"])), dtype=bool)
    if "screened" in product:
        screened = read_cells(product, "screened", cells)[:, epochs["rough"]] == 1
    crosses: list[list[list[float]]] = [[] for _ in cells]
    for key, name in sources.items():
        if name in product:
            grid = "rough" if key in _ROUGH else "smooth"
            display = shown(product, name.removesuffix("_lower").removesuffix("_upper"))
            values = display.times * read_cells(product, name, cells)[:, epochs[grid]]
            if key == "observation":  # a screened 888 must not cost the others their precision
                for k, epoch in np.argwhere(screened & np.isfinite(values)).tolist():
                    crosses[k].append([epoch, float(f"{values[k, epoch]:.9g}")])
                values[screened] = np.nan
            series[key] = {"grid": grid, "units": display.units, **pack_rows(values)}
    return {
        "cells": cells.tolist(),
        "labels": cell_labels(product, cells),
        "subject": shortened(product.attrs["input_long_name"], 28),
        "years": {grid: years[kept].round(6).tolist() for grid, kept in epochs.items()},
        "series": series,
        "screened": crosses,
        "steps": found_steps(product, cells),
        "lags": {
            "label": lag_label(product),
            "step": stride * epoch_stride(product),
            "most": MOST_LAGS,
        },
        "facts": [" ".join(filter(None, x)) for x in zip(*_facts(product, cells), strict=True)],
        "parameters": _parameters(product, cells),
        "probabilities": product["quantile"].to_numpy().tolist() if "quantile" in product else [],
        "first": _most_telling(product, cells),
        "sideBySide": _side_by_side(product, cells, layout),
    }


def _side_by_side(product: xr.Dataset, cells: Ints, layout: CellLayout) -> dict[str, Any]:
    """Arrange the small charts of all fits. A few layers become columns, with north at the top."""
    if not 1 < len(cells) == fitted_cells(product).sum() <= MOST_FITS:
        return {"order": [], "columns": 1}
    if layout.kind == "section" and len(layers := layout.plane[0].centres) <= 4:
        across, up = layout.locate(indices_of(product, cells))
        if across is not None and len(cells) == len(layers) * len(layout.plane[1].centres):
            return {"order": np.lexsort((up, -across)).tolist(), "columns": len(layers)}
    return {"order": list(range(len(cells))), "columns": 2 if len(cells) <= 8 else 3}


def _most_telling(product: xr.Dataset, cells: Ints) -> int:
    """Choose the cell that the page opens on: the one whose change is the clearest."""
    name = "trend_difference" if "trend_difference" in product else "trend"
    mean, sd = (_first_of(product, name + suffix, cells) for suffix in ("", "_sd"))
    return int(cells[np.nan_to_num(np.abs(mean) / np.where(sd > 0, sd, np.nan)).argmax()])


def _first_of(product: xr.Dataset, name: str, cells: Ints) -> Floats:
    return read_cells(product, name, cells).reshape(len(cells), -1)[:, 0]


def _facts(product: xr.Dataset, cells: Ints) -> Iterator[list[str]]:
    """Give lists of sentences, each with one for every cell, which may be empty."""
    for name, sentence in _FACTS.items():
        if name in product:
            yield [sentence.format(x) * (x == x) for x in _first_of(product, name, cells).tolist()]
    if "drift_uncertainty" in product:
        display = shown(product, "drift_uncertainty")
        drifts = display.times * _first_of(product, "drift_uncertainty", cells)
        yield [f"The intervals include a drift of sd {x:.3g} {display.units}." for x in drifts]
    if "turnaround_year" in product:
        chances, years = (_first_of(product, f"turnaround_{x}", cells) for x in ("prob", "year"))
        yield [
            f"Probability of a turnaround {chance:.2f}; if there is one, near {year:.1f}."
            * (year == year)
            for chance, year in zip(chances.tolist(), years.tolist(), strict=True)
        ]
    if "n_screened" in product:
        counts = _first_of(product, "n_screened", cells).tolist()
        yield [f"Observations given no weight: {x:,.0f}." * (x > 0) for x in counts]
    if "found_step_year" in product:
        yield _step_sentences(product, cells)
    if "record_offset" in product:
        yield _record_sentences(product, cells)
    yield [shortened(note, 600) for note in read_cells(product, "note", cells)]


def _step_sentences(product: xr.Dataset, cells: Ints) -> list[str]:
    units = shown(product, "found_step_size").units
    keys = ("year", "size", "probability")
    table = np.stack([read_cells(product, f"found_step_{key}", cells) for key in keys], axis=-1)
    listed = [
        "; ".join(
            f"{size:+.3g} {units} in {year:.2f} (probability {chance:.2f})".replace("-", "−")
            for year, size, chance in steps
            if year == year
        )
        for steps in table.tolist()
    ]
    return [text and f"Steps found: {text}." for text in listed]


def _record_sentences(product: xr.Dataset, cells: Ints) -> list[str]:
    units, names = shown(product, "record_offset").units, names_along(product, "record")
    table = np.stack([read_cells(product, "record_offset" + end, cells) for end in BAND], axis=-1)
    sentences = []
    for offsets in table:
        entries = zip(names, (estimate(*offset) for offset in offsets), strict=True)
        parts = [f"{shortened(name, 40)} {x.text} ({x.aside})" for name, x in entries if x.aside]
        sentences.append(f"Offsets of the records ({units}): {'; '.join(parts)}." * bool(parts))
    return sentences


def _parameters(product: xr.Dataset, cells: Ints) -> list[dict[str, Any]]:
    if "posterior_quantiles" not in product:
        return []
    tables = {key: read_cells(product, f"{key}_quantiles", cells) for key in ("posterior", "prior")}
    found = []
    for k, name in enumerate(names_along(product, "parameter")):
        # A wide prior's quantiles span too much for 16 bits, so these stay in single precision.
        packed = {key: in_base64(x[:, k].astype("<f4").tobytes()) for key, x in tables.items()}
        found.append({"name": name, "units": shown(product, name).units, **packed})
    return found
