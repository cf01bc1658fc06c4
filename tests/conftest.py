import os
from pathlib import Path

import pytest

os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which is not part of the project."""
    folder = Path(os.environ.get("TRENDMAP_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "catalog.yaml").exists():
        pytest.skip("the real data is absent; set TRENDMAP_SHARED to its folder")
    return folder
