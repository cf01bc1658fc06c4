"""Operations that work alike on a local path and on a URL."""

import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from pipeline.atomic import written_beside
from pipeline.messages import InputError, redact
from pipeline.storage.failures import Absent
from pipeline.storage.remote import OBJECT_STORES, Remote
from pipeline.storage.systems import WEB

Place = Path | Remote

# fsspec imports whatever module a protocol names, and some protocols evaluate templates, so a
# catalog may use only these.
READABLE = (*WEB, "ftp", *OBJECT_STORES)
# These show other files, and store nothing of their own.
_WRAPPERS = {"reference", "zip", "tar", "libarchive", "data", "dir", "generic", "dask", "git"}


def place_of(
    text: "str | os.PathLike[str] | Remote",
    options: Mapping[str, Any] | None = None,
    protocols: Collection[str] | None = None,
) -> Place:
    """Return the path or URL that `text` names.

    `options` are fsspec's storage options. `protocols` are those that a URL may have; by default,
    all stores that fsspec knows.
    """
    if isinstance(text, Remote):
        return text
    text = os.fspath(text)
    if text.startswith("file://"):
        return Path(unquote(text.removeprefix("file://")))
    if "://" not in text:
        return Path(os.path.expanduser(text))  # noqa: PTH111 (Path raises for unknown users)
    is_chained = "::" in re.sub(r"\[[0-9a-f:]+\]", "", text)
    if is_chained or text.partition("://")[0] not in (protocols or _known_stores()):
        raise InputError(
            f"{redact(text)}: a URL cannot be chained, and must start with one of "
            + ", ".join(f"{protocol}://" for protocol in protocols or READABLE)
            + ("" if protocols else ", or name another store that fsspec knows")
        )
    try:
        urlsplit(text).port  # noqa: B018 (reading it checks it)
    except ValueError:
        raise InputError(f"{redact(text)} is not a valid URL") from None
    return Remote(text, options or {})


def _known_stores() -> set[str]:
    import fsspec

    return {name for name in fsspec.available_protocols() if "cache" not in name} - _WRAPPERS


def public_place(text: "str | os.PathLike[str] | Remote", option: str) -> Place:
    """Return the place for an `option` whose text is shown, and is stored by Prefect."""
    place = place_of(text)
    if isinstance(place, Remote) and str(place) != place.url:
        raise InputError(
            f"{option} {place} holds credentials or a query, which Prefect would store; "
            "give them in the environment, in ~/.netrc or in fsspec's configuration"
        )
    return place


def writable(place: Place) -> Place:
    if isinstance(place, Remote) and place.is_on_web:
        raise InputError(f"{place} cannot be written to; name a folder, or a store such as s3://")
    return place


def cache_folder() -> Path:
    if folder := os.environ.get("TRENDMAP_CACHE"):
        return Path(folder)
    import pooch

    return Path(pooch.os_cache("trendmap"))


@contextmanager
def replacing(target: Place, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a local path to write to, which becomes `target`, whole, if the block ends well.

    For a remote target it lies in `scratch`, or else in the system's temporary folder.
    """
    if isinstance(target, Path):
        with written_beside(target) as partial:
            yield partial
        return
    with tempfile.TemporaryDirectory(".partial", dir=scratch) as folder:
        yield Path(folder) / target.name
        target.upload(Path(folder) / target.name)


def write_whole(target: Place, content: bytes, durable: bool = True) -> None:
    """Write `content` so that no reader sees a part. If `durable`, it survives a power cut too."""
    if isinstance(target, Remote):
        target.write_bytes(content)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with written_beside(target, durable) as partial:
        partial.write_bytes(content)


def read_range(place: Place, start: int, stop: int) -> bytes:
    if isinstance(place, Remote):
        return place.read_range(start, stop)
    with place.open("rb") as file:
        file.seek(start)
        return file.read(stop - start)


@contextmanager
def local_copy(place: Place) -> Iterator[Path]:
    """Yield a file's own path, or that of a temporary copy if it is remote."""
    if isinstance(place, Path):
        yield place
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        place.download(Path(folder) / "copy")
        yield Path(folder) / "copy"


def copy_whole(source: Place, target: Place) -> None:
    """Copy a file within one folder or store. On disk the two share their room if they can."""
    if isinstance(source, Remote) and isinstance(target, Remote):
        if source.protocol in OBJECT_STORES:
            return target.copy_from(source)
    elif isinstance(target, Path):
        target.parent.mkdir(parents=True, exist_ok=True)
    with local_copy(source) as origin, replacing(target) as partial:
        try:
            partial.hardlink_to(origin)
        except OSError:
            shutil.copyfile(origin, partial)


def children(folder: Place) -> list[Place]:
    """Return what lies directly in `folder`, by name; nothing if there is no such folder."""
    try:
        return sorted(folder.iterdir(), key=lambda child: child.name)
    except (FileNotFoundError, NotADirectoryError):
        return []


def files_under(folder: Path) -> list[Path]:
    """Return every file below `folder`, in order. Links are followed, but not in a circle."""

    def walk(path: Path, above: frozenset[Path]) -> Iterator[Path]:
        if (real := path.resolve()) not in above:
            for child in sorted(path.iterdir()):
                if child.is_dir():
                    yield from walk(child, above | {real})
                elif child.is_file():
                    yield child

    return list(walk(folder, frozenset()))


def remove_files(places: Iterable[Place]) -> None:
    """Remove files of one store; remote ones in as few requests as it allows."""
    remote = []
    for place in places:
        if isinstance(place, Remote) and place.protocol in OBJECT_STORES:
            remote.append(place)
        else:
            place.unlink(missing_ok=True)
    if remote:
        with suppress(Absent):
            remote[0].ask(lambda system, _: system.rm([place.url for place in remote]))


def remove_tree(folder: Place) -> None:
    if isinstance(folder, Path):
        shutil.rmtree(folder, ignore_errors=True)
        return
    with suppress(Absent):
        folder.ask(lambda system, path: system.rm(path, recursive=True))
