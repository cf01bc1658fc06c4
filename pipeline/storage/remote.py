"""A file or folder in a remote store, with the part of `pathlib.Path` that trendmap uses."""

import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from pipeline.messages import redact
from pipeline.storage.failures import Absent, retrying
from pipeline.storage.systems import WEB, file_system

# In these an object appears whole or not at all. Elsewhere it is written aside and renamed.
OBJECT_STORES = ("s3", "gs", "gcs", "az", "abfs", "memory")

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Remote:
    """A URL with its storage options. As text it shows no credentials."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        return redact(self.url)

    def __truediv__(self, name: str) -> "Remote":
        address, query = self._address_and_query
        name = quote(name) if self.is_on_web else name
        return replace(self, url=f"{address}/{name}{query}")

    @property
    def protocol(self) -> str:
        return self.url.partition("://")[0]

    @property
    def is_on_web(self) -> bool:
        return self.protocol in WEB

    @property
    def name(self) -> str:
        name = self._address_and_query[0].rpartition("/")[2]
        return unquote(name) if self.is_on_web else name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def parent(self) -> "Remote":
        address, query = self._address_and_query
        return replace(self, url=address.rpartition("/")[0] + query)

    @property
    def _address_and_query(self) -> tuple[str, str]:
        address, mark, query = self.url.partition("?") if self.is_on_web else (self.url, "", "")
        return address.rstrip("/"), mark + query

    def joined(self, relative: str) -> "Remote":
        """Return the place at a `relative` path, which may hold `..` and wildcards."""
        place = self
        for part in PurePosixPath(relative).parts:
            address, query = place._address_and_query
            place = place.parent if part == ".." else replace(self, url=f"{address}/{part}{query}")
        return place

    def with_suffix(self, suffix: str) -> "Remote":
        return self.parent / PurePosixPath(self.name).with_suffix(suffix).name

    def absolute(self) -> "Remote":
        return self

    def resolve(self) -> "Remote":
        return self

    def ask(self, request: Callable[[Any, str], T]) -> T:
        """Return `request(file_system, path)`, with retries and with errors in our own words."""
        return retrying(lambda: request(*file_system(self.url, self.options)), self.url)

    def info(self) -> dict[str, Any]:
        return self.ask(lambda system, path: system.info(path))

    def exists(self) -> bool:
        return self._kind() is not None

    def is_file(self) -> bool:
        return self._kind() == "file"

    def _kind(self) -> str | None:
        try:
            return self.info()["type"]
        except Absent:
            return None

    def iterdir(self) -> list["Remote"]:
        names = self.ask(lambda system, path: system.ls(path, detail=False))
        bare = {name.rstrip("/").rpartition("/")[2] for name in names}
        return [self / (unquote(name) if self.is_on_web else name) for name in sorted(bare)]

    def read_bytes(self) -> bytes:
        return self.ask(lambda system, path: system.cat_file(path))

    def read_range(self, start: int, stop: int) -> bytes:
        def read(system: Any, path: str) -> bytes:
            content = system.cat_file(path, start=start, end=stop)
            # A web server may ignore the range, and send the whole file.
            return content[start:stop] if len(content) > stop - start else content

        return self.ask(read)

    def download(self, target: Path) -> None:
        self.ask(lambda system, path: system.get_file(path, str(target)))

    def write_bytes(self, content: bytes) -> None:
        self._write(lambda system, path: system.pipe_file(path, content))

    def upload(self, source: Path) -> None:
        self._write(lambda system, path: system.put_file(str(source), path))

    def copy_from(self, source: "Remote") -> None:
        """Copy within one object store, without the content passing through this machine."""
        origin = source.ask(lambda system, path: path)
        self._write(lambda system, path: system.cp_file(origin, path))

    def _write(self, write: Callable[[Any, str], object]) -> None:
        def aside(system: Any, path: str) -> None:
            folder, _, name = path.rpartition("/")
            partial = f"{folder}/.{name}.{secrets.randbelow(10**12)}.partial"
            system.makedirs(folder, exist_ok=True)
            write(system, partial)
            system.mv(partial, path)

        self.ask(write if self.protocol in OBJECT_STORES else aside)

    def unlink(self, missing_ok: bool = False) -> None:
        with suppress(*([Absent] if missing_ok else [])):
            self.ask(lambda system, path: system.rm_file(path))
