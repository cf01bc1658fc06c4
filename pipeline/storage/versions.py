"""Telling that a remote file or folder has changed, without fetching it."""

import email.utils
import hashlib
import json
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from pipeline.storage.failures import Absent
from pipeline.storage.remote import Remote

DATE_TICK = 1.5  # seconds; a server's dates count whole seconds, and its clock may differ a little
REQUESTS_AT_ONCE = 16
_MARKS = ("ETag", "etag", "generation", "LastModified", "last_modified", "mtime", "created")

Listing = dict[str, dict[str, Any]]  # the server's facts about each file, by its key in a folder


def version_of(info: Mapping[str, Any]) -> str:
    """Return text that changes whenever the file does; empty if the server tells nothing such."""
    mark = next((info[key] for key in _MARKS if info.get(key)), None) or _settled_date(info)
    return f"{mark} {info.get('size')}" if mark else ""


def _settled_date(info: Mapping[str, Any]) -> float | None:
    """Return the file's date, after waiting until a further change would get another."""
    try:
        if "modify" in info:  # from FTP
            date = datetime.strptime(info["modify"][:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
        else:
            date = email.utils.parsedate_to_datetime(info.get("Last-Modified", ""))
    except (TypeError, ValueError):
        return None
    if (age := time.time() - date.timestamp()) < -DATE_TICK:
        return None
    time.sleep(max(DATE_TICK - age, 0))
    return date.timestamp()


def version_of_folder(listing: Listing) -> str:
    """Return a digest of all the files' versions; empty if any has none."""
    versions = {key: version_of(info) for key, info in sorted(listing.items())}
    is_known = versions and all(versions.values())
    return hashlib.sha256(json.dumps(versions).encode()).hexdigest() if is_known else ""


def listing_of(folder: Remote) -> Listing:
    """Return every file below `folder`; nothing if it is absent, or its server lists no folders."""
    if folder.is_on_web:
        return facts_about(folder, _web_keys(folder))

    def find(system: Any, path: str) -> Listing:
        prefix = path.rstrip("/") + "/"
        found = system.find(prefix, detail=True)
        return {name.removeprefix(prefix): found[name] for name in found if name.startswith(prefix)}

    return {key: info for key, info in folder.ask(find).items() if _stays_inside(key)}


def facts_about(folder: Remote, keys: list[str]) -> Listing:
    """Ask the server about each of the `keys` in turn, and leave out those that are absent."""

    def facts(key: str) -> dict[str, Any] | None:
        try:
            return (folder / key).info()
        except Absent:
            return None

    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        answers = zip(keys, pool.map(facts, keys), strict=True)
        return {key: info for key, info in answers if info}


def _web_keys(folder: Remote, depth: int = 12) -> list[str]:
    """Follow the index pages here: fsspec's own walk passes over a page that fails to load."""
    try:
        links = (folder / "").ask(lambda system, path: system.ls(path, detail=False))
    except Absent:
        return []
    keys = []
    for link in links:
        key = unquote(link.removeprefix((folder / "").url))
        if "?" in key or not _stays_inside(key.removesuffix("/")):
            continue
        if not key.endswith("/"):
            keys.append(key)
        elif depth:
            keys += [key + inner for inner in _web_keys(folder / key[:-1], depth - 1)]
    return keys


def _stays_inside(key: str) -> bool:
    return not {"..", ".", ""} & set(key.split("/"))
