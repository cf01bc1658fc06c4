"""Units and numbers as a reader wants them: 10⁻⁹ mol/mol per year."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNPRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_SYMBOLS = {"percent": "%", "1": ""}


@dataclass(frozen=True)
class Scale:
    """Values divided by `factor` are in `units`."""

    factor: float
    units: str

    def label(self, what: str) -> str:
        return f"{what} ({self.units})" if self.units else what


def readable(units: str) -> str:
    if units in _SYMBOLS:
        return _SYMBOLS[units]
    units = re.sub(r"\bdeg(rees?)?_?C(elsius)?\b", "°C", units)
    return re.sub(r"(?<=[a-df-zA-DF-Z])\^?(-?\d)\b", lambda m: m[1].translate(_RAISED), units)


def scale_for(values: ArrayLike, units: str) -> Scale:
    """Return a scale with a power of a thousand, where plain numbers would be long."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    size = float(np.percentile(sizes, 95)) if sizes.size else 1.0
    if 0.005 <= size < 1e5 or units.startswith("%"):
        return Scale(1.0, units)
    exponent = 3 * math.floor(math.log10(size) / 3)
    return Scale(10.0**exponent, f"10{str(exponent).translate(_RAISED)} {units}".strip())


def signed(values: ArrayLike, spread: float) -> list[str]:
    """Write numbers with their signs, and as many decimals as give `spread` two digits."""
    numbers = np.atleast_1d(np.asarray(values, dtype=float))
    spread = spread if spread > 0 else float(np.abs(numbers).max()) / 10
    decimals = min(max(1 - math.floor(math.log10(spread)), 0), 9) if 0 < spread < math.inf else 2
    if 100 <= spread < math.inf:
        numbers = numbers.round(1 - math.floor(math.log10(spread)))
    texts = [f"{number:+,.{decimals}f}".replace("-", "−") for number in numbers]
    return [text if text.strip("+−0.") else text[1:] for text in texts]  # zero has no sign


def shortened(text: object, most: int) -> str:
    """Return text on one line, without the control characters that SVG cannot hold."""
    text = " ".join(_UNPRINTABLE.sub(" ", str(text)).split())
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)
