"""One-step residuals from the whitened regression, by recursive least squares."""

import math

from dlm.arrays import Floats
from dlm.kernel.jit import kernel


@kernel
def recursive_residuals(rows: Floats, triangle: Floats, certainty: Floats) -> None:
    """Rotate each row of [X | y] into `triangle`, leaving its standardised residual in place of y.

    There may be several columns y. `certainty` is the ratio of the prediction's sd with β known
    to its sd with β estimated.
    """
    d = len(triangle)
    for t in range(len(rows)):
        certainty[t] = 1.0
        for i in range(d):
            length = math.sqrt(triangle[i, i] * triangle[i, i] + rows[t, i] * rows[t, i])
            cosine, sine = triangle[i, i] / length, rows[t, i] / length
            certainty[t] *= cosine
            for k in range(i, rows.shape[1]):
                above, below = triangle[i, k], rows[t, k]
                triangle[i, k] = cosine * above + sine * below
                rows[t, k] = cosine * below - sine * above
