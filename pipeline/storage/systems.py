"""The fsspec file system that serves a URL."""

import json
import netrc
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from pipeline.messages import InputError, redact

WEB = ("http", "https")
TIMEOUT = 30.0  # seconds without an answer

_open_systems: dict[str, Any] = {}


def file_system(url: str, options: Mapping[str, Any]) -> tuple[Any, str]:
    """Return the file system for `url` under the storage `options`, and the path within it."""
    parts = urlsplit(url)
    # A client reads its credentials once, so other credentials need another client.
    settings = {name: value for name, value in os.environ.items() if name.startswith("AWS_")}
    key = json.dumps([parts.scheme, parts.netloc, options, settings], default=str)
    system = _open_systems.get(key) or _connect(url, options)
    if system.async_impl:  # the others hold one connection, which threads cannot share
        _open_systems[key] = system
    return system, system._strip_protocol(url)


def _connect(url: str, options: Mapping[str, Any]) -> Any:
    import fsspec

    protocol = url.partition("://")[0]
    try:
        kind = fsspec.get_filesystem_class(protocol)
    except ImportError as error:
        hint = "pip install '.[s3]'" if protocol == "s3" else error
        raise InputError(f"{redact(url)} needs another package: {hint}") from None
    if protocol in WEB:
        own: dict[str, Any] = {"get_client": _web_session}
    else:
        own = _ftp_login(url) if protocol == "ftp" else kind._get_kwargs_from_urls(url)
    if protocol == "s3":
        # Some servers send the whole object's checksum with a part of it, which then seems damaged.
        lenient = {"response_checksum_validation": "when_required"}
        options = {**options, "config_kwargs": lenient | options.get("config_kwargs", {})}
    system = kind(**{**own, **options, "skip_instance_cache": True, "use_listings_cache": False})
    if protocol == "s3":
        # A download in parts, or one that is resumed, could mix two versions of an object.
        system.retries = system.max_concurrency = 1
    return system


async def _web_session(**options: Any) -> Any:
    """Return a session that follows the proxy settings and `.netrc`, and keeps a login's cookie."""
    import aiohttp

    usual: dict[str, Any] = {
        "trust_env": True,
        "timeout": aiohttp.ClientTimeout(sock_connect=TIMEOUT, sock_read=TIMEOUT),
        "cookie_jar": aiohttp.CookieJar(unsafe=True),  # or hosts known by number get no cookies
    }
    return aiohttp.ClientSession(**(usual | options))


def _ftp_login(url: str) -> dict[str, Any]:
    parts = urlsplit(url)
    username, password = unquote(parts.username or ""), unquote(parts.password or "")
    if not username:
        with suppress(OSError, netrc.NetrcParseError):
            known = netrc.netrc(os.environ.get("NETRC")).authenticators(parts.hostname or "")
            username, _, password = known or ("", "", "")
    where = {"host": parts.hostname, "port": parts.port or 21, "timeout": TIMEOUT}
    return where | {"username": username, "password": password}
