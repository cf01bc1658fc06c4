"""The one sequential loop of independence Metropolis."""

from dlm.arrays import Floats, Ints
from dlm.kernel.jit import kernel


@kernel
def follow_chains(
    log_weights: Floats, exponentials: Floats, current: Floats, visited: Ints
) -> None:
    """Which proposal, counted from 1, each chain holds after each step; 0 is where it began."""
    for chain in range(len(current)):
        held = 0
        for step in range(log_weights.shape[1]):
            if log_weights[chain, step] - current[chain] > -exponentials[chain, step]:
                held, current[chain] = step + 1, log_weights[chain, step]
            visited[chain, step] = held
