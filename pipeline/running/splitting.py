"""Finding the cell that kills workers.

A dying worker takes all its tasks with it, so a death proves nothing against any one of them.
Pieces that are lost again and again are halved, which costs an innocent one only time. A cell is
failed only when workers die of it while nothing else is in flight.
"""

from collections import deque
from dataclasses import dataclass, replace

from pipeline.fitting.block import Block, BlockResult, failed_block, joined
from pipeline.fitting.plan import Plan

KILLED_NOTE = "Fitting it killed every worker that tried; the next run tries it again."
DEATHS_TO_SPLIT = 2
DEATHS_TO_CONVICT = 2


@dataclass(frozen=True)
class Piece:
    whole: Block
    part: Block
    deaths: int = 0
    is_on_trial: bool = False


class Splitter:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._parts: dict[int, dict[int, BlockResult]] = {}  # by the start of the whole, then own
        self.retries: deque[Piece] = deque()
        self.suspects: deque[Piece] = deque()  # single cells, each to be fitted alone

    def finished(self, piece: Piece, result: BlockResult) -> BlockResult | None:
        """The result of the whole block, if this was its last piece."""
        if piece.part is piece.whole:
            return result
        parts = self._parts.setdefault(piece.whole.start, {})
        parts[piece.part.start] = result
        if sum(len(part.notes) for part in parts.values()) < len(piece.whole.cells):
            return None
        del self._parts[piece.whole.start]
        return joined([parts[start] for start in sorted(parts)])

    def lost(self, piece: Piece, deaths: int) -> BlockResult | None:
        """Queue the piece again in some form; or give its result, if it is now found guilty."""
        piece = replace(piece, deaths=piece.deaths + deaths)
        if piece.is_on_trial:
            if piece.deaths >= DEATHS_TO_CONVICT:
                return failed_block(self._plan, piece.part, KILLED_NOTE)
            self.suspects.appendleft(piece)
        elif piece.deaths < DEATHS_TO_SPLIT:
            self.retries.append(piece)
        elif not piece.part.can_be_halved:
            self.suspects.append(replace(piece, deaths=0, is_on_trial=True))
        else:
            halves = piece.part.halves()
            self.retries.extend(Piece(piece.whole, half, DEATHS_TO_SPLIT - 1) for half in halves)
        return None
