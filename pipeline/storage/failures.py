"""Trying a remote request again, and saying in the end whose fault it was."""

import ftplib
import time
from collections.abc import Callable
from typing import TypeVar

from pipeline.atomic import NO_ROOM
from pipeline.messages import InputError, RunError, redact

RETRY_DELAYS = (0.5, 1.5, 4.0)  # seconds
_BUSY = (408, 429)  # the only HTTP statuses below 500 that may pass by themselves
_NO_CREDENTIALS = ("NoCredentialsError", "PartialCredentialsError", "ProfileNotFound")
_WHERE_CREDENTIALS_GO = {
    "s3": "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; "
    "for public input, set `storage_options: {anon: true}`",
    **dict.fromkeys(("http", "https", "ftp"), "put the host's login and password in ~/.netrc"),
}

T = TypeVar("T")


class Absent(InputError, FileNotFoundError):
    """The server has no such file. Code that expects a missing local file catches this too."""


def retrying(action: Callable[[], T], url: str) -> T:
    """Return the result of `action`, which is a request to `url`.

    A refusal is an `InputError`. A server that keeps failing is a `RunError`. The libraries' own
    messages may quote credentials, so only the kind of an error is passed on.
    """
    delays = iter(RETRY_DELAYS)
    while True:
        try:
            return action()
        except (InputError, RunError):
            raise
        except Exception as error:  # every protocol's library has exceptions of its own
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                raise RunError(f"a disk became full during the transfer of {redact(url)}") from None
            if refusal := _refusal(error, url):
                raise refusal from None
            if (delay := next(delays, None)) is None:
                raise RunError(
                    f"{redact(url)} could not be reached in {len(RETRY_DELAYS) + 1} tries "
                    f"({_reason(error)}); run again later"
                ) from None
        time.sleep(delay)


def _refusal(error: Exception, url: str) -> InputError | None:
    """Return the error to raise at once, or None if another try could succeed."""
    cause, status, shown = error.__cause__ or error, _status(error), redact(url)
    advice = _WHERE_CREDENTIALS_GO.get(url.partition("://")[0], "check its `storage_options`")
    ftp_code = str(cause)[:3] if isinstance(cause, ftplib.error_perm) else None
    if type(cause).__name__ in _NO_CREDENTIALS:
        return InputError(f"{shown} needs credentials, and none were found; {advice}")
    if status == 407:
        return InputError(f"the proxy refused the request for {shown}; check its login")
    if status in (401, 403) or ftp_code == "530" or isinstance(cause, PermissionError):
        return InputError(
            f"{shown} is not allowed: the credentials are missing or wrong "
            f"({_reason(error)}); {advice}"
        )
    if status in (404, 410) or ftp_code == "550" or isinstance(cause, FileNotFoundError):
        return Absent(f"{shown} is absent")
    if status and 400 <= status < 500 and status not in _BUSY:
        return InputError(f"the server refused the request for {shown} ({_reason(error)})")
    if isinstance(cause, TypeError):
        return InputError(f"{shown}: its `storage_options` hold a key or value that is not known")
    return None


def _status(error: Exception) -> int | None:
    cause = error.__cause__ or error
    if isinstance(response := getattr(cause, "response", None), dict):  # from botocore
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    status = getattr(cause, "status", None)
    return status if isinstance(status, int) else None


def _reason(error: Exception) -> str:
    status = _status(error)
    return f"HTTP status {status}" if status else type(error.__cause__ or error).__name__
