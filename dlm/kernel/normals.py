"""Standard normal numbers, several times faster than NumPy's, which would dominate path draws.

SplitMix64 of a counter feeds the Box-Muller transform. The logarithm and the sine are series,
good to 1e-12, because calls to the C library would stop the loop from vectorising.
"""

import math

import numpy as np

from dlm.arrays import Floats
from dlm.kernel.jit import kernel

_ATANH = tuple(2 / (2 * k + 1) for k in range(7, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_u = np.uint64


@kernel
def fill_normal(out: Floats, key: int) -> None:
    """Fill a flat array of even length. Keys must be random 63-bit numbers."""
    for k in range(len(out) // 2):
        bits = _u(key) + _u(k) * _u(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> _u(30))) * _u(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> _u(27))) * _u(0x94D049BB133111EB)
        bits ^= bits >> _u(31)
        # Two uniform numbers of 32 bits, centred on zero.
        uniform = (np.int32(bits >> _u(32)) + 0.5) * 2.0**-32
        angle = (np.int32(bits) + 0.5) * (math.pi * 2.0**-32)

        raw = np.float64(uniform + 0.5).view(np.int64)
        exponent = (raw - _ROOT_HALF_BITS) >> 52
        mantissa = np.int64(raw - (exponent << 52)).view(np.float64)
        ratio = (mantissa - 1.0) / (mantissa + 1.0)
        series = sine = cosine = 0.0
        for term in _ATANH:
            series = series * (ratio * ratio) + term
        radius = math.sqrt(-2.0 * (np.int32(exponent) * math.log(2.0) + ratio * series))

        for term in _SINE:
            sine = sine * (angle * angle) + term
        for term in _COSINE:
            cosine = cosine * (angle * angle) + term
        sine *= angle
        out[2 * k] = radius * (cosine * cosine - sine * sine)
        out[2 * k + 1] = radius * 2.0 * sine * cosine
