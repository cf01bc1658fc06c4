import functools
import hashlib
import http.server
import os
import threading

import numpy as np
import pytest
import xarray as xr

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError, RunError, redact
from pipeline.read.dispatch import input_files, read
from pipeline.read.files import checksum, find_file, find_files
from pipeline.storage import failures as failing


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.server.failures:
            self.server.failures -= 1
            self.send_error(503)
        else:
            super().do_GET()

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("TRENDMAP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(failing, "RETRY_DELAYS", (0.01, 0.02))
    folder = tmp_path / "served"
    folder.mkdir()
    (folder / "a.csv").write_text("one")
    handler = functools.partial(Handler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.folder, server.requests, server.failures = folder, [], 0
        server.url = f"http://me:secret@127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def download(server, content=b"one", name="a.csv"):
    files = {name: f"sha256:{hashlib.sha256(content).hexdigest()}"}
    return find_files(NetworkSource(download={"url": server.url, "files": files}), server.folder)


def test_downloads_retry_are_cached_and_are_repaired(server):
    server.failures = 2
    (file,) = download(server)
    assert (download(server), len(server.requests)) == ([file], 3)
    file.local.write_text("damaged")
    assert download(server)[0].local.read_text() == "one"


@pytest.mark.parametrize(
    ("failures", "keys", "message"),
    [
        (0, {"content": b"two"}, "checksum"),
        (0, {"name": "b.csv"}, "absent"),
        (9, {}, "3 tries.*503"),
    ],
)
def test_failed_downloads(server, caplog, failures, keys, message):
    server.failures = failures
    with pytest.raises(RunError if failures else InputError, match=message) as caught:
        download(server, **keys)
    assert "secret" not in str(caught.value) + caplog.text


def test_a_changed_remote_file_is_noticed(server):
    url, server.failures = f"{server.url}/a.csv?token=secret", 1
    file = find_file(url, server.folder)
    assert (file.local.read_text(), "secret" in f"{file}") == ("one", False)
    (server.folder / "a.csv").write_text("two")
    assert find_file(url, server.folder).local.read_text() == "two"


def test_an_unchanged_remote_file_is_not_fetched_again(server):
    os.utime(server.folder / "a.csv", (1e9, 1e9))
    for _ in range(2):
        assert find_file(f"{server.url}/a.csv", server.folder).local.read_text() == "one"
    assert server.requests == ["/a.csv"]


def test_remote_globs_and_zarr(server):
    (server.folder / "b.csv").write_text("two")
    files = find_files(NetworkSource(path=f"{server.url}/*.csv"), server.folder)
    assert [file.local.read_text() for file in files] == ["one", "two"]
    dataset = xr.Dataset({"x": ("time", [1.0, 2, 3])}, {"time": [2000, 2001, 2002]})
    dataset.to_zarr(server.folder / "x.zarr", consolidated=False)
    found = read(NetworkSource(path=f"{server.url}/x.zarr"), server.folder)
    np.testing.assert_array_equal(found.values.read()[:, 0], [1, 2, 3])


@pytest.mark.parametrize("url", ["reference://a.json", "simplecache::memory://a", "memory://a::b"])
def test_other_protocols_are_refused(tmp_path, url):
    with pytest.raises(InputError, match="must start with one of"):
        find_file(url, tmp_path)


def test_local_paths(tmp_path, monkeypatch):
    root = tmp_path / "data [v2]"
    root.mkdir()
    for name in ("10.nc", "2.nc", "p[1].csv", "steps.txt"):
        (root / name).write_text(name)
    monkeypatch.setenv("HOME", str(root))
    source = NetworkSource(
        path="*.nc", proxies=[{"path": "p[1].csv"}], steps={"path": "~/steps.txt"}
    )
    assert [f.local.name for f in input_files(source, root)] == [
        "2.nc",
        "10.nc",
        "p[1].csv",
        "steps.txt",
    ]
    for path, message in (("*.csv2", "no file matches"), (".", "is a folder"), ("*.nc", "2 files")):
        with pytest.raises(InputError, match=message):
            find_file(path, root)


def test_checksums_follow_content(tmp_path):
    (tmp_path / "zarr.json").write_text("{}")
    assert checksum(find_file("zarr.json", tmp_path)) == hashlib.sha256(b"{}").hexdigest()
    before = checksum(find_file(".", tmp_path))
    (tmp_path / "zarr.json").write_text("[]")
    assert checksum(find_file(".", tmp_path)) != before


@pytest.mark.parametrize("secret", ["me:p@ss@", "me:p/ss@", "token@", ""])
def test_redact(secret):
    assert redact(f"see https://{secret}host:80/a.nc?key=1 now") == "see https://host:80/a.nc now"
