"""The log of a data set's runs, and the sign that one is going on."""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal

import psutil

from pipeline.messages import InputError, RunError
from pipeline.running.request import Request
from pipeline.storage.places import Place, write_whole

MOST_RUNS = 1000  # older lines are dropped from the log
HEARTBEAT = 20.0  # seconds between a run's signs of life
SILENCE = 90.0  # seconds without one, after which a run on another machine counts as killed

Ending = Literal["published", "up to date", "restored", "failed", "stopped", "killed"]


@dataclass(frozen=True, kw_only=True)
class Run:
    started: str  # ISO 8601, in UTC
    ended: str  # of a killed run, its last sign of life
    outcome: Ending
    message: str  # why it failed, or the id of the product that it published
    host: str


def runs_of(request: Request) -> list[Run]:
    """Return the runs that have ended, the oldest first."""
    runs = _logged(request)
    if (sign := _sign(request)) and not _is_alive(sign):
        runs.append(_killed(sign))
    return runs


def last_failure(request: Request) -> Run | None:
    """Return the latest run that failed, was stopped or was killed, even if others followed."""
    failures = (r for r in runs_of(request)[::-1] if r.outcome in ("failed", "stopped", "killed"))
    return next(failures, None)


def running_since(request: Request) -> str | None:
    """Return when the run that is going on began, or None if there is no such run."""
    sign = _sign(request)
    return _iso(sign["started"]) if sign and _is_alive(sign) else None


def log_run(request: Request, started: float, outcome: Ending, message: str = "") -> None:
    """Add a run of this process to the log. `started` is in seconds, as from `time.time`."""
    times = {"started": _iso(started), "ended": _iso(time.time())}
    _append(request, Run(**times, outcome=outcome, message=message, host=socket.gethostname()))


@contextmanager
def showing_life(request: Request) -> Iterator[None]:
    """Keep the sign of a run in place during the block. Hold the lock."""
    if left := _sign(request):
        _append(request, _killed(left))
    own = {"host": socket.gethostname(), "pid": os.getpid(), "started": time.time()}
    own["born"] = psutil.Process().create_time()
    is_over = threading.Event()

    def show() -> None:
        write_whole(_sign_place(request), json.dumps(own | {"seen": time.time()}).encode(), False)

    def beat() -> None:
        while not is_over.wait(HEARTBEAT):
            with suppress(OSError, InputError, RunError):
                show()

    try:
        show()
    except FileNotFoundError:
        raise InputError(f"{request.out} cannot be written to; does its bucket exist?") from None
    except RunError:
        if request.scratch != request.work:
            raise  # the store is out of reach; a full disk is reported once the product is checked
    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        is_over.set()
        heart.join()
        with suppress(OSError, InputError, RunError):
            _sign_place(request).unlink(missing_ok=True)


def _is_alive(sign: dict[str, Any]) -> bool:
    if sign["host"] != socket.gethostname():
        return bool(time.time() - sign["seen"] < SILENCE)
    try:
        process = psutil.Process(sign["pid"])
        is_same = abs(process.create_time() - sign["born"]) < 2  # ids are used again
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _killed(sign: dict[str, Any]) -> Run:
    return Run(
        started=_iso(sign["started"]),
        ended=_iso(sign["seen"]),
        outcome="killed",
        message="the run ended without a word: it was killed, or its machine went down",
        host=sign["host"],
    )


def _sign(request: Request) -> dict[str, Any] | None:
    try:
        return json.loads(_sign_place(request).read_bytes())
    except (FileNotFoundError, NotADirectoryError, json.JSONDecodeError):
        return None


def _logged(request: Request) -> list[Run]:
    try:
        lines = (request.work / "runs.jsonl").read_bytes().splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return []
    runs = []
    for line in lines:
        with suppress(ValueError, TypeError):  # a damaged line costs only itself
            runs.append(Run(**json.loads(line)))
    return runs


def _append(request: Request, run: Run) -> None:
    """A log that cannot be written must not fail the run, nor hide why it failed."""
    with suppress(OSError, InputError, RunError):
        lines = [json.dumps(asdict(each)) + "\n" for each in [*_logged(request), run][-MOST_RUNS:]]
        write_whole(request.work / "runs.jsonl", "".join(lines).encode())


def _sign_place(request: Request) -> Place:
    return request.work / "running.json"


def _iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
