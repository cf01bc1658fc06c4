"""Stopping `trendmap run` when its flow run is cancelled in Prefect's UI.

Prefect only marks such a run, and leaves the rest to the worker that started it. A run from the
command line has no worker, so it watches its own state.
"""

import contextvars
import signal
import threading
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.states import Cancelled

from pipeline.messages import RunError

ASK_SECONDS = 2.0


class Cancellation:
    """The context of one flow run. If that run is cancelled, it ends with a `RunError`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._context = contextvars.copy_context()  # This holds the server's address and password.
        self._has_ended = threading.Event()
        self._cancelled: UUID | None = None

    def watch(self, flow_run_id: str) -> None:
        if threading.current_thread() is threading.main_thread():  # No other thread gets signals.
            arguments = (self._ask_until_cancelled, UUID(flow_run_id))
            threading.Thread(target=self._context.run, args=arguments, daemon=True).start()

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: Any) -> None:
        self._has_ended.set()
        if self._cancelled:
            # Prefect has taken the signal for a crash.
            with suppress(Exception), get_client(sync_client=True) as client:
                client.set_flow_run_state(self._cancelled, Cancelled(), force=True)
            raise RunError(f"{self._name}: the run was cancelled in Prefect") from None

    def _ask_until_cancelled(self, flow_run_id: UUID) -> None:
        while not self._has_ended.wait(ASK_SECONDS):
            # A server that does not answer must not stop the run.
            with suppress(Exception), get_client(sync_client=True) as client:
                state = client.read_flow_run(flow_run_id).state
                is_cancelled = state and (state.is_cancelling() or state.is_cancelled())
                if is_cancelled and not self._has_ended.is_set():
                    self._cancelled = flow_run_id
                    signal.raise_signal(signal.SIGTERM)
                    return
