"""What surrounds a run: the product's lock, and one clear message for whatever goes wrong."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from pipeline.atomic import NO_ROOM, clear_partials, no_room
from pipeline.messages import InputError, RunError, redact
from pipeline.running.published import mark_stale, stale_note
from pipeline.running.request import Request


@contextmanager
def claimed(request: Request) -> Iterator[None]:
    """The sole right to make this product. The system takes it back if the run is killed."""
    with explained(request):
        try:
            request.work.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{request.out} is not a folder") from None
        try:
            lock = FileLock(request.work / "lock").acquire(blocking=False)
        except Timeout:
            raise RunError(f"another run is making {request.product}") from None
    with lock:
        try:
            with explained(request):
                for target in (request.product, request.report):
                    clear_partials(target)
                for partial in list(request.work.rglob(".*.partial")):
                    partial.unlink()
                yield
        except (InputError, RunError) as error:
            if stale_note(request.product).exists():
                mark_stale(request.product, f"The run to replace it failed. {error}")
            raise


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
        return str(no_room(request.out, error))
    if isinstance(error, InputError | RunError | OSError):
        return str(error)
    message, log = f"unexpected {type(error).__name__}: {error}", request.work / "error.log"
    with suppress(OSError):
        log.write_text(redact("".join(traceback.format_exception(error))), encoding="utf-8")
        message += f" (details in {log})"
    return message
