import gc
import os
import secrets
from pathlib import Path

import pytest

os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # as the command line sets it


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which is not part of the project."""
    folder = Path(os.environ.get("TRENDMAP_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "catalog.yaml").exists():
        pytest.skip("the real data is absent; set TRENDMAP_SHARED to its folder")
    return folder


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    from tests.s3 import s3_server

    folder = tmp_path_factory.mktemp("s3")
    with s3_server(folder) as port:
        yield port, folder / "data"


@pytest.fixture
def bucket(s3_server, tmp_path, monkeypatch):
    """An empty bucket on a real S3 server, with this process's environment set to reach it."""
    from tests.s3 import bucket_on

    port, folder = s3_server
    with bucket_on(port, folder / f"bucket-{secrets.token_hex(4)}") as bucket:
        for name, value in {**bucket.env, "TRENDMAP_CACHE": str(tmp_path / "cache")}.items():
            monkeypatch.setenv(name, value)
        yield bucket
