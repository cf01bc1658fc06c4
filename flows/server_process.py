"""A Prefect server on loopback that lives as long as its standard input is open.

So it ends with its parent, even a killed one. Once it is ready, it prints its API's address and
its password, on one line.
"""

import gc
import os
import secrets
import socket
import sys
import threading
import time
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"
SHUTDOWN_SECONDS = 30
PASSWORD_FILE = "trendmap-password"  # It lies in Prefect's home folder.


def main(is_persistent: bool) -> None:
    servers: list[Any] = []  # It is empty as long as the database is untouched.

    def end_with_parent() -> None:
        while os.read(0, 1):
            pass
        for server in servers:  # A migration that is cut short would ruin the database.
            server.should_exit = True
            time.sleep(SHUTDOWN_SECONDS)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()

    gc.set_threshold(50_000)  # Otherwise a third of the start goes into looking for garbage.
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings, temporary_settings

    settings = get_current_settings()
    port = settings.server.api.port if is_persistent else 0
    try:
        listener = socket.create_server((HOST, port))
    except OSError:
        sys.exit(
            f"port {port} is in use: set PREFECT_API_URL if a Prefect server has it, "
            "else choose another with PREFECT_SERVER_API_PORT"
        )
    origin = f"http://{HOST}:{listener.getsockname()[1]}"
    settings.home.mkdir(parents=True, exist_ok=True)
    password = _password(settings, is_persistent)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock(settings.home / "trendmap-start.lock"):  # One migration at a time.
                servers.append(self)
                await super().startup(sockets)
            if self.started and not self.should_exit:
                print(f"{origin}/api", password, flush=True)

    with temporary_settings(_own_settings(settings, origin, password)):
        app = create_app(ephemeral=not is_persistent, final=True)
        config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3)
        Server(config).run([listener])
    os._exit(0)  # Unloading Prefect would take a second.


def _password(settings: Any, is_persistent: bool) -> str:
    """Return the configured password, else a random one. A server with a UI keeps it in a file."""
    if configured := settings.server.api.auth_string or settings.api.auth_string:
        return configured.get_secret_value()
    fresh = f"trendmap:{secrets.token_urlsafe(18)}"
    if not is_persistent:
        return fresh
    path: Path = settings.home / PASSWORD_FILE
    path.touch(0o600)
    if kept := path.read_text(encoding="utf-8").strip():
        return kept
    path.write_text(fresh + "\n", encoding="utf-8")
    return fresh


def _own_settings(settings: Any, origin: str, password: str) -> dict[Any, Any]:
    from prefect import settings as names

    origins = settings.server.api.cors_allowed_origins
    return {
        names.PREFECT_UI_API_URL: f"{origin}/api",
        # Loopback is no defence against a page that is open in a browser on the same machine.
        names.PREFECT_SERVER_API_AUTH_STRING: password,
        names.PREFECT_API_AUTH_STRING: password,
        names.PREFECT_SERVER_CORS_ALLOWED_ORIGINS: (
            f"{origin},{origin.replace(HOST, 'localhost')}" if origins == "*" else origins
        ),
        # Prefect copies its UI before it serves it, by default into its own installation.
        names.PREFECT_UI_STATIC_DIRECTORY: (
            settings.server.ui.static_directory or str(settings.home / "ui")
        ),
    }


if __name__ == "__main__":
    main(is_persistent="--persistent" in sys.argv)
