"""What a product is, and what speaks against its numbers, in plain sentences."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from pipeline.fitting.variables import Status
from pipeline.product.flags import flag_summary
from pipeline.report.axes import cell_labels
from pipeline.report.reading import (
    fitted_cells,
    has_values,
    read_cells,
    years_of,
)
from pipeline.report.units import counted, shortened

Finding = tuple[str, str]  # what it is about, and the sentences

MOST_NOTES = 12
MOST_NOTICES = 48
CLEAR = 0.9  # the probability of a clear turnaround
STATUS_WORDS = {
    Status.ok: "fitted",
    Status.empty: "empty",
    Status.too_few: "with too few observations",
    Status.constant: "constant",
    Status.not_converged: "not converged",
    Status.failed: "failed",
}
_MOST_NOTES_READ = 20_000  # cells; text is slow to read
_MISFIT_WORDS = {
    "correlated": "correlated residuals",
    "not_normal": "residuals that are not normal",
    "wrong_scale": "residuals of the wrong size",
    "jump": "a likely unlisted jump",
}


def summary(product: xr.Dataset) -> str:
    years, sizes = years_of(product), product["status"].sizes
    shape = " × ".join(f"{size:,}" for size in sizes.values())
    is_several = product["status"].size > 1
    shape = f"{shape} cells ({', '.join(map(str, sizes))})" if is_several else "one series"
    return (
        f"{shortened(product.attrs['input_long_name'], 200)} · {shape} · "
        f"{np.floor(years[0]):.0f} to {np.floor(years[-1]):.0f} · "
        f"model {product.attrs.get('preset', 'of its own')}, by {product.attrs['method'].upper()}"
    )


def misfit_words(product: xr.Dataset) -> list[str]:
    """Name each bit of `misfit`, from the lowest up."""
    names = str(product["misfit"].attrs.get("flag_meanings", "")).split()
    return [_MISFIT_WORDS.get(name, name.replace("_", " ")) for name in names]


def cautions(product: xr.Dataset) -> Iterator[Finding]:
    """Give every reason not to trust the numbers, the gravest first."""
    if not fitted_cells(product).any():
        yield "No cell was fitted", "The notes under Health of the fit say why."
    status = product["status"].to_numpy()
    if count := int((status == Status.failed).sum()):
        yield f"{counted(count, 'cell')} failed", "The notes under Health of the fit say why."
    if count := int((status == Status.not_converged).sum()):
        advice = (
            "Their intervals may be wrong. Raise `mcmc.max_evaluations`, or simplify the model."
        )
        yield f"{counted(count, 'cell')} did not converge", advice
    yield from _flags(product)
    if product.attrs["method"] != "mcmc":
        yield "Hyperparameters taken as known", "The intervals leave out their uncertainty."


def _flags(product: xr.Dataset) -> Iterator[Finding]:
    for flag in flag_summary(product):
        title = f"{counted(flag.count, 'cell')} with {_MISFIT_WORDS[flag.name]}"
        yield title, f"Do not trust the intervals there: {flag.why}. To mend it, {flag.advice}."


def interventions(product: xr.Dataset) -> Iterator[str]:
    """Say what the fit did to the data by its own decision."""
    for name, noun, words in (
        ("n_found_steps", "unlisted step", "found"),
        ("n_screened", "observation", "given no weight"),
    ):
        counts = np.nan_to_num(product[name].to_numpy()).clip(0) if name in product else np.zeros(1)
        if counts.any():
            where = f", in {counted(int((counts > 0).sum()), 'cell')}" * (counts.size > 1)
            yield f"{counted(int(counts.sum()), noun)} {words}{where}."


def notices(product: xr.Dataset) -> list[str]:
    """Return what was assumed in reading the input."""
    every = json.loads(product.attrs.get("notices", "[]"))
    more = [f"The product's `notices` has {len(every) - MOST_NOTICES:,} more."]
    return [shortened(x, 1000) for x in every[:MOST_NOTICES]] + more * (len(every) > MOST_NOTICES)


def health(product: xr.Dataset) -> Iterator[Finding]:
    status = product["status"].to_numpy().ravel()
    counts = [(int((status == key).sum()), words) for key, words in STATUS_WORDS.items()]
    yield "Cells", ", ".join(f"{count:,} {words}" for count, words in counts if count) + "."
    if has_values(product, "rhat"):
        rhat, ess = float(product["rhat"].max()), float(product["ess"].min())
        rhat = np.floor(1000 * rhat) / 1000  # rounding up would put 1.0099 at the limit
        yield "Convergence", f"The largest R-hat is {rhat:.3f}; the smallest ESS is {ess:,.0f}."
    if fitted := int(fitted_cells(product).sum()):
        flagged = int((product["misfit"] > 0).sum())
        yield "Misfit", f"Flagged in {flagged:,} of {counted(fitted, 'fitted cell')}."


def notes(product: xr.Dataset) -> list[Finding]:
    """Give each distinct note once, and those of failed and unconverged cells first."""
    status = product["status"].to_numpy().ravel()
    cells = np.flatnonzero(status != Status.empty)
    is_sampled = len(cells) > _MOST_NOTES_READ
    if is_sampled:
        cells = np.flatnonzero(status > Status.empty)
        cells = cells[np.argsort(-status[cells], kind="stable")][:_MOST_NOTES_READ]
    cells = cells[np.argsort(-status[cells], kind="stable")]
    texts = read_cells(product, "note", cells)
    cells, texts = cells[texts != ""], texts[texts != ""]
    repeats, first = Counter(texts), dict(zip(texts[::-1], cells[::-1], strict=True))
    shown = list(repeats)[:MOST_NOTES]
    labels = cell_labels(product, np.array([first[text] for text in shown], dtype=np.int64))
    lines = [
        (label + f" and {repeats[text] - 1:,} more" * (repeats[text] > 1), shortened(text, 1000))
        for label, text in zip(labels, shown, strict=True)
    ]
    if is_sampled:
        lines.append(("Others", "Only the notes of cells that were not fitted well are listed."))
    elif len(repeats) > MOST_NOTES:
        lines.append(("Others", f"The product's `note` has {len(repeats) - MOST_NOTES:,} more."))
    return lines


def turnaround(product: xr.Dataset) -> str:
    """Say where and when the level turns from decline to rise, if it can anywhere."""
    if not has_values(product, "turnaround_year"):
        return ""
    fitted = fitted_cells(product).ravel()
    chance, year = (product[f"turnaround_{x}"].to_numpy().ravel()[fitted] for x in ("prob", "year"))
    if len(chance) == 1:
        lower, upper = (float(product[f"turnaround_year_{x}"].max()) for x in ("lower", "upper"))
        return (
            f"The level turns from decline to rise with a probability of {chance[0]:.2f}; if so, "
            f"in {year[0]:.1f} (95 % interval {lower:.1f} to {upper:.1f})."
        )
    clear = year[(chance >= CLEAR) & np.isfinite(year)]
    text = (
        f"In {len(clear):,} of {counted(len(chance), 'cell')} the level turns from decline to rise "
        f"with a probability of {CLEAR} or more."
    )
    return text + (f" The median date there is {np.median(clear):.1f}." if len(clear) else "")
