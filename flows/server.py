"""The Prefect server of a command: the configured one, else one of its own.

Prefect's own way to embed its server blocks while that starts, and orphans it if the run is killed.
"""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from flows.server_process import PASSWORD_FILE
from pipeline.messages import RunError, redact

START_SECONDS = 300
STOP_SECONDS = 40


class OwnServer:
    """A server that starts at once, in the background. Prefect uses it once `use` is called."""

    def __init__(self, is_persistent: bool, stack: ExitStack) -> None:
        self._stack, self._url = stack, ""
        self._log = stack.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        self._process = subprocess.Popen(
            # -P: the working folder may have a `flows` of its own.
            [sys.executable, "-P", "-m", "flows.server_process", *["--persistent"] * is_persistent],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            start_new_session=True,  # After Ctrl-C it must still record how the run ended.
        )
        stack.callback(self.stop)

    def use(self) -> str:
        """Wait until it is ready, point Prefect at it, and return the address of its API."""
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        if not self._url:
            self._url, _, password = self._wait().partition(" ")
            access: Any = {PREFECT_API_URL: self._url, PREFECT_API_AUTH_STRING: password}
            self._stack.enter_context(temporary_settings(access))
            self._stack.callback(self._send_the_rest)
            exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
            os.environ["no_proxy"] = ",".join(filter(None, [exempt, "127.0.0.1"]))
        return self._url

    def stop(self) -> None:
        if self._process.returncode is None:
            try:
                self._process.communicate(timeout=STOP_SECONDS)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()

    def _wait(self) -> str:
        watchdog = threading.Timer(START_SECONDS, self._process.kill)
        watchdog.start()
        try:
            for line in self._process.stdout or ():
                if line.startswith("http://"):
                    return line.strip()
        finally:
            watchdog.cancel()
        self._log.seek(0)
        lines = [line for line in self._log.read().splitlines() if line.strip()]
        causes = [line for line in lines if "Error" in line.partition(":")[0]] or lines
        why = causes[-1] if causes else f"it was killed, or not ready in {START_SECONDS} s"
        raise RunError(f"Prefect's server did not start: {redact(why)}")

    def _send_the_rest(self) -> None:
        """Wait for the logs and the states of tasks, which Prefect sends in the background."""
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        for worker in (APILogWorker, EventsWorker):
            with suppress(Exception):
                worker.drain_all(timeout=5)


@contextmanager
def own_server(is_persistent: bool) -> Iterator[OwnServer | None]:
    """Yield None if a server is configured. Only a persistent one has schedules and the UI."""
    if os.environ.get("PREFECT_API_URL"):
        yield None
        return
    with ExitStack() as stack:
        server = OwnServer(is_persistent, stack)  # It starts while Prefect is being imported.
        if configured_url():  # A profile or a file names one.
            server.stop()
            yield None
        else:
            yield server


def configured_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def password_source() -> str:
    """Say where the password of a persistent server is found, without putting it in a log."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.server.api.auth_string:
        return "PREFECT_SERVER_API_AUTH_STRING"
    if settings.api.auth_string:
        return "PREFECT_API_AUTH_STRING"
    return str(settings.home / PASSWORD_FILE)


def prefect_failure(error: BaseException) -> RunError:
    where = redact(configured_url() or "")
    return RunError(f"the Prefect server {where} failed: {redact(str(error) or repr(error))}")
