"""Local copies of remote files: URLs through fsspec, checksummed downloads through pooch."""

import email.utils
import hashlib
import logging
import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from pipeline.messages import InputError, RunError, redact

# fsspec imports whatever module a protocol names, and some protocols evaluate templates.
PROTOCOLS = ("http", "https", "ftp", "s3", "gs", "gcs", "az", "abfs", "memory")
ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
RETRY_DELAYS = (0.5, 1.5, 4.0)  # seconds
TIMEOUT = 30.0  # seconds without an answer
_VERSION_KEYS = ("ETag", "etag", "generation", "LastModified", "last_modified", "created")

T = TypeVar("T")


def cache_folder() -> Path:
    if folder := os.environ.get("TRENDMAP_CACHE"):
        return Path(folder)
    import pooch

    return Path(pooch.os_cache("trendmap"))


def download(folder_url: str, name: str, known_hash: str) -> Path:
    """The cached file with this checksum, fetched if it is absent or damaged."""
    import pooch

    _check_protocol(folder_url, ("http", "https", "ftp"))
    pooch.get_logger().setLevel(logging.ERROR)  # it logs URLs whole
    parts = urlsplit(folder_url)
    url = urlunsplit(parts._replace(path=f"{parts.path.rstrip('/')}/{quote(name)}"))
    downloader = pooch.FTPDownloader if parts.scheme == "ftp" else pooch.HTTPDownloader
    folder = _folder("downloads", known_hash)

    def retrieve() -> str:
        try:
            return pooch.retrieve(
                url, known_hash, _base_name(name), folder, downloader=downloader(timeout=TIMEOUT)
            )
        except ValueError as error:
            if "hash of downloaded file" not in str(error):
                raise
            raise InputError(
                f"{redact(url)} does not have the checksum given under `download: {{files}}`; "
                "the file has changed at its source, or the checksum is wrong"
            ) from None

    return Path(_retrying(retrieve, url))


def fetch(url: str) -> list[tuple[str, Path]]:
    """(name to show, up-to-date local copy) of each file or Zarr store that `url` matches."""
    _check_protocol(url, PROTOCOLS)
    on_web = url.startswith("http")
    system, path = _retrying(lambda: _file_system(url), url)
    wildcards = r"[*\[]" if on_web else r"[*?\[]"
    if re.search(wildcards, urlsplit(url).path if on_web else path):
        paths = _retrying(lambda: system.glob(path), url)
        if not paths:
            raise InputError(f"no file matches {redact(url)}")
    else:
        paths = [path]
    copies = []
    for match in paths:
        address = match if on_web else system.unstrip_protocol(match)
        name = unquote(urlsplit(address).path)
        local = _folder("remote", urlsplit(url).netloc + address) / _base_name(name)
        folder = not on_web and _retrying(lambda match=match: system.isdir(match), url)  # type: ignore[misc]
        if folder or name.rstrip("/").endswith(".zarr"):
            _mirror_folder(system, match, local, url)
        else:
            _mirror(system, match, local, local.with_name(f".{local.name}.version"), url)
        copies.append((redact(address), local))
    return copies


def _check_protocol(url: str, allowed: tuple[str, ...]) -> None:
    try:
        urlsplit(url)
    except ValueError:
        raise InputError(f"{redact(url)} is not a valid URL") from None
    if url.partition("://")[0] not in allowed or "::" in re.sub(r"\[[0-9a-f:]+\]", "", url):
        raise InputError(
            f"{redact(url)}: a URL cannot be chained, and must start with one of "
            + ", ".join(f"{protocol}://" for protocol in allowed)
        )


def _file_system(url: str) -> tuple[Any, str]:
    import fsspec

    options: dict[str, Any] = {"skip_instance_cache": True, "use_listings_cache": False}
    if url.startswith("http"):
        import aiohttp

        timeout = aiohttp.ClientTimeout(sock_connect=TIMEOUT, sock_read=TIMEOUT)
        options["client_kwargs"] = {"timeout": timeout}
    try:
        return fsspec.core.url_to_fs(url, **options)
    except ImportError as error:
        raise InputError(f"{redact(url)} needs another package: {error}") from None


def _mirror_folder(system: Any, path: str, local: Path, url: str) -> None:
    prefix = path.rstrip("/") + "/"
    listed = _retrying(lambda: system.find(prefix), url)
    parts = {unquote(part.removeprefix(prefix)): part for part in listed if part.startswith(prefix)}
    parts = {key: part for key, part in parts.items() if not {"..", ""} & set(key.split("/"))}
    if not parts.keys() & set(ZARR_MARKERS):
        raise InputError(f"{redact(url)} is not a Zarr store, or its server lists no folders")
    for key, part in parts.items():
        _mirror(system, part, local / key, local.parent / ".versions" / key, url)
    for old in list(local.rglob("*")):
        if old.is_file() and old.relative_to(local).as_posix() not in parts:
            old.unlink()


def _mirror(system: Any, path: str, local: Path, record: Path, url: str) -> None:
    """Fetch `path`, unless the server says that it is the version noted in `record`."""

    def update() -> None:
        version = _version(system.info(path))
        if version and local.exists() and record.exists() and record.read_text() == version:
            return
        for folder in (local.parent, record.parent):
            folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=record.parent) as scratch:
            system.get_file(path, str(Path(scratch) / "part"))
            (Path(scratch) / "part").replace(local)
        record.write_text(version)

    _retrying(update, url)


def _version(info: dict[str, Any]) -> str:
    """What changes whenever the file does; empty if the server tells nothing of the kind."""
    marks = [str(info[key]) for key in _VERSION_KEYS if info.get(key)]
    # A date counts whole seconds: while it is fresh, it may miss a second change.
    date = email.utils.parsedate_tz(info.get("Last-Modified") or "")
    if date and time.time() - email.utils.mktime_tz(date) > 2:
        marks.append(info["Last-Modified"])
    return " ".join([*marks, str(info.get("size"))]) if marks else ""


def _retrying(action: Callable[[], T], url: str) -> T:
    for delay in (*RETRY_DELAYS, None):
        try:
            return action()
        except InputError:
            raise
        except Exception as error:  # every protocol's library has exceptions of its own
            cause = error.__cause__ or error
            status = getattr(cause, "status", None)
            status = status or getattr(getattr(error, "response", None), "status_code", None)
            # The library's own message may quote credentials, so only its kind is passed on.
            why = f"HTTP status {status}" if status else type(cause).__name__
            if isinstance(cause, OSError) and cause.errno == 28:
                raise RunError(f"the disk that holds {cache_folder()} is full") from None
            refused = isinstance(cause, FileNotFoundError | PermissionError)
            if refused or (isinstance(status, int) and status < 500 and status not in (408, 429)):
                raise InputError(f"{redact(url)} is absent or not allowed ({why})") from None
            if delay is None:
                raise InputError(
                    f"{redact(url)} could not be fetched in {len(RETRY_DELAYS) + 1} tries ({why})"
                ) from None
            time.sleep(delay)
    raise AssertionError


def _folder(kind: str, key: str) -> Path:
    return cache_folder() / kind / hashlib.sha256(key.encode()).hexdigest()[:24]


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name.strip(".") or "file"
