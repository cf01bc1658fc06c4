"""A remote file that is read by byte ranges, so that only the parts in use are fetched."""

import io
from functools import lru_cache
from typing import Any

from pipeline.storage.remote import OBJECT_STORES, Remote

PAGE = 8192  # bytes; HDF5 reads its metadata in many pieces that are smaller than this


def first_bytes(remote: Remote, count: int) -> bytes | None:
    """Return the start of the file, or None if its server cannot send a part of a file."""
    if not remote.is_on_web:
        return remote.read_range(0, count) if remote.protocol in OBJECT_STORES else None
    from fsspec.asyn import sync

    async def request(system: Any, url: str) -> bytes | None:
        headers = {**system.kwargs.get("headers", {}), "Range": f"bytes=0-{count - 1}"}
        session = await system.set_session()
        async with session.get(url, **{**system.kwargs, "headers": headers}) as answer:
            answer.raise_for_status()
            return await answer.read() if answer.status == 206 else None

    return remote.ask(lambda system, url: sync(system.loop, request, system, url))


class RangeFile(io.RawIOBase):
    """The file at `remote`, of `size` bytes. Pages are remembered under its `version`."""

    def __init__(self, remote: Remote, size: int, version: str) -> None:
        self._remote, self._size, self._version, self._at = remote, size, version, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        start, stop = self._at, min(self._at + len(buffer), self._size)
        if stop <= start:
            return 0
        if stop - start > PAGE:
            content = self._remote.read_range(start, stop)
        else:
            pages = range(start - start % PAGE, stop, PAGE)
            whole = b"".join(_page(self._remote, self._version, self._size, at) for at in pages)
            content = whole[start - pages[0] : stop - pages[0]]
        memoryview(buffer)[: len(content)] = content
        self._at += len(content)
        return len(content)


@lru_cache(maxsize=1024)
def _page(remote: Remote, version: str, size: int, start: int) -> bytes:
    return remote.read_range(start, min(start + PAGE, size))
