"""The rises and falls of many paths."""

from dlm.arrays import Floats
from dlm.kernel.jit import kernel


@kernel
def follow_swings(paths: Floats, stride: int, fraction: float, floor: float, state: Floats) -> None:
    """A swing is a move of more than `fraction` of the path's range, and more than `floor`.

    `state` starts as zeros. Its first rows end as the number of swings, the direction of the last
    one, and the epoch of the deepest trough between two swings, or -1.
    """
    swings, direction, trough, depth = state[0], state[1], state[2], state[3]
    high, low, low_at, least = state[4], state[5], state[6], state[7]
    count = paths.shape[1]
    for k in range(count):
        high[k] = low[k] = paths[0, k]
    for t in range(0, len(paths), stride):
        for k in range(count):
            high[k], low[k] = max(high[k], paths[t, k]), min(low[k], paths[t, k])
    for k in range(count):
        least[k], depth[k], trough[k] = max(fraction * (high[k] - low[k]), floor), high[k], -1
        high[k] = low[k] = paths[0, k]
    for t in range(0, len(paths), stride):
        for k in range(count):
            value = paths[t, k]
            if value < low[k]:
                low[k], low_at[k] = value, t
            high[k] = max(high[k], value)
            if direction[k] >= 0 and value < high[k] - least[k]:
                swings[k], direction[k] = swings[k] + 1, -1
                low[k], low_at[k] = value, t
            elif direction[k] <= 0 and value > low[k] + least[k]:
                if direction[k] < 0 and low[k] < depth[k]:
                    depth[k], trough[k] = low[k], low_at[k]
                swings[k], direction[k], high[k] = swings[k] + 1, 1, value
