"""A block's way to a worker and back.

Only bytes travel, and the task is `pickle.loads` itself. So the scheduler needs no trendmap, and
a worker with none, or with another, fails the task in the ordinary way before it unpacks anything.
"""

import pickle
import zlib
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from pipeline.fitting.block import Block, fit_block
from pipeline.fitting.plan import Plan
from pipeline.running.compiling import take_turns_at_the_cache
from pipeline.running.fingerprint import numerical_versions


@cache
def software() -> str:
    """Name the versions that change the numbers. A worker must have those of the run."""
    return "trendmap {}, NumPy {}, SciPy {} and Numba {}".format(*numerical_versions())


def pack_plan(plan: Plan) -> bytes:
    return zlib.compress(pickle.dumps(plan))


def pack_task(packed_plan: bytes, block: Block) -> bytes:
    """Unpickling it fits the block, and gives the pickled result."""
    return pickle.dumps(_Call((software(), packed_plan, pickle.dumps(block))))


@dataclass(frozen=True)
class _Call:
    arguments: tuple[str, bytes, bytes]

    def __reduce__(self) -> tuple[Any, ...]:
        return fit_packed, self.arguments


def fit_packed(version: str, plan: bytes, block: bytes) -> bytes:
    """Other versions call this too: its name and first argument must stay."""
    if version != software():
        raise ImportError(f"it has {software()}")
    take_turns_at_the_cache()
    return pickle.dumps(fit_block(_unpacked(plan), pickle.loads(block)))


@lru_cache(maxsize=4)
def _unpacked(plan: bytes) -> Plan:
    return pickle.loads(zlib.decompress(plan))
