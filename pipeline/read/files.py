"""From the paths of a catalog entry to files that can be opened."""

import fnmatch
import glob
import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from pipeline.catalog.source import Source
from pipeline.messages import InputError, redact
from pipeline.read import remote


@dataclass(frozen=True)
class InputFile:
    name: str  # safe to show: no credentials, no query string
    local: Path  # a file or a Zarr folder; for a remote file, its copy in the cache


def find_files(source: Source, root: Path) -> list[InputFile]:
    """The files of `source`: its paths in the order given, the matches of each sorted."""
    if source.download is not None:
        return _downloaded(source)
    if not source.path:
        raise InputError("there is no `path` and no `download`")
    found = {file.local.resolve(): file for path in source.path for file in _expand(path, root)}
    return list(found.values())


def find_file(path: str, root: Path) -> InputFile:
    """The one file that `path` names."""
    files = _expand(path, root)
    if len(files) > 1:
        raise InputError(f"{redact(path)} matches {len(files)} files, where one is needed")
    return files[0]


def checksum(file: InputFile) -> str:
    """The SHA-256 of the content, in hex; of a folder, that of its names and contents."""
    try:
        if not file.local.is_dir():
            return _digest(file.local)
        total = hashlib.sha256()
        for part in sorted(part for part in file.local.rglob("*") if part.is_file()):
            total.update(f"{part.relative_to(file.local).as_posix()}\0{_digest(part)}\0".encode())
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}") from None
    return total.hexdigest()


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in remote.ZARR_MARKERS)


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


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
    return [InputFile(name, remote.download(url, name, files[name])) for name in names]


def _expand(path: str, root: Path) -> list[InputFile]:
    if path.startswith("file://"):
        path = unquote(path.removeprefix("file://"))
    if "://" in path:
        copies = sorted(remote.fetch(path), key=lambda copy: _natural(copy[0]))
        return [InputFile(name, local) for name, local in copies]
    pattern = os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises for unknown users)
    try:
        matches = _matches(pattern, root) or _matches(pattern.replace("\\", "/"), root)
        usable = [name for name in matches if (root / name).is_file() or is_zarr(root / name)]
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    if usable:
        return [InputFile(name, root / name) for name in sorted(usable, key=_natural)]
    if matches and (root / matches[0]).is_dir():
        raise InputError(f"{path} is a folder; name its files, as in {Path(path) / '*.nc'}")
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
