"""A block's way to a worker and back.

Only bytes travel, and the task is `pickle.loads` itself. So the scheduler needs no trendmap, and
a worker with none, or with another, fails the task in the ordinary way before it unpacks anything.
"""

import pickle
import zlib
from collections.abc import Callable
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
    return pickle.dumps(_Call(fit_packed, (software(), packed_plan, pickle.dumps(block))))


def pack_call(call: Callable[[], Any]) -> bytes:
    """Unpickling it makes the call, and gives its result."""
    return pickle.dumps(_Call(call_packed, (software(), zlib.compress(pickle.dumps(call), 1))))


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def fit_packed(version: str, plan: bytes, block: bytes) -> bytes:
    """Other versions call this too: its name and first argument must stay."""
    _get_ready(version)
    return pickle.dumps(fit_block(_unpacked(plan), pickle.loads(block)))


def call_packed(version: str, call: bytes) -> Any:
    _get_ready(version)
    return pickle.loads(zlib.decompress(call))()


def _get_ready(version: str) -> None:
    if version != software():
        raise ImportError(f"it has {software()}")
    take_turns_at_the_cache()


@lru_cache(maxsize=4)
def _unpacked(plan: bytes) -> Plan:
    return pickle.loads(zlib.decompress(plan))
