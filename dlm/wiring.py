"""Where the blocks' moves and loads stand in the kernel's tables."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dlm.arrays import Ints
from dlm.components.block import StateBlock
from dlm.kernel.inputs import DECAY


@dataclass(frozen=True)
class Wiring:
    """The kernel's `Design` describes the first five fields."""

    moves: Ints
    n_mixing: int
    loads: Ints
    pairs: Ints
    noisy: Ints
    move_places: list[int]  # of each move that the blocks state, among `moves`
    load_places: list[int]  # the same for their loads

    @property
    def n_shocks(self) -> int:
        return int(self.loads[:, 1].max(initial=-1)) + 1


def wire(placed: Iterable[tuple[StateBlock, int]], n_states: int) -> Wiring:
    """Return the wiring of blocks, each given with the number of its first state."""
    moves: list[tuple[int, int, int]] = []
    stated: list[tuple[int, int]] = []
    spare = n_states
    for block, first in placed:
        moves += [(first + i, first + j, kind) for i, j, kind in block.moves]
        # A shock takes the number of the first state that it moves, unless another shock has it.
        numbers: dict[int, int] = {}
        for state, shock in block.loads:
            if shock not in numbers:
                is_taken = first + state in numbers.values()
                numbers[shock], spare = spare if is_taken else first + state, spare + is_taken
            stated.append((first + state, numbers[shock]))
    order = np.argsort([kind == DECAY for *_, kind in moves], kind="stable")
    loads = [(i, i) for i in range(n_states)] + [(i, shock) for i, shock in stated if i != shock]
    places = [loads.index(load) for load in stated]
    sharing = [(a, b) for a in places for b in places if loads[a][1] == loads[b][1]]
    entries = [(loads[a][0], loads[b][0]) for a, b in sharing]
    noisy = sorted({(i, j) for i, j in entries if i >= j})
    pairs = [
        (*pair, noisy.index(entry) if entry in noisy else -1)
        for pair, entry in zip(sharing, entries, strict=True)
    ]
    return Wiring(
        moves=np.array(moves, np.int64).reshape(-1, 3)[order],
        n_mixing=sum(kind != DECAY for *_, kind in moves),
        loads=np.array(loads, np.int64).reshape(-1, 2),
        pairs=np.array(pairs, np.int64).reshape(-1, 3),
        noisy=np.array(noisy, np.int64).reshape(-1, 2),
        move_places=np.argsort(order).tolist(),
        load_places=places,
    )
