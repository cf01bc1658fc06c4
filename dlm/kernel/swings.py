"""The rises and falls of many paths."""

from dlm.arrays import Floats
from dlm.kernel.grid import view
from dlm.kernel.jit import kernel
from dlm.kernel.lanes import fill, where_less


@kernel
def follow_swings(paths: Floats, fraction: float, floor: float, found: Floats) -> None:
    """Count the moves of more than `fraction` of a path's range, and more than `floor`.

    `paths` is (epoch, batch, lane). The rows of `found` become the number of such swings, the
    direction of the last one, and the epoch of the deepest trough between two swings, or -1.
    """
    levels, out = view(paths), view(found)
    for batch in range(levels.shape[1]):
        high = low = levels[0, batch]
        for t in range(len(levels)):
            value = levels[t, batch]
            high, low = where_less(high, value, value, high), where_less(value, low, value, low)
        least = fraction * (high - low)
        least, depth, trough = where_less(least, floor, floor, least), high, fill(-1.0)
        high = low = levels[0, batch]
        swings = direction = low_at = fill(0.0)
        for t in range(len(levels)):
            value, now = levels[t, batch], float(t)
            low_at = where_less(value, low, now, low_at)
            high, low = where_less(high, value, value, high), where_less(value, low, value, low)
            # These are 1 in the lanes where a new swing begins, and 0 in the others.
            falls = where_less(value, high - least, where_less(direction, 0.0, 0.0, 1.0), 0.0)
            rises = where_less(
                low + least, value, where_less(0.0, direction, 0.0, 1.0 - falls), 0.0
            )
            ended = where_less(rises * direction, 0.0, low, depth)  # the trough that a rise ends
            trough, depth = (
                where_less(ended, depth, low_at, trough),
                where_less(ended, depth, ended, depth),
            )
            swings += falls + rises
            direction = where_less(0.0, falls + rises, rises - falls, direction)
            low, low_at = where_less(0.0, falls, value, low), where_less(0.0, falls, now, low_at)
            high = where_less(0.0, rises, value, high)
        out[0, batch], out[1, batch], out[2, batch] = swings, direction, trough
