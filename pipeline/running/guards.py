"""What surrounds a run: the product's lock, and one clear message for whatever goes wrong."""

import time
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.atomic import NO_ROOM, clear_partials, no_room
from pipeline.messages import InputError, RunError, redact
from pipeline.read.remote import fetching_once
from pipeline.running.published import mark_stale, stale_note
from pipeline.running.request import Request
from pipeline.running.runs import log_run, running_since, showing_life
from pipeline.storage.places import remove_tree
from pipeline.storage.remote import Remote


@contextmanager
def claimed(request: Request) -> Iterator[None]:
    """Hold the sole right to make this product, and log the run if it does not end well.

    The system takes the lock back if the run is killed.
    """
    started = time.time()
    with explained(request):
        lock = _lock(request)
    with lock, ExitStack() as stack:
        try:
            with explained(request), fetching_once(request.fetched):
                stack.enter_context(showing_life(request))
                _clear_leftovers(request)
                yield
        except (InputError, RunError) as error:
            log_run(request, started, "failed", str(error))
            with suppress(InputError, RunError):
                if stale_note(request.product).exists():
                    mark_stale(request.product, f"The run to replace it failed. {error}")
            raise
        except BaseException:
            log_run(request, started, "stopped", "the run was interrupted")
            raise


def _lock(request: Request) -> AbstractContextManager[object]:
    try:
        request.scratch.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{request.out} is not a folder") from None
    # The lock of a remote store is on this machine, so only their signs show other machines' runs.
    if not (isinstance(request.out, Remote) and running_since(request)):
        with suppress(Timeout):
            return FileLock(request.scratch / "lock").acquire(blocking=False)
    raise RunError(f"another run is making {request.product}")


def _clear_leftovers(request: Request) -> None:
    """Remove the partial files of killed runs."""
    for target in (request.product, request.report):
        if isinstance(target, Path):
            clear_partials(target)
    for partial in list(request.scratch.rglob("*.partial")):
        if partial.is_dir():
            remove_tree(partial)
        else:
            partial.unlink(missing_ok=True)


@contextmanager
def explained(request: Request) -> Iterator[None]:
    """Only an `InputError` or a `RunError` comes out; it names the data set, and no credential."""
    try:
        yield
    except Exception as error:
        kind = InputError if isinstance(error, InputError) else RunError
        message, name = redact(_message(request, error)), request.name
        raise kind(message if message.startswith(f"{name}:") else f"{name}: {message}") from None


def _message(request: Request, error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return str(no_room(request.scratch, error))
    if isinstance(error, InputError | RunError | OSError):
        return str(error)
    message, log = f"unexpected {type(error).__name__}: {error}", request.scratch / "error.log"
    with suppress(OSError):
        log.write_text(redact("".join(traceback.format_exception(error))), encoding="utf-8")
        message += f" (details in {log})"
    return message
