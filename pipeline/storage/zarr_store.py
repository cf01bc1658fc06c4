"""A Zarr store on any place, with trendmap's retries, whole writes and error messages."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable
from typing import Any

from zarr.abc.store import OffsetByteRequest, RangeByteRequest, Store, SuffixByteRequest

from pipeline.messages import RunError
from pipeline.storage.places import Place, children, read_range, write_whole
from pipeline.storage.remote import Remote

METADATA = ("zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata")


class PlaceStore(Store):
    """The store in `folder`.

    `keys`, if they are known, save asking for files that are not there. Zarr reads a missing chunk
    as fill values; in a store that `has_every_chunk`, it is an error instead.
    """

    supports_writes = supports_listing = supports_deletes = True

    def __init__(
        self,
        folder: Place,
        *,
        read_only: bool = True,
        keys: Collection[str] | None = None,
        has_every_chunk: bool = False,
    ) -> None:
        super().__init__(read_only=read_only)
        self.folder, self._keys, self._has_every_chunk = folder, keys, has_every_chunk

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PlaceStore) and self.folder == other.folder

    def __repr__(self) -> str:
        return str(self.folder)

    def with_read_only(self, read_only: bool = False) -> "PlaceStore":
        return PlaceStore(
            self.folder, read_only=read_only, keys=self._keys, has_every_chunk=self._has_every_chunk
        )

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        try:
            if self._keys is not None and key not in self._keys:
                return None
            return prototype.buffer.from_bytes(await asyncio.to_thread(self._read, key, byte_range))
        except (FileNotFoundError, NotADirectoryError):
            if self._has_every_chunk and not key.endswith(METADATA):
                raise RunError(
                    f"{self.folder / key} is missing: the product is damaged, or was removed "
                    "after it was opened; open it again"
                ) from None
            return None

    def _read(self, key: str, part: Any) -> bytes:
        place = self.folder / key
        if part is None:
            return place.read_bytes()
        if isinstance(part, RangeByteRequest):
            return read_range(place, part.start, part.end)
        size = place.info()["size"] if isinstance(place, Remote) else place.stat().st_size
        assert isinstance(part, OffsetByteRequest | SuffixByteRequest)
        start = part.offset if isinstance(part, OffsetByteRequest) else max(size - part.suffix, 0)
        return read_range(place, start, size)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[Any]) -> list[Any]:
        return [await self.get(key, prototype, part) for key, part in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread((self.folder / key).is_file)

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()
        await asyncio.to_thread(write_whole, self.folder / key, value.to_bytes())

    async def delete(self, key: str) -> None:
        self._check_writable()
        await asyncio.to_thread((self.folder / key).unlink, missing_ok=True)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        start = f"{prefix.rstrip('/')}/".lstrip("/")
        if self._keys is None:
            names = {child.name for child in await asyncio.to_thread(children, self.folder / start)}
        else:
            below = (key.removeprefix(start) for key in self._keys if key.startswith(start))
            names = {key.partition("/")[0] for key in below}
        for name in sorted(names):
            yield name

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        async for name in self.list_dir(prefix):
            key = f"{prefix.rstrip('/')}/{name}".lstrip("/")
            if await self.exists(key):
                yield key
            else:
                async for inner in self.list_prefix(key):
                    yield inner

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")
