"""The densities of several Student-t distributions at many points."""

from dlm.arrays import Floats
from dlm.kernel.grid import view
from dlm.kernel.jit import kernel
from dlm.kernel.lanes import fill, sqrt


@kernel
def student_shapes(
    points: Floats, means: Floats, roots: Floats, freedom: int, scratch: Floats, found: Floats
) -> None:
    """Fill in each distribution's closeness to each point, and its density over that at its peak.

    The closeness is 1 / (1 + squared distance / freedom). `points` is (coordinate, batch, lane),
    `roots` are Cholesky factors, and `found` is (2, distribution, batch, lane).
    """
    z, whitened, out = view(points), view(scratch), view(found)
    for c in range(len(means)):
        for batch in range(z.shape[1]):
            squares = fill(0.0)
            for i in range(len(z)):
                offset = z[i, batch] - means[c, i]
                for j in range(i):
                    offset -= roots[c, i, j] * whitened[j]
                offset = whitened[i] = offset * (1 / roots[c, i, i])
                squares += offset * offset
            closeness = out[0, c, batch] = 1.0 / (1.0 + squares * (1 / freedom))
            shape = sqrt(closeness) if (freedom + len(z)) % 2 else fill(1.0)
            for _ in range((freedom + len(z)) // 2):
                shape *= closeness
            out[1, c, batch] = shape
