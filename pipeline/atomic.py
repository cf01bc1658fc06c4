"""Writing a file so that no reader, and no crash, ever sees half of it."""

import errno
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.messages import RunError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def written_beside(target: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a path to write to, which replaces `target` only if the block ends well.

    If `durable`, the content is on the disk by then, and survives a power cut.
    """
    # A process id would not do: workers on several machines may write one target at once.
    partial = target.with_name(f".{target.name}.{secrets.randbelow(10**12)}.partial")
    try:
        yield partial
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        partial.replace(target)
    except (OSError, RuntimeError) as error:
        if not isinstance(error, RunError) and (refusal := _lack_of_room(error, partial)):
            raise no_room(target.parent, refusal) from None
        raise
    finally:
        with suppress(FileNotFoundError):
            os.truncate(partial, 0)  # netCDF4 keeps a file open, and its room, if it cannot close
            partial.unlink()


def clear_partials(target: Path) -> None:
    """Remove what killed writers of `target` left. No live one may be at work."""
    for path in target.parent.iterdir():
        if re.fullmatch(rf"\.{re.escape(target.name)}\.\d+\.partial", path.name):
            path.unlink(missing_ok=True)


def no_room(folder: Path, error: OSError) -> RunError:
    return RunError(
        f"the disk that holds {folder} is full ({error.strerror}); make room and run again"
    )


def _lack_of_room(error: Exception, partial: Path) -> OSError | None:
    """netCDF4 reports only an "HDF error", so write on and let the system say why."""
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return error
    try:
        with partial.open("ab") as file:
            file.write(os.urandom(1 << 20))
    except OSError as refusal:
        return refusal if refusal.errno in NO_ROOM else None
    return None
