"""Logins, proxies and servers that tell little; and how much a selection fetches."""

import base64
import http.server
import re
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
import xarray as xr

from pipeline.catalog.entry import Entry
from pipeline.messages import InputError
from pipeline.read.dispatch import read
from pipeline.read.files import find_file
from pipeline.read.remote import fetching_once

LOGIN = "Basic " + base64.b64encode(b"me:hunter2").decode()


class Files(http.server.BaseHTTPRequestHandler):
    """Serves ranges, lists no folders, and counts what it sends."""

    def do_GET(self):
        server, file = self.server, self.server.folder / urlsplit(self.path).path.lstrip("/")
        if not file.is_file():
            return self.answer(404)
        content, headers, status = file.read_bytes(), {}, 200
        if server.has_etags:
            headers["ETag"] = f'"{hash(content)}"'
        if asked := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", "")):
            content, status = content[int(asked[1]) : int(asked[2]) + 1], 206
        self.answer(status, headers, content)

    def do_HEAD(self):
        self.do_GET()

    def answer(self, status, headers=None, content=b""):
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.server.asked.append(self.path)
            self.server.sent += len(content)
            self.wfile.write(content)

    def log_message(self, *arguments):
        pass


class BehindLogin(Files):
    """As at Earthdata: a redirect to a login on another port, and back with a cookie."""

    def do_GET(self):
        if self.path == "/login":
            is_known = self.headers.get("Authorization") == LOGIN
            back = {"Location": f"{self.server.other}/a.csv", "Set-Cookie": "session=1"}
            return self.answer(302, back) if is_known else self.answer(401)
        if self.headers.get("Cookie") != "session=1":
            return self.answer(302, {"Location": f"{self.server.other}/login"})
        super().do_GET()


@contextmanager
def serving(folder, handler=Files):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.folder, server.asked, server.sent, server.has_etags = folder, [], 0, True
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TRENDMAP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "a.csv").write_text("one")
    return tmp_path


def test_netrc_answers_a_login_after_a_redirect(folder):
    with serving(folder, BehindLogin) as data, serving(folder, BehindLogin) as login:
        data.other, login.other = login.url, data.url
        with pytest.raises(InputError, match=r"credentials are missing or wrong.*\.netrc"):
            find_file(f"{data.url}/a.csv", folder).local.read_text()
        (folder / "netrc").write_text("machine 127.0.0.1 login me password hunter2")
        assert find_file(f"{data.url}/a.csv", folder).local.read_text() == "one"


def test_requests_go_through_the_proxy(folder, monkeypatch):
    with serving(folder) as origin, serving(folder) as proxy:
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.url)
        assert find_file(f"{origin.url}/a.csv", folder).local.read_text() == "one"
        assert (origin.asked, proxy.asked) == ([], [f"{origin.url}/a.csv"])


def test_a_file_with_no_version_is_fetched_once_in_a_run(folder):
    with serving(folder) as server:
        server.has_etags = False
        for run, text in enumerate(("one", "two"), 1):
            (folder / "a.csv").write_text(text)
            with fetching_once(set()):
                for _ in range(3):
                    assert find_file(f"{server.url}/a.csv", folder).local.read_text() == text
            assert len(server.asked) == run


def test_ftp_with_a_port_and_a_login(folder):
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.servers import FTPServer

    users = DummyAuthorizer()
    users.add_user("me", "hunter@2", str(folder))
    handler = type("Handler", (FTPHandler,), {"authorizer": users, "auth_failed_timeout": 0})
    server, is_over = FTPServer(("127.0.0.1", 0), handler), threading.Event()

    def serve():
        while not is_over.is_set():
            server.serve_forever(0.01, blocking=False, handle_exit=False)
        server.close_all()

    host = f"127.0.0.1:{server.address[1]}"
    threading.Thread(target=serve, daemon=True).start()
    try:
        file = find_file(f"ftp://me:hunter%402@{host}/*.csv", folder)
        assert (file.name, file.local.read_text()) == (f"ftp://{host}/a.csv", "one")
        with pytest.raises(InputError, match="credentials are missing or wrong") as caught:
            find_file(f"ftp://me:hunter3@{host}/a.csv", folder).local.read_text()
        assert "hunter" not in str(caught.value)
    finally:
        is_over.set()


@pytest.mark.parametrize("name", ["grid.zarr", "grid.nc"])
@pytest.mark.parametrize("protocol", ["http", "s3"])
def test_a_selection_fetches_little_more_than_its_chunks(folder, name, protocol, request):
    values = np.random.default_rng(0).normal(size=(120, 40, 80))
    coords = {"time": np.arange("2000-01", "2010-01", dtype="M8[M]").astype("M8[s]")}
    grid = xr.Dataset({"x": (("time", "lat", "lon"), values)}, coords)
    grid = grid.assign_coords(lat=np.arange(40.0), lon=np.arange(80.0))
    chunk = (120, 10, 10)
    bucket = request.getfixturevalue("bucket") if protocol == "s3" else None
    target = folder / name
    if name.endswith(".zarr"):
        grid.to_zarr(target, zarr_format=2, encoding={"x": {"chunks": chunk}})
    else:
        grid.to_netcdf(target, encoding={"x": {"chunksizes": chunk, "zlib": True}})
    if bucket:
        bucket.put(target, name)
    with serving(folder) as server:
        url = f"{(bucket or server).url}/{name}"
        found = read(Entry(path=url, select={"lat": [12, 15], "lon": [31, 38]}), folder)
        expected = values[:, 12:16, 31:39].reshape(120, -1)
        np.testing.assert_array_equal(found.values.read(), expected)
        fetched = bucket.relay.bytes_fetched if bucket else server.sent
    assert 8 * expected.size < fetched < 2 * 8 * np.prod(chunk)
