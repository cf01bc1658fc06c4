"""What a product found, and how well the model fitted, in plain sentences."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from dlm.arrays import Floats, Ints
from pipeline.product.variables import MISFITS, Status
from pipeline.report.axes import axes_of, cell_labels
from pipeline.report.reading import (
    difference_title,
    fitted_cells,
    has_values,
    period_titles,
    rate_name,
    read_cells,
    settings_of,
    years_of,
)
from pipeline.report.units import scale_for, shortened, signed, units_of

Finding = tuple[str, str]  # what it is about, and the sentences

MOST_LISTED = 6  # cells that get a sentence each
MOST_NOTES = 12
CLEAR = 0.9  # the probability of a clear turnaround
STATUS_WORDS = {
    Status.ok: "fitted",
    Status.empty: "empty",
    Status.too_few: "with too few observations",
    Status.constant: "constant",
    Status.not_converged: "not converged",
    Status.failed: "failed",
}
MISFIT_WORDS = {
    "correlated": "correlated residuals",
    "not_normal": "residuals that are not normal",
    "wrong_scale": "residuals of the wrong size",
    "jump": "a likely unlisted jump",
}


def summary(product: xr.Dataset) -> str:
    years, sizes = years_of(product), product["status"].sizes
    shape = " × ".join(f"{dim} ({size:,})" for dim, size in sizes.items()) or "one series"
    return (
        f"{shortened(product.attrs['input_long_name'], 200)}; {shape}; "
        f"{np.floor(years[0]):.0f} to {np.floor(years[-1]):.0f}; "
        f"model {product.attrs.get('preset', 'of its own')}, by {product.attrs['method'].upper()}."
    )


def findings(product: xr.Dataset) -> Iterator[Finding]:
    rates = [("trend", title, {"period": k}) for k, title in enumerate(period_titles(product))]
    if "trend_difference" in product:
        rates.append(("trend_difference", difference_title(product), {}))
    for stem, title, at in rates:
        name = rate_name(product, stem)
        keys = (name, f"{name}_lower", f"{name}_upper", f"{stem}_significant_fdr")
        table = np.array([product[key].isel(at).to_numpy().ravel() for key in keys], dtype=float)
        for group, cells in _groups(product):
            sentences = _rate(product, table[:, cells], cells, units_of(product[name]))
            yield ", ".join(filter(None, (title, group))), sentences
    if has_values(product, "turnaround_year"):
        yield "Turnaround", _turnaround(product)


def health(product: xr.Dataset) -> Iterator[Finding]:
    status = product["status"].to_numpy().ravel()
    counts = [(int((status == key).sum()), words) for key, words in STATUS_WORDS.items()]
    yield "Cells", ", ".join(f"{count:,} {words}" for count, words in counts if count) + "."
    if has_values(product, "rhat"):
        rhat, ess = float(product["rhat"].max()), float(product["ess"].min())
        rhat = np.floor(1000 * rhat) / 1000  # rounding up would put 1.0099 at the limit
        yield "Convergence", f"The largest R-hat is {rhat:.3f}; the smallest ESS is {ess:,.0f}."
    elif product.attrs["method"] != "mcmc":
        yield "Hyperparameters", "Taken as known: the intervals leave out their uncertainty."
    misfit = product["misfit"].to_numpy().ravel()
    misfit = misfit[np.isfinite(misfit)].astype(int)
    faults = [(int((misfit >> bit & 1).sum()), MISFIT_WORDS[x]) for bit, x in enumerate(MISFITS)]
    if misfit.any():
        listed = "; ".join(f"{count:,} with {words}" for count, words in faults if count)
        flagged = f"Flagged in {np.count_nonzero(misfit):,} of {_cells(len(misfit))}"
        yield "Misfit", f"{flagged}: {listed}. Take the intervals there with care."
    elif len(misfit):
        yield "Misfit", "No cell fails a check of its residuals."
    notices = json.loads(product.attrs.get("notices", "[]"))
    yield from (("Notice", shortened(notice, 1000)) for notice in notices[: 4 * MOST_NOTES])
    if len(notices) > 4 * MOST_NOTES:
        yield "Notice", f"The product's `notices` has {len(notices) - 4 * MOST_NOTES:,} more."


def notes(product: xr.Dataset) -> list[Finding]:
    """Each distinct note once; those of failed and unconverged cells first."""
    texts, status = product["note"].to_numpy().ravel(), product["status"].to_numpy().ravel()
    noted = np.flatnonzero(texts != "")
    noted = noted[np.argsort(-status[noted], kind="stable")]
    repeats, first = Counter(texts[noted]), {texts[k]: k for k in noted[::-1]}
    shown = list(repeats)[:MOST_NOTES]
    labels = cell_labels(product, np.array([first[text] for text in shown], dtype=np.int64))
    lines = [
        (label + f" and {repeats[text] - 1:,} more" * (repeats[text] > 1), shortened(text, 1000))
        for label, text in zip(labels, shown, strict=True)
    ]
    if len(repeats) > MOST_NOTES:
        lines.append(("Others", f"The product's `note` has {len(repeats) - MOST_NOTES:,} more."))
    return lines


def _cells(count: int) -> str:
    return f"{count:,} cell" + "s" * (count != 1)


def _groups(product: xr.Dataset) -> Iterator[tuple[str, Ints]]:
    """East, north and up are different quantities, and have no common median."""
    fitted = fitted_cells(product)
    for position, axis in enumerate(axes_of(product)):
        if axis.dim == "component" and len(axis.centres) <= MOST_LISTED < fitted.sum():
            along = np.indices(fitted.shape)[position]
            for k in range(len(axis.centres)):
                yield axis.name_of(k), np.flatnonzero(fitted & (along == k))
            return
    yield "", np.flatnonzero(fitted)


def _rate(product: xr.Dataset, table: Floats, cells: Ints, units: str) -> str:
    known = np.isfinite(table[0])
    if not known.any():
        return "No cell has an estimate."
    scale = scale_for(table[0], units)
    (mean, lower, upper), controlled = table[:3, known] / scale.factor, table[3, known] == 1
    units = f"× {scale.units}" if scale.factor != 1 else scale.units
    if len(mean) <= MOST_LISTED:
        sentences = []
        for k, label in enumerate(cell_labels(product, cells[known])):
            text = signed([mean[k], lower[k], upper[k]], (upper[k] - lower[k]) / 2)
            verdict = "above zero" if lower[k] > 0 else "below zero" if upper[k] < 0 else ""
            sentences.append(
                f"{label}: " * bool(product["status"].ndim)
                + f"{text[0]} {units} (95 % interval {text[1]} to {text[2]}), "
                + (f"significantly {verdict}." if verdict else "not distinguishable from zero.")
            )
        return "\n".join(sentences)
    low, median, high = np.percentile(mean, [5, 50, 95])
    text = signed([median, low, high], (high - low) / 4)
    rate = 100 * settings_of(product).get("false_discovery_rate", 0.05)
    return (
        f"The median of {_cells(len(mean))} is {text[0]} {units}; nine in ten lie between "
        f"{text[1]} and {text[2]}. The 95 % interval is above zero in {(lower > 0).sum():,} and "
        f"below it in {(upper < 0).sum():,}; with the false discovery rate held to {rate:g} %, "
        f"{(controlled & (mean > 0)).sum():,} are positive and "
        f"{(controlled & (mean < 0)).sum():,} negative."
    )


def _turnaround(product: xr.Dataset) -> str:
    cells = np.flatnonzero(fitted_cells(product))
    keys = ("prob", "year", "year_lower", "year_upper")
    chance, *dates = (read_cells(product, f"turnaround_{key}", cells) for key in keys)
    if len(cells) == 1:
        return (
            f"The level turns from decline to rise with a probability of {chance[0]:.2f}; if so, "
            f"in {dates[0][0]:.1f} (95 % interval {dates[1][0]:.1f} to {dates[2][0]:.1f})."
        )
    clear = dates[0][(chance >= CLEAR) & np.isfinite(dates[0])]
    text = (
        f"In {len(clear):,} of {_cells(len(cells))} the level turns from decline to rise with a "
        f"probability of {CLEAR} or more."
    )
    return text + (f" The median date there is {np.median(clear):.1f}." if len(clear) else "")
