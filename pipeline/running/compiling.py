"""Letting workers fill Numba's cache at the same time."""

from contextlib import ExitStack, suppress
from functools import wraps
from inspect import unwrap
from typing import Any

from filelock import FileLock
from numba.core.caching import IndexDataCacheFile

LOCK_SECONDS = 60


def take_turns_at_the_cache() -> None:
    """Numba picks a free file name from its index with no lock.

    Two workers that share a folder, but not a CPU type or a signature, could pick the same one, and
    leave an index that points to the other's machine code.
    """
    # A second call must not wrap the first one's work, or a save would wait for its own lock.
    save = unwrap(IndexDataCacheFile.save)

    @wraps(save)
    def save_alone(self: Any, key: Any, data: Any) -> None:
        with ExitStack() as stack, suppress(OSError):  # a cache that is not written costs only time
            stack.enter_context(FileLock(f"{self._index_path}.lock", timeout=LOCK_SECONDS))
            save(self, key, data)

    IndexDataCacheFile.save = save_alone  # type: ignore[method-assign]
