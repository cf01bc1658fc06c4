"""Numbers in the compact forms that assets/numbers.js unpacks."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dlm.arrays import Floats

MISSING = 0xFFFF
CELLS_AT_ONCE = 50_000  # so that the steps of a sum need little memory, even on a huge map
NO_ESTIMATE = 127  # in place of an estimate's exponent


def as_script_data(data: dict[str, Any]) -> str:
    """Return JSON that is safe inside a script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def in_base64(raw: bytes) -> str:
    return base64.b64encode(raw).decode()


def pack_rows(values: Floats) -> dict[str, Any]:
    """Store each row as 16-bit steps from its least value to its greatest."""
    known = np.isfinite(values)
    low = np.nan_to_num(np.min(values, axis=1, where=known, initial=np.inf), posinf=0)
    step = np.max(values - low[:, None], axis=1, where=known, initial=0) / (MISSING - 1)
    steps = np.round((values - low[:, None]) / np.where(step > 0, step, 1)[:, None])
    codes = np.where(known, steps, MISSING).astype("<u2")
    return {"low": low.tolist(), "step": step.tolist(), "codes": in_base64(codes.tobytes())}


def pack_whole(numbers: ArrayLike) -> dict[str, str]:
    """Compress whole numbers, of which neighbours tend to be alike."""
    changes = np.diff(np.ravel(numbers).astype("<i4"), prepend=np.int32(0))
    # With the sign in the lowest bit, the three high bytes of a small change are all zero.
    folded = ((changes << 1) ^ (changes >> 31)).astype("<i4")
    planes = folded.view(np.uint8).reshape(-1, 4).T
    return {"deflated": in_base64(zlib.compress(planes.tobytes(), 3))}


def pack_estimates(values: Floats) -> list[dict[str, str]]:
    """Store means and intervals, given as (3, cell), with just the digits that the page shows.

    The parts are the exponent of the last digit, the mean, and the distances down and up to the
    interval's ends. The last three are in units of that digit.
    """
    slices = np.array_split(values, values.shape[1] // CELLS_AT_ONCE + 1, axis=1)
    return [pack_whole(part) for part in np.hstack([_digits(each) for each in slices])]


def _digits(values: Floats) -> NDArray[np.int32]:
    mean, lower, upper = values
    has_interval = np.isfinite(upper - lower) & (upper > lower)
    spread = np.where(has_interval, (upper - lower) / 2, np.abs(mean) / 10)
    spread = np.maximum(spread, np.abs(mean) * 1e-6)  # more digits would overflow 32 bits
    exponent = np.floor(np.log10(np.where(spread > 0, spread, 0.1))).clip(-8, 100) - 1
    digits = np.nan_to_num(np.round(np.where(has_interval, values, mean) / 10**exponent))
    exponent[~np.isfinite(mean)] = NO_ESTIMATE
    parts = exponent, digits[0], digits[0] - digits[1], digits[2] - digits[0]
    return np.array(parts).astype(np.int32)
