"""A limit on the time of a fit. Every run of the filter looks at it first."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from numba.core import event

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTime(RuntimeError):
    """The time that `time_limit` allowed has passed."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Allow the block so many `seconds`, beside those that it takes to compile the kernels."""
    token = _DEADLINE.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def check_time() -> None:
    """Raise `OutOfTime` if the limit has passed."""
    if time.monotonic() > _DEADLINE.get():
        raise OutOfTime


class _Compiling(event.Listener):
    """Stops the clock. When compilations nest, the inner ones count twice, which does no harm."""

    def on_start(self, _: event.Event) -> None:
        _DEADLINE.set(_DEADLINE.get() - time.monotonic())

    def on_end(self, _: event.Event) -> None:
        _DEADLINE.set(_DEADLINE.get() + time.monotonic())


event.register("numba:compiler_lock", _Compiling())
