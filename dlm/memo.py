"""Remembering work that many series have in common.

A remembered value is exactly the one that would be computed, so no result depends on which series
came before. Callers must not change what they are given.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Memo:
    """Holds the `size` values that were asked for last."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return the value of `key`, calling `make` if it is not there."""
        value = self._values.pop(key, None)
        if value is None:
            value = make()
        self._values[key] = value
        if len(self._values) > self._size:
            self._values.pop(next(iter(list(self._values))), None)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._size,)
