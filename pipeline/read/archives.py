"""Compressed files and archives, known by their content and unpacked to a temporary folder.

A member is written under a number and never under its own name, so no name can lead outside
that folder.
"""

import bz2
import contextlib
import errno
import fnmatch
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pipeline.messages import InputError, RunError, errors_in, name_some, suggestion
from pipeline.read.files import InputFile
from pipeline.read.heads import head_of

MAX_UNPACKED_BYTES = 2 << 30  # of one file, with any archives inside it
MAX_MEMBERS = 100_000
MAX_DEPTH = 3  # as in a gzip file inside a tar file that is itself compressed
_BLOCK_BYTES = 1 << 20
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_SPREADSHEET_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}
# What travels beside the data, and is read only if `member` names it.
_NOT_DATA = re.compile(
    r"(?i)(.*/)?(__MACOSX/.*|\.[^/]*|[^/]*(read_?me|licen[cs]e|citation|metadat|manifest)[^/]*"
    r"|[^/]*\.(html?|pdf|docx?|md|xml|json|png|jpe?g|tfw|prj|ovr|idx|md5|sha\d*))"
)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError)


@contextlib.contextmanager
def unpacked(
    files: list[InputFile], members: Sequence[str] = (), scratch: Path | None = None
) -> Iterator[list[InputFile]]:
    """Yield `files`, with each archive replaced by its data, which lasts as long as the block.

    `members` are globs that choose the data of an archive. The folder is made in `scratch`.
    """
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        found, has_archive = [], False
        for number, file in enumerate(files):
            unpacking = _Unpacking(Path(folder, str(number)), members)
            with errors_in(file.name):
                found += unpacking.contents(file, MAX_DEPTH)
            has_archive |= unpacking.met_archive
        if members and not has_archive:
            raise InputError(f"{files[0].name} is no zip or tar archive; leave `member` out")
        yield found


@dataclass
class _Unpacking:
    """The unpacking of one file, with what it has written so far."""

    prefix: Path
    members: Sequence[str]
    n_bytes: int = 0
    n_files: int = 0
    met_archive: bool = False

    def contents(self, file: InputFile, depth: int) -> list[InputFile]:
        """Return the plain files in `file`, which may be one itself."""
        head = head_of(file) or b""  # a failure to fetch the file is no damage to it
        try:
            inner = self._one_layer(file, head)
        except (*_DAMAGE, OSError) as error:
            if getattr(error, "errno", None) == errno.ENOSPC:
                raise RunError(f"the disk that holds {self.prefix.parent} is full") from None
            raise InputError(f"the archive is truncated, damaged or encrypted ({error})") from None
        if inner is None:
            return [file]
        if not depth:
            raise InputError(f"it is packed more than {MAX_DEPTH} times over; unpack it first")
        return [plain for each in inner for plain in self.contents(each, depth - 1)]

    def _one_layer(self, file: InputFile, head: bytes) -> list[InputFile] | None:
        for magic, open_stream in _COMPRESSIONS.items():
            if re.match(magic, head):
                return [self._copy(open_stream(file.local), file.name)]
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(file.local) as zipped:
                sizes = {
                    one.filename: one.file_size for one in zipped.infolist() if not one.is_dir()
                }
                if _SPREADSHEET_PARTS & sizes.keys():
                    _check_size(sum(sizes.values()))
                    return None
                return self._copy_members(file, sizes, zipped.open)
        if head[257:262] == b"ustar" and head[:257].count(0):
            with tarfile.open(file.local, "r:") as tar:
                regular = {one.name: one for one in tar if one.isfile()}  # links are not followed
                sizes = {name: one.size for name, one in regular.items()}
                return self._copy_members(file, sizes, lambda name: tar.extractfile(regular[name]))
        return None

    def _copy_members(
        self, archive: InputFile, sizes: dict[str, int], open_member: Callable[[str], Any]
    ) -> list[InputFile]:
        chosen = _chosen(sorted(sizes), () if self.met_archive else self.members)
        self.met_archive = True
        if self.n_files + len(chosen) > MAX_MEMBERS:
            raise InputError(f"it has more members than the limit of {MAX_MEMBERS:,}; set `member`")
        _check_size(self.n_bytes + sum(sizes[name] for name in chosen))
        return [self._copy(open_member(name), f"{archive.name}/{name}") for name in chosen]

    def _copy(self, stream: IO[bytes], name: str) -> InputFile:
        self.n_files += 1
        target = self.prefix.with_suffix(f".{self.n_files}")
        with stream, target.open("wb") as copy:
            while block := stream.read(_BLOCK_BYTES):
                self.n_bytes += len(block)
                _check_size(self.n_bytes)
                copy.write(block)
        return InputFile(name, target)


def _check_size(n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20:,} MB; "
            "unpack it yourself, and name the unpacked files in `path`"
        )


def _chosen(names: list[str], patterns: Sequence[str]) -> list[str]:
    """Return the members that `patterns` match; with none, the data, if that is of one kind."""
    chosen = []
    for pattern in patterns:
        matches = [name for name in names if _matches(name, pattern)]
        if not matches:
            raise InputError(f"no member matches {pattern!r}{suggestion(pattern, names)}")
        chosen += matches
    if patterns:
        return list(dict.fromkeys(chosen))
    if any(PurePosixPath(name).name in (".zgroup", "zarr.json") for name in names):
        raise InputError("it holds a Zarr store; unpack it, and name the folder in `path`")
    data = [name for name in names if not _NOT_DATA.fullmatch(name)] or names
    if not data:
        raise InputError("the archive is empty")
    if len({PurePosixPath(name).suffix.lower() for name in data}) > 1:
        raise InputError(
            f"it holds files of several kinds; set `member` to a name or a glob: {name_some(data)}"
        )
    return data


def _matches(name: str, pattern: str) -> bool:
    forms = (name, PurePosixPath(name).name)
    return pattern in forms or any(fnmatch.fnmatchcase(form, pattern) for form in forms)
