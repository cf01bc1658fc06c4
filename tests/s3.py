"""A real S3 server on loopback, behind a relay that counts bytes and can drop connections."""

import os
import shutil
import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from tests.operations.site import eventually, free_port

KEY, SECRET = "dummy", "dummy-secret-of-the-tests"


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.port, self.lock = port, threading.Lock()
        self.bytes_fetched = 0
        self.drops = []  # Each is the start of a request, which is cut off once.

    def is_to_drop(self, data):
        with self.lock:
            for start in self.drops:
                if data.startswith(start):
                    self.drops.remove(start)
                    return True
        return False


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.port)) as store:
            for end in (store, self.request):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self.answer, args=(store,), daemon=True).start()
            while (data := self.request.recv(1 << 16)) and not self.server.is_to_drop(data):
                store.sendall(data)
            store.shutdown(socket.SHUT_RDWR)

    def answer(self, store):
        with suppress(OSError):
            while data := store.recv(1 << 16):
                with self.server.lock:
                    self.server.bytes_fetched += len(data)
                self.request.sendall(data)
            self.request.shutdown(socket.SHUT_RDWR)


@dataclass
class Bucket:
    url: str
    folder: Path  # Its objects can be read as the files in here.
    relay: Relay
    env: dict[str, str]
    client: Any  # It goes round the relay.

    def put(self, path, key):
        """Upload a file or a folder. The server would not notice a file written to `folder`."""
        self.client.put(str(path), f"{self.url}/{key}", recursive=path.is_dir())


@contextmanager
def s3_server(folder, needs_keys=True):
    """Yield the server's port. Each folder in `folder / "data"` is a bucket."""
    serve = [os.environ.get("TRENDMAP_RCLONE", "rclone"), "serve", "--config", "/dev/null"]
    if not shutil.which(serve[0]) or b" s3 " not in subprocess.check_output([*serve, "--help"]):
        pytest.skip("needs rclone 1.65 or later as its S3 server, on PATH or at TRENDMAP_RCLONE")
    (folder / "data").mkdir()
    port = free_port()
    command = [*serve, "s3", folder / "data", "--addr", f"127.0.0.1:{port}"]
    command += ["--cache-dir", folder / "cache"]
    command += ["--log-file", folder / "log", *["--auth-key", f"{KEY},{SECRET}"] * needs_keys]

    def answers():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as server:
        try:
            eventually(answers, "the S3 server")
            yield port
        finally:
            server.kill()


@contextmanager
def bucket_on(port, folder):
    from s3fs import S3FileSystem

    client = S3FileSystem(key=KEY, secret=SECRET, endpoint_url=f"http://127.0.0.1:{port}")
    client.mkdir(folder.name)
    with Relay(port) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        env = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{relay.server_address[1]}",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": "/dev/null",
            "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
            "no_proxy": "127.0.0.1",
        }
        try:
            yield Bucket(
                url=f"s3://{folder.name}", folder=folder, relay=relay, env=env, client=client
            )
        finally:
            relay.shutdown()
