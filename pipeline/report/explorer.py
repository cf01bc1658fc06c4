"""The cells that the page can draw by itself, packed for its script."""

import base64
import json
from typing import Any

import numpy as np
import xarray as xr

from dlm.arrays import Floats, Ints
from pipeline.product.variables import MISFITS, Status
from pipeline.report.axes import cell_labels
from pipeline.report.figures.series import MOST_FITS, MOST_LAGS, lag_label
from pipeline.report.figures.sheet import Sheet
from pipeline.report.findings import MISFIT_WORDS, STATUS_WORDS
from pipeline.report.layout import Layout
from pipeline.report.reading import (
    difference_title,
    epoch_stride,
    evenly,
    fitted_cells,
    indices_of,
    names_along,
    period_titles,
    rate_name,
    read_cells,
    years_of,
)
from pipeline.report.sample import MOST_EPOCHS, MOST_SMOOTH_EPOCHS
from pipeline.report.units import shortened, units_of

MISSING = 0xFFFF
_ROUGH = ("observation", "fitted", "residual")
_BAND = ("", "_lower", "_upper")


def explorer_data(product: xr.Dataset, cells: Ints, main: Sheet | None) -> str:
    """JSON that is safe inside a script element."""
    years, stride = years_of(product), -(-product.sizes["time"] // MOST_EPOCHS)
    epochs = {
        "rough": np.arange(0, len(years), stride),
        "smooth": evenly(len(years), MOST_SMOOTH_EPOCHS),
    }
    if len(cells) <= 3 and stride == 1:
        epochs["smooth"] = epochs["rough"]
    sources = {name: name for name in (*_ROUGH, "regression_level")}
    for suffix in _BAND:
        sources["level" + suffix] = "level" + suffix
        sources["change" + suffix] = rate_name(product, "decadal_change") + suffix
    series = {}
    for key, name in sources.items():
        if name in product:
            grid = "rough" if key in _ROUGH else "smooth"
            values = read_cells(product, name, cells)[:, epochs[grid]]
            series[key] = {"grid": grid, "units": units_of(product[name]), **pack(values)}
    data = {
        "labels": cell_labels(product, cells),
        "subject": shortened(product.attrs["input_long_name"], 28),
        "years": {grid: years[kept].round(6).tolist() for grid, kept in epochs.items()},
        "series": series,
        "lags": {
            "label": lag_label(product),
            "step": stride * epoch_stride(product),
            "most": MOST_LAGS,
        },
        "rates": _rates(product, cells),
        "facts": _facts(product, cells),
        "parameters": _parameters(product, cells),
        "probabilities": product["quantile"].to_numpy().tolist() if "quantile" in product else [],
        "spots": _spots(product, cells, main) if main else [],
        "first": _most_telling(product, cells),
        "sideBySide": _side_by_side(product, cells, main.layout if main else None),
    }
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def pack(values: Floats) -> dict[str, Any]:
    """Each row as 16-bit steps from its least value to its greatest: finer than any screen."""
    known = np.isfinite(values)
    low = np.nan_to_num(np.min(values, axis=1, where=known, initial=np.inf), posinf=0)
    step = np.max(values - low[:, None], axis=1, where=known, initial=0) / (MISSING - 1)
    steps = np.round((values - low[:, None]) / np.where(step > 0, step, 1)[:, None])
    codes = np.where(known, steps, MISSING).astype("<u2")
    return {
        "low": low.tolist(),
        "step": step.tolist(),
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }


def _listed(values: Floats) -> list[Any]:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def _side_by_side(product: xr.Dataset, cells: Ints, layout: Layout | None) -> dict[str, Any]:
    """A few layers become columns, with north at the top."""
    if not 1 < len(cells) == fitted_cells(product).sum() <= MOST_FITS:
        return {"order": [], "columns": 1}
    if layout and layout.kind == "section" and len(layers := layout.plane[0].centres) <= 4:
        across, up = layout.locate(indices_of(product, cells))
        if across is not None and len(cells) == len(layers) * len(layout.plane[1].centres):
            return {"order": np.lexsort((up, -across)).tolist(), "columns": len(layers)}
    return {"order": list(range(len(cells))), "columns": 2 if len(cells) <= 8 else 3}


def _most_telling(product: xr.Dataset, cells: Ints) -> int:
    """The page opens on the cell whose change is the clearest."""
    name = "trend_difference" if "trend_difference" in product else "trend"
    mean, sd = (
        read_cells(product, name + x, cells).reshape(len(cells), -1)[:, 0] for x in ("", "_sd")
    )
    return int(np.nan_to_num(np.abs(mean) / np.where(sd > 0, sd, np.nan)).argmax())


def _rates(product: xr.Dataset, cells: Ints) -> dict[str, Any]:
    titles, stems = period_titles(product), ["trend"]
    if "trend_difference" in product:
        titles, stems = [*titles, difference_title(product)], [*stems, "trend_difference"]

    def table(prefix: str) -> list[Any]:  # (cell, row, part)
        names = [rate_name(product, prefix + stem) for stem in stems]
        parts = [
            np.column_stack([read_cells(product, x + end, cells) for x in names]) for end in _BAND
        ]
        return _listed(np.stack(parts, axis=-1))

    units = units_of(product[rate_name(product, "trend")])
    return {"titles": titles, "units": units, "dlm": table(""), "regression": table("regression_")}


def _facts(product: xr.Dataset, cells: Ints) -> list[str]:
    def column(name: str) -> Floats:
        return read_cells(product, name, cells) if name in product else np.full(len(cells), np.nan)

    names = ("status", "n_obs", "rhat", "misfit", "turnaround_prob", "turnaround_year", "note")
    lines = []
    for status, count, rhat, misfit, chance, year, note in zip(*map(column, names), strict=True):
        parts = [f"{STATUS_WORDS[Status(int(status))].capitalize()}; {count:,.0f} observations."]
        if np.isfinite(rhat):
            parts.append(f"R-hat {rhat:.3f}.")
        if np.isfinite(year):
            parts.append(
                f"Probability of a turnaround {chance:.2f}; if there is one, near {year:.1f}."
            )
        if misfit > 0:
            faults = [MISFIT_WORDS[x] for bit, x in enumerate(MISFITS) if int(misfit) >> bit & 1]
            parts.append(f"Misfit: {'; '.join(faults)}.")
        lines.append(shortened(" ".join([*parts, note]), 800))
    return lines


def _parameters(product: xr.Dataset, cells: Ints) -> list[dict[str, Any]]:
    if "posterior_quantiles" not in product:
        return []
    tables = {key: read_cells(product, f"{key}_quantiles", cells) for key in ("posterior", "prior")}
    found = []
    for k, name in enumerate(names_along(product, "parameter")):
        # Single precision as it is stored: a wide prior's quantiles span too much for 16 bits.
        packed = {
            key: base64.b64encode(x[:, k].astype("<f4").tobytes()).decode()
            for key, x in tables.items()
        }
        found.append({"name": name, "units": units_of(product[name]), **packed})
    return found


def _spots(product: xr.Dataset, cells: Ints, main: Sheet) -> list[dict[str, Any]]:
    """Where the cells lie in each panel of the drawn figure, as parts of its width and height."""
    if not main.layout:
        return []
    where, found = indices_of(product, cells), []
    across, up = main.layout.locate(where)
    for panel, part in main.shown:
        x = np.full(len(cells), panel.get_xlim()[0]) if across is None else across
        own = np.flatnonzero(part.holds(where) & np.isfinite(x + up))
        to_figure = panel.transData + main.figure.transFigure.inverted()
        x, y = to_figure.transform(np.column_stack([x, up])[own]).reshape(-1, 2).T
        box = panel.get_position()
        spots = {"cells": own.tolist(), "x": x.round(4).tolist(), "y": (1 - y).round(4).tolist()}
        found.append({"box": [box.x0, 1 - box.y1, box.x1, 1 - box.y0], **spots})
    return found
