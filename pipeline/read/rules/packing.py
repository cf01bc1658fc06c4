"""From stored numbers to values: packing, fill values, and fills that nobody declared."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError

SINGLE_PRECISION = 2e-7  # relative: a fill may have passed through float32
FAR = 50  # ranges of the other values: any number so far from them looks like a fill

# What netcdf-c leaves where nothing was written. Bytes have no default fill.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_NINES = (
    99,
    99.9,
    99.99,
    99.999,
    999,
    999.9,
    999.99,
    999.999,
    9999,
    9999.9,
    9999.99,
    99999,
    999999,
)
_ROUND = (
    8888,
    32767,
    32768,
    1e10,
    1e20,
    1e30,
    1e33,
    1e34,
    1e35,
    1e36,
    9.99e8,
    9.969209968386869e36,
)
_SENTINELS = (-9.99, *(sign * size for size in (*_NINES, *_ROUND) for sign in (-1, 1)))


def unpack(
    raw: NDArray[Any],
    attrs: Mapping[Any, Any],
    missing: Sequence[float] = (),
    watch: "SentinelWatch | None" = None,
) -> NDArray[np.float64]:
    """Float64 values, NaN where the attributes or the catalog's `missing` say so."""
    stored_type = raw.dtype
    unsigned = str(attrs.get("_Unsigned")).lower() == "true" and stored_type.kind == "i"

    def as_stored(number: float) -> float:
        return number % 256**stored_type.itemsize if unsigned else number

    stored = np.array(raw.astype(stored_type.str.replace("i", "u")) if unsigned else raw, float)
    scale, offset = _single(attrs, "scale_factor", 1.0), _single(attrs, "add_offset", 0.0)
    packed = (scale, offset) != (1, 0)
    values = np.asarray(stored * scale + offset) if packed else stored
    quantum = abs(scale) / 2 if packed and stored_type.kind in "iu" else 0.0

    def in_values(key: str) -> bool:
        """CF wants these in stored terms, but a float on packed integers cannot be."""
        return quantum > 0 and np.asarray(attrs[key]).dtype.kind == "f"

    absent = ~np.isfinite(values)
    fills = [*_numbers(attrs, "_FillValue"), *_numbers(attrs, "missing_value")]
    if "_FillValue" not in attrs and stored_type.str[1:] in _DEFAULT_FILLS:
        fills.append(_DEFAULT_FILLS[stored_type.str[1:]])
    for fill in fills:
        # An attribute of another type than its variable differs from the fill by rounding.
        rounded = stored_type == np.float32 or (stored_type.kind == "f" and fill % 1 != 0)
        absent |= _near(stored, fill) if rounded or abs(fill) > 1e15 else stored == as_stored(fill)
    if "missing_value" in attrs and in_values("missing_value"):
        for fill in _numbers(attrs, "missing_value"):
            absent |= _near(values, fill, quantum)
    for fill in missing:
        storable = not quantum or abs((fill - offset) / scale) <= np.iinfo(stored_type).max
        absent |= _near(values, fill, quantum) if storable else stored == as_stored(fill)
    n_absent = absent.sum()
    for key, end in (("valid_min", 0), ("valid_range", 0), ("valid_max", -1), ("valid_range", -1)):
        if limits := _numbers(attrs, key):
            subject = values if in_values(key) else stored
            limit = limits[end] if in_values(key) else as_stored(limits[end])
            beyond = subject < limit if end == 0 else subject > limit
            absent |= beyond & ~_near(subject, limit, quantum if in_values(key) else 0.0)
    if watch is not None:
        watch.n_out_of_range += int(absent.sum() - n_absent)
    values[absent] = np.nan
    return values


@dataclass
class SentinelWatch:
    """Looks, slab by slab, for numbers such as -999 that stand apart from all other values."""

    counts: Counter[float] = field(default_factory=Counter)
    n_out_of_range: int = 0  # masked by `unpack` on the word of an attribute, which may be stale
    low: float = np.inf
    high: float = -np.inf

    def see(self, values: NDArray[np.float64]) -> None:
        values = values[~np.isnan(values)]
        if not values.size:
            return
        low, high = values.min(), values.max()
        for sentinel in _SENTINELS:
            margin = abs(sentinel) * SINGLE_PRECISION
            if low - margin <= sentinel <= high + margin and (hit := _near(values, sentinel)).any():
                self.counts[sentinel] += int(hit.sum())
                values = values[~hit]
        for extreme in _far_extremes(values):
            self.counts[extreme] += int((values == extreme).sum())
            values = values[values != extreme]
        self.low, self.high = values.min(initial=self.low), values.max(initial=self.high)

    def notices(self, name: str) -> list[str]:
        margin = 0.1 * (self.high - self.low)
        masked = (
            f"`{name}` is outside its valid_min, valid_max or valid_range in "
            f"{self.n_out_of_range:,} places, which were read as missing."
        )
        return ([masked] if self.n_out_of_range else []) + [
            f"`{name}` holds {sentinel:.8g} ({count:,} of its values), which looks like "
            f"a fill value; if it is one, set `missing: [{sentinel:.8g}]`."
            for sentinel, count in self.counts.items()
            if not self.low - margin <= sentinel <= self.high + margin
        ]


def _far_extremes(values: NDArray[np.float64]) -> list[float]:
    """The least and the greatest value, where they lie far beyond all between them."""
    low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
    between = values[(values > low) & (values < high)]
    if between.size < 10 or (reach := FAR * np.ptp(between)) == 0:
        return []
    gaps = {low: between.min() - low, high: high - between.max()}
    return [float(extreme) for extreme, gap in gaps.items() if gap > reach]


def _near(values: NDArray[np.float64], number: float, margin: float = 0.0) -> NDArray[np.bool_]:
    margin = max(margin, abs(number) * SINGLE_PRECISION)
    return (values >= number - margin) & (values <= number + margin)


def _numbers(attrs: Mapping[Any, Any], key: str) -> list[float]:
    """An attribute as finite numbers; some files store them as text."""
    value = attrs.get(key, ())
    try:
        items = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value)
        numbers = [float(item.rstrip("fF") if isinstance(item, str) else item) for item in items]
    except (TypeError, ValueError):
        if key in ("scale_factor", "add_offset"):
            raise InputError(f"the attribute {key} is {value!r}, not a number") from None
        return []
    return [number for number in numbers if np.isfinite(number)]


def _single(attrs: Mapping[Any, Any], key: str, default: float) -> float:
    return next(iter(_numbers(attrs, key)), default) or default
