"""What the checkpoints leave to be fitted."""

from collections.abc import Iterable, Iterator

from pipeline.fitting.block import Block, BlockResult
from pipeline.fitting.station import TIMED_OUT
from pipeline.running.checkpoints import Checkpoints
from pipeline.running.splitting import KILLED_NOTE

# Failures of the machine rather than of the cell, by how their notes start.
_MAY_PASS = (
    KILLED_NOTE,
    TIMED_OUT,
    "MemoryError",
    "_ArrayMemoryError",
    "OSError",
    "PermissionError",
)


def unsettled_cells(result: BlockResult) -> list[int]:
    """Those that the next run should try again."""
    return [k for k, note in enumerate(result.notes) if note.startswith(_MAY_PASS)]


class Backlog:
    def __init__(self, checkpoints: Checkpoints, force: bool) -> None:
        self._checkpoints, self._force = checkpoints, force
        self._to_mend: dict[int, BlockResult] = {}
        self._fresh: set[str] = set()  # blocks of empty cells all have one key
        self.keys: dict[int, str] = {}  # by the first cell of each block met so far
        self.cells_done = self.blocks_reused = 0

    def missing(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The blocks with no checkpoint; and of the others, their unsettled cells."""
        for block in blocks:
            key = self.keys[block.start] = self._checkpoints.key(block)
            if self._force or (saved := self._checkpoints.load(key)) is None:
                yield block
                continue
            again = unsettled_cells(saved)
            self.cells_done += len(block.cells) - len(again)
            if again:
                self._to_mend[block.start] = saved
                yield Block(block.start, [block.cells[k] for k in again], block.together)
            elif key not in self._fresh:
                self.blocks_reused += 1

    def settle(self, block: Block, result: BlockResult) -> None:
        if (saved := self._to_mend.pop(block.start, None)) is not None:
            records, notes = saved.records.copy(), list(saved.notes)
            for new, k in enumerate(unsettled_cells(saved)):
                records[k], notes[k] = result.records[new], result.notes[new]
            result = BlockResult(records, notes)
        self._checkpoints.save(self.keys[block.start], result)
        self._fresh.add(self.keys[block.start])
        self.cells_done += len(block.cells)
