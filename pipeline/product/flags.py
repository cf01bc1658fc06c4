"""How many cells are flagged, why, and what to try."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.fitting.variables import MISFITS

_WORDS = {
    "correlated": (
        "the residuals wander more slowly than the noise allows",
        "add a proxy for what is missing, or whichever of `slow_noise: {}` and `power_law: {}` "
        "the model lacks",
    ),
    "not_normal": (
        "a few extreme values carry the trend",
        "set `heavy_tails: true` in the model, or try `transform: log`",
    ),
    "wrong_scale": (
        "the scatter is not what the model assumes, at least near the ends of the record",
        "check the uncertainties and their units, estimate `white_noise`, or fit a shorter span",
    ),
    "jump": (
        "there is an unlisted jump, at `jump_year`",
        "list it under `steps`, or turn on `steps: {search: true}` if it is off",
    ),
}


@dataclass(frozen=True)
class Flag:
    name: str  # one of the meanings of `misfit`
    count: int  # of cells
    why: str
    advice: str


def flag_summary(product: xr.Dataset) -> list[Flag]:
    """Return each bit of `misfit` that any cell has."""
    misfit = np.nan_to_num(product["misfit"].to_numpy()).clip(0).astype(np.int8)
    counts = [int(np.count_nonzero(misfit >> bit & 1)) for bit in range(len(MISFITS))]
    return [Flag(name, n, *_WORDS[name]) for name, n in zip(MISFITS, counts, strict=True) if n]


def flag_lines(product: xr.Dataset) -> list[str]:
    """Say what the fits found, what they left out, and which intervals are in doubt."""
    lines = []
    for name, title in (("n_found_steps", "Found steps"), ("n_screened", "Screened values")):
        counts = np.nan_to_num(product[name].to_numpy()).clip(0) if name in product else np.zeros(1)
        if counts.any():
            where = f", in {np.count_nonzero(counts):,} of {counts.size:,} cells" * (
                counts.size > 1
            )
            lines.append(f"{title}: {int(counts.sum()):,}{where}")
    flagged, fitted = int((product["misfit"] > 0).sum()), int((product["misfit"] >= 0).sum())
    advice = "; do not trust their intervals" if flagged else ""
    lines.append(f"Flagged: {flagged:,} of {fitted:,} fitted cells{advice}")
    return lines + [f"  {f.count:,} {f.name}: {f.why}; {f.advice}" for f in flag_summary(product)]
