"""Turning the relative paths of an entry into URLs, for a catalog whose `root` is a URL."""

from pathlib import Path
from typing import Any, TypeVar

from pipeline.catalog.base import Section
from pipeline.catalog.source import Source
from pipeline.storage.remote import Remote

_PATH_KEYS = ("path", "stations")

S = TypeVar("S", bound=Section)


def under_root(section: S, root: Remote) -> S:
    """Return `section` with every relative path below `root`, and with its storage options."""

    def rooted(key: str, value: Any) -> Any:
        if isinstance(value, Section):
            return under_root(value, root)
        if isinstance(value, tuple):
            return tuple(rooted(key, item) for item in value)
        is_path = key in _PATH_KEYS and isinstance(value, str) and not is_filter
        if not is_path or "://" in value or value.startswith("~") or Path(value).is_absolute():
            return value
        return root.joined(value).url

    # Beside `download`, `path` only filters the names.
    is_filter = isinstance(section, Source) and section.download is not None
    changes = {key: new for key, value in section if (new := rooted(key, value)) != value}
    if isinstance(section, Source) and changes.keys() - {"proxies"}:
        changes["storage_options"] = {**root.options, **section.storage_options}
    return section.model_copy(update=changes)
