"""Remote input: finding it, and either reading it in place or keeping a copy in the cache."""

import hashlib
import itertools
import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from pipeline.messages import InputError
from pipeline.storage.failures import Absent
from pipeline.storage.places import READABLE, cache_folder, files_under, place_of
from pipeline.storage.ranges import RangeFile, first_bytes
from pipeline.storage.remote import Remote
from pipeline.storage.versions import (
    Listing,
    facts_about,
    listing_of,
    version_of,
    version_of_folder,
)

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
HDF5 = b"\x89HDF"

_fetched: ContextVar[set[str] | None] = ContextVar("fetched", default=None)


@contextmanager
def fetching_once(fetched: set[str]) -> Iterator[None]:
    """Within the block, a file with no version is fetched only if it is not yet in `fetched`."""
    token = _fetched.set(fetched)
    try:
        yield
    finally:
        _fetched.reset(token)


@dataclass(frozen=True)
class RemoteInput:
    """A remote file or Zarr store, as the server described it when it was first asked."""

    remote: Remote
    in_parts: bool = False  # whether a NetCDF-4 file is better read by ranges than copied

    @cached_property
    def is_zarr(self) -> bool:
        return self.remote.name.endswith(".zarr") or self._info["type"] == "directory"

    @cached_property
    def version(self) -> str:
        """Text that changes whenever the content does; empty if the server tells nothing such."""
        return version_of_folder(self._listing) if self.is_zarr else version_of(self._info)

    @cached_property
    def is_read_in_place(self) -> bool:
        """Without a version, only a copy's checksum can tell of a change."""
        if self.is_zarr or not self.version:
            return bool(self.version)
        is_worth_asking = self.in_parts and (self._info["size"] or 0) > len(HDF5)
        return is_worth_asking and first_bytes(self.remote, len(HDF5)) == HDF5

    def opening_arguments(self) -> dict[str, Any]:
        """Return the arguments with which xarray reads it in place."""
        if not self.is_zarr:
            file = RangeFile(self.remote, self._info["size"], self.version)
            return {"filename_or_obj": file, "engine": "h5netcdf", "phony_dims": "sort"}
        from pipeline.storage.zarr_store import PlaceStore

        store = PlaceStore(self.remote, keys=vars(self).get("_listing"))
        return {"filename_or_obj": store, "engine": "zarr"}

    @cached_property
    def copy(self) -> Path:
        """The path of an up-to-date copy in the cache, which is fetched on first use."""
        folder = _folder("remote", self.remote.url)
        local = folder / _base_name(self.remote.name)
        if not self.is_zarr:
            _mirror(self.remote, self.version, local, folder / f".{local.name}.version")
            return local
        for key, info in self._listing.items():
            _mirror(self.remote / key, version_of(info), local / key, folder / ".versions" / key)
        for old in files_under(local):
            if old.relative_to(local).as_posix() not in self._listing:
                old.unlink()
        return local

    def __getstate__(self) -> dict[str, Any]:
        """A worker has a cache of its own, and the listing is too long to send with each task."""
        return {key: value for key, value in vars(self).items() if key not in ("_listing", "copy")}

    @cached_property
    def _info(self) -> dict[str, Any]:
        return self.remote.info()

    @cached_property
    def _listing(self) -> Listing:
        listing = listing_of(self.remote)
        if self.remote.is_on_web:  # index pages often hide names that start with a dot
            unlisted = set(_declared_keys(self.remote, with_chunks=not listing)) - listing.keys()
            listing |= facts_about(self.remote, sorted(unlisted))
        if not listing.keys() & set(ZARR_MARKERS):
            raise InputError(f"{self.remote} is absent, or is not a Zarr store")
        return listing


