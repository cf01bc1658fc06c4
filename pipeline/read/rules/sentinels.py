"""Numbers such as -999 that look like fill values, though nobody declared them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice

SINGLE_PRECISION = 2e-7  # relative: a fill may have passed through float32
FAR = 50  # ranges of the other values: any number so far from them looks like a fill
_USUAL = (
    99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999,
    8888, 32767, 32768, 1e10, 1e20, 1e30, 1e33, 1e34, 1e35, 1e36, 9.99e8, 9.969209968386869e36,
)  # fmt: skip
_SENTINELS = (-9.99, *(sign * size for size in _USUAL for sign in (-1, 1)))


@dataclass
class SentinelWatch:
    """Looks, slab by slab, for numbers that stand apart from all other values."""

    codes: tuple[float, ...] = ()  # what `flag_values` may have become when the data was scaled
    counts: Counter[float] = field(default_factory=Counter)
    n_out_of_range: int = 0  # masked by `unpack` on the word of an attribute, which may be stale
    low: float = np.inf
    high: float = -np.inf

    def see(self, values: NDArray[np.float64]) -> None:
        """Take note of some more `values`."""
        values = values[~np.isnan(values)]
        if not values.size:
            return
        low, high = values.min(), values.max()
        for sentinel in (*self.codes, *_SENTINELS):
            margin = abs(sentinel) * SINGLE_PRECISION
            if low - margin <= sentinel <= high + margin and (hit := near(values, sentinel)).any():
                self.counts[sentinel] += int(hit.sum())
                values = values[~hit]
        for extreme in _far_extremes(values):
            self.counts[extreme] += int((values == extreme).sum())
            values = values[values != extreme]
        self.low, self.high = values.min(initial=self.low), values.max(initial=self.high)

    def add(self, other: "SentinelWatch") -> None:
        """Take note of all that another watch has seen."""
        self.counts += other.counts
        self.n_out_of_range += other.n_out_of_range
        self.low, self.high = min(self.low, other.low), max(self.high, other.high)

    def notices(self, name: str) -> list[Notice]:
        """Say what was seen in the variable `name`. Declared codes among its values are refused."""
        margin = 0.1 * (self.high - self.low)
        apart = [n for n in sorted(self.counts) if not self.low - margin <= n <= self.high + margin]
        if codes := ", ".join(f"{code:.8g}" for code in apart if code in self.codes):
            raise InputError(
                f"`{name}` holds {codes}, which look like its flag_values after scaling; "
                f"set `missing: [{codes}]`"
            )
        masked = (
            f"`{name}` is outside its valid_min, valid_max or valid_range in "
            f"{self.n_out_of_range:,} places, which were read as missing."
        )
        return [Notice(Kind.LEFT_OUT, masked)] * bool(self.n_out_of_range) + [
            Notice(
                Kind.SUSPECT,
                f"`{name}` holds {sentinel:.8g} ({self.counts[sentinel]:,} of its values), which "
                f"looks like a fill value; if it is one, set `missing: [{sentinel:.8g}]`.",
            )
            for sentinel in apart
        ]


def near(values: NDArray[np.float64], number: float, margin: float = 0.0) -> NDArray[np.bool_]:
    """Mark the `values` within `margin` of `number`, or equal to it in single precision."""
    margin = max(margin, abs(number) * SINGLE_PRECISION)
    return (values >= number - margin) & (values <= number + margin)


def _far_extremes(values: NDArray[np.float64]) -> list[float]:
    """Return the least and the greatest value, where they lie far beyond all between them."""
    low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
    between = values[(values > low) & (values < high)]
    if between.size < 10 or (reach := FAR * np.ptp(between)) == 0:
        return []
    gaps = {low: between.min() - low, high: high - between.max()}
    return [float(extreme) for extreme, gap in gaps.items() if gap > reach]
