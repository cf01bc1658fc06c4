"""All of ERSST from S3 to S3. It takes minutes, so it is run by name:

pytest tests/deployment/ersst_on_s3.py
"""

import json

import xarray as xr

from benchmarks.workloads import FIXED
from tests.operations.conftest import site  # noqa: F401
from tests.operations.site import numbers
from tests.operations.test_zarr_on_s3 import run_with_kills
from trendmap.cli import main


def test_ersst(site, bucket, shared):  # noqa: F811
    folder, local = shared / "data/climate/ersst_v3b", site.folder / "local.nc"
    bucket.put(folder, "ersst")
    entry = {"path": f"{bucket.url}/ersst/*.nc", "variable": "sst", "model": FIXED}
    found = run_with_kills(site, bucket, 3600, block_size=None, **entry)
    options = ["--variable", "sst", "--set", f"model: {json.dumps(FIXED)}", "-o", str(local)]
    assert main(["fit", str(folder / "*.nc"), *options]) == 0
    xr.testing.assert_identical(found, numbers(local))