def matches_of(url: str, options: Mapping[str, Any]) -> list[Remote]:
    """Return each file or Zarr store that `url` names, which may hold wildcards."""
    remote = _checked(url, options)
    address = url.partition("?")[0] if remote.is_on_web else url
    origin, path = re.fullmatch(r"([^/]*//[^/]*)(.*)", address, re.DOTALL).groups()  # type: ignore[union-attr]
    if not (wildcard := re.search(r"[*?\[]", path)):
        return [remote]

    def glob(system: Any, pattern: str) -> list[str]:
        # To fsspec's glob, a folder that the server fails to list is an empty one.
        system.ls(pattern[: re.search(r"/[^/]*[*?\[]", pattern).start() + 1])  # type: ignore[union-attr]
        return system.glob(pattern)

    try:
        found = remote.ask(glob)
    except Absent:
        found = []
    if not found:
        raise InputError(f"no file matches {remote}")
    if remote.is_on_web:
        return [replace(remote, url=each) for each in found]
    # fsspec's paths lack the host, port and login, so the URL's own start is put back.
    fixed = path[: path.rfind("/", 0, wildcard.start()) + 1]
    n_fixed = len(remote.ask(lambda system, pattern: pattern)) - len(path.rstrip("/")) + len(fixed)
    return [replace(remote, url=origin + fixed + each[n_fixed:]) for each in found]


def download(folder_url: str, name: str, known_hash: str, options: Mapping[str, Any]) -> Path:
    """Return the cached file with this checksum, fetched if it is absent or damaged."""
    import pooch

    remote = _checked(folder_url, options) / name
    pooch.get_logger().setLevel(logging.ERROR)
    try:
        path = pooch.retrieve(
            str(remote),
            known_hash,
            _base_name(name),
            _folder("downloads", known_hash),
            downloader=lambda url, target, _: remote.download(Path(target)),
        )
    except ValueError as error:
        if "hash of downloaded file" not in str(error):
            raise
        raise InputError(
            f"{remote} does not have the checksum given under `download: {{files}}`; "
            "the file has changed at its source, or the checksum is wrong"
        ) from None
    return Path(path)


def _checked(url: str, options: Mapping[str, Any]) -> Remote:
    if not isinstance(place := place_of(url, options, READABLE), Remote):
        raise InputError(f"{place} is no URL; for local files, use `path`")
    return place


def _declared_keys(remote: Remote, with_chunks: bool) -> Iterator[str]:
    """Yield the keys that a store may have, by its consolidated metadata."""
    import zarr

    from pipeline.storage.zarr_store import PlaceStore

    yield from (*ZARR_MARKERS, ".zattrs")
    if not with_chunks:
        return
    try:
        group = zarr.open_consolidated(PlaceStore(remote), mode="r")
    except (ValueError, FileNotFoundError):
        raise InputError(
            f"{remote} is not a Zarr store with consolidated metadata, "
            "and its server lists no folders"
        ) from None
    for name, member in group.members(max_depth=None):
        if isinstance(member, zarr.Array):
            steps = member.shards or member.chunks
            counts = [-(-size // step) for size, step in zip(member.shape, steps, strict=True)]
            for chunk in itertools.product(*map(range, counts)):
                yield f"{name}/{member.metadata.encode_chunk_key(chunk)}"


def _mirror(remote: Remote, version: str, local: Path, record: Path) -> None:
    """Fetch `remote` to `local`, unless that is the version which is noted in `record`."""
    fetched = _fetched.get()
    if local.exists() and record.exists() and record.read_text() == version:  # noqa: SIM102
        if version or (fetched is not None and remote.url in fetched):
            return
    for folder in (local.parent, record.parent):
        folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=record.parent) as scratch:
        remote.download(Path(scratch) / "part")
        (Path(scratch) / "part").replace(local)
    record.write_text(version)
    if fetched is not None:
        fetched.add(remote.url)


def _folder(kind: str, key: str) -> Path:
    return cache_folder() / kind / hashlib.sha256(key.encode()).hexdigest()[:24]


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name.strip(".") or "file"
