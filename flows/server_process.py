"""A Prefect server on loopback that lives as long as its standard input is open.

So it ends with its parent, even a killed one. It prints its API's address once it is ready.
"""

import os
import socket
import sys
import threading
import time
from typing import Any

HOST = "127.0.0.1"
SHUTDOWN_SECONDS = 30


def main(is_persistent: bool) -> None:
    servers: list[Any] = []  # empty as long as the database is untouched

    def end_with_parent() -> None:
        while os.read(0, 1):
            pass
        for server in servers:  # a migration that is cut short would ruin the database
            server.should_exit = True
            time.sleep(SHUTDOWN_SECONDS)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()

    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_UI_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    port = settings.server.api.port if is_persistent else 0
    try:
        listener = socket.create_server((HOST, port))
    except OSError:
        sys.exit(
            f"port {port} is in use: set PREFECT_API_URL if a Prefect server has it, "
            "else choose another with PREFECT_SERVER_API_PORT"
        )
    url = f"http://{HOST}:{listener.getsockname()[1]}/api"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            settings.home.mkdir(parents=True, exist_ok=True)
            with FileLock(settings.home / "trendmap-start.lock"):  # one migration at a time
                servers.append(self)
                await super().startup(sockets)
            if self.started and not self.should_exit:
                print(url, flush=True)

    with temporary_settings({PREFECT_UI_API_URL: url}):
        app = create_app(ephemeral=not is_persistent, final=True)
        config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3)
        Server(config).run([listener])
    os._exit(0)  # unloading Prefect takes a second


if __name__ == "__main__":
    main(is_persistent="--persistent" in sys.argv)
