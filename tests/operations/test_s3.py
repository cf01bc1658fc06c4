"""Input, catalog and output on a real S3 server."""

import shutil

import pytest
import xarray as xr
import yaml

from pipeline.catalog.source import Source
from pipeline.messages import InputError
from pipeline.read.files import find_files
from tests.operations.site import FIXED, GRID, numbers
from tests.s3 import SECRET, bucket_on, s3_server
from trendmap.cli import main


def test_a_run_from_s3_to_s3_outlasts_dropped_connections(site, bucket):
    site.add_file(2003)
    bucket.put(site.folder / "data", "data")
    catalog = {"root": "..", "datasets": {"grid": GRID | {"cluster": {"workers": 1}}}}
    bucket.client.pipe(f"{bucket.url}/etc/catalog.yaml", yaml.safe_dump(catalog).encode())
    name = bucket.folder.name
    cut = [f"GET /{name}/data/2003.nc", f"PUT /{name}/out/grid.nc", f"PUT /{name}/out/grid.html"]
    # So many in a row that the S3 library gives up, and trendmap has to try again.
    bucket.relay.drops = [request.encode() for request in [*cut, *cut[1:2] * 5]]
    site.env |= bucket.env | {"TRENDMAP_CACHE": str(site.folder / "cache")}
    options = ["--catalog", f"{bucket.url}/etc/catalog.yaml", "--out", f"{bucket.url}/out"]
    site.run(*options, "--direct").ends(0, "8 ok", f"Product: {bucket.url}/out/grid.nc")
    assert bucket.relay.drops == []
    xr.testing.assert_identical(numbers(bucket.folder / "out/grid.nc"), site.undisturbed())
    assert "</html>" in (bucket.folder / "out/grid.html").read_text()
    assert not list(site.folder.glob("s3*"))


@pytest.mark.usefixtures("in_process")
def test_storage_options_reach_the_store_and_nothing_else(site, bucket, monkeypatch, capsys):
    bucket.put(site.folder / "data", "data")
    monkeypatch.chdir(site.folder)
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")

    def run(**options):
        site.write_catalog(model=FIXED, path=f"{bucket.url}/data/*.nc", storage_options=options)
        return main(["run", "grid", "--direct"]), "".join(capsys.readouterr())

    tries = {
        "needs credentials": run(),
        "credentials are missing or wrong": run(key="dummy", secret=f"{SECRET}-not"),
        "8 ok": run(key="dummy", secret=SECRET),
    }
    assert [status for status, _ in tries.values()] == [2, 2, 0]
    for phrase, (_, output) in tries.items():
        assert phrase in output
        assert SECRET not in output
    written = [path for path in (site.folder / "out").rglob("*") if path.is_file()]
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]

    bucket.relay.bytes_fetched = 0
    shutil.rmtree(site.folder / "cache")
    assert "up to date" in run(key="dummy", secret=SECRET)[1]
    assert bucket.relay.bytes_fetched < (site.folder / "data/2000.nc").stat().st_size
    assert not list(site.folder.glob("cache/remote/*"))


def test_a_public_bucket_needs_no_keys(tmp_path, monkeypatch):
    with (
        s3_server(tmp_path, needs_keys=False) as port,
        bucket_on(port, tmp_path / "data/public") as bucket,
    ):
        for name, value in {**bucket.env, "TRENDMAP_CACHE": str(tmp_path / "own")}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        bucket.client.pipe(f"{bucket.url}/a.csv", b"one")
        path = f"{bucket.url}/*.csv"
        with pytest.raises(InputError, match="anon: true"):
            find_files(Source(path=path), tmp_path)
        (file,) = find_files(Source(path=path, storage_options={"anon": True}), tmp_path)
        assert file.local.read_text() == "one"


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("s4://bucket/x", "must start with one of"),
        ("http://127.0.0.1/x", "cannot be written to"),
        ("s3://me:hunter2@bucket/x", "Prefect would store"),
    ],
)
def test_an_unusable_url_is_refused_and_makes_no_folder(site, out, message, monkeypatch, capsys):
    monkeypatch.chdir(site.folder)
    before = set(site.folder.iterdir())
    assert main(["run", "grid", "--direct", "--out", out]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert "hunter2" not in error
    assert set(site.folder.iterdir()) == before
