"""From the paths of a catalog entry to files that can be opened."""

import fnmatch
import glob
import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from pipeline.catalog.source import Source
from pipeline.messages import InputError, redact
from pipeline.read.remote import ZARR_MARKERS, RemoteInput, download, matches_of
from pipeline.storage.places import Place, files_under


@dataclass(frozen=True)
class InputFile:
    name: str  # safe to show: no credentials, no query string
    origin: Path | RemoteInput  # a file or a Zarr folder

    @property
    def remote(self) -> RemoteInput | None:
        return self.origin if isinstance(self.origin, RemoteInput) else None

    @property
    def place(self) -> Place:
        return self.origin if isinstance(self.origin, Path) else self.origin.remote

    @property
    def in_place(self) -> RemoteInput | None:
        """The remote file or store, if it is read where it is and has no local copy."""
        return self.remote if self.remote and self.remote.is_read_in_place else None

    @property
    def local(self) -> Path:
        """Its path; for a remote file, that of a copy in the cache, which is fetched if need be."""
        return self.origin if isinstance(self.origin, Path) else self.origin.copy


def find_files(source: Source, root: Path) -> list[InputFile]:
    """The files of `source`: its paths in the order given, the matches of each sorted."""
    if source.download is not None:
        return _downloaded(source)
    if not source.path:
        raise InputError("there is no `path` and no `download`")
    files = (file for path in source.path for file in _expand(path, root, source))
    return list({file.place.resolve(): file for file in files}.values())


def find_file(path: str, root: Path, source: Source | None = None) -> InputFile:
    """The one file that `path` names. A URL gets the storage options of `source`."""
    files = _expand(path, root, source or Source())
    if len(files) > 1:
        raise InputError(f"{redact(path)} matches {len(files)} files, where one is needed")
    return files[0]


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def checksum(file: InputFile, digest: Callable[[Path], str] = file_digest) -> str:
    """Return the SHA-256 of the content in hex; for a folder, that of its names and contents.

    A file that is read in place is not fetched for this, and gives its `version_mark`.
    """
    if file.in_place:
        return version_mark(file)
    local = file.local
    try:
        if not local.is_dir():
            return digest(local)
        total = hashlib.sha256()
        for part in files_under(local):
            total.update(f"{part.relative_to(local).as_posix()}\0{digest(part)}\0".encode())
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}") from None
    return total.hexdigest()


def version_mark(file: InputFile) -> str:
    """Return a digest of the version that a remote file's server names; empty if there is none."""
    version = file.remote.version if file.remote else ""
    return version and f"version:{hashlib.sha256(version.encode()).hexdigest()}"


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in ZARR_MARKERS)


def _downloaded(source: Source) -> list[InputFile]:
    assert source.download is not None
    url, files = source.download.url, source.download.files
    names = [
        name
        for name in sorted(files, key=_natural)
        if not source.path or any(fnmatch.fnmatchcase(name, pattern) for pattern in source.path)
    ]
    if not names:
        raise InputError("no name under `download: {files}` matches `path`; leave `path` out")
    options = source.storage_options
    return [InputFile(name, download(url, name, files[name], options)) for name in names]


def _expand(path: str, root: Path, source: Source) -> list[InputFile]:
    if path.startswith("file://"):
        path = unquote(path.removeprefix("file://"))
    if "://" in path:
        found = sorted(matches_of(path, source.storage_options), key=lambda at: _natural(str(at)))
        return [InputFile(str(at), RemoteInput(at, source.is_read_in_parts)) for at in found]
    pattern = os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises for unknown users)
    try:
        matches = _matches(pattern, root) or _matches(pattern.replace("\\", "/"), root)
        usable = [name for name in matches if (root / name).is_file() or is_zarr(root / name)]
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    if usable:
        return [InputFile(name, root / name) for name in sorted(usable, key=_natural)]
    if matches and (root / matches[0]).is_dir():
        endings = Counter(each.suffix for each in (root / matches[0]).glob("*"))
        example = Path(path) / f"*{max(endings, key=endings.__getitem__, default='.nc')}"
        raise InputError(f"{path} is a folder; name its files, as in {example}")
    if matches:
        raise InputError(f"{path} is not a regular file")
    where = "" if Path(pattern).is_absolute() else f" in {root.resolve()}"
    raise InputError(f"no file {'matches' if glob.has_magic(path) else 'is named'} {path}{where}")


def _matches(pattern: str, root: Path) -> list[str]:
    if (root / pattern).exists():  # a name may itself hold glob characters
        return [pattern]
    return glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207 (absolute patterns)


def _natural(name: str) -> list[str]:
    """A sort key that puts 2.nc before 10.nc."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
